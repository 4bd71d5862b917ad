"""What an i-gate puts on the air, and what it leaves off."""

import re
import signal
import time

import pytest
from aprs_network import (GATE, Server, air_message, air_position, air_status, air_text, frame,
                          from_internet, info_of, message, port_status, start_gate)
from harness import wait_until

ANN, BOB, FAR = "N0ANN-7", "N0BOB-7", "N0FAR"
NEARBY, DISTANT = "!5005.00N/00500.00E-", "!5100.00N/00500.00E-"  # 9 and 111 km from the gate
QUICK = {"spreading_factor": 7, "baud": 230400}  # its waits last some airtimes, in real time


def introduce(module, *callsigns):
    """Lets the gate hear these terminals. Returns a mark from after it has repeated them."""
    for callsign in callsigns:
        since = module.simulator.mark()
        module.inject(air_status(callsign, "QRV"))
        assert module.wait_sent(since=since) == [air_status(callsign, "QRV")]
    return module.simulator.mark()


def lone_gate(lab, **keys):
    module = lab.simulator(f"gate:wio-e5:{keys.get('baud', 9600)}")["gate"]
    return module, start_gate(lab, module, **keys)


def test_with_no_server_it_repeats_frames_and_delivers_messages_to_heard_stations(lab):
    module, gate = lone_gate(lab, **QUICK)
    since = introduce(module, ANN, BOB)
    hello = air_message(ANN, BOB, "HELLO", 4)
    for packet in (air_position(ANN) + b"!", air_message(ANN, FAR, "ANYONE?", 3),
                   air_status(ANN, "QRV"), hello, hello, air_message(BOB, ANN, "ACK", 4)):
        module.inject(packet)
        gate.wait_radio(lambda radio: radio["queue"]["length"] == 0)
    assert module.wait_sent(3, since) == [hello, hello, air_message(BOB, ANN, "ACK", 4)]
    assert all(event["rf"]["invert_iq"] for event in module.find("tx"))
    status = gate.radio_status()
    assert (status["drops"]["malformed"], status["drops"]["duplicate"]) == (1, 1)
    assert status["reachable_stations"] == 2


def test_a_station_that_has_not_been_heard_lately_gets_no_traffic(lab):
    server = Server(lab)
    module, gate = lone_gate(lab, server=server, heard_timeout=1)
    since = introduce(module, ANN)
    gate.wait_radio(lambda radio: radio["reachable_stations"] == 0)
    server.send(from_internet(FAR, message(ANN, "still there?{1")))
    gate.kiss().send(frame("N0VHF", message(ANN, "still there?{1"), "N0DIGI*"))
    gate.wait_log("has not heard N0ANN-7 lately")
    wait_until(lambda: port_status(gate)["to_air"] == {"gated": 0, "not_heard": 1})
    assert module.sent(since) == []


def test_an_attached_digipeater_reaches_terminals_but_its_echoes_do_not(lab):
    module, gate = lone_gate(lab, radius=20)
    digipeater = gate.kiss()
    since = introduce(module, ANN)
    assert info_of(digipeater.receive()) == ">QRV"
    for source, info in [(ANN, NEARBY), (FAR, DISTANT), ("N0VHF", message(ANN, "hi{AB")),
                         ("N0VHF", message(ANN, "hi{AB"))]:
        digipeater.send(frame(source, info, "N0DIGI*"))
    assert module.wait_sent(1, since) == [air_message("N0VHF", ANN, "HI", 3)]
    module.inject(air_message(ANN, "N0VHF", "ACK", 3))
    assert info_of(digipeater.receive()) == message("N0VHF", "ackAB")

    digipeater.send(frame("N0VHF", NEARBY, "N0DIGI*"))
    assert module.wait_sent(2, since)[1][:5] == air_position("N0VHF")[:5]
    drops = gate.radio_status()["drops"]
    assert (drops["duplicate"], drops["not_for_us"]) == (2, 1)


