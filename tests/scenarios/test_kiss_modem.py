"""The LoRa KISS modem: our driver for it, and the loramodem dialect that stands in for it."""

import json
import struct

import pytest
from harness import kiss_frame, ui_frame

OK, ERROR = b"\x01", b"\x02"
GET_RADIO = b"\x10"
EVERY_BYTE = bytes(range(255))
TUNED = {"frequency_hz": 915_000_000, "spreading_factor": 7, "bandwidth_hz": 500_000,
         "sync_word": 0x12}


def radio_values(frequency_khz, bandwidth_hz, spreading_factor, coding_rate, power_dbm):
    return struct.pack(">IIBBb", frequency_khz, bandwidth_hz, spreading_factor, coding_rate,
                       power_dbm)


def ask(client, command):
    client.send(command, port=2)
    return client.receive(port=2)


def stand_in(lab, module, **keys):
    """A station with the dialect on a pty, and that pty."""
    pty = lab.folder / "loramodem"
    port = {"type": "kiss", "dialect": "loramodem", "pty": pty}
    return lab.station(module, more_ports=[port], **keys), pty


def test_talks_flavor1_with_a_wio_e5(lab):
    sim = lab.simulator("wio", "modem:kiss-modem")
    one = lab.station(sim["wio"], link="flavor1", node=1).kiss()
    two = lab.station(sim["modem"], link="flavor1", node=2).kiss()
    for sender, receiver in (one, two), (two, one):
        sender.send(EVERY_BYTE[-241:])
        assert receiver.receive() == EVERY_BYTE[-241:]


def test_talks_aprs438_simplex_with_a_wio_e5(lab):
    sim = lab.simulator("wio", "modem:kiss-modem")
    one = lab.station(sim["wio"], link="aprs438", role="simplex").kiss()
    two = lab.station(sim["modem"], link="aprs438", role="simplex").kiss()
    for callsign, sender, receiver in ("N0CALL-1", one, two), ("N0CALL-2", two, one):
        sender.send(ui_frame(callsign, "APRS", ">ON THE AIR"))
        assert receiver.receive() == ui_frame(callsign, "APZ438", ">ON THE AIR")


def test_brings_settings_that_a_wio_e5_lacks(lab):
    sim = lab.simulator("a:kiss-modem", "b:kiss-modem")
    rf = {"spreading_factor": 5, "bandwidth": 41.7, "coding_rate": 8, "sync_word": 0xC0}
    sender, receiver = (lab.station(sim[name], **rf).kiss() for name in "ab")
    sim["b"].wait_listening(spreading_factor=5, bandwidth_hz=41700, coding_rate=8, sync_word=0xC0)
    sender.send(EVERY_BYTE)
    assert receiver.receive() == EVERY_BYTE


def test_a_burst_never_overruns_the_modem(lab):
    sim = lab.simulator("modem:kiss-modem")
    client = lab.station(sim["modem"]).kiss()
    frames = [bytes([number]) + b"\xc0" * 200 for number in range(4)]
    for frame in frames:
        client.send(frame)
    assert sim["modem"].wait_sent(len(frames)) == frames
    assert not sim.find("overrun")


def test_takes_either_type_of_signal_report_and_no_stale_one(lab):
    sim = lab.simulator("modem:kiss-modem")
    _, pty = stand_in(lab, sim["modem"])
    client = lab.kiss(pty)
    ask(client, GET_RADIO)
    sim["modem"].fault("emit", "c011f9ff99c0c00041c0" "c010fdff9cc0c00042c0" "c00043c0")
    assert [client.receive_frame() for _ in range(5)] == [
        (1, 0, b"\xf9\xff\x99"), (0, 0, b"A"), (1, 0, b"\xfd\xff\x9c"), (0, 0, b"B"), (0, 0, b"C")]


def test_the_report_of_a_lost_packet_is_not_given_to_a_later_one(lab):
    module = lab.simulator("modem:kiss-modem")["modem"]
    station, pty = stand_in(lab, module)
    client = lab.kiss(pty)
    ask(client, GET_RADIO)
    module.fault("emit", "c010f9ff99c0")
    station.wait_radio(lambda radio: radio["drops"]["serial_damage"] == 1)
    module.fault("emit", "c00041c0")
    assert client.receive_frame() == (0, 0, b"A")


def test_a_probe_notices_that_the_settings_are_gone(lab):
    sim = lab.simulator("modem:kiss-modem")
    station = lab.station(sim["modem"], probe_interval=1)
    sim["modem"].fault("reset")
    station.wait_down()
    station.wait_up(count=2)
    sim["modem"].wait_listening(**TUNED)


