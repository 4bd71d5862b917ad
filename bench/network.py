"""Hosts in network namespaces, each with a daemon, joined by the simulator in real time."""

import collections
import contextlib
import json
import os
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness import Lab, Module, Station, wait_until
from namespaces import Host

from . import spi
from .model import FLAVOR1_HEADER_BYTES, Setup
from .rig import FREQUENCY_MHZ, Event


@dataclass(frozen=True)
class Modem:
    """A Wio-E5. Another driver overrides the methods."""

    setup: Setup = Setup()
    echo_first: bool = False

    def module(self, name: str) -> str:
        """As loratnc-sim takes it."""
        return f"{name}:wio-e5:{self.setup.baud}"

    def prepare(self, module: Module) -> dict[str, Any]:
        """Returns the radio's keys for it."""
        if self.echo_first:
            module.fault("quirk", "echo-first")
        return {"baud": self.setup.baud}

    def limit_bytes_s(self) -> float:
        """Full packets, one way, with no pause. An echo that goes first adds to each."""
        setup, length = self.setup, 253 - FLAVOR1_HEADER_BYTES
        hidden_s = min(setup.command_s(length), setup.airtime_s(length))
        return 253 / (setup.burst_cycle_s(length) + (hidden_s if self.echo_first else 0))


class SpiModem(Modem):
    def module(self, name: str) -> str:
        return f"{name}:sx126x"

    def prepare(self, module: Module) -> dict[str, Any]:
        return {}

    def limit_bytes_s(self) -> float:
        return spi.limit_bytes_s(setup=self.setup)


MODEMS = {"wio-e5": Modem, "sx126x": SpiModem}


@dataclass(frozen=True)
class Network:
    """Channel access is at its defaults unless `radio_keys` says otherwise."""

    modem: Modem = Modem()
    stations: int = 2
    loss: float = 0
    topology: str | None = None  # of s1, s2 and so on
    seed: int = 1
    link: str = "arq"
    kiss: bool = False  # KISS ports take the ip port's place
    kiss_mtu: int | None = None  # likewise, with tncattach on them
    radio_keys: dict[str, Any] = field(default_factory=dict)
    port_keys: dict[str, Any] = field(default_factory=dict)


@dataclass
class Node:
    host: Host
    station: Station
    address: str


def tncattach() -> str | None:
    return os.environ.get("TNCATTACH") or shutil.which("tncattach")


def attach(node: Node, *options: str) -> None:
    """The options are tncattach's. Its stand-in knows only --mtu."""
    pty, address = node.station.kiss_pty, f"{node.address}/24"
    if program := tncattach():
        process = node.host.spawn(program, pty, 115200, *options, "--ipv4", address)
        process.expected_exits = {0, -15}
    else:
        node.host.spawn(sys.executable, Path(__file__).with_name("tun_kiss.py"), pty, address,
                        options[options.index("--mtu") + 1])
    wait_until(lambda: node.address in node.host.ip("address show up"), "the KISS client")


class Running:
    def __init__(self, lab: Lab, network: Network) -> None:
        self.lab = lab
        self.network = network
        self._trace = lab.folder / "events"
        names = [f"s{number}" for number in range(1, network.stations + 1)]
        self.simulator = lab.simulator(
            *map(network.modem.module, names), speed=1, events=self._trace, loss=network.loss,
            seed=network.seed, topology=network.topology)
        self.nodes = [self._start(name) for name in names]
        for node in self.nodes:
            node.station.wait_up()
            if network.kiss_mtu:
                attach(node, "--noipv6", "--mtu", str(network.kiss_mtu))

    def _start(self, name: str) -> Node:
        network, setup, address = self.network, self.network.modem.setup, f"10.44.0.{name[1:]}"
        host = Host(self.lab)
        module = self.simulator[name]
        radio = {"link": network.link, "frequency": FREQUENCY_MHZ,
                 "spreading_factor": setup.spreading_factor, "bandwidth": setup.bandwidth_khz,
                 **network.modem.prepare(module), **network.radio_keys}
        port = {"type": "ip", "interface": "lora0", "address": f"{address}/24", **network.port_keys}
        ports = None if network.kiss or network.kiss_mtu else [port]
        station = self.lab.station(module, start=False, ports=ports, **radio)
        with host.entered():
            station.start(wait=None)
        return Node(host, station, address)

    def events(self) -> list[Event]:
        for _ in range(2):  # it answers a command before it flushes its events
            self.simulator.command()
        return [json.loads(line) for line in self._trace.read_text().split("\n")[:-1]]

    def fates(self) -> collections.Counter[str]:
        """How many packets were sent ("tx") and received ("rx"), and missed for each reason."""
        return collections.Counter(event.get("reason", event["event"]) for event in self.events()
                                   if event["event"] in ("tx", "rx", "missed"))


@contextlib.contextmanager
def running(network: Network) -> Iterator[Running]:
    with Lab() as lab:
        try:
            yield Running(lab, network)
        except AssertionError:
            print(lab.transcript())
            raise