def test_messages_cross_between_a_terminal_and_the_internet_under_their_own_ids(lab):
    sim = lab.simulator("gate", "terminal")
    server = Server(lab)
    start_gate(lab, sim["gate"], server=server)
    client = lab.station(sim["terminal"], callsign=ANN, link="aprs438").kiss()

    client.send(frame(ANN, "!/5L!!<*e7>7P["))
    assert server.wait_packets() == [f"{ANN}>APZ438,qAR,{GATE}:!/5L!!<*e7>7P[".encode()]
    assert info_of(client.receive()) == "!/5L!!<*e7>7P["

    server.send(from_internet(FAR, message(ANN, "Hello{123")))
    assert info_of(client.receive()) == message(ANN, "HELLO{11")
    client.send(frame(ANN, message(FAR, "ack11")))
    assert server.wait_packets(2)[1].decode().endswith(message(FAR, "ack123"))

    before = int(time.time() / 60)
    client.send(frame(ANN, message(FAR, "Hi{28")))
    stamp, = re.findall(r":HI\{(\d)12$", server.wait_packets(3)[2].decode())
    assert int(stamp) in {minute % 10 for minute in range(before, int(time.time() / 60) + 1)}
    server.send(from_internet(FAR, message(ANN, "ack999")),
                from_internet(FAR, message(ANN, f"ack{stamp}12")))
    assert info_of(client.receive()) == message(ANN, "ack28")


def test_only_what_lies_within_the_radius_comes_from_the_server(lab):
    server = Server(lab)
    module, gate = lone_gate(lab, server=server, radius=20, **QUICK)
    assert server.wait_logins()[0].endswith(" filter r/50.000/5.000/20")
    server.send(from_internet(FAR, DISTANT), from_internet(FAR, ">far away"),
                from_internet("N0WHO", ">nowhere"),
                from_internet("N0ANON", NEARBY, "TCPXX*,qAX,T2TEST"),
                from_internet("N0NEAR", NEARBY))
    assert module.wait_sent()[0][:5] == air_position("N0NEAR")[:5]
    server.send(from_internet("N0NEAR", ">close by"))
    assert module.wait_sent(2)[1] == air_status("N0NEAR", "CLOSE BY")
    wait_until(lambda: port_status(gate)["to_air"] == dict(gated=2, not_for_us=3, bad_source=1))


def test_a_flood_from_the_server_neither_delays_a_message_nor_breaks_the_duty_cycle(lab):
    server = Server(lab)
    module, gate = lone_gate(lab, server=server, radius=20, duty_cycle=0.05,
                             shared_downlink=False, **QUICK)
    since = introduce(module, ANN)
    positions = [from_internet(f"N{n}X", NEARBY) for n in range(2000)]
    spam = [from_internet("N0SPAM", message(ANN, f"buy{{{n}")) for n in range(200)]
    urgent = air_message(FAR, ANN, "URGENT", 1)
    gate.signal(signal.SIGSTOP)  # so that it meets all of this at once
    server.send(*positions[:40], from_internet(FAR, message(ANN, "urgent{1")))
    gate.signal(signal.SIGCONT)
    assert urgent in module.wait_sent(2, since)  # one position may be on the air already

    server.send(*spam, *positions)
    wait_until(lambda: sum(port_status(gate)["to_air"].values()) == 2241)
    gate.wait_radio(lambda radio: radio["airtime"]["total_s"] > 0.8)
    last = air_message(FAR, ANN, "STILL ROOM", 2)
    server.send(*positions, from_internet(FAR, message(ANN, "still room{2")))
    wait_until(lambda: last in module.sent(since))
    assert gate.radio_status()["queue"]["length"] > 0
    time.sleep(1800)
    assert 0.8e6 < sum(event["airtime_us"] for event in module.find("tx")) <= 0.0005 * 3600e6


