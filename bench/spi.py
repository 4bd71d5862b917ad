"""Radios on the SPI bus: a burst against the limit of airtime and bus, and an idle station."""

import json
import time
from typing import Any

from harness import Lab, Station

from . import usage
from .model import FLAVOR1_HEADER_BYTES, Setup
from .rig import payloads
from .table import Table, verdict

CHIPS = "sx126x", "sx127x"
BUS_HZ = 2e6
COMMAND_BYTES = 6  # the fewest that load a packet and start it
BURST_S = 4
BURSTS = [(255, Setup(), 0.99), (255, Setup(9, 125), 0.99), (32, Setup(), None)]
PROBE_INTERVAL_S = 4
IDLE_S = 13
SAMPLE_S = 0.1


def cycle_s(length: int, setup: Setup = Setup()) -> float:
    """Of a packet with `length` bytes on the air."""
    return setup.airtime_s(length - FLAVOR1_HEADER_BYTES) + (length + COMMAND_BYTES) * 8 / BUS_HZ


def limit_bytes_s(length: int = 255, setup: Setup = Setup()) -> float:
    return length / cycle_s(length, setup)


def share_of_limit(chip: str, length: int, setup: Setup) -> float:
    """From the start of the first packet to the start of the last. All must arrive."""
    frames = payloads(min(60, max(4, round(BURST_S / cycle_s(length, setup)))), length)
    keys = {"spreading_factor": setup.spreading_factor, "bandwidth": setup.bandwidth_khz}
    with Lab() as lab:
        trace = lab.folder / "events"  # read afterwards, so that no reader competes for a core
        sim = lab.simulator(f"a:{chip}", f"b:{chip}", speed=1, events=trace)
        sender, receiver = (lab.station(sim[name], **keys).kiss() for name in "ab")
        for frame in frames:
            sender.send(frame)
        assert [receiver.receive() for _ in frames] == frames, "the burst did not arrive whole"
        sim.stop()
        events = [json.loads(line) for line in trace.read_text().splitlines()]
    assert not [event for event in events if event["event"] == "misuse"], "a chip was misused"
    first, *_, last = (event for event in events if event["event"] == "tx")
    airtime_s = setup.airtime_s(length - FLAVOR1_HEADER_BYTES)
    assert abs(first["airtime_us"] / 1e6 - airtime_s) < 1e-6, "airtimes disagree"
    return cycle_s(length, setup) * (len(frames) - 1) / float(last["time_s"] - first["time_s"])


def bursts() -> Table:
    table = Table(["SPI burst", "limit, B/s", *CHIPS, "target", ""])
    for length, setup, target in BURSTS:
        shares = [share_of_limit(chip, length, setup) for chip in CHIPS]
        table.add(f"{length} B, SF{setup.spreading_factor}/{setup.bandwidth_khz} kHz",
                  f"{limit_bytes_s(length, setup):.1f}", *(f"{share:.2%}" for share in shares),
                  f"{target:.0%}" if target else "none",
                  verdict(min(shares) >= target) if target else "")
    return table


def busy_moments(stations: list[Station]) -> list[list[float]]:
    """For each station, the ends of the sampling periods in which it woke up."""
    moments: list[list[float]] = [[] for _ in stations]
    totals = [usage.wakeups(station.pid) for station in stations]
    for _ in range(round(IDLE_S / SAMPLE_S)):
        time.sleep(SAMPLE_S)
        for index, station in enumerate(stations):
            before, totals[index] = totals[index], usage.wakeups(station.pid)
            if totals[index] > before:
                moments[index].append(time.monotonic())
    return moments


def is_near_probe(at_s: float, listening: dict[str, Any]) -> bool:
    phase_s = (at_s - float(listening["time_s"])) % PROBE_INTERVAL_S
    return phase_s < 3 * SAMPLE_S


def idle() -> Table:
    """A probe is many round trips to the simulator, so periods are counted, not wake-ups."""
    table = Table([f"SPI radio, idle for {IDLE_S} s", f"probes, one each {PROBE_INTERVAL_S} s",
                   "other wake-ups", "private memory", ""])
    for chip in CHIPS:  # one at a time, or their code would count as shared
        with Lab() as lab:
            module = lab.simulator(f"{chip}:{chip}", speed=1)[chip]
            station = lab.station(module, probe_interval=PROBE_INTERVAL_S)
            station.kiss()
            time.sleep(1)
            moments, = busy_moments([station])
            listening, = module.find("listening")
            probes = {round((at_s - listening["time_s"]) / PROBE_INTERVAL_S)
                      for at_s in moments if is_near_probe(at_s, listening)}
            others = sum(not is_near_probe(at_s, listening) for at_s in moments)
            table.add(chip, len(probes), others, f"{usage.private_kb(station.pid)} kB",
                      verdict(others == 0 and len(probes) > 0))
    return table
