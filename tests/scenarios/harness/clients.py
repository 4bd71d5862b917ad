"""Clients of the daemon's ports, and of the simulator's modules. They read only when asked."""

import os
import re
import select
import signal
import socket
import stat
import termios

from .clock import TIMEOUT_S, clock
from .feed import wait_until
from .process import Process

FEND, FESC, TFEND, TFESC = b"\xc0", b"\xdb", b"\xdc", b"\xdd"


def kiss_frame(data, port=0, command=0):
    body = bytes([port << 4 | command]) + data
    return FEND + body.replace(FESC, FESC + TFESC).replace(FEND, FESC + TFEND) + FEND


def prompt_socket():
    """For TCP, without Nagle's delay, which would pass in real time while virtual time races on."""
    made = socket.socket()
    made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return made


class Connection:
    """To a loopback TCP port, a (host, port) pair, or the path of a terminal or Unix socket."""

    def __init__(self, target, baud=None):
        self.target = target
        self.socket = None
        self.unread = b""
        if isinstance(target, (int, tuple)):
            where = ("127.0.0.1", target) if isinstance(target, int) else target
            self.socket = socket.create_connection(where, TIMEOUT_S)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif stat.S_ISSOCK(os.stat(target).st_mode):
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.connect(str(target))
        self.fd = self.socket.fileno() if self.socket else os.open(target, os.O_RDWR | os.O_NOCTTY)
        os.set_blocking(self.fd, False)
        if baud:
            self.set_baud(baud)

    def set_baud(self, baud):
        """Also discards unread input, as a driver would."""
        settings = termios.tcgetattr(self.fd)
        settings[4] = settings[5] = getattr(termios, f"B{baud}")
        termios.tcsetattr(self.fd, termios.TCSAFLUSH, settings)
        self.unread = b""

    def close(self):
        if self.socket:
            self.socket.close()
        elif self.fd is not None:
            os.close(self.fd)
        self.fd = None

    def write(self, data, timeout=TIMEOUT_S):
        left = memoryview(data)
        while left:
            assert clock.wait_ready(self.fd, select.POLLOUT, clock.deadline(timeout)), \
                f"{self.target} stalled for {timeout} s"
            left = left[os.write(self.fd, left):]

    def _fill(self, timeout):
        """False if nothing came in time. Raises EOFError once the other end has gone."""
        deadline = clock.deadline(timeout)
        while clock.wait_ready(self.fd, select.POLLIN, deadline):
            try:
                data = os.read(self.fd, 65536)
            except BlockingIOError:
                continue
            except OSError:
                data = b""
            if not data:
                raise EOFError(f"{self.target} hung up; unread: {self.unread[-200:]}")
            self.unread += data
            return True
        return False

    def read_match(self, pattern, timeout=TIMEOUT_S):
        """Reads through the first match of a regular expression over bytes."""
        deadline = clock.deadline(timeout)
        while not (match := re.search(pattern, self.unread, re.DOTALL)):
            assert self._fill(deadline - clock.monotonic()), \
                f"{self.target}: waited {timeout} s for {pattern}; unread: {self.unread[-200:]}"
        self.unread = self.unread[match.end():]
        return match

    def read(self, count, timeout=TIMEOUT_S):
        return self.read_match(b"^.{%d}" % count, timeout)[0]

    def has_input(self, within_s=0):
        """To show that something did not come, prefer sending a later thing that does."""
        return bool(self.unread) or self._fill(within_s)

    def wait_closed(self, timeout=TIMEOUT_S):
        """Returns what was still unread."""
        try:
            while self._fill(timeout):
                pass
        except EOFError:
            return self.unread
        raise AssertionError(f"{self.target} is still open after {timeout} s")


class KissClient(Connection):
    def send(self, data, port=0, command=0):
        self.write(kiss_frame(data, port, command))

    def receive_frame(self, timeout=TIMEOUT_S):
        """The next frame, as (port, command, data)."""
        escaped = self.read_match(b"\xc0([^\xc0]+)\xc0", timeout)[1]
        body = escaped.replace(FESC + TFEND, FEND).replace(FESC + TFESC, FESC)
        return body[0] >> 4, body[0] & 0x0F, body[1:]

    def receive(self, port=0, timeout=TIMEOUT_S):
        """The next frame, which must be data on this port."""
        frame = self.receive_frame(timeout)
        assert frame[:2] == (port, 0), f"expected data on port {port}, got {frame}"
        return frame[2]


class LineClient(Connection):
    def send(self, line, end="\r\n"):
        self.write((line + end).encode())

    def receive(self, timeout=TIMEOUT_S):
        """The next line, without its end."""
        line = self.read_match(b"^([^\n]*)\n", timeout)[1]
        return line.removesuffix(b"\r").decode(errors="backslashreplace")

    def expect(self, pattern, timeout=TIMEOUT_S):
        """Skips to the next line in which the regular expression is found."""
        deadline = clock.deadline(timeout)
        skipped = []
        try:
            while not re.search(pattern, line := self.receive(deadline - clock.monotonic())):
                skipped.append(line)
        except AssertionError:
            raise AssertionError(f"{self.target}: no {pattern!r} in {skipped[-20:]}, "
                                 f"then {self.unread[-200:]}") from None
        return line

    def ask(self, line):
        self.send(line)
        return self.receive()


class KissUtil(Process):
    """Direwolf's kissutil, on a TCP port or a pty. It prints frames as "[0] A>B:text"."""

    def __init__(self, target):
        if isinstance(target, int):
            where = ["-h", "127.0.0.1", "-p", target]
        else:
            where = ["-p", os.path.realpath(target)]  # it cuts a name at 29 characters
        super().__init__("kissutil", ["stdbuf", "-oL", "kissutil", *where])
        self.expected_exits = {0, 1, -signal.SIGTERM}

    def wait_attached(self):
        """It drops what it is given before its second thread has opened the port."""
        def reading():
            tasks = f"/proc/{self.pid}/task"
            return self.descriptors() > 3 and len(os.listdir(tasks)) > 1 and all(
                _is_asleep(f"{tasks}/{task}/stat") for task in os.listdir(tasks))
        wait_until(reading, "kissutil to attach")

    def send(self, monitor_line):
        self.write_line(monitor_line)


def _is_asleep(stat_path):
    with open(stat_path) as file:
        return file.read().rpartition(")")[2].split()[0] == "S"
