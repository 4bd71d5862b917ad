"""Twenty APRS 438 trackers and one i-gate on the virtual clock, with each kind of ALOHA."""

from dataclasses import dataclass

from .table import Table, verdict
from .virtual import each_seed, run

TRACKERS = 20
HALF_LOST_S = 42  # the interval at which slotted ALOHA delivers about half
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
        return run("reservation_figures", igate_keys, self.keys, *numbers)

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
        runs = each_seed(case.run)
        delivered, theirs = map(runs.higher_is_better, ("delivered", "strangers_delivered"))
        repeated, delay_s, sending = map(runs.lower_is_better,
                                         ("repeated", "delay_s", "igate_sending"))
        others = f", the 5: {theirs:.1%}" if case.strangers else ""
        table.add(case.title, f"{case.interval_s} s", f"{delivered:.1%}{others}", f"{repeated:.1%}",
                  f"{delay_s:.1f} s", f"{sending:.1%}", *case.judge(delivered.median))
    return table
