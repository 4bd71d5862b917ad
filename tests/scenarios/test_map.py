"""The page's map and history screens, their routes, and their tiles."""

import contextlib
import http.server
import sqlite3
import struct
import threading
import time
import zlib
from pathlib import Path

import pytest
from harness import ui_frame
from page import Page, web_port
from past import add_past, beacon

DAY_S = 86400
HOME = {"latitude": 47.0, "longitude": 8.0}
MARKUP = "<img src=x>"


def png(width):
    def chunk(kind, data):
        body = kind + data
        return struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body))
    return (b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack(">IIB4x", width, 1, 8))
            + chunk(b"IDAT", zlib.compress(bytes(width + 1))) + chunk(b"IEND", b""))


def mbtiles(path, tiles):
    with contextlib.closing(sqlite3.connect(path)) as file, file:
        file.execute("CREATE TABLE metadata (name, value)")
        file.execute("INSERT INTO metadata VALUES ('attribution', '<a>&copy; Surveyors</a>')")
        file.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        file.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", tiles)
    return path


class Site:
    """A station with a past of three days."""

    def __init__(self, lab, port=None, **web_keys):
        self.module = lab.simulator("uhf")["uhf"]
        port = {**(port or {"type": "web", "listen": f"127.0.0.1:{lab.free_port()}"}), **web_keys}
        self.station = lab.station(self.module, link="lora-aprs", station=HOME,
                                   ports=[port, {"type": "history"}])
        self.page = Page(port)
        self.station.cli("history")
        now = time.time()
        self.add([beacon(now - 3 * DAY_S, "W7OLD", 47.2, 8.2, "/-", comment="50% of a_b"),
                  *(beacon(now - 7200 + 60 * n, "W7CAR-9", 47 + n / 500, 8.05, snr_db=-n / 3)
                    for n in range(58)),
                  beacon(now - 600, "W7FAR", 46.8, 7.7, "/_", via="W7DIGI"),
                  beacon(now - 300, MARKUP, 46.9, 8.1, comment=MARKUP)],
                 [(now - 120, -112), (now - 4000, -104), (now - 5000, -104)])

    def add(self, beacons, noise=()):
        add_past(self.station.state_directory / "store.db", "uhf", beacons, noise)

    def hear(self, line):
        received = self.station.radio_status()["counters"]["received"]
        self.module.inject(b"<\xff\x01" + line.encode())
        self.station.wait_radio(lambda radio: radio["counters"]["received"] > received)

    def search(self, text):
        return self.page.get(f"/history/packets.json?period_s=1e6&text={text}").json["packets"]


def test_a_stored_message_shows_and_is_found_only_after_a_login(lab):
    site = Site(lab, web_port(lab))
    site.hear("W7AA>APLRT1::W7BB     :the key is under the mat")
    last = site.search("")[0]
    assert (last["from"], last["text"], last["hex"]) == ("W7AA", None, None)
    assert not site.search("mat") and len(site.search("w7aa")) == 1
    assert [len(site.search(text)) for text in ("50%25", "%25", "a_b", "W_OLD", "'")] == [
        1, 1, 1, 0, 0]
    site.page.log_in()
    assert [each["text"][-7:] for each in site.search("MAT")] == ["the mat"]
    for query in "period_s=soon", "period_s=-1", "text=" + "x" * 128:
        assert site.page.get(f"/history/packets.json?{query}").status == 400


def test_on_another_link_only_a_position_shows_without_a_login(lab):
    module, port = lab.simulator("uhf")["uhf"], web_port(lab)
    client = lab.station(module, more_ports=[port, {"type": "history"}]).kiss()
    for text in ">you wrote this", "!4730.00N/12215.00W-":
        module.inject(ui_frame("W7AA", "W7BB", text))
        client.receive()
    assert [each["text"] for each in Page(port).get("/history/packets.json").json["packets"]] == [
        "W7AA>W7BB:!4730.00N/12215.00W-", None]


