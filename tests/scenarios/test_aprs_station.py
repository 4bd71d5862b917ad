"""What makes an i-gate a whole station: paths, clients, telemetry, two frequencies and files."""

import os
import select

import pytest
from aprs_network import (GATE, Server, air_message, air_position, air_status, air_text, frame,
                          from_internet, info_of, message, port_status, start_gate)
from harness import clock, wait_until

QUICK = {"spreading_factor": 7, "baud": 230400}


def quick_gate(lab, link="lora-aprs", **keys):
    server, module = Server(lab), lab.simulator("gate:wio-e5:230400")["gate"]
    return server, module, start_gate(lab, module, server=server, link=link, **QUICK, **keys)


@pytest.mark.parametrize("path, mark", [(None, "qAO"), ("WIDE1-1", "qAR")])
def test_a_digipeated_packet_is_marked_two_way_only_if_messages_can_follow_it(lab, path, mark):
    server, module, gate = quick_gate(lab, port={"path": path})
    module.inject(air_text("N6CALL-7>APLRT1,N5CALL-10*:>x"))
    assert server.wait_packets() == [f"N6CALL-7>APLRT1,N5CALL-10*,{mark},{GATE}:>x".encode()]
    text = message("N6CALL-7", "hi{1")
    server.send(from_internet("N0FAR", text))
    if path:
        assert module.wait_sent() == [
            air_text(f"{GATE}>APZ438,WIDE1-1:}}N0FAR>APRS,TCPIP,{GATE}*:{text}")]
    else:
        wait_until(lambda: port_status(gate)["to_air"] == {"gated": 0, "not_heard": 1})


def test_a_station_that_is_on_the_internet_gets_no_messages_by_air(lab):
    server, module, gate = quick_gate(lab)
    for station in "N0ANN", "N0WEST", "N0BOB":
        module.inject(air_text(f"{station}>APRS:>x"))
    server.wait_packets(3)
    server.send(from_internet("N0ANN", ">online"), from_internet("N0BOB", ">y", "qAR,N0WEST"),
                *(from_internet("N0FAR", message(to, "hi{1"))
                  for to in ("N0ANN", "N0WEST", "N0BOB")))
    assert module.wait_sent()[0].endswith(message("N0BOB", "hi{1").encode())
    assert port_status(gate)["to_air"]["on_internet"] == 2


def test_what_is_dropped_is_shown_as_text_with_the_reason_and_is_not_gated(lab):
    server, module, gate = quick_gate(lab, ignore=["n9call*"])
    monitor = lab.spawn("loratnc", "-s", gate.control_socket, "monitor")
    monitor.wait_log("monitoring")
    address = "an address must be letters, digits and hyphens"
    cases = [(air_text("N4CALL-3 >APLRT1:>x"), "N4CALL-3 >APLRT1:>x", address),
             (air_text("N4CALL>APLRT1,WIDE1-1, WIDE2-1:>\x1b"), " WIDE2-1:><0x1b>", address),
             (air_text("N4CALL>APLRT1,N5CALL**:>x"), "N5CALL**:>x", address),
             (b"N4CALL>APLRT1:>bare", "N4CALL>APLRT1:>bare", "does not start with 3C FF 01"),
             (air_text("N4CALL>APLRT1,WIDE1-1,:>x"), "WIDE1-1,:>x", "its path has an empty hop"),
             (air_text("N9CALL-7>APLRT1:>x"), "N9CALL-7>APLRT1:>x", "[ignored]")]
    unset = ["N4CALL-5>APLRG1:=0000.00NL00000.00E&x", "N4CALL-6>APLRG1:!LNN!!NN!!a  G"]
    for packet in [*(packet for packet, _, _ in cases), *map(air_text, unset)]:
        module.inject(packet)
    monitor.wait_log("N4CALL-6")
    for line, (_, text, reason) in zip(monitor.lines(" rx ")[:len(cases)], cases, strict=True):
        assert text in line and reason in line
    assert [line[:8] for line in server.wait_packets(2)] == [b"N4CALL-5", b"N4CALL-6"]
    status = gate.radio_status()
    assert (status["drops"]["malformed"], status["drops"]["ignored"]) == (5, 1)
    assert {station["latitude_deg"] for station in status["heard"]} == {None}


def test_it_logs_in_only_after_the_servers_first_line(lab):
    server, early = Server(lab), []
    server.on_accept = lambda: early.append(clock.wait_ready(server.client.fileno(), select.POLLIN,
                                                             clock.deadline(0.5)))
    start_gate(lab, lab.simulator("gate")["gate"], server=server, link="lora-aprs")
    assert early == [False]


def test_it_logs_in_all_the_same_to_a_server_that_sends_no_first_line(lab):
    server = Server(lab)
    server.greets = False
    start_gate(lab, lab.simulator("gate")["gate"], server=server, link="lora-aprs",
               port={"timeout": 2})
    assert server.wait_logins()[0].startswith(f"user {GATE} pass ")


def test_a_message_that_aprs438_cannot_carry_is_counted_and_logged(lab):
    server, module, gate = quick_gate(lab, link="aprs438")
    module.inject(air_status("N0ANN", "QRV"))
    server.wait_packets()
    server.send(from_internet("WHO-IS", message("N0ELSE", "not ours{1")),
                *(from_internet(sender, message("N0ANN", "hi{1"))
                  for sender in ("WHO-IS", "APRS2SOTA")))
    gate.wait_log("dropped a message from APRS2SOTA on APRS-IS to N0ANN: it does not fit aprs438")
    assert len(gate.lines("from WHO-IS")) == 1 and gate.radio_status()["drops"]["unsupported"] == 2


