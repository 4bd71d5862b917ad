"""Twenty APRS 438 trackers and one i-gate on the virtual clock, with each kind of ALOHA."""

import json
import statistics
import subprocess
from dataclasses import dataclass

from harness import BUILD

from .table import Table, verdict

TRACKERS = 20
HALF_LOST_S = 42  # the interval at which slotted ALOHA delivers about half
SEEDS = range(1, 6)
TARGET = 0.9
RESERVING = "reservation = true;"


@dataclass
class Case:
    title: str
    keys: str
    interval_s: float = HALF_LOST_S
    baud: int = 230400
    strangers: int = 0
    loss: float = 0

    def run(self, seed: int) -> dict[str, float]:
        # A lone i-gate lets no turns pass, which is best for pure and slotted ALOHA.
        igate_keys = "shared_downlink = false;" + (RESERVING if self.keys == RESERVING else "")
        numbers = self.baud, TRACKERS, self.strangers, self.interval_s, self.loss, seed
        result = subprocess.run(
            [BUILD / "tests" / "virtual" / "reservation_figures", igate_keys, self.keys,
             *map(str, numbers)], capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stderr
        figures: dict[str, float] = json.loads(result.stdout)
        return figures

    def means(self) -> dict[str, float]:
        runs = [self.run(seed) for seed in SEEDS]
        return {name: statistics.mean(run[name] for run in runs) for name in runs[0]}

    def judge(self, delivered: float) -> tuple[str, str]:
        if self.keys == RESERVING and not self.strangers:
            return f"{TARGET:.0%}", verdict(delivered >= TARGET)
        if self.keys and not self.strangers:
            return "45% to 55%", verdict(abs(delivered - 0.5) <= 0.05)
        return "", ""


CASES = [
    Case("pure", ""),
    Case("slotted, `aloha_slot = 0.7`", "aloha_slot = 0.7;"),
    Case("reservation", RESERVING),
    Case("reservation, modules at 9600 baud", RESERVING, baud=9600),
    Case("reservation, a tenth of the maps lost", RESERVING, loss=0.1),
    Case("reservation", RESERVING, interval_s=31),
    Case("pure", "", interval_s=120),
    Case("reservation, 5 trackers without it", RESERVING, interval_s=120, strangers=5),
]


def delivery() -> Table:
    table = Table(["access", "interval", "delivered", "repeated", "mean delay", "i-gate sends",
                   "target", ""])
    for case in CASES:
        means = case.means()
        others = f", the 5: {means['strangers_delivered']:.1%}" if case.strangers else ""
        table.add(case.title, f"{case.interval_s} s", f"{means['delivered']:.1%}{others}",
                  f"{means['repeated']:.1%}", f"{means['delay_s']:.1f} s",
                  f"{means['igate_sending']:.1%}", *case.judge(means["delivered"]))
    return table
