"""loratnc status, monitor and send, and the control socket under them."""

import json
import os
import re
import signal
import socket
import subprocess

import pytest
from harness import TIMEOUT_S, program, ui_frame, wait_until
from terminal import Terminal

FRAME = ui_frame("N0CALL-7", "APRS", ">on the roof", path=["WIDE1-1"])
HOSTILE = ui_frame("N0CALL-7", "APRS", b">\x1b[2J\x07\xff\xe2\x80\xae\n\"")


@pytest.fixture
def module(lab):
    return lab.simulator("uhf")["uhf"]


def monitor(station, *options):
    process = station.lab.spawn("loratnc", "-s", station.control_socket, "monitor", *options)
    process.wait_log("monitoring ")
    return process


def ask(client, **request):
    return json.loads(client.ask(json.dumps(request)))


def test_status_shows_the_station_at_a_glance(lab, module):
    station = lab.station(module, duty_cycle=10)
    assert station.cli("send", "hello", "there").stdout == "sent on uhf\n"
    assert station.cli("send", "--hex", "00" * 300, check=False).returncode == 1
    assert module.inject(FRAME, rssi_dbm=-97, snr_db=7)
    station.wait_radio(lambda radio: radio["heard"])

    shown = station.cli("status").stdout
    for pattern in ["^N0CALL-1: loratncd ", "^uhf: raw radio on wio-e5, up$",
                    "9600 baud, firmware 4", "915.000 MHz, SF7, 500 kHz, 4:5, 22 dBm",
                    "sent +1 packet, ", f"received +1 packet, {len(FRAME)} bytes",
                    "dropped +1 too_long$", "queue +0 of 64", "limit 10%",
                    r"N0CALL-7 +\d+ s ago +1 +-97 dBm +7 dB$", f"127.0.0.1:{station.kiss_port}"]:
        assert re.search(pattern, shown, re.MULTILINE), f"no {pattern!r} in\n{shown}"
    assert not re.search("\x1b| $|nan", shown.replace(str(lab.folder), ""), re.MULTILINE)
    assert module.sent()[0].endswith(b"hello there")


def test_status_lists_ten_stations_unless_asked_for_all(lab, module):
    station = lab.station(module)
    for ssid in range(1, 13):
        assert module.inject(ui_frame(f"N0FAR-{ssid}", "APRS"))
    station.wait_radio(lambda radio: len(radio["heard"]) == 12)
    shown = station.cli("status").stdout
    assert shown.count("N0FAR-") == 10 and "N0FAR-12" in shown and "and 2 more" in shown
    assert station.cli("status", "--all").stdout.count("N0FAR-") == 12


def test_colour_is_only_for_a_terminal_that_wants_it(lab, module):
    station = lab.station(module)
    for refusal, coloured in [("", True), ("1", False)]:
        with Terminal(lab, "status", "-s", station.control_socket,
                      env={"NO_COLOR": refusal}) as terminal:
            status, screen = terminal.finish()
        assert status == 0 and ("\x1b[32mup" in screen) == coloured


def test_finds_the_daemon_on_its_default_socket(lab, module):
    station = lab.station(module, start=False)
    station.config["control_socket"] = None
    station.start()
    assert (lab.folder / "loratnc/control").is_socket()
    assert "N0CALL-1" in lab.run("loratnc", "status").stdout


