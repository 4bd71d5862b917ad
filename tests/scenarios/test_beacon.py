"""Beacons: a fixed station, a tracker behind a real gpsd, and identification."""

import functools
import operator
import os
import re
import shutil
import signal
import socket
import threading
import time
import tty

import pytest

from harness import SOURCE, config_text, ui_frame, wait_until

HOME = {"latitude": 50.93, "longitude": 5.33}
STATUS_TYPE = 1  # of APRS 438


def place_in(compressed):
    """Latitude and longitude of a compressed APRS position, from its symbol table on."""
    y, x = (functools.reduce(lambda total, digit: total * 91 + digit - 33, digits, 0)
            for digits in (compressed[1:5], compressed[5:9]))
    return pytest.approx((90 - y / 380926, x / 190463 - 180), abs=1e-4)


class GpsReceiver:
    """NMEA on a pty, five times a second. `motion` is (degrees north, knots, course) or None."""

    def __init__(self):
        self.motion = None
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.device = os.ttyname(self._slave)
        os.chmod(self.device, 0o666)  # gpsd gives up root
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._talk)
        self._thread.start()

    def _sentences(self, utc):
        clock, date = time.strftime("%H%M%S.00", utc), time.strftime("%d%m%y", utc)
        if not (motion := self.motion):
            return [f"GPGGA,{clock},,,,,0,00,,,M,,M,,", f"GPRMC,{clock},V,,,,,,,{date},,,N"]
        north, knots, course = motion
        place = f"{int(north):02}{north % 1 * 60:07.4f},N,00530.0000,W"
        return [f"GPGGA,{clock},{place},1,08,0.9,120.0,M,47.0,M,,",
                f"GPRMC,{clock},A,{place},{knots:.1f},{course:.1f},{date},,,A"]

    def _talk(self):
        second = time.time()
        while not self._done.wait(0.2):
            second += 1
            for sentence in self._sentences(time.gmtime(second)):
                checksum = functools.reduce(operator.xor, sentence.encode())
                try:
                    os.write(self._master, f"${sentence}*{checksum:02X}\r\n".encode())
                except BlockingIOError:
                    pass

    def close(self):
        self._done.set()
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)


def start_gpsd(lab, receiver, port):
    program = shutil.which("gpsd") or "/usr/sbin/gpsd"
    lab.need(program, "gpsd")
    # Made-up fixes must not reach the machine's own shared memory or message bus.
    apart = ["unshare", "--ipc", *(["--map-current-user"] if os.geteuid() else [])]
    if lab.run(*apart, "true", check=False).returncode != 0:
        pytest.skip("gpsd needs an IPC namespace of its own, and unshare is not allowed here")
    # gpsd 3.22 misreads the long form of -S.
    gpsd = lab.spawn(*apart, program, "--foreground", "--readonly", "--nowait", "-S", port,
                     receiver.device,
                     env={"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={lab.folder}/no-bus"})
    gpsd.expected_exits = {0, -signal.SIGTERM}
    return gpsd


def beacon_status(station):
    return next(port for port in station.status()["ports"] if port["type"] == "beacon")