def test_a_boot_message_is_noticed_without_waiting_for_a_probe(lab):
    sim = lab.simulator("modem:kiss-modem")
    station = lab.station(sim["modem"], probe_interval=600)
    sim["modem"].fault("reset")
    sim["modem"].fault("emit", b"rst:0xf (BROWNOUT_RST)\r\n".hex())
    station.wait_up(count=2)
    sim["modem"].wait_listening(**TUNED)


def test_nothing_is_sent_on_the_power_on_frequency_after_a_silent_reset(lab):
    sim = lab.simulator("modem:kiss-modem")
    client = lab.station(sim["modem"], probe_interval=600).kiss()
    since = sim.mark()
    sim["modem"].fault("reset")
    sim["modem"].wait("boot", since=since)
    client.send(b"after the reset")
    sent, = sim["modem"].wait("tx")
    assert TUNED.items() <= sent["rf"].items()


def test_a_brownout_while_sending_is_noticed(lab):
    sim = lab.simulator("modem:kiss-modem")
    station = lab.station(sim["modem"], probe_interval=600)
    sim["modem"].fault("brownout")
    station.kiss().send(b"too much for the supply")
    station.wait_up(count=2)
    sim["modem"].wait_listening(**TUNED)


def test_frames_wait_while_it_is_unplugged(lab):
    sim = lab.simulator("modem:kiss-modem")
    station = lab.station(sim["modem"])
    client = station.kiss()
    sim["modem"].fault("unplug")
    station.wait_down()
    client.send(b"kept")
    sim["modem"].fault("plug")
    assert sim["modem"].wait_sent() == [b"kept"]
    assert len(station.lines(": down: ")) == 1


def test_line_noise_makes_no_packet_and_loses_none(lab):
    sim = lab.simulator("modem:kiss-modem")
    station = lab.station(sim["modem"])
    client = station.kiss()
    for noise in ("emit", "006a756e6b"), ("noise", 2000, "host"), ("noise", 100, "module"):
        sim["modem"].fault(*noise)
        sim["modem"].inject(b"clean")
        assert client.receive() == b"clean"
    sim["modem"].fault("lose-line")
    client.send(b"still sends")
    assert sim["modem"].wait_sent() == [b"still sends"]
    assert not station.lines(": down: ")


def test_a_setting_that_the_board_refuses_is_named(lab):
    sim = lab.simulator("modem:kiss-modem")
    station = lab.station(sim["modem"], frequency=1000, wait="ready")
    assert "will not take 1000.000 MHz" in station.wait_down()


@pytest.mark.parametrize("module, keys, reason, able", [
    ("a:kiss-modem", {"link": "aprs438"}, "IQ", "wio-e5"),
    ("a:kiss-modem", {"implicit_header": True}, "implicit header", "sx127x"),
    ("a:wio-e5", {"bandwidth": 62.5}, "62.5", "kiss-modem"),
    ("a:hab-serial", {"spreading_factor": 5}, "SF6 to SF12", "kiss-modem"),
    ("a:hab-serial", {"sync_word": 0x34}, "sync word", "wio-e5"),
])
def test_check_gives_the_reason_and_a_driver_that_can(lab, module, keys, reason, able):
    result = lab.station(lab.simulator(module)["a"], start=False, **keys).check()
    assert result.returncode != 0 and reason in result.stderr and able in result.stderr


def test_the_dialect_has_every_get_and_set(lab):
    sim = lab.simulator("modem:kiss-modem")
    client = lab.kiss(stand_in(lab, sim["modem"])[1])
    assert ask(client, GET_RADIO) == GET_RADIO + radio_values(915000, 500000, 7, 5, 22)
    for get, value in {0x12: "000d44f2", 0x14: "0000f424", 0x16: "09", 0x18: "06", 0x1A: "fb",
                       0x1C: "34"}.items():
        assert ask(client, bytes([get + 1]) + bytes.fromhex(value)) == OK
        assert ask(client, bytes([get])) == bytes([get]) + bytes.fromhex(value)
    sim["modem"].wait_listening(frequency_hz=869_618_000, bandwidth_hz=62500, spreading_factor=9,
                                coding_rate=6, power_dbm=-5, sync_word=0x34)


def test_commands_written_at_once_take_effect_in_order(lab):
    sim = lab.simulator("wio")
    client = lab.kiss(stand_in(lab, sim["wio"])[1])
    values = radio_values(868100, 125000, 8, 5, 14)
    client.write(kiss_frame(b"before") + kiss_frame(b"\x11" + values, port=2)
                 + kiss_frame(GET_RADIO, port=2) + kiss_frame(b"after"))
    assert [client.receive(port=2) for _ in range(2)] == [OK, GET_RADIO + values]
    assert [sent["rf"]["frequency_hz"] for sent in sim["wio"].wait("tx", 2)] == [
        915_000_000, 868_100_000]