def test_a_long_track_is_thinned_and_a_fixed_station_has_none(lab):
    site, start = Site(lab), time.time() - 40000
    site.add([beacon(start + n, "W7FAST", 45 + n / 5000, 8) for n in range(5001)]
             + [beacon(start + n + 0.5, "W7HOME", 46 + n % 2 / 1e5, 8) for n in range(10)])
    tracks = {track["station"]: track["points"]
              for track in site.page.get("/history/map.json").json["tracks"]}
    assert {name: len(points) for name, points in tracks.items()} == {"W7FAST": 2501, "W7CAR-9": 58}
    assert tracks["W7FAST"][-1][1:] == [46, 8, True, 25]


def test_tiles_come_from_a_file_whose_rows_count_from_the_south(lab):
    site = Site(lab, tiles=mbtiles(lab.folder / "map", [(2, 1, 0, png(1)), (2, 1, 3, png(2))]))
    tile = site.page.get("/tiles/2/1/3")
    assert (tile.body, tile.headers["Content-Type"]) == (png(1), "image/png")
    for place in "2/0/0", "2/1", "2/1/3/", "64/1/1", "2/1/-1", "2/1/" + "9" * 30:
        assert site.page.get(f"/tiles/{place}").status == 404
    (lab.folder / "notes").write_text("no database " * 20)
    mbtiles(lab.folder / "pbf", [(0, 0, 0, b"\x1f\x8b" * 9)])
    for name, complaint in ("pbf", "not vector"), ("notes", "not a database"), ("no", "No such"):
        site.station.config["ports"][0]["tiles"] = lab.folder / name
        site.station.wait_log("reloaded", since=site.station.reload())
        assert complaint in site.page.get("/basemap.json").json["error"]


def test_a_tile_server_is_one_host_and_has_its_credit(lab):
    station = lab.station(lab.simulator("uhf")["uhf"], start=False)
    url = "https://tiles.example.org/{z}/{x}/{y}.png"
    for keys, complaint in [
        ({"tile_server": url}, "needs tile_credit"),
        ({"tile_server": url, "tiles": "/srv/map"}, "Remove one"),
        *(({"tile_server": url.replace(*change), "tile_credit": "x"}, "must name one host")
          for change in [("tiles", "{s}"), ("https", "file"), (".org", ".org; *"), ("{y}", "")]),
    ]:
        station.config["ports"] = [{"type": "web", **keys}]
        assert complaint in station.check().stderr


# ---- In a browser ----

@pytest.fixture
def browser(chromium):
    if not Path("/usr/share/javascript/leaflet").exists():
        pytest.skip("Leaflet is missing: install libjs-leaflet")
    chromium.errors.clear()
    yield chromium
    chromium.open("about:blank")


