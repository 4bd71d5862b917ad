"""Request and reply between two stations, each answering at once."""

import time

from harness import KissClient

from .model import Setup
from .rig import payloads, rig_of
from .table import Table, verdict

LENGTH = 20
LOST_AFTER_S = 2
TARGET = 1.1


def crosses(frame: bytes, sender: KissClient, receiver: KissClient) -> bool:
    sender.send(frame)
    return bool(receiver.has_input(LOST_AFTER_S) and receiver.receive() == frame)


def converse(setup: Setup, count: int, **keys: object) -> tuple[int, float]:
    """The rounds that were lost, and the mean time of a round."""
    frames = payloads(count, LENGTH)
    with rig_of(setup, "asker", "answerer") as rig:
        asker, answerer = rig.client("asker", **keys), rig.client("answerer", **keys)
        began_s = time.monotonic()
        done = sum(crosses(frame, asker, answerer) and crosses(frame, answerer, asker)
                   for frame in frames)
        return count - done, (time.monotonic() - began_s) / count


def request_and_reply() -> Table:
    table = Table([f"{LENGTH} B each way", "rounds", "lost", "round trip", "limit", "over", ""])
    for setup, count in (Setup(), 1000), (Setup(baud=9600), 20):
        lost, round_s = converse(setup, count)
        limit_s = 2 * setup.one_way_s(LENGTH)
        table.add(setup, count, lost, f"{1000 * round_s:.1f} ms", f"{1000 * limit_s:.1f} ms",
                  f"{round_s / limit_s - 1:.1%}",
                  verdict(lost == 0 and round_s <= TARGET * limit_s))
    return table