def test_bad_and_impossible_commands_get_res_error_and_change_nothing(lab):
    sim = lab.simulator("wio")
    client = lab.kiss(stand_in(lab, sim["wio"])[1])
    before = ask(client, GET_RADIO)
    since = sim.mark()
    malformed = [b"", b"\x00", b"\x7f", b"\x10\x00", b"\x13\x00\x0d", b"\x17\x09\x00",
                 b"\x17" * 2000]
    impossible = [b"\x17\x05", b"\x19\x08", b"\x1b\x1e", b"\x1d\x56", b"\x15\x00\x00\xf4\x24",
                  b"\x11" + radio_values(868100, 62500, 8, 5, 14)]
    for command in malformed + impossible:
        assert ask(client, command) == ERROR, command[:12]
    assert ask(client, GET_RADIO) == before
    assert not sim["wio"].commands(since)


def test_the_old_setting_is_kept_when_the_module_itself_refuses(lab):
    sim = lab.simulator("modem:kiss-modem")
    station, pty = stand_in(lab, sim["modem"])
    client = lab.kiss(pty)
    assert ask(client, b"\x13" + struct.pack(">I", 1_000_000)) == ERROR
    assert ask(client, b"\x12") == b"\x12" + struct.pack(">I", 915_000)
    sim["modem"].wait_listening(**TUNED)
    assert not station.lines(": down: ")


@pytest.mark.parametrize("host, allow_retune, allowed", [
    ("127.0.0.1", None, True), ("0.0.0.0", None, False), ("0.0.0.0", True, True)])
def test_retuning_beyond_loopback_needs_permission(lab, host, allow_retune, allowed):
    sim = lab.simulator("wio")
    kiss_port, hab_port = lab.free_port(), lab.free_port()
    lab.station(sim["wio"], ports=[
        {"type": "kiss", "dialect": "loramodem", "listen": f"{host}:{kiss_port}",
         "allow_retune": allow_retune},
        {"type": "hab", "listen": f"{host}:{hab_port}", "allow_retune": allow_retune}])
    client = lab.kiss(kiss_port)
    assert ask(client, b"\x17\x07") == OK
    assert ask(client, b"\x17\x09") == (OK if allowed else ERROR)
    assert lab.lines(hab_port).ask("~S10") == ("*" if allowed else "?")
    assert ask(client, b"\x16") == b"\x16" + bytes([10 if allowed else 7])


def test_our_driver_works_against_our_dialect(lab):
    sim = lab.simulator("wio")
    _, pty = stand_in(lab, sim["wio"])
    outer = lab.station({"name": "outer", "driver": "kiss-modem", "device": pty,
                         "frequency": 868.1, "spreading_factor": 8, "sync_word": 0x34})
    client = outer.kiss()
    sim["wio"].wait_listening(frequency_hz=868_100_000, spreading_factor=8, sync_word=0x34)
    monitor = lab.spawn("loratnc", "-s", outer.control_socket, "monitor", "--json")
    monitor.wait_log("monitoring")
    sim["wio"].inject(EVERY_BYTE[-253:], rssi_dbm=-103, snr_db=-7)
    assert client.receive() == EVERY_BYTE[-253:]
    assert json.loads(monitor.wait_log("rssi_dbm"))["rssi_dbm"] == -103
    client.send(b"\xc0\xdb")
    assert sim["wio"].wait_sent() == [b"\xc0\xdb"]


def test_a_board_at_2_4_ghz_comes_up_at_the_power_that_it_has_there(lab):
    sim = lab.simulator("a:kiss-modem", "b:kiss-modem")
    one, two = (lab.station(sim[name], frequency=2425, bandwidth=812.5) for name in "ab")
    sim["b"].wait_listening(frequency_hz=2_425_000_000, bandwidth_hz=812_500, power_dbm=13)
    receiver = two.kiss()
    one.kiss().send(EVERY_BYTE)
    assert receiver.receive() == EVERY_BYTE
    assert one.radio_status()["rf"]["power_dbm"] == 13


@pytest.mark.parametrize("module, keys, words", [
    ("a:kiss-modem", {"bandwidth": 812.5}, "only at 2.4 GHz"),
    ("a:kiss-modem", {"frequency": 1296}, "2400-2500 MHz"),
    ("a:wio-e5", {"frequency": 2425}, 'driver "kiss-modem"')])
def test_check_tells_the_bands_apart(lab, module, keys, words):
    result = lab.station(lab.simulator(module)["a"], start=False, **keys).check()
    assert result.returncode != 0 and words in result.stderr
