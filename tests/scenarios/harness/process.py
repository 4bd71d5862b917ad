"""A running program whose output can be waited on."""

import os
import re
import signal
import subprocess
from pathlib import Path

from .clock import BUILD, PROGRAMS, TIMEOUT_S, clock
from .feed import Feed

SANITIZER_REPORT = re.compile(r"ERROR: \w+Sanitizer|: runtime error: ")


def program(name):
    """The path of one of our programs. Any other name is left for $PATH."""
    if name not in PROGRAMS:
        return str(name)
    assert (BUILD / name).exists(), f"{BUILD / name} is missing: build it, or set LORATNC_BUILD"
    return str(BUILD / name)


class Process:
    """Standard output and standard error both go to `log`, a line at a time."""

    is_chatty = False

    def __init__(self, name, command, **popen):
        self.name = name
        self.log = Feed(name)
        self.expected_exits = {0}
        self.popen = clock.start(
            [program(command[0]), *map(str, command[1:])],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **popen)
        self.pid = self.popen.pid
        self._unended = b""
        clock.follow(self.popen.stdout, self._read, self.is_chatty)

    def _read(self, data):
        *lines, self._unended = (self._unended + data).split(b"\n")
        for line in lines if data or not self._unended else [self._unended]:
            self._take(line.decode(errors="backslashreplace"))
        if not data:
            self._end()

    def _take(self, line):
        self.log.append(line)

    def _end(self):
        self.log.end()

    def write_line(self, line):
        self.popen.stdin.write(line.encode() + b"\n")
        self.popen.stdin.flush()

    def mark(self):
        return self.log.mark()

    def lines(self, pattern="", since=0):
        """The lines so far in which the regular expression is found."""
        clock.settle()
        return [line for line in self.log.items[since:] if re.search(pattern, line)]

    def wait_log(self, pattern, count=1, since=0, timeout=TIMEOUT_S):
        """Waits for the `count`-th line in which the regular expression is found."""
        return self.log.wait(re.compile(pattern).search, pattern, count, since, timeout)[-1]

    def signal(self, number):
        clock.signal(self.popen, number)

    def wait_exit(self, timeout=TIMEOUT_S):
        """The exit status, which the caller now has to judge."""
        status = clock.wait_exit(self.popen, timeout)
        self.log.wait_end(timeout)
        self.expected_exits = {status}
        return status

    def kill(self):
        self.popen.kill()
        self.wait_exit()

    def stop(self):
        """Ends it with SIGTERM, and fails unless it ended cleanly."""
        expected = self.expected_exits
        # In this order: a late SIGCONT undoes the stop that LeakSanitizer waits for at exit.
        self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        try:
            status = self.wait_exit()
        except subprocess.TimeoutExpired:
            self.kill()
            raise AssertionError(f"{self.name} ignored SIGTERM:\n{self.tail()}") from None
        finally:
            self.popen.stdin.raw.close()
        assert not self.lines(SANITIZER_REPORT), f"{self.name}:\n{self.tail(150)}"
        assert status in expected, f"{self.name} exited with {status}:\n{self.tail()}"

    def tail(self, count=60):
        return "\n".join(line[:300] for line in self.log.items[-count:])

    def descriptors(self):
        clock.settle()
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    def private_kb(self):
        """Memory that it has written to and shares with nobody."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.search(r"RssAnon:\s*(\d+)", status)[1])

    def cpu_s(self):
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def is_sanitized(self):
        """If so, its memory says nothing about the product's."""
        return b"__asan_init" in Path(f"/proc/{self.pid}/exe").read_bytes()
