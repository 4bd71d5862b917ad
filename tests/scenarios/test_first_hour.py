"""Slips that a newcomer makes, and what the programs say to them."""

import json
import random

import pytest
from aprs_network import Server, air_text
from harness import ui_frame


@pytest.mark.parametrize("data, words", [
    (b"~" + bytes(range(1, 40)) + b"~", "In Reticulum, set kiss_framing = True"),
    (b"N0CALL>APRS:>a packet typed as a line of text\r\n", "sends bytes that are not KISS"),
    (b"hello\n", "sends bytes that are not KISS")], ids=["hdlc", "long", "short"])
def test_a_kiss_port_says_so_when_a_client_sends_something_else(lab, data, words):
    module = lab.simulator("a")["a"]
    station = lab.station(module)
    waking = station.kiss()
    waking.write(b"\rKISS ON\rRESTART\r")
    waking.send(b"fine")
    assert module.wait_sent() == [b"fine"] and not station.lines("not KISS")
    client = station.kiss()
    client.write(data)
    client.close()
    station.wait_log(words)


def test_status_says_for_how_long_a_radio_has_been_down(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module)
    assert station.radio_status()["down_s"] is None
    module.fault("unplug")
    station.wait_radio(lambda radio: (radio["down_s"] or 0) >= 1)
    assert "down for " in station.cli("status").stdout


def test_an_ssid_of_0_reaches_neither_the_server_nor_the_air(lab):
    server, module = Server(lab), lab.simulator("a:wio-e5:230400")["a"]
    gate = lab.station(module, callsign="N0CALL-0", link="lora-aprs", role="igate",
                       spreading_factor=7,
                       more_ports=[server.port_entry(), {"type": "digipeater", "mode": "fill-in"}])
    gate.wait_log("^aprs-is: up: ")
    module.inject(air_text("N1CALL-0>APRS-0,WIDE1-1:>ten-0"))
    assert server.wait_logins()[0].startswith("user N0CALL pass")
    assert server.wait_packets() == [b"N1CALL>APRS,WIDE1-1,qAR,N0CALL:>ten-0"]
    assert b",N0CALL*" in module.wait_sent()[0]


def test_monitor_says_how_much_of_a_long_text_it_leaves_out(lab):
    sim = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400")
    a, b = (lab.station(sim[name], link="arq", frequency=915.0) for name in "ab")
    lines, objects = (lab.spawn("loratnc", "-s", b.control_socket, "monitor", *options)
                      for options in ([], ["--json"]))
    for monitor in lines, objects:
        monitor.wait_log("monitoring")
    a.kiss().send(ui_frame("N0CALL-1", "N0CALL-2", b"x" * 1000))
    lines.wait_log(r"N0CALL-1>N0CALL-2:x{494}\.\.\. \(506 bytes more\)")
    assert json.loads(objects.wait_log("xxxx"))["text_cut_bytes"] == 506


def test_a_fresh_adaptive_pair_soon_moves_frames_for_everyone_at_its_working_rate(lab):
    sim = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400", speed=1)
    server, client = (lab.station(sim[name], link="arq", frequency=915.0, adaptive=True).kiss()
                      for name in "ab")
    client.send(b"get")
    assert server.receive(timeout=60) == b"get"
    frames = [random.Random(seed).randbytes(480) for seed in range(16)]
    for frame in frames:
        server.send(frame)
    assert [client.receive(timeout=60) for _ in frames] == frames
    factors = [event["rf"]["spreading_factor"] for event in sim["a"].find("tx")
               if len(event["hex"]) > 400]
    assert factors.count(7) > 0.7 * len(factors), factors


def test_an_arq_station_with_the_ssid_0_answers_to_both_spellings(lab):
    sim = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400")
    a = lab.station(sim["a"], link="arq", frequency=915.0)
    lab.station(sim["b"], callsign="N1CALL-0", link="arq", frequency=915.0)
    for spelling in "N1CALL", "n1call-0":
        a.cli("ping", "-c1", spelling)
    peer, = a.radio_status()["peers"]
    assert peer["rssi_dbm"] < 0


@pytest.mark.slow
def test_ping_tells_a_path_that_goes_one_way(lab):
    sim = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400")
    a, b = (lab.station(sim[name], link="arq", frequency=915.0) for name in "ab")
    sim.path("a", "b", loss=1)
    b.kiss().send(b"anyone?")
    a.wait_radio(lambda radio: radio["heard"])
    result = a.cli("ping", "-c1", "N0CALL-2", check=False, timeout=60)
    assert result.returncode == 1 and "I hear it, but it does not hear me" in result.stderr
