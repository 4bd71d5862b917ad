"""The history port, and `loratnc history`."""

import csv
import io
import json
import time
from xml.etree import ElementTree

import pytest
from harness import ui_frame
from harness.feed import wait_until
from past import add_past, beacon

DAY_S = 86400
GPX = {"": "http://www.topografix.com/GPX/1/1"}
HEADER = b"<\xff\x01"


@pytest.fixture
def module(lab):
    return lab.simulator("uhf")["uhf"]


def keeper(lab, module, link="lora-aprs", **keys):
    return lab.station(module, link=link, more_ports=[{"type": "history", **keys}])


def hear(station, module, *packets, **signal):
    expected = station.radio_status()["counters"]["received"] + len(packets)
    for packet in packets:
        module.inject(HEADER + packet.encode() if isinstance(packet, str) else packet, **signal)
    station.wait_radio(lambda radio: radio["counters"]["received"] == expected)


def with_past(station, beacons):
    station.cli("history")
    station.stop()
    add_past(station.state_directory / "store.db", "uhf", beacons)
    return station.start()


def kept(station, *options):
    return list(map(json.loads, station.cli("history", "--json", *options).stdout.splitlines()))


def port_status(station):
    return next(port for port in station.status()["ports"] if port["type"] == "history")


def test_what_passes_is_kept_with_its_signal_and_position_through_a_restart(lab, module):
    station = keeper(lab, module)
    hear(station, module, "W7AA-9>APLRT1,WIDE1-1:!4730.00N/12215.00W>/A=000328", rssi_dbm=-101,
         snr_db=-4)
    hear(station, module, "W7BB>APLRT1,W7CC*:;LEADER   *092345z4903.50N/07201.75W>")
    station.cli("send", ">on the air")
    first, second, sent = kept(station.restart())
    assert first.items() >= {
        "from": "W7AA-9", "direction": "rx", "relayed": False, "rssi_dbm": -101, "snr_db": -4,
        "latitude_deg": 47.5, "longitude_deg": -122.25, "symbol": "/>", "radio": "uhf"}.items()
    assert first["altitude_m"] == pytest.approx(100, abs=0.1)
    assert bytes.fromhex(first["hex"]) == HEADER + first["text"].encode()
    assert (second["relayed"], second["latitude_deg"]) == (True, None)  # an object's is not its own
    assert (sent["from"], sent["direction"]) == ("N0CALL-1", "tx")
    assert kept(station, "--station", "w7bb-0") == [second]
    assert time.strftime("%Y-%m-%d", time.localtime(first["time"])) in station.cli("history").stdout


def test_a_position_in_ax25_counts_on_a_link_that_knows_no_aprs(lab, module):
    station = keeper(lab, module, link="raw")
    hear(station, module, ui_frame("W7AA", "APRS", "!4730.00N/12215.00W-"), b"\x00\x1b[2J")
    placed, binary = kept(station)
    assert (placed["latitude_deg"], binary["text"]) == (47.5, "<0x00><0x1b>[2J")


def test_a_spreadsheet_finds_no_formula(lab, module):
    station = keeper(lab, module, link="raw")
    texts = ['=HYPERLINK("x")', " +1", "-2", "@A1", "\t=1", 'a;=1;"@b', 'Øl, "to"\r\n']
    hear(station, module, *(text.encode() for text in texts), rssi_dbm=-90)
    output = station.cli("history", "--csv", text=False).stdout.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(output)))
    assert [row["text"] for row in rows] == [
        '\'=HYPERLINK("x")', "' +1", "'-2", "'@A1", "<0x09>=1", "a;'=1;'\"@b",
        'Øl, "to"<0x0d><0x0a>']
    assert {row["rssi_dbm"] for row in rows} == {"-90"}


