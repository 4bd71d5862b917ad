"""Twenty stations that cannot hear each other send to one gateway, beside ALOHA theory."""

import math
import random
import time
from collections.abc import Sequence
from dataclasses import dataclass

from harness import KissClient

from . import plots
from .model import Setup
from .rig import rig_of
from .table import Table, verdict

STATIONS = 20
LENGTH = 20
SETUP = Setup()
SLOT_S = 0.03
LOADS = (0.1, 0.25, 0.5, 1, 2)
FEWEST_PERIODS = 400  # airtimes or slots, at each load
FEWEST_PACKETS = 100
DRAIN_S = 0.5


@dataclass
class Point:
    load: float
    sent: int
    delivered: int

    def share(self) -> float:
        return self.delivered / self.sent

    def theory(self, slotted: bool) -> float:
        """The chance that none of the other stations overlaps a packet."""
        busy = self.load / STATIONS
        return math.pow((1 - busy) * (1 if slotted else math.exp(-busy)), STATIONS - 1)

    def spread(self, slotted: bool) -> float:
        """Three standard deviations. Packets are lost in pairs, which doubles the variance."""
        chance = self.theory(slotted)
        return 3 * math.sqrt(2 * chance * (1 - chance) / self.sent)


def offer(clients: Sequence[KissClient], gateway: KissClient, load: float, period_s: float,
          dice: random.Random) -> Point:
    """Arrivals at random times and stations, which is a Poisson process of a known total."""
    count = max(FEWEST_PACKETS, round(load * FEWEST_PERIODS))
    arrivals_s = sorted(dice.uniform(0, count / load * period_s) for _ in range(count))
    awaited = set()
    began_s = time.monotonic()
    for arrival_s in arrivals_s:
        frame = dice.randbytes(LENGTH)
        awaited.add(frame)
        time.sleep(max(0, began_s + arrival_s - time.monotonic()))
        dice.choice(clients).send(frame)
    while gateway.has_input(DRAIN_S):
        awaited.discard(gateway.receive())
    return Point(load, count, count - len(awaited))


def sweep(slotted: bool) -> list[Point]:
    names = [f"s{number}" for number in range(STATIONS)]
    period_s = SLOT_S if slotted else SETUP.airtime_s(LENGTH)
    dice = random.Random(slotted)
    with rig_of(SETUP, "gateway", *names,
                topology=",".join(f"{name}>gateway" for name in names)) as rig:
        gateway = rig.client("gateway")
        clients = [rig.client(name, holdoff=0, aloha_slot=SLOT_S if slotted else None)
                   for name in names]
        points = [offer(clients, gateway, load, period_s, dice) for load in LOADS]
        aired = len(rig.events(None, "tx"))
    assert aired == sum(point.sent for point in points), "some frames never reached the air"
    return points


def delivery() -> Table:
    table = Table(["access", "load G", "sent", "delivered", f"theory, {STATIONS} stations",
                   "theory, endless stations", "throughput S", ""])
    sweeps = {slotted: sweep(slotted) for slotted in (False, True)}
    for slotted, points in sweeps.items():
        for point in points:
            share, theory, spread = point.share(), point.theory(slotted), point.spread(slotted)
            table.add("slotted" if slotted else "unslotted", point.load, point.sent, f"{share:.1%}",
                      f"{theory:.1%} ± {spread:.1%}",
                      f"{math.exp(-point.load * (1 if slotted else 2)):.1%}",
                      f"{share * point.load:.3f}", verdict(abs(share - theory) <= spread))
    table.draw = lambda path: plots.aloha(
        path, *([(point.load, point.share()) for point in points] for points in sweeps.values()))
    return table