def test_a_tracker_follows_a_real_gpsd(lab):
    receiver = GpsReceiver()
    lab.callback(receiver.close)
    port = lab.free_port()
    gpsd = start_gpsd(lab, receiver, port)
    module = lab.simulator("uhf")["uhf"]
    station = lab.station(module, link="aprs438", role="tracker", station=HOME, ports=[
        {"type": "beacon", "gpsd": f"127.0.0.1:{port}", "fast_interval": 1, "turn_interval": 1}])

    def wait_position(north):
        wait_until(lambda: any(len(packet) == 17 and place_in(packet[5:]) == (north, -5.5)
                               for packet in module.sent()), f"a position at {north}")

    # No fix, no position: neither the configured one nor any other.
    announcement, = module.wait_sent()
    assert announcement[4] & 3 == STATUS_TYPE
    receiver.motion = (48.25, 0, 0)
    wait_position(48.25)

    # At rest the next is half an hour away; at speed, a second.
    receiver.motion = (48.3, 0, 0)
    wait_until(lambda: beacon_status(station)["fix"]["latitude_deg"] == pytest.approx(48.3),
               "the new fix")
    assert len(module.sent()) == 2
    for north in (48.5, 48.75):
        receiver.motion = (north, 60, 88)
        wait_position(north)
    course, speed = module.sent()[-1][15:17]
    assert (course - 33) * 4 == 88 and 1.08 ** (speed - 33) - 1 == pytest.approx(60, rel=0.05)

    receiver.motion = None
    station.wait_log("lost the fix")
    assert beacon_status(station)["fix"] is None

    since = station.mark()
    gpsd.stop()
    station.wait_log(": down: gpsd", since=since)
    receiver.motion = (49, 60, 88)
    start_gpsd(lab, receiver, port)
    wait_position(49)
    assert len(station.lines(": down: gpsd", since)) == 1


def test_a_position_does_not_grow_old_behind_the_duty_cycle(lab):
    server = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
    module = lab.simulator("uhf")["uhf"]
    station = lab.station(module, link="lora-aprs", duty_cycle=0.1, ports=[
        {"type": "beacon", "gpsd": f"127.0.0.1:{server.getsockname()[1]}", "interval": 1,
         "fast_interval": 1}])
    gpsd = lab.enter_context(server.accept()[0])
    gpsd.sendall(b'{"class":"VERSION"}\n{"class":"TPV","mode":2,"lat":48.0,"lon":5.0}\n')
    station.wait_radio(lambda radio: radio["airtime"]["waiting"])
    gpsd.sendall(b'{"class":"TPV","mode":1}\n')
    station.wait_radio(lambda radio: radio["drops"]["expired"] and not radio["queue"]["length"])


def test_a_silent_gpsd_holds_up_nothing(lab):
    silent = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
    module = lab.simulator("uhf")["uhf"]
    station = lab.station(module, link="lora-aprs", more_ports=[
        {"type": "beacon", "gpsd": f"localhost:{silent.getsockname()[1]}"}])
    station.kiss().send(ui_frame("N0CALL-1", "APRS", ">from a client"))
    assert module.wait_sent()[0].endswith(b">from a client")
    assert beacon_status(station)["state"] == "down"


def test_a_fixed_station_repeats_its_position_and_says_its_status(lab):
    module = lab.simulator("uhf")["uhf"]
    lab.station(module, link="lora-aprs", station=HOME, ports=[
        {"type": "beacon", "interval": 1, "symbol": "L&", "comment": "Grüße", "status": "On air",
         "path": "wide1-1, wide2-1"}])
    header = b"<\xff\x01N0CALL-1>APZ438,WIDE1-1,WIDE2-1:"
    first, status, second = (packet.removeprefix(header) for packet in module.wait_sent(3))
    assert re.fullmatch("!L.{8}&...Grüße", first.decode()) and second == first
    assert place_in(first[1:]) == (50.93, 5.33)
    assert status == b">On air"


def test_a_status_that_the_link_cannot_spell_does_not_stop_the_positions(lab):
    module = lab.simulator("uhf")["uhf"]
    station = lab.station(module, link="aprs438", station=HOME,
                          ports=[{"type": "beacon", "interval": 1, "status": "Привет"}])
    station.wait_log("dropped a .* from beacon")
    assert all(place_in(packet[5:]) == (50.93, 5.33) for packet in module.wait_sent(2))


def test_a_reload_sends_the_new_position(lab):
    module = lab.simulator("uhf")["uhf"]
    station = lab.station(module, link="aprs438", station=HOME, ports=[{"type": "beacon"}])
    module.wait_sent()
    station.config["station"]["latitude"] = -33.5
    station.reload()
    assert place_in(module.wait_sent(2)[1][5:]) == (-33.5, 5.33)


