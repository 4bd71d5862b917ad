"""The roles of the APRS links, and what they remember between packets."""

import pytest
from aprs_network import air_message, air_position, air_status, air_text, frame, info_of, message

UPLINK = {"frequency_hz": 438_050_000, "spreading_factor": 11, "invert_iq": False}
DOWNLINK = {"frequency_hz": 439_550_000, "spreading_factor": 11, "invert_iq": True}
ME, PEER = "N0CALL-1", "N0PEER"


def simplex(lab, **keys):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link="aprs438", role="simplex", **keys)
    return module, station, station.kiss()


def mine(text, number):
    return air_message(ME, PEER, text, number)


def ack(number):
    return air_message(PEER, ME, "ACK", number)


@pytest.mark.parametrize("keys, sends, listens", [
    ({}, UPLINK, DOWNLINK),
    ({"role": "igate"}, DOWNLINK, UPLINK),
    ({"role": "simplex"}, UPLINK, UPLINK),
    ({"frequency": 438.1, "downlink_frequency": 434.425},
     {**UPLINK, "frequency_hz": 438_100_000}, {**DOWNLINK, "frequency_hz": 434_425_000}),
])
def test_each_role_sends_on_one_channel_and_goes_back_to_the_other(lab, keys, sends, listens):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link="aprs438", **keys)
    module.wait_listening(**listens)
    station.cli("send", "on the air")
    assert module.wait_sent() == [air_status(ME, "ON THE AIR")]
    assert sends.items() <= module.find("tx")[0]["rf"].items()
    module.wait_listening(**listens)


def test_a_tracker_never_listens_and_digipeats_nothing(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link="aprs438", role="tracker")
    client = station.kiss()
    client.send(frame(PEER, ">far away", "N0DIGI*", "WIDE2-1"))
    client.send(frame(ME, "!/5L!!<*e7>7P["))
    assert module.wait_sent() == [air_position(ME)]
    station.wait_log("forbids digipeating on the uplink")
    assert not module.find("listening")


def test_messages_that_would_share_a_number_each_get_their_own_ack(lab):
    module, _, client = simplex(lab)
    for text in ("one{7", "two{23", "one{7"):
        client.send(frame(ME, message(PEER, text)))
    assert module.wait_sent(3) == [mine("ONE", 7), mine("TWO", 8), mine("ONE", 7)]
    module.inject(ack(8))
    module.inject(air_message(PEER, ME, "REJ", 7))
    assert [info_of(client.receive()) for _ in range(2)] == [
        message(ME, "ack23"), message(ME, "rej7")]


def test_a_long_message_is_acknowledged_only_when_both_parts_have_arrived(lab):
    module, _, client = simplex(lab)
    long = frame(ME, message(PEER, "A" * 40 + " " + "B" * 26 + "{3"))
    client.send(long)
    first, last = module.wait_sent(2)
    assert (first, last) == (mine("A" * 40, 11), mine("B" * 26, 3))

    module.inject(ack(3))
    module.inject(air_status(PEER, "NO ACK YET"))
    assert info_of(client.receive()) == ">NO ACK YET"
    client.send(long)
    client.send(frame(ME, ">end"))
    assert module.wait_sent(4)[2:] == [first, air_status(ME, "END")]
    module.inject(ack(11))
    assert info_of(client.receive()) == message(ME, "ack3")


def test_a_reply_ack_goes_out_once_as_an_ack(lab):
    module, _, client = simplex(lab)
    module.inject(air_message(PEER, ME, "QRV?", 5))
    assert info_of(client.receive()) == message(ME, "QRV?{5")
    client.send(frame(ME, message(PEER, "yes{01}5")))
    client.send(frame(ME, message(PEER, "now{02}5")))
    assert module.wait_sent(3) == [mine("ACK", 5), mine("YES", 1), mine("NOW", 2)]


def test_messages_without_an_id_differ_on_the_air_and_their_acks_stay_inside(lab):
    module, _, client = simplex(lab)
    client.send(frame(ME, message(PEER, "one")))
    client.send(frame(ME, message(PEER, "two")))
    assert module.wait_sent(2) == [mine("ONE", 0), mine("TWO", 1)]
    module.inject(ack(0))
    module.inject(air_status(PEER, "END"))
    assert info_of(client.receive()) == ">END"


