"""The simulator in real time, and the stations that the sections put on it."""

import contextlib
import json
import random
from collections.abc import Iterator, Sequence
from typing import Any

from harness import KissClient, Lab, Station

from .model import FLAVOR1_HEADER_BYTES, PREAMBLE_SYMBOLS, Setup

NETWORK = "N0CALL"
FREQUENCY_MHZ = 915

Event = dict[str, Any]


def payloads(count: int, length: int) -> list[bytes]:
    """Different from each other, and the same in every run."""
    dice = random.Random(1)
    return [dice.randbytes(length) for _ in range(count)]


def flavor1_packet(payload: bytes, source_node: int = 200) -> bytes:
    """A broadcast."""
    return NETWORK.ljust(FLAVOR1_HEADER_BYTES - 2).encode() + bytes([0, source_node]) + payload


class Rig:
    """Events go to a file that is read afterwards, so that no reader competes for a core."""

    def __init__(self, lab: Lab, setup: Setup, names: Sequence[str], **options: Any) -> None:
        self.lab = lab
        self.setup = setup
        self._nodes = {name: node for node, name in enumerate(names, 1)}
        self._trace = lab.folder / "events"
        self.simulator = lab.simulator(*(f"{name}:wio-e5:{setup.baud}" for name in names),
                                       **{"speed": 1, "events": self._trace, **options})
        for name in names:  # the other senders do not switch the input timeout off
            self.simulator[name].fault("quirk", "timeout", 0)

    def node(self, name: str) -> int:
        return self._nodes[name]

    def device(self, name: str) -> str:
        return str(self.simulator[name].device)

    def radio(self, name: str, **keys: Any) -> dict[str, Any]:
        """An entry of `radios`. Channel access is left at its defaults."""
        return {"name": name, "device": self.device(name), "baud": self.setup.baud,
                "link": "flavor1", "network": NETWORK, "node": self.node(name),
                "frequency": FREQUENCY_MHZ, "spreading_factor": self.setup.spreading_factor,
                "bandwidth": self.setup.bandwidth_khz, **keys}

    def station(self, name: str, **keys: Any) -> Station:
        station: Station = self.lab.station(self.radio(name, **keys))
        return station

    def client(self, name: str, **keys: Any) -> KissClient:
        """Starts a station on the module, and attaches to its KISS port over TCP."""
        client: KissClient = self.station(name, **keys).kiss()
        return client

    def listening_commands(self) -> list[str]:
        """The fewest that take a module from power-on to listening."""
        return ["AT+MODE=TEST",
                f"AT+TEST=RFCFG,{FREQUENCY_MHZ},SF{self.setup.spreading_factor},"
                f"{self.setup.bandwidth_khz},{PREAMBLE_SYMBOLS},15,22,ON,OFF,OFF",
                "AT+TEST=RXLRPKT"]

    def inject(self, name: str, packet: bytes) -> None:
        self.simulator.command("inject", name, packet.hex(), "alone=1")

    def events(self, name: str | None = None, *kinds: str) -> list[Event]:
        """Those so far, of one module or of all, and of these kinds or of all."""
        for _ in range(2):  # it answers a command before it flushes its events
            self.simulator.command()
        lines = self._trace.read_text().split("\n")[:-1]
        return [event for event in map(json.loads, lines)
                if name in (None, event["module"]) and (not kinds or event["event"] in kinds)]


@contextlib.contextmanager
def rig_of(setup: Setup, *names: str, **options: Any) -> Iterator[Rig]:
    with Lab() as lab:
        try:
            yield Rig(lab, setup, names, **options)
        except AssertionError:
            print(lab.transcript())
            raise
