"""The web port, as HTTP clients and a real browser see it."""

import contextlib
import http.client
import json
import random
import re
import shutil
import resource
import socket
import time
from pathlib import Path

import pytest

from aprs_network import Server, air_status, from_internet, message
from harness import TIMEOUT_S, ui_frame, wait_until

HOME = {"latitude": 50.0, "longitude": 5.0}


def aprs(line):
    return b"<\xff\x01" + (line.encode() if isinstance(line, str) else line)


def start(lab, web=None, more_ports=(), **radio_keys):
    """A station with a web port on `web_port`, and its module."""
    module = lab.simulator("uhf")["uhf"]
    port = lab.free_port()
    web = {"type": "web", "listen": f"127.0.0.1:{port}", **(web or {})}
    station = lab.station(module, station=HOME, more_ports=[web, *more_ports], **radio_keys)
    station.web_port = port
    return station, module


def request(station, path, method="GET", **headers):
    with contextlib.closing(
            http.client.HTTPConnection("127.0.0.1", station.web_port, TIMEOUT_S)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def get_json(station, path):
    return json.loads(request(station, path).text)


def web_clients(station):
    return next(port["clients"] for port in station.status()["ports"] if port["type"] == "web")


def test_status_json_is_what_the_command_prints(lab):
    station, module = start(lab)
    module.inject(ui_frame("N0CALL-7", "CQ", "hello"))
    station.wait_radio(lambda radio: radio["heard"])

    def steady(value):
        if isinstance(value, dict):
            return {key: key in ("uptime_s", "age_s", "clients") or steady(member)
                    for key, member in value.items()}
        return list(map(steady, value)) if isinstance(value, list) else value
    assert steady(get_json(station, "/status.json")) == steady(station.status())


def test_metrics_count_traffic_name_no_callsign_and_pass_promtool(lab):
    station, module = start(lab, duty_cycle=10)
    client = station.kiss()
    client.send(bytes(300))
    client.send(b"12345")
    module.wait_sent()
    module.inject(ui_frame("N0CALL-7", "CQ", "hello"), rssi_dbm=-101, snr_db=-3)
    station.wait_radio(lambda radio: radio["heard"])

    text = request(station, "/metrics").text
    assert {
        'loratnc_radio_up{radio="uhf"} 1',
        'loratnc_sent_bytes_total{radio="uhf"} 5',
        'loratnc_received_packets_total{radio="uhf"} 1',
        'loratnc_dropped_total{radio="uhf",reason="too_long"} 1',
        'loratnc_dropped_total{radio="uhf",reason="expired"} 0',
        'loratnc_duty_cycle_limit_ratio{radio="uhf"} 0.1',
        'loratnc_last_rssi_dbm{radio="uhf"} -101',
    } <= set(text.splitlines())
    assert "N0CALL" not in text
    unmeasured = set(re.findall(r"# TYPE (\w+)", text)) - set(re.findall(r"(?m)^\w+", text))
    assert unmeasured >= {"loratnc_noise_floor_dbm", "loratnc_port_up"}
    lab.need("promtool", "prometheus")
    lab.run("promtool", "check", "metrics", input=text)


def test_refuses_a_foreign_host_and_all_that_would_write(lab):
    station, _ = start(lab)
    for path in ("/", "/status.json", "/metrics", "/live.json"):
        assert request(station, path, Host="localhost:9999").status == 200
        refusal = request(station, path, Host="tnc.example.org")
        assert refusal.status == 403 and "N0CALL" not in refusal.text
    assert request(station, "/status.json", "POST").status == 405
    assert request(station, "/", "HEAD").status == 200
    assert request(station, "/../loratnc.conf").status == 404


def test_slow_and_malformed_clients_hold_up_no_packet(lab):
    station, module = start(lab)
    nuisances = [
        b"", b"GET / HT", b"GET / HTTP/1.1\r\nHost: localhost\r\nX: ", bytes(range(256)) * 4,
        b"GET /" + b"a" * 40000, b"GET /live.json?after HTTP/1.0\r\n\r\n",
        b"GET / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999999\r\n\r\nabc",
        b"GET /style.css HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000,  # and never reads
    ]
    for nuisance in nuisances:
        client = lab.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        client.connect(("127.0.0.1", station.web_port))
        client.sendall(nuisance)
    assert request(station, "/status.json").status == 200

    kiss = station.kiss()
    kiss.send(b"out")
    assert module.wait_sent() == [b"out"]
    module.inject(b"in")
    assert kiss.receive() == b"in"
    assert web_clients(station) >= 3, "the packets waited until the stalled clients timed out"


def test_a_client_over_the_limit_waits_for_a_busy_one_and_displaces_an_idle_one(lab):
    station, module = start(lab, web={"max_clients": 1})
    cursor = get_json(station, "/live.json")["cursor"]
    wait_until(lambda: web_clients(station) == 0, "the cursor's client to leave")
    first = lab.lines(station.web_port)
    first.send(f"GET /live.json?after={cursor} HTTP/1.1\r\nHost: localhost\r\n")
    wait_until(lambda: web_clients(station) == 1, "the first client")
    second = lab.lines(station.web_port)
    second.send("GET /metrics HTTP/1.0\r\n")
    assert web_clients(station) == 1 and not second.has_input()
    module.inject(b"news")
    assert first.receive().endswith("200 OK") and second.receive().endswith("200 OK")
    first.wait_closed()


@pytest.mark.parametrize("said", [b"", b"GET / HT"], ids=["silent", "stalled"])
def test_a_thousand_idle_connections_leave_the_page_in_reach(lab, said):
    station, _ = start(lab)
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    for _ in range(1000):
        lab.enter_context(socket.create_connection(("127.0.0.1", station.web_port))).sendall(said)
    began = time.monotonic()
    assert request(station, "/status.json").status == 200
    assert time.monotonic() - began < 9, "it waited for the idle ones to time out"
    assert web_clients(station) <= 256


@pytest.mark.parametrize("said, protocol", [
    (b"\xc0\x00hello\xc0", "KISS"), (b"\0\0\0\0R" + bytes(31), "AGWPE")])
def test_a_client_on_the_wrong_port_gets_one_line_in_the_log(lab, said, protocol):
    station, _ = start(lab)
    client = lab.enter_context(socket.create_connection(("127.0.0.1", station.web_port)))
    client.sendall(said * 3)
    station.wait_log(f"^web: .*127.0.0.1.*speaks {protocol}")
    assert request(station, "/").status == 200 and len(station.lines("speaks")) == 1


def test_a_request_for_news_waits_for_a_packet_and_does_not_hold_up_the_exit(lab):
    station, module = start(lab)

    def ask_for_news():
        client = lab.lines(station.web_port)
        cursor = get_json(station, "/live.json")["cursor"]
        client.send(f"GET /live.json?after={cursor} HTTP/1.0\r\n")
        request(station, "/metrics")
        assert not client.has_input()
        return client
    waiting = ask_for_news()
    module.inject(b"news")
    assert json.loads(waiting.expect("cursor"))["packets"][0]["hex"].lower() == b"news".hex()
    ask_for_news()
    station.stop()


def test_a_reload_that_changes_the_port_or_its_radio_leaves_it_serving(lab):
    station, module = start(lab)
    waiting = lab.lines(station.web_port)
    waiting.send(f"GET /live.json?after={get_json(station, '/live.json')['cursor']} HTTP/1.0\r\n")
    request(station, "/metrics")
    station.config["ports"][-1]["max_clients"] = 8
    station.config["radios"][0]["link"] = "lora-aprs"
    station.wait_up(since=station.reload())
    module.inject(aprs("N0CALL-7>APRS:>hello"))
    wait_until(lambda: get_json(station, "/live.json")["packets"], "the packet")


@pytest.mark.real_time  # the virtual clock wakes it
def test_with_no_browser_open_the_daemon_sleeps(lab):
    station, _ = start(lab, probe_interval=3600)
    request(station, "/live.json")
    wait_until(lambda: web_clients(station) == 0, "the client to leave")

    def wake_ups():
        status = Path(f"/proc/{station.pid}/status").read_text()
        return sum(map(int, re.findall(r"ctxt_switches:\s*(\d+)", status))), station.cpu_s()

    def sleeps():
        before = wake_ups()
        time.sleep(1.5)
        return wake_ups() == before
    wait_until(sleeps, "a spell without wake-ups")


def test_no_secret_appears_anywhere(lab):
    sim = lab.simulator("aprs", "mesh")
    port, server_port = lab.free_port(), lab.free_port()
    station = lab.station(
        lab.radio(sim["aprs"], link="lora-aprs"),
        lab.radio(sim["mesh"], link="loramador", profile="current", passphrase="open sesame"),
        ports=[{"type": "web", "listen": f"127.0.0.1:{port}"},
               {"type": "aprs-is", "server": f"127.0.0.1:{server_port}", "passcode": 13023}])
    station.web_port = port
    station.cli("send", "--radio", "mesh", "signed")
    for path in ("/", "/status.json", "/metrics", "/live.json"):
        assert not re.search(r"sesame|(?<![\w.])13023\b", request(station, path).text)


@pytest.fixture
def visit(chromium):
    """Opens a station's page. The test fails if the page reloads or a script throws."""
    def open_page(station):
        chromium.open(f"http://127.0.0.1:{station.web_port}/")
        chromium.wait_for("#connection", "live")
        chromium.evaluate("window.neverReloaded = true")
        return chromium
    chromium.errors.clear()
    yield open_page
    never_reloaded = chromium.evaluate("window.neverReloaded")
    chromium.open("about:blank")
    assert never_reloaded and not chromium.errors


def test_a_packet_appears_with_its_signal_margin_and_bearing(lab, visit):
    station, module = start(lab, link="lora-aprs")
    module.inject(aprs("N0CALL-5>APRS:>before the page opened"))
    page = visit(station)
    page.wait_for(".packet", "before the page opened")

    module.inject(aprs("N0CALL-7>APRS:!5000.00N/00510.00E>"), rssi_dbm=-118, snr_db=-14)
    page.wait_for(".packet:first-child",
                  "N0CALL-7>APRS:!5000.00N/00510.00E> 50.0000°N 5.1667°E")
    readout = page.wait_for("#readout", "N0CALL-7")
    assert "−118dBm" in readout and "−14dB" in readout and "+6.0dB" in readout
    page.wait_for(".station", "12 km · 90°")
    page.wait_for("#compass .marker", "N0CALL-7")
    assert len(page.texts("#plots .trace circle")) == 4

    page.click("button.station", "N0CALL-5")
    page.wait_for("#readout", "N0CALL-5")
    assert len(page.texts("#plots .trace circle")) == 2


def test_a_relayed_packet_is_listed_but_its_signal_is_not_the_sender_s(lab, visit):
    station, module = start(lab)
    page = visit(station)
    module.inject(ui_frame("N0CALL-7", "CQ", "direct"), rssi_dbm=-110)
    module.inject(ui_frame("N0CALL-7", "CQ", "again", path=["N0CALL-3*"]), rssi_dbm=-50)
    page.wait_for(".packet", "relayed")
    assert page.texts(".packet strong") == ["N0CALL-7>CQ,N0CALL-3*", "N0CALL-7>CQ"]
    assert "best −110−110dBm" in page.wait_for("#readout")


def test_a_margin_stays_that_of_the_spreading_factor_it_was_heard_at(lab, visit):
    station, module = start(lab, link="lora-aprs")
    page = visit(station)
    module.inject(aprs("N0CALL-7>APRS:>weak"), snr_db=-19)
    page.wait_for(".station", "+1.0 dB")
    station.config["radios"][0]["spreading_factor"] = 7
    station.reload()
    page.wait_for(".radio", "SF7")
    assert "+1.0 dB" in page.wait_for("button.station")


def test_a_tab_that_was_hidden_shows_the_signal_that_it_missed(lab, visit):
    station, module = start(lab)
    page = visit(station)
    module.inject(ui_frame("N0CALL-7", "CQ", "seen"), rssi_dbm=-110)
    page.wait_for(".packet", "seen")
    page.evaluate("Object.defineProperty(document, 'hidden', {value: true, configurable: true}), 0")
    module.inject(b"ends the request that was under way")
    station.wait_radio(lambda radio: radio["counters"]["received"] == 2)
    module.inject(ui_frame("N0CALL-7", "CQ", "missed"), rssi_dbm=-70)
    station.wait_radio(lambda radio: radio["counters"]["received"] == 3)
    station.config["ports"][-1]["max_clients"] = 8  # the port starts afresh, with no packets
    station.wait_log("^reloaded", since=station.reload())
    page.evaluate("delete document.hidden, document.dispatchEvent(new Event('visibilitychange'))")
    page.wait_for(".station", "−70 dBm")


def test_a_drop_s_reason_a_wide_name_and_small_letters_are_legible_on_a_phone(lab, visit):
    station, module = start(lab, link="lora-aprs")
    page = visit(station)
    page.emulate(320, 640)
    module.inject(b"junk", rssi_dbm=-128, snr_db=-19)
    module.inject(aprs("wwwwww-15>APRS:!5000.00N/00516.00E>"))
    page.wait_for("#compass .marker")
    assert page.texts(".packet strong") == ["wwwwww-15>APRS"]
    assert page.evaluate("""(() => {
        const list = document.getElementById("packet-list");
        const [name, dot] = ["text", "circle"].map(
            (tag) => document.querySelector(`.marker ${tag}`).getBoundingClientRect());
        return [list.scrollWidth <= list.clientWidth, name.right <= dot.left];
    })()""") == [True, True]


def test_a_used_up_duty_cycle_and_a_drop_are_told_plainly(lab, visit):
    station, module = start(lab, duty_cycle=0.1, spreading_factor=12, bandwidth=125)
    page = visit(station)
    client = station.kiss()
    for frame in (bytes(300), bytes(50), bytes(50)):
        client.send(frame)
    page.wait_for(".warning", "Radio uhf has used up its duty cycle.")
    page.wait_for(".gauge", "% of 0.1 % allowed")
    page.wait_for(".gauge", "Queue1 of 64")
    page.wait_for(".count", "Dropped: too long1")
    station.config["radios"][0]["max_frame_age"] = 1
    station.wait_log("^reloaded", since=station.reload())
    module.fault("unplug")
    page.wait_for(".count", "Dropped: expired1")
    module.fault("plug")
    page.wait_for(".warning", "Radio uhf has used up its duty cycle.")
    assert "has room again in" in station.cli("status").stdout


def test_markup_and_invalid_utf8_from_the_air_show_as_text_and_fit_a_phone(lab, visit):
    station, module = start(lab)
    page = visit(station)
    markup = "<script>window.ran=1</script><img src=x onerror=window.ran=1>"
    module.inject(ui_frame("N0CALL-7", "CQ", markup.encode() + b"\xff\xc3(" + b"W" * 150))
    page.wait_for(".packet", markup + "<0xff><0xc3>(")
    assert page.evaluate("window.ran") is None
    assert page.texts("main script, main img") == []

    page.emulate(320, 640)
    wait_until(lambda: page.evaluate("document.documentElement.scrollWidth") == 320, "it to fit")


def test_a_phone_shows_distance_bearing_and_radio(lab, visit):
    sim, port = lab.simulator("aprs", "uhf"), lab.free_port()
    station = lab.station(lab.radio(sim["aprs"], link="lora-aprs"), sim["uhf"], station=HOME,
                          ports=[{"type": "web", "listen": f"127.0.0.1:{port}"}])
    station.web_port = port
    page = visit(station)
    page.emulate(320, 640)
    sim["aprs"].inject(aprs("N0CALL-7>APRS:!5000.00N/00510.00E>"))
    page.wait_for("button.station")
    visible = page.evaluate("document.querySelector('button.station').innerText")
    assert "12 km · 90° · aprs" in visible


def test_as_time_passes_the_plot_keeps_its_span_and_rows_get_their_date(lab, visit):
    station, module = start(lab)
    page = visit(station)
    module.inject(ui_frame("N0CALL-7", "CQ", "first"))
    assert re.fullmatch(r"[\d:]{8}", page.wait_for(".packet time"))
    page.evaluate("""window.Date = class extends Date {
        constructor(...given) { super(...(given.length ? given : [new.target.now()])); }
        static now() { return super.now() + 86400e3; } }, 0""")
    module.inject(ui_frame("N0CALL-7", "CQ", "second"))
    page.wait_for(".packet", "second")
    assert [len(text.split()) for text in page.texts(".packet time")] == [1, 3]
    assert page.texts("#spans [aria-pressed=true]") == ["2 min"]


def test_a_port_that_goes_down_and_a_lost_fix_are_news_at_once(lab, visit):
    server, gpsd_port = Server(lab), lab.enter_context(socket.create_server(("127.0.0.1", 0)))
    station, module = start(lab, link="lora-aprs", more_ports=[server.port_entry(), {
        "type": "beacon", "gpsd": f"127.0.0.1:{gpsd_port.getsockname()[1]}", "position": False,
        "status": "QRV"}])
    gpsd = lab.enter_context(gpsd_port.accept()[0])
    gpsd.sendall(b'{"class":"VERSION"}\n')
    station.wait_log("^aprs-is: up: ")
    module.wait_sent()
    module.inject(aprs("N0CALL-7>APRS:!5000.00N/00510.00E>"))
    page = visit(station)
    fix = b'{"class":"TPV","mode":2,"lat":50.0,"lon":4.0}\n'
    wait_until(lambda: gpsd.sendall(fix) or "83 km" in page.wait_for("button.station"), "the fix")
    gpsd.sendall(b'{"class":"TPV","mode":1}\n')
    page.wait_for(".warning", "distances count from the configured position")
    page.wait_for(".station", "12 km")

    server.answer = None
    cursor = get_json(station, "/live.json")["cursor"]
    server.hang_up()
    station.wait_log("^aprs-is: down: ")
    assert get_json(station, f"/live.json?after={cursor}&wait=0")["cursor"] != cursor
    page.wait_for(".warning", "Port aprs-is is down.")
    module.inject(aprs("N0CALL-7>APRS:>for nobody"))
    page.wait_for(".count", "Lost while it was down1")
    assert 'loratnc_igate_lost_total{port="aprs-is"} 1' in request(station, "/metrics").text


def test_an_igate_counts_what_left_the_antenna_and_lists_its_stations_after_a_restart(lab, visit):
    server = Server(lab)
    station, module = start(lab, link="lora-aprs", role="igate", spreading_factor=7,
                            more_ports=[server.port_entry()])
    station.wait_log("^aprs-is: up: ")
    module.inject(aprs("N0CALL-7>APRS:!5000.00N/00510.00E>"), rssi_dbm=-110, snr_db=-2)
    module.inject(aprs("N0CALL-1>APRS,N0DIGI*:!5000.00N/00500.00E&"))
    page = visit(station)
    server.send(from_internet("N0FAR", message("N0CALL-7", "one{1")))
    page.wait_for(".count", f"To the air{len(module.wait_sent())} packet")
    module.fault("unplug")
    station.wait_down()
    server.send(from_internet("N0FAR", message("N0CALL-7", "two{2")))
    page.wait_for(".count", "Waiting for the air1")
    assert f"To the air{len(module.sent())} packet" in page.texts(".count")

    before, = station.wait_radio(lambda radio: radio["heard"][0]["age_s"] > 2)["heard"]
    module.fault("plug")
    after, = station.restart().radio_status()["heard"]
    assert before["age_s"] <= after["age_s"] + 1 < before["age_s"] + TIMEOUT_S
    assert {**after, "age_s": 0, "signal": 0} == {**before, "age_s": 0, "signal": 0}
    module.inject(aprs("N0CALL-7>APRS,N0DIGI*:>by the hill"), rssi_dbm=-60)
    row = page.wait_for("button.station", "ago, relayed since")
    assert "−110 dBm" in row and "+5.5 dB" in row and "12 km" in row
    shown = station.cli("status").stdout
    assert re.search(r"N0CALL-7 .* -110 dBm .* from \d+ s ago", shown), shown


def test_a_terminal_shows_its_igate_s_signal_and_not_itself(lab, visit):
    station, module = start(lab, link="aprs438", role="terminal")
    page = visit(station)
    module.inject(air_status("N0CALL-1", "OUR OWN"))
    module.inject(air_status("N0GATE-10", "QRV"), rssi_dbm=-97)
    page.wait_for(".packet", "N0GATE-10")
    row, = page.texts("button.station")
    assert "N0GATE-10−97 dBm" in row and "the i-gate's signal" in row


def test_a_peer_s_row_follows_what_passed_on_the_air_and_tells_its_silence(lab, visit):
    sim, port = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400", speed=5), lab.free_port()
    sender = lab.station(sim["a"], link="arq", frequency=915.0)
    station = lab.station(sim["b"], link="arq", frequency=915.0,
                          more_ports=[{"type": "web", "listen": f"127.0.0.1:{port}"}])
    station.web_port = port
    page, client, frame = visit(station), station.kiss(), random.Random(1).randbytes(8000)
    sender.cli("ping", "-c1", "N0CALL-2")
    sim.path("a", "b", loss=0.3)
    sender.kiss().send(frame)
    assert client.receive(timeout=60) == frame and sim["b"].find("missed")
    assert re.search(r"[1-9][\d.]* k?B/s8.0 kB[1-9]\d? %", page.wait_for("#peers tr", "8.0 kB"))

    sender.stop()
    client.send(b"anyone?")
    page.wait_for("#peers tr", "no answer for ")
    assert "connected" not in page.wait_for("#peers tr", "N0CALL-1")
    assert "no answer for " in station.cli("status").stdout


def test_the_rate_that_it_plots_is_the_one_that_the_data_came_at(lab, visit):
    sim, port = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400", speed=1), lab.free_port()
    adaptive = {"link": "arq", "frequency": 915.0, "adaptive": True, "spreading_factor": 9}
    sender = lab.station(sim["a"], **adaptive)
    station = lab.station(sim["b"], **adaptive,
                          more_ports=[{"type": "web", "listen": f"127.0.0.1:{port}"}])
    station.web_port = port
    page, client = visit(station), station.kiss()
    sender.kiss().send(ui_frame("N0CALL-1", "N0CALL-2", random.Random(1).randbytes(2000)))
    client.receive(timeout=60)
    factor = min(event["rf"]["spreading_factor"] for event in sim["a"].find("tx"))
    page.wait_for("#peers tr", f"SF{factor} at 500 kHz · margin +")
    page.wait_for("#plots [aria-label='Rate over time']", f"SF9SF{factor}")


def test_a_flavor_node_is_one_station_whatever_it_sends(lab):
    sim = lab.simulator("a", "b")
    a, b = (lab.station(sim[name], link="flavor1") for name in "ab")
    b.kiss().send(ui_frame("N0CALL-2", "CQ", "AX.25"))
    a.wait_radio(lambda radio: radio["heard"])
    b.cli("send", "hello")
    heard, = a.wait_radio(lambda radio: radio["counters"]["received"] == 2)["heard"]
    assert (heard["station"], heard["packets"]) == ("N0CALL-2", 2)


def test_an_unplugged_radio_shows_as_down_and_then_up(lab, visit):
    station, module = start(lab)
    page = visit(station)
    page.wait_for(".radio .pill", "up")
    module.fault("unplug")
    page.wait_for(".radio .pill", "down")
    page.wait_for(".warning", "Radio uhf is down.")
    module.fault("plug")
    page.wait_for(".radio .pill", "up")
    assert page.texts(".warning") == []


def test_the_page_recovers_after_a_restart(lab, visit):
    station, module = start(lab)
    page = visit(station)
    module.inject(ui_frame("N0CALL-7", "CQ", "before"))
    page.click("button.station", "N0CALL-7")
    station.stop()
    page.wait_for(".warning", "does not answer")
    shutil.rmtree(station.state_directory, ignore_errors=True)
    station.start()
    module.inject(ui_frame("N0CALL-8", "CQ", "after"))
    page.wait_for(".packet", "after")
    assert "N0CALL-7" in page.wait_for("#readout", "Following")
    assert page.texts("#connection") == ["live"]
    assert len(page.texts(".packet")) == 2 and page.texts(".warning") == []
