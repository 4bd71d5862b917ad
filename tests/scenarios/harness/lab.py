"""Owns everything that one test starts, and clears it away."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import unittest
from pathlib import Path

from .clients import KissClient, KissUtil, LineClient
from .clock import TIMEOUT_S, RealClock, VirtualClock, clock
from .feed import wait_until
from .process import SANITIZER_REPORT, Process, program
from .simulator import Module, Simulator
from .station import Station

INHERITED_FROM_SYSTEMD = ("NOTIFY_SOCKET", "RUNTIME_DIRECTORY", "STATE_DIRECTORY", "JOURNAL_STREAM")


class Lab(contextlib.ExitStack):
    """The `lab` fixture. Outside pytest: `with Lab() as lab`."""

    def __init__(self, virtual_clock=False):
        super().__init__()
        # Not pytest's own folder, whose name is too long for a Unix socket.
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="ltnc-")))
        if virtual_clock:
            clock.clock = self.enter_context(contextlib.closing(VirtualClock()))
            self.callback(setattr, clock, "clock", RealClock())
        self.environment = {k: v for k, v in os.environ.items() if k not in INHERITED_FROM_SYSTEMD}
        self.environment.update(XDG_RUNTIME_DIR=str(self.folder), XDG_STATE_HOME=str(self.folder))
        self.simulator_program = "loratnc-sim"
        self.processes = []
        self._station_count = 0

    def free_port(self):
        """A TCP port that stays ours: only a listener with SO_REUSEADDR can bind it too."""
        holder = self.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]

    def need(self, command, package, keeps_time=True):
        """Skips the test if an outside program is missing.

        One that keeps time knows only the host's. So if nothing runs yet, the lab leaves the
        virtual clock. Later, that clock just slows down.
        """
        if not shutil.which(command):
            raise unittest.SkipTest(f"{command} is missing: install {package}")
        if keeps_time and not self.processes:
            self.leave_virtual_clock()

    def leave_virtual_clock(self):
        """Stops the programs that are on it."""
        if clock.is_virtual:
            for process in reversed(self.processes):
                process.stop()
            clock.clock = RealClock()

    def adopt(self, process):
        self.processes.append(process)
        self.callback(process.stop)
        return process

    def spawn(self, *command, name=None, env=None, **popen):
        """Starts a program, which must exit with 0 when it is stopped."""
        return self.adopt(Process(name or str(command[0]), command,
                                  env={**self.environment, **(env or {})}, **popen))

    def run(self, *command, check=True, env=None, text=True, timeout=TIMEOUT_S, **options):
        """Runs a program to its end. A crash fails the test even if `check` is false."""
        with contextlib.ExitStack() as files:
            mode = "w+" if text else "w+b"
            given, *output = (files.enter_context(tempfile.TemporaryFile(mode)) for _ in range(3))
            options.setdefault("stdin", given if "input" in options else subprocess.DEVNULL)
            given.write(options.pop("input", None) or given.read())
            given.seek(0)
            process = clock.start([program(command[0]), *map(str, command[1:])], stdout=output[0],
                                  stderr=output[1], env={**self.environment, **(env or {})},
                                  **options)
            files.callback(process.wait)
            files.callback(process.kill)
            status = clock.wait_exit(process, timeout)
            for file in output:
                file.seek(0)
            result = subprocess.CompletedProcess(process.args, status,
                                                 *(file.read() for file in output))
        errors = result.stderr if text else result.stderr.decode(errors="replace")
        assert result.returncode >= 0 and not SANITIZER_REPORT.search(errors), errors
        assert result.returncode == 0 or not check, f"{command}: {result.returncode}: {errors}"
        return result

    def simulator(self, *modules, speed=50, **options):
        """Modules are NAME[:TYPE[:BAUD|BOARD]]. Options are those of loratnc-sim.

        On the virtual clock, modules and daemons keep the same time, and `speed` is ignored.
        """
        simulator = self.adopt(Simulator(self.simulator_program, self.folder / "dev", modules,
                                         speed=1 if clock.is_virtual else speed, **options))
        simulator.wait_log("^ready$")
        for module in simulator.modules.values() if clock.is_virtual else ():
            if not module.board:
                module.fault("batch", 0.1)  # fewer pieces, so fewer turns of each program
        return simulator

    @staticmethod
    def radio(module, **keys):
        """An entry of `radios`, named after its module, with the shipped defaults."""
        radio = {"name": module.name, "driver": module.type,
                 **({"board": module.board} if module.board else {"device": module.device})}
        if keys.get("link", "raw") in ("raw", "flavor1", "flavor2"):
            radio["frequency"] = 915.0
        return {**radio, **keys}

    def station(self, *radios, callsign=None, station=None, ports=None, more_ports=(),
                start=True, wait="up", **radio_keys):
        """Starts a daemon. Each radio is a Module, which gets `radio_keys`, or a whole entry.

        The n-th station is N0CALL-n. Unless `ports` replaces them, it has a KISS port on
        `kiss_port` and one on `kiss_pty`. With `start=False`, edit its `config` and start() it.
        """
        self._station_count += 1
        made = Station(self, f"station{self._station_count}",
                       [radio for radio in radios if isinstance(radio, Module)])
        if ports is None:
            ports = [{"type": "kiss", "listen": f"127.0.0.1:{made.kiss_port}"},
                     {"type": "kiss", "pty": made.kiss_pty}]
        made.config = {
            "station": {"callsign": callsign or f"N0CALL-{self._station_count}", **(station or {})},
            "control_socket": made.control_socket,
            "state_directory": made.state_directory,
            "radios": [self.radio(radio, **radio_keys) if isinstance(radio, Module) else radio
                       for radio in radios],
            "ports": [*ports, *more_ports],
        }
        return made.start(wait) if start else made

    def kiss(self, target, baud=None):
        return self.enter_context(contextlib.closing(KissClient(target, baud)))

    def lines(self, target, baud=None):
        return self.enter_context(contextlib.closing(LineClient(target, baud)))

    def kissutil(self, target):
        self.need("kissutil", "direwolf")
        kissutil = self.adopt(KissUtil(target))
        kissutil.wait_attached()
        return kissutil

    @staticmethod
    def wait_accepted(client):
        """Waits until the server has taken a TCP client from its listener's queue."""
        if clock.is_virtual:
            return clock.settle()
        table = Path("/proc/net/tcp6" if client.socket.family == socket.AF_INET6
                     else "/proc/net/tcp")
        ends = tuple(f":{end[1]:04X}"
                     for end in (client.socket.getpeername(), client.socket.getsockname()))

        def queued(row):
            established, has_owner = row[3] in ("01", "03"), row[9] != "0"
            return (row[1][-5:], row[2][-5:]) == ends and established and not has_owner
        wait_until(lambda: not any(queued(row.split()) for row in table.read_text().splitlines()),
                   f"{client.target} to accept")

    def transcript(self):
        return "\n".join(f"---- {each.name} ----\n{each.tail()}" for each in self.processes)
