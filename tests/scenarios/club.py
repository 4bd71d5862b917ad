"""A larger IP network: hosts with what `loratnc setup --babel` writes, and the real babeld."""

import contextlib
import json
import random
import shutil
import signal
import socket
import unittest
from pathlib import Path

from harness import clock, config_text
from namespaces import Host


def address_of(number):
    return f"10.44.0.{number}"


class Member:
    """Station `number` has the module s`number`."""

    def __init__(self, lab, module, number, options):
        self.lab, self.number, self.address = lab, number, address_of(number)
        self.host = Host(lab)
        self.station = station = lab.station(module, start=False)
        self.told = lab.run(
            "loratnc", "setup", "-o", station.config_path, "--purpose", "ip", "--babel",
            "--callsign", f"N0CALL-{number}", "--device", module.device, "--frequency", 915,
            "--no-probe", "--set", "baud=230400", *options).stdout
        self.babeld_path = Path(f"{station.config_path}.babeld")
        with station.config_path.open("a") as file:
            file.write(config_text({"control_socket": station.control_socket,
                                    "state_directory": station.state_directory}))
        self.babeld = None

    def add_routes(self, routes):
        path = self.station.config_path
        path.write_text(path.read_text().replace(
            "forward = true;", f"forward = true; routes = {json.dumps(routes)};"))

    def start(self):
        station = self.station
        station.process = self.host.spawn("loratncd", "-c", station.config_path, name=station.name)

    def start_babeld(self):
        self.babeld = self.host.spawn("babeld", "-c", self.babeld_path, "-I", "", "-S",
                                      self.station.folder / "babeld-state")

    def lose_power(self):
        for process in self.station.process, self.babeld:
            process.expected_exits = {-signal.SIGKILL}
            process.kill()

    def routes(self):
        """The neighbour for each address that the kernel has a route of its own for."""
        def dotted(text):
            return socket.inet_ntoa(int(text, 16).to_bytes(4, "little"))
        rows = map(str.split, Path(f"/proc/{self.station.pid}/net/route").read_text().splitlines())
        return {dotted(row[1]): dotted(row[2]) for row in rows
                if row[0] == "lora0" and row[7] == "FFFFFFFF"}


class Club:
    """`chains` is the simulator's topology. The options are setup's."""

    def __init__(self, lab, *chains, options=(), **simulator):
        if not shutil.which("babeld"):
            raise unittest.SkipTest("babeld is missing: install babeld")
        names = sorted({name for chain in chains for name in chain.split("-")})
        self.simulator = lab.simulator(*(f"{name}:wio-e5:230400" for name in names), speed=1,
                                       **simulator)
        self.simulator.topology(*chains)
        self.members = [Member(lab, self.simulator[name], int(name[1:]), options) for name in names]

    def route_by_hand(self):
        """For stations in a row."""
        for member in self.members:
            own = member.number
            member.add_routes([
                f"{other.address} via {address_of(own + (1 if other.number > own else -1))}"
                for other in self.members if other is not member])

    def start(self, babeld=True):
        """All are switched on together."""
        for member in self.members:
            member.start()
        for member in self.members:
            member.station.wait_log(r"\bready\b")
            if babeld:
                member.start_babeld()
        return self

    def missing_routes(self):
        return {(member.number, other.number) for member in self.members for other in self.members
                if other is not member and other.address not in member.routes()}

    def seconds_until(self, condition, timeout_s):
        began_s = clock.monotonic()
        while not condition() and clock.monotonic() - began_s < timeout_s:
            clock.sleep(1)
        return clock.monotonic() - began_s

    def converge(self, timeout_s=300):
        """Returns how long it took."""
        seconds = self.seconds_until(lambda: not self.missing_routes(), timeout_s)
        assert not self.missing_routes(), f"no routes for {self.missing_routes()}"
        return seconds

    def routes_lost(self, seconds, meanwhile=lambda: None):
        """Looks once a second."""
        lost, missing = 0, set()
        for _ in range(seconds):
            meanwhile()
            clock.sleep(1)
            before, missing = missing, self.missing_routes()
            lost += len(missing - before)
        return lost

    def flood(self, sender, receiver):
        """Returns what sends more than the path carries if called once a second, and what counts
        the bytes that have arrived."""
        source, sink = (each.host.socket(each.address, socket.SOCK_DGRAM)
                        for each in (sender, receiver))
        sink.bind((receiver.address, 7373))
        sink.setblocking(False)
        dice, arrived = random.Random(1), []

        def send():
            with contextlib.suppress(OSError):  # while there is no route
                for _ in range(2):
                    source.sendto(dice.randbytes(1200), (receiver.address, 7373))
            with contextlib.suppress(BlockingIOError):
                while True:
                    arrived.append(len(sink.recv(2000)))
        return send, lambda: sum(arrived)