def test_two_gates_in_range_of_each_other_do_not_loop(lab):
    sim = lab.simulator("east", "west", "terminal")
    servers = [Server(lab), Server(lab)]
    gates = [lab.station(sim[name], callsign=f"N0{name.upper()}", link="aprs438", role="igate",
                         radius=20, station={"latitude": 50, "longitude": 5},
                         more_ports=[server.port_entry()])
             for name, server in zip(("east", "west"), servers)]
    for gate in gates:
        gate.wait_log("^aprs-is: up: ")
    lab.station(sim["terminal"], callsign=ANN, link="aprs438").kiss().send(frame(ANN, NEARBY))

    gated = [server.wait_packets() for server in servers]
    for server, lines in zip(servers, reversed(gated)):
        server.send(*lines)
    for gate, name, server in zip(gates, ("east", "west"), servers):
        wait_until(lambda: port_status(gate)["to_air"] == {"gated": 0, "duplicate": 1})
        assert sim[name].wait_sent() == sim["terminal"].sent()
    for gate, name, server in zip(gates, ("east", "west"), servers):
        assert len(sim[name].sent()) == len(server.packets.items) == 1
        assert gate.radio_status()["counters"]["received"] == 1


def test_a_message_between_two_gates_keeps_its_number(lab):
    server = Server(lab)
    module, _ = lone_gate(lab, server=server)
    since = introduce(module, BOB)
    server.send(from_internet(ANN, message(BOB, "HI{35"), "qAR,N0EAST", destination="APZ438"))
    assert module.wait_sent(1, since) == [air_message(ANN, BOB, "HI", 5)]
    module.inject(air_message(BOB, ANN, "ACK", 5))
    assert server.wait_packets(2)[1].decode().endswith(message(ANN, "ack35"))


def test_a_gate_with_one_radio_per_direction_never_stops_listening(lab):
    sim = lab.simulator("up", "down")
    server = Server(lab)
    start_gate(lab, lab.radio(sim["up"], link="aprs438", role="igate", direction="uplink"),
               lab.radio(sim["down"], link="aprs438", role="igate", direction="downlink",
                         frequency=434.425), server=server)
    sim["up"].wait_listening(frequency_hz=438_050_000)
    since = sim.mark()
    sim["up"].inject(air_status(ANN, "QRV"))
    assert server.wait_packets() == [f"{ANN}>APZ438,qAR,{GATE}:>QRV".encode()]
    server.send(from_internet(FAR, message(ANN, "hi{123")))
    assert sim["down"].wait_sent(2) == [air_status(ANN, "QRV"), air_message(FAR, ANN, "HI", 11)]
    sim["up"].inject(air_message(ANN, FAR, "ACK", 11))
    assert server.wait_packets(2)[1].decode().endswith(message(FAR, "ack123"))
    assert {(event["rf"]["frequency_hz"], event["rf"]["invert_iq"])
            for event in sim["down"].find("tx")} == {(434_425_000, True)}
    assert not sim["up"].find("deaf", since) and not sim["down"].find("listening")


def test_lora_aprs_gates_messages_and_one_position_in_the_third_party_format(lab):
    server = Server(lab)
    module, gate = lone_gate(lab, server=server, link="lora-aprs")
    module.inject(air_text(f"{ANN}>APRS:>direct"))
    module.inject(air_text(f"{BOB}>APRS,N0DIGI*:>out of reach"))
    server.wait_packets(2)
    server.send(from_internet(FAR, message(BOB, "Hi{1")), from_internet(FAR, message(ANN, "Hi{2")))
    module.wait_sent()
    server.send(from_internet(FAR, DISTANT), from_internet(FAR, DISTANT + "again"))
    sent = module.wait_sent(2)
    assert sent == [air_text(f"{GATE}>APZ438:}}{FAR}>APRS,TCPIP,{GATE}*:{info}")
                    for info in (message(ANN, "Hi{2"), DISTANT)]
    wait_until(lambda: port_status(gate)["to_air"] == dict(gated=2, not_heard=1, not_for_us=1))

    module.inject(sent[0].replace(GATE.encode(), b"N0WEST"))
    module.inject(air_text(f"{ANN}>APRS:>end"))
    assert server.wait_packets(3)[2].endswith(b">end")