@pytest.mark.parametrize("link", ["lora-aprs", "aprs438"])
def test_a_phone_on_the_kiss_port_talks_to_the_internet(lab, link):
    server, _, gate = quick_gate(lab, link=link, acknowledge=True, port={"gate_clients": True})
    phone = gate.kiss()
    phone.send(frame("N0OTHER", ">passed on", "N0DIGI*"))
    phone.send(frame("N0GATE-7", ">private", "NOGATE"))
    phone.send(frame("N0GATE-7", ">here", "WIDE1-1"))
    phone.send(frame("N0GATE-7", message("N0FAR", "Hello{AB")))
    assert [line.decode() for line in server.wait_packets(2)] == [
        f"N0GATE-7>APRS,WIDE1-1,qAR,{GATE}:>here",
        f"N0GATE-7>APRS,qAR,{GATE}:{message('N0FAR', 'Hello{AB')}"]
    server.send(from_internet("N0FAR", message("N0GATE-7", "Hi{5")))
    assert info_of(phone.receive()) == message("N0GATE-7", "Hi{5")
    phone.send(frame("N0GATE-7", message("N0FAR", "ack5")))
    assert server.wait_packets(3)[2].decode() == (
        f"N0GATE-7>APRS,qAR,{GATE}:{message('N0FAR', 'ack5')}")
    assert port_status(gate)["from_clients"] == 3


def test_its_packets_to_the_server_have_its_destination_and_direwolf_reads_its_labels(lab):
    lab.need("decode_aprs", "direwolf")
    server, _, _ = quick_gate(lab, destination="APLX01", answer_queries=True,
                              port={"telemetry": True, "beacon": True})
    lines = [line.decode() for line in server.wait_packets(4)]
    assert all(line.startswith(f"{GATE}>APLX01,TCPIP*:") for line in lines)
    report = f"{GATE}>APLX01:T#001,012,011,003,025,004,00000000"
    decoded = lab.run("decode_aprs", input="\n".join([*lines, report, ""]), errors="replace").stdout
    assert "Heard=12 pkts, Gated=11 pkts, Sent=3 pkts, RxAir=2.5 %, TxAir=0.4 %" in decoded
    server.send(from_internet("N0FAR", message(GATE, "?APRSP")))
    assert server.wait_packets(5)[4].decode().endswith(
        message("N0FAR", "Position 50.0000N 5.0000E"))


def test_it_transmits_on_another_frequency_and_goes_back_to_listen(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link="lora-aprs", frequency=434.855, spreading_factor=9,
                          coding_rate=7, transmit_frequency=433.9, transmit_spreading_factor=10,
                          transmit_coding_rate="4:5")
    client = station.kiss()
    station.cli("send", "QRV")
    rf = module.wait("tx")[0]["rf"]
    assert (rf["frequency_hz"], rf["spreading_factor"], rf["coding_rate"]) == (433900000, 10, 5)
    module.wait_listening(frequency_hz=434855000, spreading_factor=9)
    module.inject(air_text("N0ANN>APRS:>x"), coding_rate=7)
    assert info_of(client.receive()) == ">x"


def test_a_wio_e5_listens_to_any_coding_rate_and_sends_with_its_own(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link="lora-aprs", coding_rate=7)
    client = station.kiss()
    module.inject(air_text("N0ANN>APRS:>x"), coding_rate=7)
    assert info_of(client.receive()) == ">x"
    assert station.lines("it only receives.*add transmit_coding_rate = 5")
    station.config["radios"][0]["role"] = "igate"
    assert "fixed at 4:5. Set transmit_coding_rate = 5" in station.check().stderr


@pytest.mark.parametrize("link, preamble, wanted",
                         [("lora-aprs", None, ",8,16,"), ("aprs438", None, ",8,16,"),
                          ("lora-aprs", 20, ",20,28,")])
def test_the_receive_preamble_exceeds_the_senders(lab, link, preamble, wanted):
    module = lab.simulator("a")["a"]
    lab.station(module, link=link, preamble=preamble)
    assert wanted in [command for command in module.commands() if "RFCFG" in command][-1]


def test_after_a_crash_an_igate_still_knows_whom_it_has_heard(lab):
    server, module, gate = quick_gate(lab, link="aprs438")
    module.inject(air_status("N0ANN", "QRV"))
    module.wait_sent()
    wait_until((gate.state_directory / "aprs438-heard-gate.json").exists)
    gate.kill()
    gate.start().wait_log("^aprs-is: up: ")
    server.send(from_internet("N0FAR", message("N0ANN", "hi{1")))
    assert module.wait_sent(2)[1] == air_message("N0FAR", "N0ANN", "HI", 1)


def test_an_igate_that_hears_a_station_sends_a_map_of_its_slots(lab):
    _, module, gate = quick_gate(lab, link="aprs438", reservation=True)
    module.inject(air_position("N0ANN"))
    assert air_message(GATE, "SLOTS", "." * 24, 0) in module.wait_sent(2)
    assert gate.radio_status()["reservation"] == {"state": "running", "slots": 24, "held_slots": 0}


def test_a_beacon_sends_no_stale_weather_and_waits_on_no_pipe(lab):
    module, weather = lab.simulator("a:wio-e5:230400")["a"], lab.folder / "weather"
    os.mkfifo(weather)
    station = lab.station(module, link="lora-aprs", **QUICK, more_ports=[
        {"type": "beacon", "file": weather, "file_interval": 1, "max_file_age": 600}])
    station.wait_log("weather is not an ordinary file")
    report, draft = "!4903.50N/07201.75W_220/004g005t077", lab.folder / "draft"
    draft.write_text(report + "\n")
    os.utime(draft, (0, 0))
    draft.replace(weather)
    station.wait_log("weather is older than max_file_age")
    weather.touch()
    assert module.wait_sent()[0] == air_text(f"N0CALL-1>APZ438:{report}")
