"""Runs loratnc on a terminal, as a person would."""

import contextlib
import os

from harness import LineClient, clock, program


class Terminal(LineClient):
    """The keyboard and screen. Use it in a `with`."""

    def __init__(self, lab, *arguments, env=None, before=()):
        self.target, self.socket, self.unread = "the terminal", None, b""
        self.fd, line = os.openpty()
        environment = {**lab.environment, "TERM": "xterm", "NO_COLOR": "1", **(env or {})}
        self.popen = clock.start([*before, program("loratnc"), *map(str, arguments)],
                                 stdin=line, stdout=line, stderr=line, env=environment)
        os.close(line)

    def answer(self, question, text):
        """Waits for the question, and returns what the screen showed up to there."""
        screen = self.read_match(b"^.*?" + question.encode() + b"[^\n]*: $")[0]
        self.send(text, end="\n")
        self.read_match(b"\n")  # the echo
        return screen.decode()

    def finish(self):
        """The exit status, and the rest of the screen."""
        screen = self.wait_closed().decode()
        return clock.wait_exit(self.popen), screen

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with contextlib.closing(self):
            self.popen.kill()
            self.popen.wait()
