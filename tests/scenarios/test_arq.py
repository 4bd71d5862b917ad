"""The arq link between real daemons. tests/virtual/arq.c has its properties and its timing."""

import json
import random
import re
import signal

import pytest
from harness import ui_frame

ACKMODE = 0x0C
ARQ = {"link": "arq", "frequency": 915.0}


def pair(lab, first="a:wio-e5:230400"):
    sim = lab.simulator(first, "b:wio-e5:230400")
    return sim, lab.station(sim["a"], **ARQ), lab.station(sim["b"], **ARQ)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["a:wio-e5:230400", "a:sx126x"])
def test_frames_of_any_length_cross_both_ways_at_once(lab, first):
    _, a, b = pair(lab, first)
    dice = random.Random(1)
    frames = [dice.randbytes(length) for length in (1, 246, 247, 483, 8192)] + [bytes(8192)]
    clients = a.kiss(), b.kiss()
    for frame in frames:
        for client in clients:
            client.send(frame)
    for client in clients:
        assert [client.receive(timeout=60) for _ in frames] == frames
    peer, = a.wait_radio(lambda radio: radio["queue"]["length"] == 0)["peers"]
    assert (peer["station"], peer["state"]) == ("N0CALL-2", "connected")
    assert peer["sent_bytes"] == peer["received_bytes"] == sum(map(len, frames))
    assert peer["send_bytes_s"] > 0 and peer["rssi_dbm"] < 0


def test_ackmode_means_that_the_peer_has_the_frame(lab):
    sim, a, b = pair(lab)
    sender, receiver = a.kiss(), b.kiss()
    frame = ui_frame("N0CALL-1", "N0CALL-2", bytes(range(256)))
    a.cli("ping", "-c1", "N0CALL-2")
    sim.path("a", "b", loss=1)
    sender.send(b"\x00\x07" + frame, command=ACKMODE)
    a.wait_radio(lambda radio: radio["arq"]["timeouts"] >= 2)
    assert not sender.has_input()
    sim.path("a", "b", loss=0)
    assert sender.receive_frame() == (0, ACKMODE, b"\x00\x07")
    assert receiver.receive() == frame


def test_ping_shows_the_signal_at_both_ends_and_monitor_explains_it(lab):
    sim, a, b = pair(lab)
    sim.path("a", "b", rssi_dbm=-101, snr_db=-3)
    sim.path("b", "a", rssi_dbm=-90, snr_db=5)
    monitor = lab.spawn("loratnc", "-s", b.control_socket, "monitor")
    monitor.wait_log("monitoring")
    lines = a.cli("ping", "-c", "1", "n0call-2").stdout.splitlines()
    assert re.fullmatch(r"N0CALL-2: +[\d.]+ m?s  there -101 dBm  -3.0 dB  here  -90 dBm  \+5.0 dB",
                        lines[0])
    assert lines[1].startswith("1 of 1 answered")
    for words in "N0CALL-1>N0CALL-2  calls$", r"data 0 \(ping\)", r"tx .* data 0 \(ping reply\)":
        monitor.wait_log(words)
    reply = json.loads(b.cli("ping", "-c1", "--json", "N0CALL-1").stdout)
    assert reply["there"] == {"rssi_dbm": -90, "snr_db": 5} and reply["round_trip_s"] > 0

    endless = lab.spawn("loratnc", "-s", a.control_socket, "ping", "-c0", "N0CALL-2")
    endless.wait_log("^N0CALL-2: ")
    endless.signal(signal.SIGINT)
    endless.wait_log(r"^\d+ of \d+ answered")
    assert endless.wait_exit() == 0


def test_ping_says_why_it_fails(lab):
    sim = lab.simulator("a:wio-e5:230400", "b")
    a, raw = lab.station(sim["a"], **ARQ), lab.station(sim["b"])
    for station, callsign, words in [(a, "N0CALL-2", "N0CALL-2 did not answer. Check its callsign"),
                                     (a, "n0call-1", "N0CALL-1 is this station"),
                                     (a, "no body", "is not a callsign"),
                                     (raw, "N0CALL-1", 'ping needs link = "arq"')]:
        result = station.cli("ping", "-c1", callsign, check=False, timeout=60)
        assert result.returncode == 1 and words in result.stderr


def test_a_station_needs_a_callsign_of_its_own(lab):
    sim = lab.simulator("a", "b")
    a = lab.station(sim["a"], **ARQ)
    twin = lab.station(sim["b"], callsign="N0CALL-1", **ARQ)
    twin.kiss().send(b"hello")
    a.wait_log("another station calls itself N0CALL-1 too.*SSID")
    del twin.config["station"]
    assert "arq needs a callsign" in twin.check().stderr


def test_a_network_key_keeps_strangers_out_and_is_never_shown(lab):
    sim = lab.simulator(*(f"{name}:wio-e5:230400" for name in "abc"), speed=5)
    phrase = "correct horse battery staple"
    a, b = (lab.station(sim[name], network_key=phrase, **ARQ) for name in "ab")
    stranger = lab.station(sim["c"], **ARQ)
    sender, receiver = a.kiss(), b.kiss()
    result = stranger.cli("ping", "-c1", "N0CALL-2", check=False, timeout=60)
    assert result.returncode == 1 and "N0CALL-2 has a network_key, and this" in result.stderr
    b.wait_log("N0CALL-3 has no network_key.*give it the same one")
    sender.send(b"for members")
    assert receiver.receive(timeout=60) == b"for members"

    status = b.radio_status()
    assert status["authenticated"] and status["drops"]["bad_signature"] > 0
    assert [(each["station"], each["key"]) for each in status["key_mismatches"]] == [
        ("N0CALL-3", "missing")]
    shown = b.cli("status").stdout
    assert "set; N0CALL-3 has none" in shown
    assert "horse" not in shown + json.dumps(b.status()) + "".join(b.lines())
    b.config["radios"][0]["network_key"] = "horse"
    errors = b.check().stderr
    assert "at least 12 characters" in errors and "horse" not in errors