def test_it_leaves_room_for_the_ack_of_a_first_part_before_it_sends_the_second(lab):
    server = Server(lab)
    module, _ = lone_gate(lab, server=server, shared_downlink=False)
    since = introduce(module, ANN)
    server.send(from_internet(FAR, message(ANN, "A" * 40 + " " + "B" * 26 + "{AB")))
    _, second = module.wait("tx", 2, since)
    first_ended, = module.wait("tx_done", since=since)
    ack_airtime_s = 0.578
    assert second["time_s"] - first_ended["time_s"] > ack_airtime_s


def test_a_reload_keeps_the_heard_list_and_the_ids_and_applies_the_new_keys(lab):
    server = Server(lab)
    module, gate = lone_gate(lab, server=server)
    since = introduce(module, ANN)
    server.send(from_internet(FAR, message(ANN, "one{123")))
    module.wait_sent(1, since)

    gate.config["station"]["latitude"] = 51.0
    gate.config["radios"][0]["radius"] = 5
    gate.wait_log("^aprs-is: up: ", since=gate.reload())
    module.inject(air_message(ANN, FAR, "ACK", 11))
    assert server.wait_packets(2)[1].decode().endswith(message(FAR, "ack123"))
    server.send(from_internet("N0NEAR", NEARBY), from_internet(FAR, DISTANT))
    assert module.wait_sent(2, since)[1][:5] == air_position(FAR)[:5]

    gate.config["radios"][0]["heard_timeout"] = 7200
    gate.wait_log("^aprs-is: up: ", since=gate.reload())
    assert gate.radio_status()["reachable_stations"] == 1


@pytest.mark.parametrize("link", ["aprs438", "lora-aprs"])
def test_its_own_callsign_exchanges_messages_with_the_internet_off_the_air(lab, link):
    server = Server(lab)
    module, gate = lone_gate(lab, server=server, link=link, acknowledge=True)
    client = gate.kiss()
    server.send(from_internet("EMAIL-2", message(GATE, "Hello, gate{AB}")))
    assert info_of(client.receive()) == message(GATE, "Hello, gate{AB}")
    gate.wait_log("EMAIL-2 writes through APRS-IS: Hello, gate$")
    client.send(frame(GATE, message("EMAIL-2", "Hi, you{77"), "WIDE1-1"))
    assert server.wait_packets(2) == [
        f"{GATE}>APZ438,TCPIP*:{message('EMAIL-2', 'ackAB}')}".encode(),
        f"{GATE}>APRS,TCPIP*:{message('EMAIL-2', 'Hi, you{77')}".encode()]
    server.send(from_internet("EMAIL-2", message(GATE, "ack77")))
    assert info_of(client.receive()) == message(GATE, "ack77")
    assert module.sent() == []


def test_its_own_messages_go_by_air_to_heard_stations_and_else_to_the_server(lab):
    server = Server(lab)
    module, gate = lone_gate(lab, server=server)
    since = introduce(module, ANN)
    client = gate.kiss()
    for addressee in (ANN, "APRS2SOTA", "BLN1"):
        client.send(frame(GATE, message(addressee, "hi")))
    assert module.wait_sent(2, since) == [air_message(GATE, to, "HI", 0) for to in (ANN, "BLN1")]
    assert [line.decode().partition(":")[2] for line in server.wait_packets(3)[1:]] == [
        message("APRS2SOTA", "hi"), message("BLN1", "hi")]

    del gate.config["ports"][-1]
    gate.reload()
    wait_until(lambda: all(port["type"] != "aprs-is" for port in gate.status()["ports"]))
    client.send(frame(GATE, message(FAR, "hi")))
    gate.wait_log(f"has not heard {FAR} lately")


def test_a_terminal_does_not_take_the_gates_copy_of_its_message_for_the_ack(lab):
    module = lab.simulator("terminal")["terminal"]
    client = lab.station(module, callsign=ANN, link="aprs438").kiss()
    client.send(frame(ANN, message(BOB, "A" * 40 + " " + "B" * 26 + "{3")))
    first, = module.wait_sent()
    module.wait_listening(invert_iq=True)
    module.inject(first)
    client.receive()
    assert module.sent(within_s=3) == [first]
    module.inject(air_message(BOB, ANN, "ACK", 11))
    assert module.wait_sent(2)[1] == air_message(ANN, BOB, "B" * 26, 3)
