"""Ordinary APRS clients on the KISS port, through two daemons and the simulated air."""

import re

import pytest
from harness import address, ui_frame

PREFIX = b"<\xff\x01"


@pytest.fixture
def clients(lab):
    """A kissutil each for N0CALL-1 and N0CALL-2, on an APRS 438 simplex channel."""
    # At the usual speed an ack starts within 4 ms, and a host that is that late is still deaf.
    sim = lab.simulator("a", "b")
    stations = [lab.station(sim[name], link="aprs438", role="simplex") for name in "ab"]
    return [lab.kissutil(station.kiss_port) for station in stations]


def converse(sender, receiver, text, message_id, parts=1):
    """Acknowledges as a client would, waits for the sender's ack, and returns the text shown."""
    sender_mark, receiver_mark = sender.mark(), receiver.mark()
    sender.send(f"N0CALL-1>APRS::N0CALL-2 :{text}{{{message_id}")
    shown = []
    for part in range(1, parts + 1):
        line = receiver.wait_log("N0CALL-1>APZ438::N0CALL-2 :(?!ack)", part, receiver_mark)
        words, number = re.search(r":N0CALL-2 :(.*)\{(\d+)$", line).groups()
        shown.append(words)
        receiver.send(f"N0CALL-2>APRS::N0CALL-1 :ack{number}")
    ack = sender.wait_log("N0CALL-2>APZ438::N0CALL-1 :ack", since=sender_mark)
    assert ack.endswith(f":ack{message_id}")
    return " ".join(shown)


def test_the_sender_gets_the_ack_for_its_own_id_in_any_style(clients):
    for message_id in ["7", "123", "AB}CD"]:
        assert converse(*clients, f"Hello {message_id[0]}", message_id) == f"HELLO {message_id[0]}"


def test_a_brace_in_the_body_loses_no_text(clients):
    assert converse(*clients, "use {this} or {that", "42") == "USE  THIS  OR  THAT"


def test_a_message_of_67_characters_arrives_whole_and_is_acknowledged_once(clients):
    text = "The road to the summit is closed so we will meet at the lower hut 2"
    assert len(text) == 67
    assert converse(*clients, text, "123", parts=2) == text.upper()
    assert converse(*clients, "Over", "124") == "OVER"
    assert len(clients[0].lines(":ack")) == 2


def test_a_position_crosses_in_17_bytes_and_telemetry_is_refused_and_counted(lab):
    sim = lab.simulator("a", "b")
    sender, receiver = (lab.station(sim[name], link="aprs438", role="simplex") for name in "ab")
    near, far = sender.kiss(), receiver.kiss()
    near.send(ui_frame("N0CALL-9", "APRS", "T#005,199,000,255,073,123,01101001"))
    near.send(ui_frame("N0CALL-9", "APRS", "=4903.50N/07201.75W>088/036 On my way", ["WIDE1-1"]))
    assert far.receive() == ui_frame("N0CALL-9", "APZ438", "!/5`=k<;>x>7P[", ["WIDE2-1"])
    assert [len(packet) for packet in sim["a"].sent()] == [17]
    sender.wait_log("telemetry cannot be carried")
    assert sum(sender.radio_status()["drops"].values()) == 1


def test_lora_aprs_sends_its_prefix_and_keeps_every_byte(lab):
    sim = lab.simulator("a", "b")
    near, far = (lab.station(sim[name], link="lora-aprs").kiss() for name in "ab")
    info = b">\x00\xff\xc0\xdb caf\xe9 "
    near.send(ui_frame("N0CALL-7", "APRS", info, ["WIDE1-1"]))
    assert far.receive() == ui_frame("N0CALL-7", "APRS", info, ["WIDE1-1"])
    assert sim["a"].sent() == [PREFIX + b"N0CALL-7>APRS,WIDE1-1:" + info]


def test_lora_aprs_passes_on_callsigns_that_ax25_cannot_hold(lab):
    sim = lab.simulator("a")
    client = lab.kissutil(lab.station(sim["a"], link="lora-aprs").kiss_port)
    for callsign in ["N0CALL-01", "N0CALL-T1"]:
        assert sim["a"].inject(PREFIX + f"{callsign}>APLRT1:>hi".encode())
        client.wait_log(re.escape(f":}}{callsign}>APLRT1:>hi") + "$")


@pytest.mark.parametrize("link", ["lora-aprs", "aprs438"])
def test_a_sabm_is_refused_and_not_turned_into_ui(lab, link):
    sim = lab.simulator("a")
    station = lab.station(sim["a"], link=link)
    client = station.kiss()
    client.send(address("N0CALL-2") + address("N0CALL-1", last=True) + b"\x3f")
    client.send(ui_frame("N0CALL", "APRS", ">HI"))
    first, = sim["a"].wait_sent()
    assert first in (PREFIX + b"N0CALL>APRS:>HI", bytes.fromhex("63596739010307"))
    station.wait_log("only UI frames")
    assert sum(station.radio_status()["drops"].values()) == 1
