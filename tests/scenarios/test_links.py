"""The raw and flavor links."""

import pytest
from harness import ui_frame

LIMITS = [("raw", 253, 176), ("flavor1", 241, 160), ("flavor2", 231, 144)]


@pytest.mark.parametrize("link, limit, paclen", LIMITS)
def test_every_length_and_byte_value_arrives_intact(lab, link, limit, paclen):
    sim = lab.simulator("a", "b")
    a, b = lab.station(sim["a"], link=link), lab.station(sim["b"], link=link)
    sender, receiver = a.kiss(), b.kiss()
    frames = [bytes((n * 7 + i) % 256 for i in range(n)) for n in range(1, limit + 1)]
    assert set(b"".join(frames)) == set(range(256))
    for frame in [*frames, bytes(limit + 1), b"the end"]:
        sender.send(frame)
    assert [receiver.receive() for _ in frames] == frames
    assert receiver.receive() == b"the end"
    a.wait_log(f"^a: dropped a {limit + 1}-byte frame from kiss: {link} carries at most {limit} "
               "bytes. Use link = \"arq\" at both ends, or lower the client's MTU.$")
    sender.send(ui_frame("N0CALL", "CQ", bytes(256)))
    a.wait_log(f"272-byte frame from kiss: .* or set the client's paclen to {paclen}.$")


@pytest.mark.parametrize("link, keys, header", [
    ("flavor1", {}, b"W7AA      \x00\x03"),
    ("flavor1", {"network": "wa7/wa7aaa", "node": 200, "default_peer": 9}, b"WA7/WA7AAA\x09\xc8"),
    ("flavor2", {}, b"CQ        \x00W7AA      \x03"),
    ("flavor2", {"default_peer": 9}, b"W7AA      \x09W7AA      \x03"),
    ("flavor2", {"default_peer": "n0call:255"}, b"N0CALL    \xffW7AA      \x03"),
])
def test_the_air_has_the_specified_layout(lab, link, keys, header):
    module = lab.simulator("a")["a"]
    lab.station(module, callsign="w7aa-3", link=link, **keys).kiss().send(b"payload")
    assert module.wait_sent() == [header + b"payload"]


@pytest.mark.parametrize("link", ["flavor1", "flavor2"])
def test_unicast_reaches_its_addressee_alone_and_broadcast_reaches_both(lab, link):
    sim = lab.simulator("a", "b", "c")
    peers = [{"callsign": "n0call-2", "node": 2}]
    a, b, c = (lab.station(sim[name], link=link, peers=peers).kiss() for name in "abc")
    to_b, to_all = ui_frame("N0CALL-1", "N0CALL-2", "static"), ui_frame("N0CALL-1", "APRS", "all")
    a.send(to_b)
    a.send(to_all)
    assert [b.receive(), b.receive(), c.receive()] == [to_b, to_all, to_all]

    # The others have now learned where N0CALL-1 is, as a destination and as a digipeater.
    to_a = ui_frame("N0CALL-3", "N0CALL-1", "learned")
    through_a = ui_frame("N0CALL-3", "N0CALL-2", "next hop", path=["N0CALL-1"])
    for frame in (to_a, through_a, to_all):
        c.send(frame)
    assert [a.receive(), a.receive(), a.receive()] == [to_a, through_a, to_all]
    assert b.receive() == to_all


def test_a_static_peer_outranks_what_is_learned_and_aliases_are_not_learned(lab):
    module = lab.simulator("a")["a"]
    client = lab.station(module, link="flavor1", peers=[{"callsign": "W7AA", "node": 7}]).kiss()
    for frame in (ui_frame("W7AA", "APRS", "x"), ui_frame("W7BB", "APRS", "x", path=["WIDE1*"]),
                  ui_frame("W7BB", "APRS", "x", path=["W7CC*"])):
        module.inject(b"N0CALL    \x00\x09" + frame)
        client.receive()
    for hop in ("W7AA", "WIDE1", "W7BB", "W7CC"):
        client.send(ui_frame("N0CALL", "APRS", "x", path=[hop]))
    assert [packet[10] for packet in module.wait_sent(4)] == [7, 0, 0, 9]


@pytest.mark.parametrize("link, taken, dropped", [
    ("flavor1",
     [b"N0CALL    \x01\x02", b"N0CALL    \x00\xff"],
     {"not_for_us": [b"W7AA      \x01\x02", b"CQ        \x00\x02", b"N0CALL    \x03\x02"],
      "bad_source": [b"N0CALL    \x01\x00"],
      "malformed": [b"N0CALL", b"\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x01\x02"]}),
    ("flavor2",
     [to + b"W7AA      \x01" for to in (b"N0CALL    \x01", b"N0CALL    \x00", b"CQ        \x00",
                                        b"BEACON    \x00", b"BROADCAST \x00")],
     {"not_for_us": [to + b"W7AA      \x01" for to in (b"W7BB      \x01", b"W7BB      \x00",
                                                       b"N0CALL    \x02", b"CQ        \x02")],
      "bad_source": [b"N0CALL    \x01" + source for source in (
          b"W7AA      \x00", b"CQ        \x01", b"BEACON    \x01", b"BROADCAST \x01")],
      "malformed": [b"N0CALL    \x01W7AA"]}),
])
def test_every_drop_rule_holds(lab, link, taken, dropped):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link=link)
    client = station.kiss()
    for header in sum(dropped.values(), []):
        module.inject(header + b"no")
    for header in taken:
        module.inject(header + b"yes")
    assert [client.receive() for _ in taken] == [b"yes"] * len(taken)
    counted = {reason: count for reason, count in station.radio_status()["drops"].items() if count}
    assert counted == {reason: len(headers) for reason, headers in dropped.items()}


def test_two_stations_with_one_node_number_are_pointed_out(lab):
    sim = lab.simulator("a", "b")
    a, b = (lab.station(sim[name], link="flavor1", node=5) for name in "ab")
    a.kiss().send(b"hello")
    b.wait_log("another station is node 5 too")


def test_slow_settings_get_ldro_and_are_heard(lab):
    sim = lab.simulator("a", "b:kiss-modem")
    a, b = (lab.station(sim[name], spreading_factor=12, bandwidth=125) for name in "ab")
    receiver = b.kiss()
    a.kiss().send(b"far away")
    assert receiver.receive() == b"far away"
    assert "AT+LW=LDRO,ON" in sim["a"].commands()