def press(browser, key, code):
    for kind in "keyDown", "keyUp":
        browser.call("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code)


def hosts_asked(browser):
    return set(browser.evaluate(
        "performance.getEntriesByType('resource').map(each => new URL(each.name).host)"))


def fits(browser):
    return browser.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_map_shows_who_was_heard_and_how_well_and_asks_no_other_host(lab, browser):
    site = Site(lab)
    browser.emulate(360, 740, "dark")
    browser.open(site.page.url + "#/map")
    browser.wait_for(".spot .label", "W7CAR-9")
    browser.wait_for(".spot .range", "km")
    browser.wait_for(".spot .degrees", "47°N")
    assert "vehicle · 13 km at 17°+1 dB" in browser.wait_for(".heard-list a:has(.pin.bad)")
    assert "weather station" in browser.wait_for(".heard-list a:has(.pin.quiet)", "relayed")
    assert MARKUP in browser.texts(".spot .label") and not browser.texts("#map-screen img")
    assert "W7OLD" not in browser.texts(".heard-list strong") and fits(browser)

    browser.click(".periods button", "7 days")
    browser.wait_for(".heard-list a", "W7OLD")
    browser.evaluate("document.querySelectorAll('.heard-list a')[2].focus()")
    press(browser, "Enter", 13)
    assert "SNR −19 dB" in browser.wait_for(".chosen-station", "W7CAR-9")
    assert browser.evaluate("location.hash") == "#/map/7d/W7CAR-9"
    assert browser.texts(":focus strong") == ["W7CAR-9"]
    assert hosts_asked(browser) == {site.page.host} and not browser.errors

    browser.click(".chosen-station a", "History")
    assert "58 packets" in browser.wait_for(".signal-plots svg", "RSSI")
    assert "median −104" in browser.wait_for(".channel-plots svg", "Noise floor")
    browser.wait_for(".search header", "The last 50 packets")
    browser.click(".search > button")
    browser.wait_for(".search header", "All 58 packets")
    browser.evaluate("location.hash = '#/history/1d'")
    browser.evaluate("document.querySelector('.search input').focus()")
    browser.call("Input.insertText", text="img src")
    browser.wait_for(".search header", "All 1 packet")
    assert MARKUP in browser.wait_for(".found code") and not browser.texts(".found img")
    site.hear("W7NEW>APLRT1:>just now")
    browser.wait_for("#history-screen option", "W7NEW")
    assert fits(browser) and not browser.errors


class Tiles(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(png(1))

    def log_message(self, *arguments):
        pass


def test_the_map_has_the_owners_tiles_with_their_credit(lab, browser):
    server = lab.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles))
    threading.Thread(target=server.serve_forever, args=[0.05]).start()
    lab.callback(server.shutdown)
    host = f"127.0.0.1:{server.server_port}"
    chosen = Site(lab, tile_server=f"http://{host}/{{z}}/{{x}}/{{y}}", tile_credit="© Mappers")
    browser.open(chosen.page.url + "#/map")
    browser.wait_for(".credit", "© Mappers")
    browser.wait_for(".leaflet-tile-loaded")
    assert hosts_asked(browser) == {chosen.page.host, host}

    file = mbtiles(lab.folder / "map", [(5, 16, 20, png(1))])
    chosen.station.config["ports"][0].update(tile_server=None, tile_credit=None, tiles=file)
    chosen.station.wait_log("reloaded", since=chosen.station.reload())
    browser.call("Page.reload")
    assert browser.wait_for(".credit", "Surveyors") == "© Surveyors"
    browser.wait_for(".leaflet-tile-loaded[src$='/5/16/11']")
    assert hosts_asked(browser) == {chosen.page.host} and not browser.errors


def test_without_leaflet_the_list_works_and_the_map_says_what_to_install(lab, browser):
    browser.open(Site(lab, leaflet_directory=lab.folder).page.url + "#/map")
    browser.wait_for(".map", "apt install libjs-leaflet")
    browser.wait_for(".heard-list a", "W7CAR-9")


def test_a_tap_on_the_map_sets_the_position(lab, browser):
    port = web_port(lab)
    station = lab.station(lab.simulator("uhf")["uhf"], station=HOME, ports=[port])
    browser.emulate(360, 740)
    Page(port).open_in(browser, "#/settings")
    browser.click(".position button")
    browser.wait_for(".picker .home")
    browser.wait_drawn()
    browser.evaluate("document.querySelector('.picker').scrollIntoView({behavior: 'instant'})")
    browser.wait_drawn()
    box = browser.evaluate("document.querySelector('.picker').getBoundingClientRect().toJSON()")
    under = f"document.elementFromPoint({box['left'] + 40}, {box['top'] + 40})"
    assert browser.evaluate(f"!!{under}.closest('.picker')"), browser.evaluate(f"{under}.outerHTML")
    for kind in "mousePressed", "mouseReleased":
        browser.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1,
                     x=box["left"] + 40, y=box["top"] + 40)
    browser.click(".save button", "Save")
    browser.wait_for(".save", "Saved")
    place = station.status()["station"]
    assert 47.005 < place["latitude_deg"] < 47.02 and 7.97 < place["longitude_deg"] < 7.99
