"""What the default channel access costs, against a station that never defers."""

import functools

from . import goodput, rounds, senders
from .model import Setup
from .table import Table

BURST_S = 32  # a little over max_burst, so it holds one pause
ROUNDS = 5


def burst_share(**keys: object) -> float:
    return goodput.share_of_limit(Setup(), 241, BURST_S,
                                  functools.partial(senders.loratncd, **keys))


def conversation_share(**keys: object) -> float:
    limit_s = 2 * Setup().one_way_s(rounds.LENGTH)
    return limit_s / rounds.converse(Setup(), ROUNDS, **keys).round_s


def price() -> Table:
    table = Table(["speed, as a share of the limit", "defaults", "holdoff = 0", "cost"])
    for what, share in ((f"a burst of {BURST_S} s, 241 B", burst_share),
                        (f"the first {ROUNDS} requests and replies", conversation_share)):
        polite, greedy = share(), share(holdoff=0)
        table.add(what, f"{polite:.1%}", f"{greedy:.1%}", f"{1 - polite / greedy:.1%}")
    return table
