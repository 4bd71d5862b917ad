"""Gives a stopped station a past, by writing packets into the store that it has made."""

import contextlib
import sqlite3

SPREADING_FACTOR, SNR_LIMIT_DB = 12, -20


def position_text(latitude, longitude, symbol):
    def angle(degrees, width, signs):
        whole, hundredths = divmod(round(abs(degrees) * 6000), 6000)
        return f"{whole:0{width}}{hundredths / 100:05.2f}{signs[degrees < 0]}"
    return f"!{angle(latitude, 2, 'NS')}{symbol[0]}{angle(longitude, 3, 'EW')}{symbol[1]}"


def beacon(time_s, station, latitude, longitude, symbol="/>", snr_db=5.0, via=None, comment=""):
    """A LoRa APRS position that was heard, as values for the columns of add_past()."""
    path = f"{via}*" if via else "WIDE1-1"
    text = f"{station}>APLRT1,{path}:{position_text(latitude, longitude, symbol)}{comment}"
    return (round(time_s * 1e6), station, text, bool(via), not via, 900_000 + 32_000 * len(text),
            round(snr_db - 114), snr_db, None if via else snr_db - SNR_LIMIT_DB, latitude,
            longitude, symbol, b"<\xff\x01" + text.encode())


def add_past(store, radio, beacons, noise=()):
    """The beacons come oldest first. `noise` has pairs of a time and a level."""
    with contextlib.closing(sqlite3.connect(store)) as database, database:
        database.execute("PRAGMA cache_size = -200000")
        database.executemany(
            "INSERT OR IGNORE INTO history_packets (time_us, source, text, is_relayed, is_direct,"
            " airtime_us, rssi_dbm, snr_db, margin_db, latitude_deg, longitude_deg, symbol, bytes,"
            " radio, destination, is_public, is_sent, is_genuine, link, frequency_hz, bandwidth_hz,"
            f" spreading_factor) VALUES ({'?,' * 13} '{radio}', 'APLRT1', 1, 0, 1, 'lora-aprs',"
            f" 433775000, 125000, {SPREADING_FACTOR})", beacons)
        database.executemany(
            "INSERT INTO history_minutes (minute, radio, noise_dbm) VALUES (?, ?, ?)"
            " ON CONFLICT (minute, radio) DO UPDATE SET noise_dbm = excluded.noise_dbm",
            ((int(time_s // 60), radio, level) for time_s, level in noise))