@pytest.mark.parametrize("command", [["status"], ["monitor"], ["send", "hi"]])
def test_says_what_to_do_when_no_daemon_listens(lab, command):
    result = lab.run("loratnc", "-s", lab.folder / "nothing", *command, check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert f"{lab.folder}/nothing. Start loratncd" in result.stderr


@pytest.mark.parametrize("words, complaint", [
    (["stats"], 'no command "stats"'), (["status", "--jsno"], "no option --jsno"),
    (["status", "uhf"], "only options"), (["send"], "needs the text"),
    (["send", "--to"], "--to needs its ADDRESS"), (["monitor", "--count", "0"], "whole number"),
    (["send", "it", "is", "-5"], "put -- before it"),
    (["monitor", "--json=1"], "takes no value"), (["--json", "status"], "before the command"),
])
def test_a_mistake_on_the_command_line_is_named(lab, words, complaint):
    result = lab.run("loratnc", "-s", lab.folder / "nothing", *words, check=False)
    assert result.returncode == 2 and complaint in result.stderr and "--help" in result.stderr


def test_monitor_shows_both_directions_and_escapes_the_air(lab, module):
    station = lab.station(module)
    text, objects = monitor(station, "--count", 3), monitor(station, "--count", 3, "--json")
    station.cli("send", "--hex", FRAME.hex(" "))
    assert module.inject(FRAME, rssi_dbm=-101, snr_db=-4) and module.inject(HOSTILE)
    assert text.wait_exit() == objects.wait_exit() == 0

    sent, heard, hostile = text.lines(r"^\d\d:\d\d:\d\d uhf ")
    assert re.search(r"tx +35 B  N0CALL-7>APRS,WIDE1-1:>on the roof$", sent)
    assert re.search(r"rx -101 dBm +-4.0 dB +35 B  N0CALL-7>APRS", heard)
    assert "<0x1b>[2J<0x07><0xff><0xe2><0x80><0xae>" in hostile and hostile.isprintable()
    packets = [json.loads(line) for line in objects.lines("^{")]
    assert [(p["direction"], bytes.fromhex(p["hex"])) for p in packets] == [
        ("tx", FRAME), ("rx", FRAME), ("rx", HOSTILE)]
    assert (packets[0]["rssi_dbm"], packets[1]["rssi_dbm"]) == (None, -101)


def test_monitor_tells_of_outages_outlives_a_reload_and_ends_with_the_daemon(lab):
    sim = lab.simulator("uhf", "vhf")
    station = lab.station(sim["uhf"])
    watcher = monitor(station)
    sim["uhf"].fault("unplug")
    watcher.wait_log("uhf is down: ")
    station.config["radios"].append(lab.radio(sim["vhf"]))
    station.reload()
    watcher.wait_log("monitoring uhf, vhf")
    station.wait_up("vhf")
    assert sim["vhf"].inject(FRAME)
    watcher.wait_log("vhf rx .*on the roof")
    station.stop()
    assert watcher.wait_exit() == 1 and watcher.lines("the daemon has stopped")


def test_monitor_ends_with_its_reader_even_on_a_quiet_channel(lab, module):
    command = [program("loratnc"), "-s", lab.station(module).control_socket, "monitor"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watcher:
        try:
            assert b"monitoring" in watcher.stderr.readline()
            watcher.stdout.close()
            assert watcher.wait(TIMEOUT_S) == 0
        finally:
            watcher.kill()


def test_tshark_reads_the_capture(lab, module):
    lab.need("tshark", "tshark")
    station = lab.station(module, link="flavor1", node=1)
    capture = lab.folder / "air.pcapng"
    watcher = monitor(station, "--pcap", capture)
    station.cli("send", "--hex", FRAME.hex())
    assert module.inject(b"\x01\x02\x03", rssi_dbm=-90, snr_db=5)
    watcher.wait_log(" rx ")
    watcher.kill()

    fields = ["frame.protocols", "frame.packet_flags_direction", "_ws.col.Source", "aprs.status",
              "loratap.channel.frequency", "loratap.channel.sf", "loratap.rssi.packet",
              "loratap.rssi.snr", "data.data", "frame.comment", "_ws.malformed"]
    rows = lab.run("tshark", "-n", "-r", capture, "-T", "fields", "-o", "ax25_nol3.showaprs:TRUE",
                   *[word for field in fields for word in ("-e", field)]).stdout.splitlines()
    sent, heard = [row.split("\t") for row in rows]
    assert sent[0].endswith("aprs") and int(sent[1], 16) == 2
    assert sent[2:4] == ["N0CALL-7", "on the roof"]
    assert sent[9].endswith(f"on the air {module.sent()[0].hex().upper()}")
    assert heard[0] == "loratap:data" and int(heard[1], 16) == 1
    assert heard[4:9] == ["915000000", "7", str(139 - 90), str(5 * 4), "010203"]
    assert "rssi -90 dBm, snr 5 dB" in heard[9] and sent[10] == heard[10] == ""


def test_tshark_reads_a_live_capture_from_a_pipe(lab, module):
    lab.need("tshark", "tshark")
    lab.need("dumpcap", "wireshark-common, and join the group wireshark")
    station = lab.station(module)
    pipeline = lab.spawn("sh", "-c", '"$0" -s "$1" monitor --count 2 --pcap - | tshark -n -i -',
                         program("loratnc"), station.control_socket)
    pipeline.wait_log("monitoring ")
    station.cli("send", "--hex", FRAME.hex())
    station.cli("send", "no frame")
    assert pipeline.wait_exit() == 0
    assert pipeline.lines("N0CALL-7") and pipeline.lines("LoRaTap")


def test_send_addresses_one_flavor_node(lab):
    sim = lab.simulator("one", "two", "three")
    one, two, three = [lab.station(sim[name], link="flavor1", network="N0CALL", node=node)
                       for node, name in enumerate(["one", "two", "three"], 1)]
    addressed, bystander = monitor(two), monitor(three)
    one.cli("send", "--to", 2, "--", "-grüße-")
    assert addressed.wait_log(" rx ").endswith("B  N0CALL:1>N0CALL:2  -grüße-")
    assert bystander.wait_log(" rx ").endswith("[not_for_us]")
    assert one.cli("send", "--to", 999, "x", check=False).returncode == 1
    assert len(sim["one"].sent()) == 1
    assert ask(lab.lines(one.control_socket), command="send", to=3, text="by number")["ok"]
    assert bystander.wait_log("by number").endswith("N0CALL:1>N0CALL:3  by number")


def test_send_never_guesses_between_radios(lab):
    sim = lab.simulator("uhf", "vhf")
    station = lab.station(sim["uhf"], sim["vhf"])
    for options in [], ["--radio", "hf"]:
        result = station.cli("send", *options, "x", check=False)
        assert result.returncode == 1 and "uhf, vhf." in result.stderr
    assert json.loads(station.cli("send", "--json", "--radio", "VHF", "x").stdout) == {
        "ok": True, "radio": "vhf", "state": "sent"}
    assert (len(sim["uhf"].sent()), len(sim["vhf"].sent())) == (0, 1)


def test_send_refuses_what_cannot_go_and_transmits_none_of_it(lab, module):
    station = lab.station(module)
    for words, cause in [(["x" * 300], "at most"), (["x" * 2000], "at most 1900"),
                         (["x" * 100000], "at most 1900"), (["--hex", "abc"], "pairs of"),
                         (["--hex", "--to", "2", "00"], 'no "to"'), (["\udcff"], "not UTF-8")]:
        result = station.cli("send", *words, check=False)
        assert result.returncode == 1 and cause in result.stderr, words[0][:9]
    assert module.sent() == []


def test_send_waits_for_a_radio_that_is_down(lab, module):
    station = lab.station(module)
    module.fault("unplug")
    station.wait_down()
    assert re.search(r"down\n  problem +\S", station.cli("status").stdout)
    assert station.cli("send", "--no-wait", "--hex", "01").stdout == "queued on uhf\n"

    def waiting(frame):
        sender = lab.spawn("loratnc", "-s", station.control_socket, "send", "--hex", frame)
        sender.wait_log("uhf is down, so the frame has to wait")
        return sender
    waiting("02").kill()
    patient = waiting("03")
    module.fault("plug")
    assert patient.wait_exit() == 0
    assert module.sent() == [b"\x01", b"\x02", b"\x03"]


def test_send_fails_when_its_frame_expires(lab, module):
    module.fault("unplug")
    station = lab.station(module, max_frame_age=1, wait="ready")
    result = station.cli("send", "--json", "x", check=False)
    assert result.returncode == 1 and json.loads(result.stdout)["reason"] == "expired"
    assert "max_frame_age" in result.stderr


@pytest.mark.slow
def test_send_explains_a_wait_for_the_duty_cycle_and_gives_up_on_a_stuck_daemon(lab, module):
    station = lab.station(module, duty_cycle=0.01, spreading_factor=8)
    station.cli("send", "x" * 250)
    station.cli("send", "x" * 200)
    sender = lab.spawn("loratnc", "-s", station.control_socket, "send", "x" * 250)
    sender.wait_log("the duty cycle is used up")
    station.signal(signal.SIGSTOP)
    assert sender.wait_exit() == 1 and sender.lines("did not answer.*may still go out")


def test_a_full_queue_holds_a_waiting_sender_and_refuses_a_hasty_one(lab):
    module = lab.simulator("uhf")["uhf"]
    module.fault("unplug")
    station = lab.station(module, wait="ready")
    client = lab.lines(station.control_socket)
    for number in range(65):
        client.send(json.dumps({"command": "send", "hex": f"{number:02x}", "wait": False}))
        reply = json.loads(client.expect('"ok"'))
    assert reply["reason"] == "queue_full"
    assert ask(client, command="send", hex="ff")["event"] == "radio"
    module.fault("plug")
    assert json.loads(client.receive())["state"] == "sent"
    assert module.sent() == [bytes([number]) for number in [*range(64), 0xFF]]


def test_replies_keep_their_order_for_a_client_that_has_finished_writing(lab, module):
    client = lab.lines(lab.station(module).control_socket)
    client.write(b'\xef\xbb\xbf{"command":"SEND","text":"a"}\r\n\r\n{"command":"status"}\n')
    client.socket.shutdown(socket.SHUT_WR)
    sent, status = map(json.loads, client.wait_closed().splitlines())
    assert sent["state"] == "sent" and status["status"]["radios"][0]["counters"]["sent"] == 1


def test_bad_requests_are_refused_and_the_next_is_served(lab, module):
    client = lab.lines(lab.station(module).control_socket)
    for line in [b"status", b"[]", b"{}", b"\xff\x00\x1b", b'{"command":"reboot"}', b"[" * 4000,
                 b'{"command":"status\\u0000"}', b'{"command":"send"}',
                 b'{"command":"send","text":1}', b'{"command":"send","text":"a","hex":"00"}',
                 b'{"command":"send","text":"a","too":"2"}',
                 b'{"command":"send","text":"a","wait":"no"}',
                 b'{"command":"send","text":"a","radio":"uhf\\u0000"}']:
        client.write(line + b"\n")
        reply = json.loads(client.receive())
        assert reply["reason"] == "bad_request" and reply["error"].isprintable(), line
    assert ask(client, command="status")["ok"] and module.sent() == []
    client.write(b"x" * 4096)
    assert b"at most 4095 bytes" in client.wait_closed()


def test_monitors_that_leave_free_their_place(lab, module):
    station = lab.station(module)
    before = station.descriptors()
    for _ in range(100):
        client = lab.lines(station.control_socket)
        assert ask(client, command="monitor")["radios"] == ["uhf"]
        client.close()
    wait_until(lambda: station.descriptors() == before, "the descriptors to close")
    assert module.inject(FRAME)
    station.wait_radio(lambda radio: radio["counters"]["received"] == 1)


def test_a_monitor_that_fell_behind_learns_how_much_it_missed(lab):
    module = lab.simulator("uhf")["uhf"]
    station = lab.station(module)
    slow, sender = lab.lines(station.control_socket), lab.lines(station.control_socket)
    unread_refusals = (4 << 20) // (len(slow.ask("x")) + 1) - 1
    slow.write(b"x\n" * unread_refusals + b'{"command":"monitor"}\n')
    while station.status()["ports"][-1]["lost_writes"] < 3:
        for _ in range(20):
            assert ask(sender, command="send", hex="01" * 250)["ok"]

    slow.read_match(b'"radios"[^\n]*\n')
    while slow.has_input():
        slow.receive()
    station.cli("send", "last")
    event = json.loads(slow.expect('"missed"'))
    assert event["packet"]["text"] == "last"
    assert event["missed"] == station.status()["ports"][-1]["lost_writes"]


def test_status_words_what_a_link_adds(lab):
    sim = lab.simulator("near", "far")
    near, far = [lab.station(sim[name], link="loramador", profile="current")
                 for name in ("near", "far")]
    far.cli("send", "hello")
    near.wait_radio(lambda radio: radio["neighbours"])
    shown = near.cli("status").stdout
    assert re.search(r"neighbours +CALLSIGN +LAST +DIRECT.*\n +N0CALL-2 +\d+ s ago +yes", shown)
    assert "profile current, " in shown and "beacon interval 10 min" in shown


def test_only_its_owner_and_group_may_use_the_socket(lab, module):
    assert os.stat(lab.station(module).control_socket).st_mode & 0o777 == 0o660
