"""A made-up week for the demo's station, so that its map and its plots have something to show."""

import math
import random
import time
from pathlib import Path
from typing import Iterator

from past import add_past, beacon

DAY_S = 86400
DAYS = 7
KM_PER_DEGREE = 111.2
RELAY = "N0CALL-3"
# A callsign, a symbol, km to the north and to the east, and minutes between beacons
FIXED = [(RELAY, "L#", 9.0, -13.0, 20), ("N0CALL-4", "L&", -14.0, 17.0, 30),
         ("N0CALL-5", "/-", 4.0, 5.0, 30), ("N0CALL-6", "/-", 17.0, -27.0, 30),
         ("N0CALL-13", "/_", -2.96, 6.34, 15)]
# A callsign, a symbol, the hour of its daily trip, its minutes, and the corners of its way
TRIPS: list[tuple[str, str, int, int, list[tuple[float, float]]]] = [
    ("N0CALL-9", "/>", 8, 70, [(-9, -6.3), (-3, -4), (1, -9), (6, -11), (13, -19), (14, -30)]),
    ("N0CALL-8", "/b", 15, 120, [(3, 2), (9, 7), (12, 16), (7, 25), (-2, 21), (-6, 11)])]

Beacon = tuple[object, ...]


def heard(home: tuple[float, float], time_s: float, callsign: str, symbol: str,
          north_km: float, east_km: float) -> Beacon:
    """Paths are better at night, and what is too weak comes through the digipeater."""
    snr_db = (29 - 33 * math.log10(1 + math.hypot(north_km, east_km)) + random.gauss(0, 1.2)
              + 2.5 * math.cos(2 * math.pi * time_s / DAY_S))
    east_deg = east_km / KM_PER_DEGREE / math.cos(math.radians(home[0]))
    row: Beacon = beacon(time_s, callsign, home[0] + north_km / KM_PER_DEGREE, home[1] + east_deg,
                         symbol, round(snr_db if snr_db > -19 else -11, 1),
                         via=None if snr_db > -19 else RELAY)
    return row


def beacons(home: tuple[float, float], start_s: float) -> Iterator[Beacon]:
    for callsign, symbol, north_km, east_km, minutes in FIXED:
        for offset_s in range(0, DAYS * DAY_S, 60 * minutes):
            yield heard(home, start_s + offset_s + random.uniform(0, 60), callsign, symbol,
                        north_km, east_km)
    for callsign, symbol, hour, minutes, corners in TRIPS:
        for day in range(DAYS):
            for minute in range(minutes):
                leg, share = divmod(minute / minutes * (len(corners) - 1), 1)
                north_km, east_km = (here + share * (there - here) + random.gauss(0, 0.08)
                                     for here, there in zip(*corners[int(leg):][:2]))
                yield heard(home, start_s + day * DAY_S + hour * 3600 + minute * 60 + 0.5, callsign,
                            symbol, north_km, east_km)


def make_up_past(store: Path, radio: str, home: tuple[float, float]) -> None:
    start_s = time.time() - DAYS * DAY_S
    add_past(store, radio, sorted(beacons(home, start_s), key=lambda row: str(row[0])))
