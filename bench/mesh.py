"""How LoRaMaDoR's retries fare along a lossy chain."""

from .table import Table
from .virtual import figures

CASES = [(1, 6, 1000), (2, 6, 50), (2, 6, 1000), (4, 30, 1000), (4, 6, 50), (4, 6, 1000)]


def chains() -> Table:
    table = Table(["Hops", "One message every", "In a row", "Arrived", "Confirmed", "Shown twice"])
    for hops, interval_s, in_a_row in CASES:
        runs = figures("mesh", baud=9600, stations=hops + 1, rounds=in_a_row,
                       interval_s=interval_s, loss=0.2)
        table.add(hops, f"{interval_s} s", in_a_row,
                  *(f"{runs.higher_is_better(name) * (1 / in_a_row):.1%}"
                    for name in ("arrived", "confirmed")),
                  f"{runs.lower_is_better('shown_twice'):.0f}")
    return table
