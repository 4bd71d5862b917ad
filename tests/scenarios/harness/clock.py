"""The clock that a scenario and its programs run on: the host's, or a virtual one.

Use `clock`, which is whichever the running lab has. It has time's monotonic(), time() and sleep().
"""

import ctypes
import functools
import math
import os
import select
import signal
import subprocess
import threading
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("LORATNC_BUILD", SOURCE)).resolve()
PROGRAMS = "loratncd", "loratnc", "loratnc-sim"

# Only a failing test waits this long, so it can suit the slowest machine.
TIMEOUT_S = 30
# For the random numbers of programs on the virtual clock.
SEED = int(os.environ.get("LORATNC_SEED", 1))


def with_preload(environment, library):
    """Adds a library of the build, which may come before a sanitizer's."""
    return {**environment,
            "LD_PRELOAD": f"{environment.get('LD_PRELOAD', '')} {BUILD / library}".strip(),
            "ASAN_OPTIONS": f"{environment.get('ASAN_OPTIONS', '')}:verify_asan_link_order=0"}


class RealClock:
    is_virtual = False
    monotonic, time, sleep = map(staticmethod, (time.monotonic, time.time, time.sleep))

    def deadline(self, timeout):
        return self.monotonic() + timeout

    def start(self, command, **popen):
        return subprocess.Popen(command, **popen)

    def signal(self, process, number):
        process.send_signal(number)

    def follow(self, pipe, take, is_chatty=False):
        """Hands what comes from the pipe to `take`, and at its end b"".

        A chatty one is read in larger pieces while the scenario waits for something else.
        """
        def read():
            with pipe:
                while data := os.read(pipe.fileno(), 65536):
                    take(data)
            take(b"")
        threading.Thread(target=read, daemon=True).start()

    def pause(self, seconds):
        """Between two looks at a condition."""
        self.sleep(seconds)

    def watch_pty(self, master):
        """Another thread of the scenario reads it."""

    def settle(self):
        """Lets the programs do all that takes no time. The host's clock cannot tell."""

    def notify(self):
        """Another thread has changed what wait_changed() waits for."""

    def wait_changed(self, condition, deadline, has_acted):
        """With the condition's lock held. False once the deadline has passed.

        `has_acted` is false if the caller has only waited since its last call.
        """
        return deadline > self.monotonic() and (condition.wait(deadline - self.monotonic()) or True)

    def wait_ready(self, fd, event, deadline):
        poller = select.poll()
        poller.register(fd, event)
        return bool(poller.poll(max(0, deadline - self.monotonic()) * 1000))

    def wait_exit(self, process, timeout=TIMEOUT_S):
        if process.returncode is None:
            pidfd = os.pidfd_open(process.pid)
            try:
                if not self.wait_ready(pidfd, select.POLLIN, self.deadline(timeout)):
                    raise subprocess.TimeoutExpired(process.args, timeout)
            finally:
                os.close(pidfd)
        return process.wait()

    def close(self):
        pass


class _PollFd(ctypes.Structure):
    _fields_ = [("fd", ctypes.c_int), ("events", ctypes.c_short), ("revents", ctypes.c_short)]


@functools.cache
def _library():
    library = ctypes.CDLL(str(BUILD / "tests" / "shared-clock.so"))
    library.shared_clock_create.restype = ctypes.c_bool
    library.shared_clock_now_ns.restype = library.shared_clock_wall_ns.restype = ctypes.c_int64
    library.shared_clock_wait.argtypes = [ctypes.c_void_p, ctypes.c_ulong, ctypes.c_int64,
                                          ctypes.c_bool, ctypes.c_bool]
    return library


