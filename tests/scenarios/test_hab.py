"""The balloon modem: our driver for it, the port that stands in for it, and UKHAS telemetry."""

import pytest

SENTENCE = b"$$LORA1,108,20:30:39,51.95027,-2.54445,00141,0,0,11*9B74\n"
SSDV = b"\x66" + bytes(range(254))
MODE_2 = {"frequency_hz": 434_250_000, "spreading_factor": 8, "bandwidth_hz": 62500,
          "coding_rate": 8, "implicit_header": False}


def receiver(lab, **keys):
    """A simulated balloon modem, and a station that has it on 434.25 MHz."""
    module = lab.simulator("hab:hab-serial")["hab"]
    return module, lab.station(module, **{"frequency": 434.25, "mode": 2, **keys})


def hab_port(lab):
    return {"type": "hab", "pty": lab.folder / "hab"}


def ask(client, command):
    client.send(command, end="\r")
    return client.expect(r"^[*?]$")


@pytest.mark.parametrize("keys, rf", [
    ({"mode": 0}, {"spreading_factor": 11, "bandwidth_hz": 20800, "ldro": True}),
    ({"mode": 5}, {"spreading_factor": 11, "bandwidth_hz": 41700, "ldro": False}),
    ({"mode": 1, "bandwidth": 31.25, "frequency": 434.7125},
     {"implicit_header": True, "bandwidth_hz": 31250, "frequency_hz": 434_712_500}),
    ({"mode": None, "spreading_factor": 12, "bandwidth": 125, "coding_rate": 7},
     {"spreading_factor": 12, "coding_rate": 7, "ldro": True, "implicit_header": False}),
])
def test_tunes_by_mode_and_by_single_settings(lab, keys, rf):
    module, _ = receiver(lab, **keys)
    module.wait_listening(**rf)


def test_delivers_telemetry_and_binary_packets_and_shows_the_noise_floor(lab):
    module, station = receiver(lab)
    client = station.kiss()
    for packet in SENTENCE, SSDV:
        module.inject(packet)
        assert client.receive() == packet
    station.wait_radio(lambda radio: radio["noise_floor_dbm"] == -112)


def test_a_frame_sent_to_it_is_refused_with_a_reason(lab):
    _, station = receiver(lab)
    station.kiss().send(b"hello")
    station.wait_log("dropped.*receive")
    assert station.radio_status()["drops"]["receive_only"] == 1


def test_settings_are_restored_after_its_banner(lab):
    module, station = receiver(lab, probe_interval=600)
    module.fault("reset")
    station.wait_log("has restarted")
    module.wait_listening(**MODE_2)


def test_settings_are_restored_when_noise_hides_the_banner(lab):
    module, _ = receiver(lab, probe_interval=1)
    module.fault("lose-line", 1, "LoRa USB")
    module.fault("reset")
    module.fault("emit", "ff80ff0d0a")
    module.wait_listening(**MODE_2)


def test_a_probe_leaves_reception_alone(lab):
    module, station = receiver(lab, probe_interval=1)
    since = module.simulator.mark()
    module.wait("command", since=since, text="~V")
    assert not module.find("deaf", since)


@pytest.mark.parametrize("fault, cure", [("unplug", "plug"), ("hang", "heal")])
def test_recovers_from_an_outage(lab, fault, cure):
    module, station = receiver(lab, probe_interval=1)
    module.fault(fault)
    station.wait_down()
    module.fault(cure)
    station.wait_up(count=2)
    module.wait_listening(**MODE_2)


def test_line_noise_costs_no_later_packet(lab):
    module, station = receiver(lab)
    client = station.kiss()
    module.fault("noise", 2000, "host")
    module.fault("stretch-line", 1, "Hex=")
    module.inject(b"spoilt")
    module.inject(b"clean")
    assert client.receive() == b"clean"
    assert station.radio_status()["drops"]["serial_damage"] == 1
    assert not station.lines(": down: ")


def test_a_modem_that_ignores_the_probe_but_reports_its_noise_floor_stays_up(lab):
    module, station = receiver(lab, probe_interval=1)
    module.fault("ignore", 100, "~V")
    module.wait("fault", count=3)
    module.wait("command", since=module.simulator.mark())
    assert not station.lines(": down: ")


