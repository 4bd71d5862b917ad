"""Goodput of a burst, against the limit of the module."""

import functools
from collections.abc import Callable

from . import plots, senders
from .model import Setup
from .rig import Rig, payloads, rig_of
from .table import SKIP, Table, verdict

BURST_S = 3
FEWEST_FRAMES = 4
TARGETS = {20: 0.98, 241: 0.995}


def share_of_limit(setup: Setup, length: int, seconds: float,
                   sender: Callable[[Rig, str], senders.Send]) -> float:
    """From the start of the first packet to the start of the last. All must arrive."""
    cycle_s = setup.burst_cycle_s(length)
    frames = payloads(max(FEWEST_FRAMES, round(seconds / cycle_s)), length)
    with rig_of(setup, "sender", "receiver") as rig:
        send = sender(rig, "sender")
        receiver = rig.client("receiver")
        send(frames)
        assert [receiver.receive() for _ in frames] == frames, "the burst did not arrive whole"
        first, *_, last = rig.events("sender", "tx")
    assert abs(first["airtime_us"] / 1e6 - setup.airtime_s(length)) < 1e-6, "airtimes disagree"
    return cycle_s * (len(frames) - 1) / float(last["time_s"] - first["time_s"])


def bursts() -> Table:
    table = Table(["burst", "limit, B/s", "loratncd", "Ada driver", "bare loop", "target", ""])
    shares: dict[str, list[float | None]] = {"loratncd": [], "Ada driver": [], "bare loop": []}
    setups = [Setup(*rf, baud) for rf in ((7, 500), (9, 125)) for baud in (9600, 230400)]
    for setup in setups:
        for length, target in TARGETS.items():
            measure = functools.partial(share_of_limit, setup, length, BURST_S)
            ours, bare = measure(senders.loratncd), measure(senders.bare_loop)
            try:
                theirs = measure(senders.ada)
            except senders.NoPeer as reason:
                theirs = None
                table.notes.append(str(reason))
            for column, share in zip(shares.values(), (ours, theirs, bare)):
                column.append(share)
            table.add(f"{length} B, {setup}", f"{length / setup.burst_cycle_s(length):.1f}",
                      f"{ours:.2%}", f"{theirs:.2%}" if theirs else SKIP, f"{bare:.2%}",
                      f"{target:.1%}", verdict(ours >= max(target, theirs or 0)))
    table.draw = lambda path: plots.goodput(path, [row[0] for row in table.rows], shares)
    return table
