"""One loratncd, with its configuration file and its own folder."""

import contextlib
import json
import re
import signal
from pathlib import Path

from .clients import LineClient
from .clock import TIMEOUT_S
from .feed import wait_until
from .simulator import spi_environment


def _value_text(value):
    if isinstance(value, dict):
        return "{ " + config_text(value).replace("\n", " ") + "}"
    if isinstance(value, (list, tuple)):
        scalars = value and not isinstance(value[0], (dict, list, tuple))
        return ("[%s]" if scalars else "(\n  %s\n)") % ", ".join(map(_value_text, value))
    return json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False)


def config_text(settings):
    """A dictionary in libconfig's syntax. A key whose value is None is left out."""
    return "".join(f"{key} = {_value_text(value)};\n"
                   for key, value in settings.items() if value is not None)


class Station:
    """Has all the methods of its running Process too, such as wait_log() and lines()."""

    def __init__(self, lab, name, modules):
        self.lab = lab
        self.name = name
        self.modules = modules
        self.folder = lab.folder / name
        self.folder.mkdir()
        self.config_path = self.folder / "loratnc.conf"
        self.control_socket = self.folder / "control"
        self.state_directory = self.folder / "state"
        self.kiss_pty = self.folder / "kiss"
        self.kiss_port = lab.free_port()
        self.config = {}
        self.process = None

    def __getattr__(self, name):
        return getattr(self.process, name)

    def write_config(self):
        self.config_path.write_text(config_text(self.config))

    def check(self):
        """Runs loratncd --check on `config`."""
        self.write_config()
        return self.lab.run("loratncd", "-c", self.config_path, "--check", check=False)

    def start(self, wait="up", arguments=(), **popen):
        """Writes `config` and runs it. Waits for "up" (every radio), "ready" (ports), or None."""
        self.write_config()
        popen["env"] = {**spi_environment(self.modules), **(popen.get("env") or {})}
        self.process = self.lab.spawn("loratncd", "-c", self.config_path, *arguments,
                                      name=self.name, **popen)
        if wait:
            self.wait_log(r"\bready\b")
        if wait == "up":
            for radio in self.config["radios"]:
                self.wait_up(radio["name"])
        return self

    def restart(self, **start):
        self.stop()
        return self.start(**start)

    def reload(self):
        """Writes `config` and sends SIGHUP. Returns a mark in the log from just before."""
        since = self.mark()
        self.write_config()
        self.signal(signal.SIGHUP)
        return since

    def wait_up(self, radio=None, **which):
        return self.wait_log(f"^{re.escape(radio or self._first_radio())}: up: ", **which)

    def wait_down(self, radio=None, **which):
        return self.wait_log(f"^{re.escape(radio or self._first_radio())}: down: ", **which)

    def _first_radio(self):
        return self.config["radios"][0]["name"]

    def kiss(self, pty=False):
        """A client of the usual KISS port. Over TCP, the daemon has accepted it on return."""
        if pty:
            return self.lab.kiss(self.kiss_pty)
        client = self.lab.kiss(self.kiss_port)
        self.lab.wait_accepted(client)
        return client

    def cli(self, *arguments, **run):
        """Runs loratnc against this station."""
        return self.lab.run("loratnc", "-s", self.control_socket, *arguments, **run)

    def status(self):
        """What `loratnc status --json` prints, without the cost of starting it."""
        with contextlib.closing(LineClient(self.control_socket)) as control:
            control.send('{"command": "status"}', end="\n")
            return json.loads(control.receive())["status"]

    def radio_status(self, index=0):
        return self.status()["radios"][index]

    def wait_radio(self, condition, index=0, timeout=TIMEOUT_S):
        """Waits until the radio's status meets the condition, and returns that status."""
        seen = []

        def met():
            seen[:] = [self.radio_status(index)]
            return condition(seen[0])
        try:
            wait_until(met, "the radio's status", timeout)
        except AssertionError as error:
            raise AssertionError(f"{error}: {seen}") from None
        return seen[0]
