"""The rnode link. Its bytes and settings are those of RNode firmware 1.86."""

import json
import random

import pytest
from harness import ui_frame

FRAME = random.Random(1).randbytes(508)


def rnode_station(lab, module, **keys):
    return lab.station(module, link="rnode", frequency=915.0, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("other", ["kiss-modem", "meshcore"])
def test_frames_of_every_shape_cross_both_ways(lab, other):
    sim = lab.simulator("wio", f"other:{other}")
    fast = {"spreading_factor": 7, "bandwidth": 500}
    wio = rnode_station(lab, sim["wio"], fast_baud=230400, **fast).kiss()
    board = rnode_station(lab, sim["other"], **fast).kiss()
    for sender, receiver, lengths in (wio, board, [1, 252, 253, 504]), (board, wio, [254, 508]):
        for length in lengths:
            sender.send(FRAME[:length])
            assert receiver.receive() == FRAME[:length]


def test_only_a_frame_over_254_bytes_is_split_and_both_halves_have_one_header(lab):
    module = lab.simulator("board:meshcore")["board"]
    client = rnode_station(lab, module).kiss()
    client.send(FRAME[:254])
    client.send(FRAME[:255])
    whole, first, second = module.wait_sent(3)
    assert (whole[0] & 0x0F, whole[1:]) == (0, FRAME[:254])
    assert (first[0] & 0x0F, first[1:]) == (1, FRAME[:254])
    assert second == first[:1] + FRAME[254:255]
    assert whole[0] >> 4 != first[0] >> 4


def test_halves_of_different_frames_are_never_joined(lab):
    module = lab.simulator("wio")["wio"]
    station = rnode_station(lab, module)
    client = station.kiss()
    for packet in [b"\x11" + FRAME[:254], b"\x21tail",  # another header
                   b"\x21" + FRAME[:254], b"\x21end",  # after a tail with the same header
                   b"\x31" + FRAME[:254], b"\x40between", b"\x31tail",
                   b"\x51" + FRAME[:254], b"\x51" + FRAME[254:], b"\x51", b"\x60last"]:
        module.inject(packet)
    assert [client.receive() for _ in range(4)] == [FRAME[:254] + b"end", b"between", FRAME,
                                                    b"last"]
    assert station.radio_status()["drops"]["incomplete"] == 4


@pytest.mark.parametrize("spreading_factor, bandwidth, preamble, ldro", [
    (7, 125, 24, False), (7, 500, 94, False), (8, 125, 18, False), (11, 125, 18, False),
    (12, 250, 18, False), (12, 125, 18, True)])
def test_preamble_and_ldro_are_an_rnodes(lab, spreading_factor, bandwidth, preamble, ldro):
    module = lab.simulator("wio")["wio"]
    rnode_station(lab, module, spreading_factor=spreading_factor,
                  bandwidth=bandwidth).kiss().send(b"x")
    rf = module.wait("tx")[0]["rf"]
    assert (rf["preamble_symbols"], rf["ldro"], rf["sync_word"], rf["crc"]) == (
        preamble, ldro, 0x12, True)


def test_a_frame_too_long_for_the_modem_is_refused_with_its_limit(lab):
    module = lab.simulator("wio")["wio"]
    station = rnode_station(lab, module)
    station.kiss().send(FRAME)
    assert "at most 504 bytes" in station.wait_log("dropped a 508-byte frame")


def test_the_monitor_shows_a_split_frame_whole(lab):
    module = lab.simulator("wio")["wio"]
    station = rnode_station(lab, module)
    monitor = lab.spawn("loratnc", "-s", station.control_socket, "monitor", "--json")
    monitor.wait_log("monitoring")
    station.kiss().send(ui_frame("N0CALL-1", "TEST", "x" * 250))
    assert json.loads(monitor.wait_log("completes"))["text"] == "N0CALL-1>TEST:" + "x" * 250