def test_no_beacons_pile_up_while_the_radio_is_down(lab):
    module = lab.simulator("uhf")["uhf"]
    module.fault("unplug")
    station = lab.station(module, link="aprs438", station=HOME, wait="ready",
                          ports=[{"type": "beacon"}])
    station.wait_down()
    assert station.radio_status()["queue"]["length"] == 0
    module.fault("plug")
    assert place_in(module.wait_sent()[0][5:]) == (50.93, 5.33)


def test_a_raw_link_identifies_after_its_traffic(lab):
    module = lab.simulator("uhf")["uhf"]
    station = lab.station(module, more_ports=[
        {"type": "beacon", "identify": True, "identify_interval": 1, "comment": "LoRa test"}])
    client = station.kiss()
    identification = ui_frame("N0CALL-1", "ID", "N0CALL-1 LoRa test")
    for count in (2, 4):
        client.send(b"opaque")
        assert module.wait_sent(count)[-2:] == [b"opaque", identification]


def test_a_reload_does_not_cancel_an_identification_that_is_owed(lab):
    module = lab.simulator("uhf")["uhf"]
    station = lab.station(module, more_ports=[{"type": "beacon", "identify": True}])
    station.kiss().send(b"opaque")
    station.wait_radio(lambda radio: radio["counters"]["sent"])
    station.config["ports"][-1]["identify_interval"] = 1
    station.reload()
    assert module.wait_sent(2)[1] == ui_frame("N0CALL-1", "ID", "N0CALL-1")


@pytest.mark.parametrize("address", ["::1", "[::1]", "[::1]:2947", "localhost", "127.0.0.1"])
def test_gpsd_s_address_is_taken_as_people_write_it(lab, address):
    station = lab.station({"device": lab.folder / "module", "link": "lora-aprs"}, start=False,
                          ports=[{"type": "beacon", "gpsd": address}])
    assert station.check().returncode == 0


@pytest.mark.parametrize("link, keys, remedy", [
    ("lora-aprs", {}, "nothing to say"),
    ("arq", {"identify": True}, "An arq link identifies by itself"),
    ("lora-aprs", {"status": "x" * 63}, "APRS allows 62"),
    ("lora-aprs", {"status": "two\nlines"}, "status"),
    ("lora-aprs", {"gpsd": True, "symbol": "car"}, "not an APRS symbol"),
    ("lora-aprs", {"gpsd": True, "path": "WIDE1-1:x"}, "path cannot have"),
    ("lora-aprs", {"gpsd": "gps.example.org"}, "not an IP address"),
    ("lora-aprs", {"gpsd": True, "slow_speed": 100}, "above fast_speed"),
    ("lora-aprs", {"gpsd": True, "interval": 0.5}, "in seconds"),
    ("lora-aprs", {"identify": True}, "raw and flavor"),
    ("raw", {"status": "hello"}, "identify = true"),
    ("raw", {"gpsd": True, "identify": True}, "need an APRS link"),
])
def test_a_beacon_that_cannot_work_is_refused_with_the_remedy(lab, link, keys, remedy):
    path = lab.folder / "loratnc.conf"
    path.write_text(config_text({
        "station": {"callsign": "N0CALL"},
        "radios": [{"device": lab.folder / "module", "link": link, "frequency": 433.775}],
        "ports": [{"type": "beacon", **keys}]}))
    result = lab.run("loratncd", "-c", path, "--check", check=False)
    assert result.returncode != 0 and remedy in result.stderr


def test_the_manual_s_examples_are_valid(lab):
    examples = re.findall(r"(?s)\.Bd -literal.*?\n(.*?)\.Ed",
                          (SOURCE / "man" / "loratnc-beacon.7").read_text())
    assert examples
    for example in [*examples, (SOURCE / "etc" / "examples" / "tracker.conf").read_text()]:
        (lab.folder / "example.conf").write_text(example)
        lab.run("loratncd", "-c", lab.folder / "example.conf", "--check")
