"""The driver for MeshCore's KISS modem."""

import json

import pytest
from harness import ui_frame

EVERY_BYTE = bytes(range(255))
TUNED = {"frequency_hz": 915_000_000, "spreading_factor": 7, "bandwidth_hz": 500_000}


@pytest.fixture
def board(lab):
    return lab.simulator("board:meshcore")["board"]


@pytest.mark.parametrize("link, keys", [
    ("raw", {}), ("flavor1", {}), ("flavor2", {}), ("arq", {"frequency": 915.0}),
    ("lora-aprs", {"spreading_factor": 7}),
    ("aprs438", {"role": "simplex", "spreading_factor": 7})])
def test_each_link_works_with_a_wio_e5(lab, link, keys):
    sim = lab.simulator("wio", "board:meshcore")
    one, two = (lab.station(sim[name], link=link, **keys).kiss()
                for name in ("wio", "board"))
    for callsign, sender, receiver in ("N0CALL-1", one, two), ("N0CALL-2", two, one):
        sender.send(ui_frame(callsign, "APRS", ">ON THE AIR"))
        assert receiver.receive().endswith(b">ON THE AIR")


def test_a_burst_goes_whole_without_the_firmwares_delays(lab, board):
    client = lab.station(board).kiss()
    frames = [bytes([number]) + EVERY_BYTE[1:] for number in range(5)]
    for frame in frames:
        client.send(frame)
    assert board.wait_sent(len(frames)) == frames
    assert {"0100", "02FF"} <= set(board.commands())


@pytest.mark.parametrize("rssi_dbm, snr_db", [(-61, 9.25), (-134, -17.5)])
def test_a_packet_gets_the_report_that_follows_it(lab, board, rssi_dbm, snr_db):
    station = lab.station(board, spreading_factor=12)
    monitor = lab.spawn("loratnc", "-s", station.control_socket, "monitor", "--json")
    monitor.wait_log("monitoring")
    board.inject(EVERY_BYTE, rssi_dbm=rssi_dbm, snr_db=snr_db)
    heard = json.loads(monitor.wait_log("rssi_dbm"))
    assert (heard["hex"].lower(), heard["rssi_dbm"], heard["snr_db"]) == (
        EVERY_BYTE.hex(), rssi_dbm, snr_db)


def test_a_lost_report_loses_no_packet_and_a_lost_packet_is_counted(lab, board):
    station = lab.station(board)
    client = station.kiss()
    board.fault("emit", "c00041c0")
    assert client.receive() == b"A"
    board.fault("emit", "c006f910c4c0")
    station.wait_radio(lambda radio: radio["drops"]["serial_damage"] == 1)


def test_line_noise_makes_no_packet_and_loses_none(lab, board):
    station = lab.station(board)
    client = station.kiss()
    for noise in ("emit", "006a756e6b"), ("noise", 2000, "host"), ("noise", 100, "module"):
        board.fault(*noise)
        board.inject(b"clean")
        assert client.receive() == b"clean"
    assert not station.lines(": down: ")


def test_a_probe_notices_a_silent_reset(lab, board):
    station = lab.station(board, probe_interval=1)
    board.fault("reset")
    assert "restarted" in station.wait_down()
    station.wait_up(count=2)
    board.wait_listening(**TUNED)


def test_nothing_is_sent_on_the_power_on_frequency_after_a_silent_reset(lab, board):
    client = lab.station(board).kiss()
    since = board.simulator.mark()
    board.fault("reset")
    board.wait("boot", since=since)
    client.send(b"after the reset")
    assert TUNED.items() <= board.wait("tx")[0]["rf"].items()


@pytest.mark.parametrize("fault, cause", [
    (["brownout"], "restarted"), (["refuse", 1, "006B657074"], "could not transmit"),
    (["ignore", 1, "006B657074"], "did not report")])
def test_a_packet_that_fails_is_sent_again(lab, board, fault, cause):
    station = lab.station(board)
    board.fault(*fault)
    station.kiss().send(b"kept")
    assert cause in station.wait_down()
    assert board.wait("tx_done", whole=True) and board.sent()[-1] == b"kept"


def test_an_sx1276_is_deaf_until_it_sends_and_the_log_says_so(lab):
    board = lab.simulator("board:meshcore")["board"]
    board.fault("sx1276")
    station = lab.station(board)
    assert board.find("deaf") and board.rf is None
    assert station.lines("SX1276 or SX1278 starts to listen only when it first sends")
    station.kiss().send(b"now")
    board.wait_listening(**TUNED)
    station.config["radios"] = [lab.radio(board, link="lora-aprs", role="igate",
                                          transmit_frequency=433.9)]
    station.wait_log("deaf for up to 30 s", since=station.reload())


@pytest.mark.parametrize("spreading_factor, warnings", [(7, 0), (8, 1), (9, 0)])
def test_a_preamble_that_rnodes_give_up_on_is_named(lab, board, spreading_factor, warnings):
    station = lab.station(board, link="rnode", frequency=915.0, spreading_factor=spreading_factor)
    assert len(station.lines("RNode .* over 29 symbols, and this radio sends 32")) == warnings


def test_another_firmware_is_named(lab):
    other = lab.simulator("other:kiss-modem")["other"]
    station = lab.station(other, driver="meshcore", wait="ready")
    assert "MeshCore KISS modem firmware" in station.wait_down()
