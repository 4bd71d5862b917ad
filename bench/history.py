"""How soon each view of the history answers with a million packets stored."""

import json
import math
import os
import random
import statistics
import threading
import time
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from harness import Lab, Station
from past import add_past, beacon

from .table import Table, verdict

PACKETS, STATIONS, DAY_S = 1_000_000, 1000, 86400
KEPT_S = 29 * DAY_S
BUSIEST = "W7BUSY-9"
ROUNDS = 5
TARGET_S = 1
GAP_S = 0.05


def beacons() -> Iterator[Any]:
    """Half are one tracker's, and half of the other stations move too."""
    dice, start_s = random.Random(1), time.time() - KEPT_S
    for index in range(PACKETS):
        number = dice.randrange(1, STATIONS) if index % 2 else 0
        turn = index / 500 if number % 2 == 0 else 0
        yield beacon(start_s + index * KEPT_S / PACKETS, f"W7X{number}" if number else BUSIEST,
                     47 + 0.5 * math.sin(number + turn), 8 + 0.7 * math.cos(7 * number + turn),
                     snr_db=dice.randint(-19, 9), via="W7DIGI" if index % 7 == 0 else None,
                     comment=f"LoRa tracker, battery {dice.uniform(3.5, 4.2):.2f} V")


def ask(page: str, view: str, period_s: int, **more: str) -> Any:
    query = urllib.parse.urlencode({"period_s": period_s, **more})
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{page}/history/{view}.json?{query}") as answer:
        return json.load(answer)


def search_all(page: str) -> None:
    after = ""
    while after is not None:
        after = ask(page, "packets", 30 * DAY_S, text="not there", after=after)["next"]


def views(page: str, station: Station) -> dict[str, Callable[[], object]]:
    month = partial(ask, page, period_s=30 * DAY_S)
    return {
        "map, 24 h": partial(ask, page, "map", DAY_S),
        "map, 30 days": partial(month, "map"),
        "the busiest track, 30 days": partial(month, "map", station=BUSIEST),
        "plots of the busiest, 30 days": partial(month, "plots", station=BUSIEST),
        "search for a callsign": partial(month, "packets", text="W7X123"),
        "search of all for what is not there": partial(search_all, page),
        "`loratnc history --since 1h`": partial(station.cli, "history", "--since", "1h"),
        "`loratnc history --station W7X2 --gpx`":
            partial(station.cli, "history", "--station", "W7X2", "--gpx"),
    }


def timed_s(action: Callable[[], object]) -> float:
    began_s = time.monotonic()
    action()
    return time.monotonic() - began_s


def cpu_s(pid: int) -> float:
    """Also of the threads that have ended."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def delays_during(action: Callable[[], object], station: Station) -> list[float]:
    """From each packet's start on the air to a KISS client. One that is missed ends the run."""
    module, client = station.modules[0], station.kiss()
    worker = threading.Thread(target=action)
    delays_s: list[float] = []
    worker.start()
    while worker.is_alive():
        packet = b"packet %06d" % len(delays_s)
        began_s = time.monotonic()
        module.fault("inject", packet.hex())
        assert client.receive() == packet
        delays_s.append(time.monotonic() - began_s)
        time.sleep(GAP_S)
    client.close()
    return delays_s


def describe(delays_s: list[float]) -> str:
    return f"{1000 * statistics.median(delays_s):.1f} ms, at worst {1000 * max(delays_s):.1f} ms"


def million() -> Table:
    table = Table(["view", f"median of {ROUNDS}", "worst", "the daemon's CPU",
                   f"within {TARGET_S} s"])
    with Lab() as lab:
        page = f"127.0.0.1:{lab.free_port()}"
        station = lab.station(lab.simulator("uhf:sx126x", speed=1)["uhf"],
                              more_ports=[{"type": "web", "listen": page}, {"type": "history"}])
        station.cli("history")
        station.stop()
        store = station.state_directory / "store.db"
        add_past(store, "uhf", beacons(),
                 [(time.time() - age_s, -110) for age_s in range(0, KEPT_S, 60)])
        station.start()
        actions = views(page, station)
        times_s: dict[str, list[float]] = {}
        work_s: dict[str, float] = {}

        def ask_all() -> None:
            for name, action in actions.items():
                before_s = cpu_s(station.pid)
                times_s[name] = [timed_s(action) for _ in range(ROUNDS)]
                work_s[name] = (cpu_s(station.pid) - before_s) / ROUNDS

        busy_s = delays_during(ask_all, station)
        idle_s = delays_during(partial(time.sleep, len(busy_s) * GAP_S), station)
        assert times_s.keys() == actions.keys(), "a view has failed"
        kept = station.cli("history", "--since", "1h").stdout.count("  packet ")
        size_mb = store.stat().st_size / 1e6
    for name, taken_s in times_s.items():
        figures_s = statistics.median(taken_s), max(taken_s), work_s[name]
        table.add(name, *(f"{1000 * s:.0f} ms" for s in figures_s),
                  verdict(max(taken_s) <= TARGET_S))
    assert kept == len(busy_s) + len(idle_s), "the history has missed packets"
    table.notes.append(
        f"The store has {size_mb:.0f} MB. Meanwhile all {len(busy_s)} packets that came reached "
        f"their client and the history. From the start of a packet to the client took "
        f"{describe(busy_s)}, against {describe(idle_s)} with no view asked for.")
    return table
