"""What it costs to start the daemon, and to leave it running."""

import statistics
import time

from . import senders, usage
from .model import Setup
from .rig import rig_of
from .table import SKIP, Table, verdict

STARTS = 5
IDLE_S = 65
SAMPLE_S = 0.25
MEMORY_TARGET_KB = 2048


def start_once(setup: Setup) -> tuple[float, float]:
    """The time from before the fork until the module listens, and the UART's part of it."""
    with rig_of(setup, "module") as rig:
        station = rig.lab.station(rig.radio("module"), start=False)
        station.write_config()
        began_s = time.monotonic()
        rig.lab.spawn("loratncd", "-c", station.config_path).wait_log(": up: ")
        listening_s = rig.events("module", "listening")[0]["time_s"]
        lines = [event["text"] for event in rig.events("module", "command", "line")
                 if event["time_s"] <= listening_s]
    return listening_s - began_s, setup.uart_s(*lines)


def start() -> Table:
    table = Table(["start to listening", f"median of {STARTS}", "UART time", "target", ""])
    for baud in 9600, 230400:
        taken_s, uart_s = statistics.median_low(start_once(Setup(baud=baud)) for _ in range(STARTS))
        target_s = 1.2 * uart_s + 0.020
        table.add(f"{baud} baud", *(f"{1000 * s:.1f} ms" for s in (taken_s, uart_s, target_s)),
                  verdict(taken_s <= target_s))
    return table


def watch_wakeups(pid: int) -> list[tuple[float, int]]:
    """The end of each sampling period, and the wake-ups in it."""
    periods = []
    total = usage.wakeups(pid)
    for _ in range(round(IDLE_S / SAMPLE_S)):
        time.sleep(SAMPLE_S)
        before, total = total, usage.wakeups(pid)
        periods.append((time.monotonic(), total - before))
    return periods


def idle() -> Table:
    table = Table([f"idle for {IDLE_S} s", "probes", "their wake-ups", "other wake-ups",
                   "private memory", "anonymous", ""])
    with rig_of(Setup(), "ours", "theirs") as rig:
        station = rig.station("ours")
        station.kiss()
        station.kiss(pty=True)
        try:
            peer = senders.Peer(rig, "theirs").process.pid
        except senders.NoPeer as reason:
            peer = None
            table.notes.append(str(reason))
        time.sleep(1)

        began_s, peer_wakeups = time.monotonic(), usage.wakeups(peer) if peer else 0
        periods = watch_wakeups(station.pid)
        probes_s = [event["time_s"] for event in rig.events("ours", "command")
                    if event["time_s"] > began_s]
        others = sum(count for at_s, count in periods
                     if not any(-SAMPLE_S < at_s - probe_s < 2 * SAMPLE_S for probe_s in probes_s))
        private_kb = usage.private_kb(station.pid)
        table.add("loratncd", len(probes_s), sum(count for _, count in periods) - others, others,
                  f"{private_kb} kB", f"{usage.anonymous_kb(station.pid)} kB",
                  verdict(others == 0 and private_kb <= MEMORY_TARGET_KB))
        if peer:
            table.add("Ada driver", 0, 0, usage.wakeups(peer) - peer_wakeups,
                      f"{usage.private_kb(peer)} kB", f"{usage.anonymous_kb(peer)} kB", "")
        else:
            table.add("Ada driver", *[SKIP] * 5, "")
    return table