def test_long_exports_are_whole_and_gpx_has_a_track_for_each_station(lab, module):
    start = int(time.time()) - DAY_S
    names = ["W7AA-9", "A<&>B"]
    beacons = [beacon(start + 10 * n + 7200 * (n >= 1000), names[n % 2], 47 + n / 1e4, -122)
               for n in range(1200)]
    station = with_past(keeper(lab, module), beacons)
    assert [round(each["time"] * 1e6) for each in kept(station)] == [each[0] for each in beacons]
    gpx = ElementTree.fromstring(station.cli("history", "--gpx").stdout)
    assert {name.text for name in gpx.findall("wpt/name", GPX)} == set(names)
    assert {track.find("name", GPX).text: list(map(len, track.findall("trkseg", GPX)))
            for track in gpx.findall("trk", GPX)} == dict.fromkeys(names, [500, 100])
    one = ElementTree.fromstring(station.cli("history", "--gpx", "--station", "w7aa-9").stdout)
    assert [float(point.get("lat")) for point in one.findall("trk/trkseg/trkpt", GPX)] == (
        pytest.approx([47 + n / 1e4 for n in range(0, 1200, 2)]))


def test_since_takes_what_people_type(lab, module):
    noon = (time.time() // DAY_S - 3) * DAY_S + 12 * 3600
    day = time.strftime("%Y-%m-%d", time.gmtime(noon))
    times = [noon - DAY_S, noon, noon + 3600, time.time() - 5400, time.time() - 60]
    station = with_past(keeper(lab, module), [beacon(each, "W7AA", 47, 8) for each in times])
    for since, count in [("1h", 1), ("2 Hours ago", 2), ("100m", 2), ("1.5d", 2), ("1 week", 5),
                         ("yesterday", 2), (day, 4), (f"{day} 14:30", 3), (f"{day}T12:30:00Z", 3),
                         (f"{day}T12:30:00.5+01:00", 4)]:
        result = station.cli("history", "--json", "--since", since, env={"TZ": "UTC-2"})
        assert len(result.stdout.splitlines()) == count, since
    for since in "", "5", "soon", "2026-02-30", "3 months", "nanh":
        result = station.cli("history", "--since", since, check=False)
        assert result.returncode == 2 and "--since takes" in result.stderr, since


def test_the_oldest_go_by_age_and_by_size(lab, module):
    now = int(time.time())
    beacons = [beacon(now - 3 * DAY_S + n, "W7OLD", 47, 8) for n in range(2500)]
    beacons += [beacon(now - 6000 + n, "W7NEW", 47 + n / 1e3, 8) for n in range(5000)]
    station = with_past(keeper(lab, module, days=2), beacons)
    wait_until(lambda: (port_status(station)["oldest_age_s"] or DAY_S) < DAY_S, "the old to go")
    assert port_status(station)["size_bytes"] > 1e6 and "W7OLD" not in station.cli(
        "history", "--gpx").stdout
    station.config["ports"][-1]["max_size"] = 1
    station.reload()
    wait_until(lambda: 0 < port_status(station)["size_bytes"] <= 1e6, "the store to fit")
    left = [round(each["time"] * 1e6) for each in kept(station)]
    assert len(left) > 2000 and left == [each[0] for each in beacons[-len(left):]]


def test_a_store_that_cannot_be_written_costs_only_the_history(lab, module):
    station = lab.station(module, more_ports=[{"type": "history"}], start=False)
    (station.state_directory / "store.db").mkdir(parents=True)
    client = station.start().kiss()
    module.inject(b"still heard")
    assert client.receive() == b"still heard"
    assert "not a plain file" in station.cli("history", check=False).stderr
    assert port_status(station).items() >= {"state": "down", "lost_packets": 1}.items()
    (station.state_directory / "store.db").rmdir()
    hear(station, module, b"kept")
    assert [each["text"] for each in kept(station)] == ["kept"]
    assert port_status(station)["state"] == "up"


def test_no_history_port_and_two_are_both_named(lab, module):
    station = lab.station(module)
    result = station.cli("history", "--csv", check=False)
    assert (result.returncode, result.stdout) == (1, "") and 'type = "history"' in result.stderr
    station.config["ports"] += [{"type": "history"}] * 2
    assert "one history port" in station.check().stderr
