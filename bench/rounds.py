"""Request and reply between two stations, each answering at once."""

import statistics
import time
from collections import Counter
from dataclasses import dataclass

from harness import KissClient

from .model import Setup
from .rig import payloads, rig_of
from .table import Table, verdict

LENGTH = 20
LOST_AFTER_S = 5
WARM_UP = 5  # rounds that are not timed: access.py has what they cost
TARGET = 1.1


def crosses(frame: bytes, sender: KissClient, receiver: KissClient) -> bool:
    sender.send(frame)
    return bool(receiver.has_input(LOST_AFTER_S) and receiver.receive() == frame)


@dataclass
class Conversation:
    round_s: float  # the mean of those that were not lost
    lost: int
    misses: Counter[str]  # the simulator's reasons


def converse(setup: Setup, count: int, **keys: object) -> Conversation:
    rounds_s = []
    with rig_of(setup, "asker", "answerer") as rig:
        asker, answerer = rig.client("asker", **keys), rig.client("answerer", **keys)
        for frame in payloads(WARM_UP + count, LENGTH):
            began_s = time.monotonic()
            if crosses(frame, asker, answerer) and crosses(frame, answerer, asker):
                rounds_s.append(time.monotonic() - began_s)
        misses = Counter(event["reason"] for event in rig.events(None, "missed"))
    assert rounds_s[WARM_UP:], f"every round was lost: {misses}"
    return Conversation(statistics.mean(rounds_s[WARM_UP:]), WARM_UP + count - len(rounds_s),
                        misses)


def request_and_reply() -> Table:
    table = Table([f"{LENGTH} B each way", "rounds", "lost", "round trip", "limit", "over", ""])
    for setup, count in (Setup(), 1000), (Setup(baud=9600), 20):
        talk = converse(setup, count)
        limit_s = 2 * setup.one_way_s(LENGTH)
        table.add(setup, count, talk.lost, f"{1000 * talk.round_s:.1f} ms",
                  f"{1000 * limit_s:.1f} ms", f"{talk.round_s / limit_s - 1:.1%}",
                  verdict(talk.lost == 0 and talk.round_s <= TARGET * limit_s))
        table.notes += [f"At {setup.baud} baud the simulator gives \"{reason}\" for {times} missed."
                        for reason, times in talk.misses.items()]
    return table