def test_a_failed_crc_is_not_blamed_on_the_cable_and_an_unsigned_snr_is_put_right(lab):
    module, station = receiver(lab)
    module.fault("emit", b"PacketRSSI=-120\r\nPacketSNR=50\r\nHex=\r\n"
                         b"PacketRSSI=-110\r\nPacketSNR=57\r\nMessage=".hex()
                 + (SENTENCE + b"\r\n").hex())
    radio = station.wait_radio(lambda radio: radio["heard"])
    assert (radio["heard"][0]["snr_db"], radio["drops"]["serial_damage"]) == (-7, 0)


def test_the_port_passes_on_every_measurement_of_the_modem(lab):
    module = lab.simulator("hab:hab-serial")["hab"]
    lab.station(module, frequency=434.25, mode=2, more_ports=[hab_port(lab)])
    client = lab.lines(lab.folder / "hab")
    assert client.receive() == "CurrentRSSI=-112"
    module.inject(SENTENCE, frequency_hz=434_248_750, rssi_dbm=-103, snr_db=-7)
    assert [client.expect("^(?!CurrentRSSI)") for _ in range(4)] == [
        "FreqErr=-1.25", "PacketRSSI=-103", "PacketSNR=-7", "Message=" + SENTENCE.decode().strip()]
    for mode in range(8):
        assert ask(client, f"~M{mode}") == "*"
        assert module.commands()[-1] == f"~M{mode}"


def test_the_port_invents_no_measurement_and_lets_no_packet_forge_a_line(lab):
    module = lab.simulator("wio")["wio"]
    lab.station(module, more_ports=[hab_port(lab)])
    client = lab.lines(lab.folder / "hab")
    assert client.ask("~F915") == "*"
    module.inject(b"$\r\n*", rssi_dbm=-90, snr_db=4)
    assert [client.receive() for _ in range(3)] == ["PacketRSSI=-90", "PacketSNR=4", "Hex=240D0A2A"]


def test_the_port_answers_for_the_radio(lab):
    module = lab.simulator("wio")["wio"]
    lab.station(module, more_ports=[hab_port(lab)])
    client = lab.lines(lab.folder / "hab")
    client.write(b"~F868.1\r\n~B125K\r~S9\r~E5\r~I0\r~L1\r")
    assert [client.receive() for _ in range(6)] == ["*"] * 6
    module.wait_listening(frequency_hz=868_100_000, bandwidth_hz=125000, spreading_factor=9,
                          ldro=True)
    since = module.simulator.mark()
    malformed = ["~", "~F", "~Fx", "~Q1", "~M8", "~S13", "~F868." + "0" * 3000]
    for command in malformed + ["~M1", "~B20K8", "~S6", "~E8", "~I1", "~F2400"]:
        assert client.ask(command) == "?", command[:12]
    assert not module.commands(since)


def test_a_client_may_leave_while_its_retune_is_under_way(lab):
    module = lab.simulator("wio")["wio"]
    port = lab.free_port()
    lab.station(module, ports=[{"type": "hab", "listen": f"127.0.0.1:{port}"}])
    leaver = lab.lines(port)
    leaver.send("~S9")
    leaver.close()
    module.wait_listening(spreading_factor=9)
    assert lab.lines(port).ask("~S9") == "*"


@pytest.mark.parametrize("spec, keys, rf", [
    ("a:wio-e5", {"spreading_factor": 9, "bandwidth": 125}, {"spreading_factor": 9}),
    ("a:kiss-modem", {"mode": 2}, MODE_2),
])
def test_our_driver_works_against_our_port(lab, spec, keys, rf):
    module = lab.simulator(spec)["a"]
    lab.station(module, more_ports=[hab_port(lab)])
    outer = lab.station({"name": "outer", "driver": "hab-serial", "device": lab.folder / "hab",
                         "frequency": 434.25, **keys})
    client = outer.kiss()
    module.wait_listening(**{"frequency_hz": 434_250_000, **rf})
    for packet in SENTENCE, SSDV[:253]:
        module.inject(packet)
        assert client.receive() == packet


def test_monitor_decodes_telemetry_and_checks_its_crc(lab):
    module, station = receiver(lab)
    monitor = lab.spawn("loratnc", "-s", station.control_socket, "monitor")
    monitor.wait_log("monitoring")
    module.inject(SENTENCE.replace(b"LORA1", b"LORA2"))
    module.inject(SENTENCE)
    assert "[UKHAS CRC bad] $$LORA2" in monitor.wait_log("LORA2")
    assert "CRC ok, #108 at 20:30:39, lat 51.95027 lon -2.54445 alt 141 m" in monitor.wait_log(
        "LORA1")
    assert [heard["station"] for heard in station.radio_status()["heard"]] == ["LORA1"]
