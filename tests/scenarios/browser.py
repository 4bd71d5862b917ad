"""Headless Chromium, driven over its DevTools pipe, and cut off from all but loopback."""

import base64
import json
import os
import select
import signal
import subprocess
from time import monotonic as real_s, sleep as really_sleep

from harness import clock

PATIENCE_S = 60
FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-extensions",
    "--no-first-run",
    "--no-proxy-server",
    "--hide-scrollbars",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
] + (["--no-sandbox"] if os.geteuid() == 0 else [])


class Browser:
    """One tab. `errors` gathers what its scripts throw and what its security policy refuses."""

    def __init__(self, folder):
        self.errors = []
        self._unread = b""
        self._last_id = 0
        self._session = None
        # Chromium takes commands on descriptor 3 and answers on 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", *FLAGS,
             f"--user-data-dir={folder}/profile"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0,
            env={"PATH": os.environ["PATH"], "HOME": str(folder),
                 "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus"},
            start_new_session=True)
        tab = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **tab)["sessionId"]
        self.call("Runtime.enable")
        self.call("Log.enable")

    def start_afresh(self):
        self.open("about:blank")
        self.call("Network.clearBrowserCookies")
        self.call("Emulation.clearDeviceMetricsOverride")
        self.call("Emulation.setEmulatedMedia", features=[])
        self.errors.clear()

    def close(self):
        self._process.stdin.close()
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._process.stdout.close()

    def _next_message(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE_S)[0], "Chromium hangs"
            more = self._process.stdout.read(1 << 16)
            assert more, "Chromium has exited"
            self._unread += more
        text, self._unread = self._unread.split(b"\0", 1)
        message = json.loads(text)
        details = message.get("params", {})
        if "exceptionDetails" in details or details.get("entry", {}).get("source") == "security":
            self.errors.append(details)
        return message

    def call(self, method, **params):
        self._last_id += 1
        command = {"id": self._last_id, "method": method, "params": params}
        if self._session:
            command["sessionId"] = self._session
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        while (message := self._next_message()).get("id") != self._last_id:
            pass
        if method == "Runtime.evaluate" and "navigated" in str(message.get("error")):
            return self.call(method, **params)  # the page was reloading
        assert "result" in message, message
        return message["result"]

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def wait_drawn(self):
        """The mouse meets the page as it was last drawn."""
        self.call("Runtime.evaluate", awaitPromise=True, expression="new Promise((done) => "
                  "requestAnimationFrame(() => requestAnimationFrame(done)))")

    def emulate(self, width, height, scheme="light", scale=1):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=scale, mobile=False)
        self.call("Emulation.setEmulatedMedia",
                  features=[{"name": "prefers-color-scheme", "value": scheme}])

    def open(self, url):
        self.call("Page.navigate", url=url)

    def texts(self, selector):
        return self.evaluate(
            f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent)")

    def wait_for(self, selector, text=""):
        """Waits until an element that matches holds the text, and returns all of its text."""
        deadline = real_s() + PATIENCE_S
        while not (found := [each for each in self.texts(selector) if text in each]):
            assert real_s() < deadline, (
                f"no {selector} shows {text!r}: {self.texts('body')} {self.errors}")
            # Virtual time moves only as the page answers, so a slow browser holds the station back.
            clock.sleep(0.1)
            really_sleep(0.025)
        return found[0]

    def click(self, selector, text=""):
        self.wait_for(selector, text)
        self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})]"
                      f".find(e => e.textContent.includes({json.dumps(text)})).click()")

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])
