"""Waiting for things to happen."""

import itertools
import threading

from .clock import TIMEOUT_S, clock


class Feed:
    """A list that one thread appends to and another waits on."""

    def __init__(self, name):
        self.name = name
        self.items = []
        self._ended = False
        self._changed = threading.Condition()

    def append(self, item):
        with self._changed:
            self.items.append(item)
            self._changed.notify_all()
        clock.notify()

    def end(self):
        with self._changed:
            self._ended = True
            self._changed.notify_all()
        clock.notify()

    def mark(self):
        """The present, to pass as `since`."""
        clock.settle()
        return len(self.items)

    def drain(self):
        """Takes the items so far away, which voids every mark."""
        clock.settle()
        with self._changed:
            taken, self.items = self.items, []
        return taken

    def wait_end(self, timeout=TIMEOUT_S):
        deadline = clock.deadline(timeout)
        with self._changed:
            while not self._ended and clock.wait_changed(self._changed, deadline, True):
                pass

    def wait(self, matches, what, count=1, since=0, timeout=TIMEOUT_S):
        """The first `count` matching items."""
        deadline = clock.deadline(timeout)
        found = []
        with self._changed:
            for looks in itertools.count():
                found += filter(matches, self.items[since:])
                since = max(since, len(self.items))
                if len(found) >= count:
                    return found[:count]
                if self._ended or not clock.wait_changed(self._changed, deadline, looks == 0):
                    why = "ended" if self._ended else f"waited {timeout} s"
                    raise AssertionError(f"{self.name}: {why} with {len(found)} of {count}: {what}")


def wait_until(condition, what="the condition", timeout=TIMEOUT_S):
    """Polls for what announces itself in no other way. Returns the first true result."""
    deadline = clock.deadline(timeout)
    began_s, pause_s = clock.monotonic(), 0.002
    clock.settle()
    while not (result := condition()):
        assert clock.monotonic() < deadline, f"waited {timeout} s for {what}"
        clock.pause(pause_s)
        pause_s = min(2 * pause_s, max(0.1, (clock.monotonic() - began_s) / 10))
    return result