class VirtualClock(RealClock):
    """See shared_clock.c. Time passes only while the scenario's own thread waits for something."""

    is_virtual = True
    ABSENT, BUSY, STOPPED = 0, 1, 4
    USUAL_TIMEOUT_S = 300  # a module at 9600 baud is in no hurry
    # While someone else's program runs, which knows only the host's clock.
    PACED_STEP_S, PACED_PAUSE_S = 0.05, 0.005

    def __init__(self):
        self._memory = os.memfd_create("clock")
        self._shared = _library()
        assert self._shared.shared_clock_create(self._memory, SEED)
        self._members = {}
        self._outsiders = set()
        self._stopped = set()
        self._ptys = []
        self._chatty = set()
        self._sleepers = {}  # the deadline of each other thread that waits, by its own bell
        self._sleepers_lock = threading.Lock()
        self._earlier_threads = set(threading.enumerate())
        self._thread = threading.current_thread()
        self._bell = os.eventfd(0, os.EFD_NONBLOCK)
        self._handlers = {self._bell: lambda: os.eventfd_read(self._bell)}

    def close(self):
        for fd in self._memory, *self._handlers:
            os.close(fd)
        self._bell = None

    def monotonic(self):
        return self._shared.shared_clock_now_ns() / 1e9

    def time(self):
        return self._shared.shared_clock_wall_ns() / 1e9

    def sleep(self, seconds):
        self.wait_ready(None, 0, self.monotonic() + seconds, may_skip=True)

    def pause(self, seconds):
        self.wait_ready(None, 0, self.monotonic() + seconds)

    def deadline(self, timeout):
        return self.monotonic() + (self.USUAL_TIMEOUT_S if timeout == TIMEOUT_S else timeout)

    def start(self, command, env=None, pass_fds=(), **popen):
        is_ours = any(word[:1] == "/" and Path(word).name in PROGRAMS for word in command)
        if not is_ours and command[0] != "babeld":
            process = subprocess.Popen(command, env=env, pass_fds=pass_fds, **popen)
            self._outsiders.add(process)
            self._on_exit(process, lambda: self._outsiders.remove(process))
            return process
        member = self._shared.shared_clock_admit()
        assert member > 0, "too many programs for the virtual clock"
        env = {**with_preload(env or os.environ, "tests/shared-clock.so"),
               "LORATNC_CLOCK": f"{member}:{self._memory}", "LIBEV_FLAGS": "2"}  # poll()
        process = subprocess.Popen(command, env=env, pass_fds=[*pass_fds, self._memory], **popen)
        self._members[process] = member
        self._on_exit(process, lambda: self._shared.shared_clock_set(
            self._members.pop(process), 0, self.ABSENT))
        return process

    def _on_exit(self, process, act):
        def handle():
            del self._handlers[pidfd]
            os.close(pidfd)
            act()
        pidfd = os.pidfd_open(process.pid)
        self._handlers[pidfd] = handle

    def signal(self, process, number):
        member = self._members.get(process)
        if member and number == signal.SIGCONT and process in self._stopped:
            self._shared.shared_clock_set(member, process.pid, self.BUSY)
            self._stopped.remove(process)
        if number == signal.SIGSTOP:
            self.settle()
        process.send_signal(number)
        if member and number == signal.SIGSTOP:
            os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            self._shared.shared_clock_set(member, process.pid, self.STOPPED)
            self._stopped.add(process)

    def follow(self, pipe, take, is_chatty=False):
        def handle():
            data = os.read(fd, 65536)
            if not data:
                del self._handlers[fd]
                self._chatty.discard(fd)
                os.close(fd)
            take(data)
        with pipe:
            fd = os.dup(pipe.fileno())
        self._handlers[fd] = handle
        if is_chatty:
            self._chatty.add(fd)

    def watch_pty(self, master):
        self._ptys.append(master)

    def notify(self):
        if threading.current_thread() is not self._thread and self._bell is not None:
            os.eventfd_write(self._bell, 1)

    def _wake_sleepers(self):
        with self._sleepers_lock:
            for bell, deadline in list(self._sleepers.items()):
                if deadline <= self.monotonic():
                    del self._sleepers[bell]
                    os.eventfd_write(bell, 1)

    def _wait_on_other_thread(self, fd, event, deadline):
        poller, bell = select.poll(), os.eventfd(0)
        poller.register(bell, select.POLLIN)
        if fd is not None:
            poller.register(fd, event)
        self._sleepers[bell] = deadline
        self.notify()
        ready = {}
        while not ready and self._bell is not None and self.monotonic() < deadline:
            ready = dict(poller.poll(500))  # the scenario's own thread may be blocked
        with self._sleepers_lock:
            self._sleepers.pop(bell, None)
            os.close(bell)
        return fd in ready

    def _step(self, fd, event, deadline, has_acted, put_off=(), may_skip=False):
        """True if `fd` is ready, False once the deadline has come, and else None."""
        is_paced = self._outsiders or (clock.has_browser and not may_skip)
        handlers = list(self._handlers.items())
        polled = [*((each, 0 if each in put_off else select.POLLIN) for each, _ in handlers),
                  *((each, 0) for each in self._ptys), (-1 if fd is None else fd, event)]
        fds = (_PollFd * len(polled))(*polled)
        until = min(deadline, *self._sleepers.copy().values(),
                    self.monotonic() + self.PACED_STEP_S if is_paced else math.inf)
        has_threads = not self._earlier_threads.issuperset(threading.enumerate())
        ready = self._shared.shared_clock_wait(fds, len(fds), int(until * 1e9) + 1, has_acted,
                                               has_threads)
        if ready == 0 and until < deadline:
            self._wake_sleepers()
            time.sleep(self.PACED_PAUSE_S if is_paced else 0)
            return None
        if ready <= 0:
            return False if ready == 0 else None
        for each, (_, handle) in zip(fds, handlers):
            if each.revents:
                handle()
        return True if fds[-1].revents else None

    def settle(self):
        if threading.current_thread() is self._thread:
            self.sleep(0)

    def wait_changed(self, condition, deadline, has_acted):
        if threading.current_thread() is not self._thread:
            condition.wait(0.5)
            return self.monotonic() < deadline
        condition.release()
        try:
            outcome = self._step(None, 0, deadline, has_acted or self._has_company())
            return outcome is not False
        finally:
            condition.acquire()

    def _has_company(self):
        return bool(self._outsiders) or clock.has_browser

    def wait_ready(self, fd, event, deadline, may_skip=False):
        if threading.current_thread() is not self._thread:
            return self._wait_on_other_thread(fd, event, deadline)
        has_acted = True
        while True:
            outcome = self._step(fd, event, deadline, has_acted, self._chatty, may_skip)
            has_acted = self._catch_up() or self._has_company()
            if outcome is not None:
                return outcome

    def _catch_up(self):
        """Whether there was anything to read, which may have let its writer go on."""
        poller, has_read = select.poll(), False
        for each in self._chatty:
            poller.register(each, select.POLLIN)
        while ready := [each for each, _ in poller.poll(0) if each in self._chatty]:
            has_read = True
            for each in ready:
                self._handlers[each]()
        return has_read


class _Current:
    """Stands for the clock of the lab that is open."""

    def __init__(self):
        self.clock = RealClock()
        # Then each wait but a plain sleep is paced, since it may be for what the browser does.
        self.has_browser = False

    def __getattr__(self, name):
        return getattr(self.clock if hasattr(self.clock, name) else time, name)


clock = _Current()
