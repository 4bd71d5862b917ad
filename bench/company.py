"""arq with newcomers, crowds and relays, on the virtual clock."""

from .table import Table, verdict
from .virtual import Runs, figures

WAITS = [
    ("a newcomer's first frame beside a busy pair", "newcomer", 5),
    ("the same, if it must first ask who has an IP address", "newcomer-ip", 5),
    ("a newcomer at 9600 baud", "newcomer-9600", 30),
    ("the same, with IP", "newcomer-9600-ip", 30),
    ("7 newcomers at once, until each is served", "newcomers", 15),
    ("the same, with IP", "newcomers-ip", 15),
    ("ping over 3 hops, one each second", "ping-3", 0.7),
    ("ping over 3 hops, one each 10 seconds", "ping-3-rare", 0.7),
]
CROWDS = [
    ("5 busy stations, seconds 10 to 50", "busy-5", 0.7),
    ("the same, with IP", "busy-5-ip", 0.7),
    ("2 hidden stations, seconds 10 to 50", "hidden-2", 0.6),
    ("45 busy stations, seconds 10 to 300", "busy-45", 0.5),
]
CHAINS = [("60 kB over 2 hops", "hops-2", 0.4), ("60 kB over 3 hops", "hops-3", 0.26)]
LEAST_FAIRNESS = 0.9


def runs(case: str) -> Runs:
    """Of a case of tests/virtual/arq_cases.h."""
    return figures(case, program="arq_figures")


def cases() -> Table:
    table = Table(["case", "median (worst)", "fairness", "target", ""])
    for title, case, most_s in WAITS:
        wait_s = runs(case).lower_is_better("value")
        table.add(title, f"{wait_s:.2f} s", "", f"{most_s} s", verdict(wait_s.median <= most_s))
    for title, case, target in CROWDS:
        found = runs(case)
        share, fairness, least = map(found.higher_is_better, ("value", "fairness", "least"))
        table.add(title, f"{share:.0%}", f"{fairness:.2f}",
                  f"{target:.0%}, {LEAST_FAIRNESS}, none starved",
                  verdict(share.median >= target and fairness.median >= LEAST_FAIRNESS
                          and least.worst > 0))
    for title, case, target in CHAINS:
        share = runs(case).higher_is_better("value")
        table.add(title, f"{share:.1%}", "", f"{target:.0%}", verdict(share.median >= target))
    both = runs("mixed")
    table.add("a station at 9600 baud and a fast pair, both busy",
              f"{both.higher_is_better('value'):.0f} and {both.higher_is_better('least'):.0f} B/s",
              "", "none", "")
    return table
