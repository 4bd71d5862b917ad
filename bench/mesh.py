"""How LoRaMaDoR's retries fare along a lossy chain."""

from .table import Table
from .virtual import figures

MESSAGES = 1000


def chains() -> Table:
    table = Table(["Hops", "One message every", "Sent", "Arrived", "Confirmed", "Shown twice"])
    for hops, interval_s in (1, 6), (2, 6), (4, 30), (4, 6):
        counts = figures("mesh", baud=9600, stations=hops + 1, rounds=MESSAGES,
                         interval_s=interval_s, loss=0.2)
        table.add(hops, f"{interval_s} s", MESSAGES,
                  counts["arrived"], counts["confirmed"], counts["shown_twice"])
    return table
