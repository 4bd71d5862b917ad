"""A station with a password on its web port, and a script that talks to it."""

import contextlib
import http.client
import json

from harness import TIMEOUT_S

PASSWORD = "correct hörse"


def web_port(lab, password=PASSWORD):
    """An entry of `ports`."""
    port = lab.free_port()
    path = lab.folder / f"password-{port}"
    lab.run("loratnc", "password", "-o", path, input=password + "\n")
    return {"type": "web", "listen": f"127.0.0.1:{port}", "password_file": path}


class Page:
    """Keeps the cookie, as a browser does. An answer has `status`, `text` and maybe `json`."""

    def __init__(self, port):
        self.host = port["listen"]
        self.url = f"http://{self.host}/"
        self.cookie = None

    def request(self, method, path, body=None, headers=None):
        headers = {**({"Cookie": self.cookie} if self.cookie else {}), **(headers or {})}
        with contextlib.closing(http.client.HTTPConnection(self.host, timeout=TIMEOUT_S)) as line:
            line.request(method, path, body, headers)
            answer = line.getresponse()
            answer.body = answer.read()
        answer.text = answer.body.decode(errors="replace")
        if answer.headers["Content-Type"] == "application/json":
            answer.json = json.loads(answer.text)
        if answer.headers["Set-Cookie"]:
            self.cookie = answer.headers["Set-Cookie"].split(";")[0]
        return answer

    def get(self, path, **headers):
        return self.request("GET", path, headers=headers)

    def post(self, path, body=None, **headers):
        return self.request("POST", path, None if body is None else json.dumps(body), headers)

    def log_in(self, password=PASSWORD):
        answer = self.post("/login", {"password": password})
        assert answer.status == 200, answer.text
        return self

    def open_in(self, browser, address):
        """Shows a screen that needs the password, such as "#/settings", by way of the form."""
        browser.open(self.url + address)
        browser.wait_for("#login:not([hidden])")
        browser.evaluate(f"document.getElementById('password').value = {json.dumps(PASSWORD)}")
        browser.click("#login button")
        browser.wait_for("#logout:not([hidden])")