def test_positionless_weather_takes_its_senders_last_position(lab):
    module, station, client = simplex(lab)
    weather = "_10090556c220s004g005t077"
    client.send(frame(PEER, weather))
    client.send(frame(PEER, "!/5L!!<*e7>7P["))
    client.send(frame("N0WX", weather))
    client.send(frame(PEER, weather))
    position, report = module.wait_sent(2)
    assert len(report) == 28 and report[:15] == position[:14] + b"_"
    station.wait_radio(lambda radio: radio["drops"]["unsupported"] == 2)


@pytest.mark.parametrize("link, heard, answer", [
    ("aprs438", lambda to: air_message(PEER, to, "HI", 9), mine("ACK", 9)),
    ("lora-aprs", lambda to: air_text(f"{PEER}>APRS:{message(to, 'hi{A9')}"),
     air_text(f"{ME}>APZ438:{message(PEER, 'ackA9')}")),
], ids=["aprs438", "lora-aprs"])
def test_a_terminal_with_no_client_can_acknowledge_its_own_messages(lab, link, heard, answer):
    module = lab.simulator("a")["a"]
    lab.station(module, link=link, acknowledge=True)
    module.inject(heard("N0CALL-2"))
    module.inject(heard(ME))
    assert module.wait_sent() == [answer]


def test_typed_text_becomes_a_status_a_message_or_the_packet_that_it_spells(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link="lora-aprs")
    for arguments, why in [(["--to", "no one", "hi"], "no APRS addressee"),
                           (["--to", PEER, "x" * 68], "at most 67"),
                           (["one\ntwo"], "one line")]:
        refused = station.cli("send", *arguments, check=False)
        assert refused.returncode == 1 and why in refused.stderr
    station.cli("send", "QRV 145.500")
    station.cli("send", "N0WX>APRS,WIDE1-1:>as typed")
    station.cli("send", "--to", "n0peer", "one")
    station.cli("send", "--to", "n0peer", "one")
    status, line, *messages = module.wait_sent(4)
    assert status == air_text(f"{ME}>APZ438:>QRV 145.500")
    assert line == air_text("N0WX>APRS,WIDE1-1:>as typed")
    assert {each.partition(b"{")[0] for each in messages} == {
        air_text(f"{ME}>APZ438:{message(PEER, 'one')}")}
    assert messages[0] != messages[1]


@pytest.mark.parametrize("radio, port, why", [
    ({"direction": "uplink"}, None, 'Set role = "igate"'),
    ({"role": "igate", "radius": 20}, None, "Set latitude and longitude"),
    ({}, {}, 'role is "igate" or "simplex"'),
    ({"role": "igate"}, {"server": None}, "server"),
    ({"role": "igate"}, {"server": "http://localhost/"}, "HOST:PORT"),
    ({"role": "igate"}, {"passcode": 987654}, "passcode"),
    ({"role": "igate"}, {"filter": "m/5\r\nN0CALL>APRS:>hi"}, "filter"),
])
def test_a_configuration_that_cannot_work_is_refused_with_its_remedy(lab, radio, port, why):
    usual = {"type": "aprs-is", "server": f"127.0.0.1:{lab.free_port()}", "passcode": 1}
    station = lab.station({"device": lab.folder / "absent", "link": "aprs438", **radio},
                          start=False, ports=[] if port is None else [{**usual, **port}])
    result = station.check()
    assert result.returncode != 0 and why in result.stderr and "987654" not in result.stderr


@pytest.mark.parametrize("link, packet", [
    ("aprs438", air_status(PEER, "QRV")),
    ("lora-aprs", air_text(f"{PEER}>APRS,N0DIGI*:>QRV")),
], ids=["aprs438", "lora-aprs"])
def test_a_repeaters_signal_is_not_credited_to_the_sender(lab, link, packet):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link=link)
    module.inject(packet, rssi_dbm=-50)
    heard, = station.wait_radio(lambda radio: radio["heard"])["heard"]
    assert (heard["station"], heard["rssi_dbm"]) == (PEER, None)
