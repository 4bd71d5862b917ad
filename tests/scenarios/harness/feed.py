"""Waiting for things to happen."""

import threading
import time

# Only a failing test waits this long, so it can suit the slowest machine.
TIMEOUT_S = 30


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

    def end(self):
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def mark(self):
        """The present, to pass as `since`."""
        return len(self.items)

    def drain(self):
        """Takes the items so far away, which voids every mark."""
        with self._changed:
            taken, self.items = self.items, []
        return taken

    def wait(self, matches, what, count=1, since=0, timeout=TIMEOUT_S):
        """The first `count` matching items."""
        deadline = time.monotonic() + timeout
        found = []
        with self._changed:
            while True:
                found += filter(matches, self.items[since:])
                since = max(since, len(self.items))
                if len(found) >= count:
                    return found[:count]
                left = deadline - time.monotonic()
                if self._ended or left <= 0:
                    why = "ended" if self._ended else f"waited {timeout} s"
                    raise AssertionError(f"{self.name}: {why} with {len(found)} of {count}: {what}")
                self._changed.wait(left)


def wait_until(condition, what="the condition", timeout=TIMEOUT_S):
    """Polls for what announces itself in no other way. Returns the first true result."""
    deadline = time.monotonic() + timeout
    pause_s = 0.002
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.1)
    return result
