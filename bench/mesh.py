"""How LoRaMaDoR's retries fare along a lossy chain."""

from .table import Table
from .virtual import figures

MESSAGES = 1000
CASES = [(1, 6, 1000), (2, 6, 50), (2, 6, 1000), (4, 30, 1000), (4, 6, 50), (4, 6, 1000)]


def chains() -> Table:
    table = Table(["Hops", "One message every", "In a row", "Arrived", "Confirmed", "Shown twice"])
    for hops, interval_s, in_a_row in CASES:
        runs = [figures("mesh", baud=9600, stations=hops + 1, rounds=in_a_row, seed=seed,
                        interval_s=interval_s, loss=0.2) for seed in range(MESSAGES // in_a_row)]
        table.add(hops, f"{interval_s} s", in_a_row, *(sum(run[name] for run in runs) for name in
                                                       ("arrived", "confirmed", "shown_twice")))
    return table
