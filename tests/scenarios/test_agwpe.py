"""The AGWPE port, as its clients see it. Long timing is in tests/virtual/ax25.c."""

import random
import re
import socket
import struct
import time

import pytest
from agw import Message, agw_client, agw_station, path
from harness import address, kiss_frame, ui_frame, wait_until
from namespaces import Host

A, B = "N0CALL-1", "N0CALL-2"
BAUD = 230400  # at 9600 each turn on the channel takes over a second, at any speed of the simulator
FILE = random.Random(25).randbytes(6000)


def frame(source, destination, control, via=(), command=True):
    return (address(destination, high_bit=command) + address(source, not via, not command)
            + b"".join(address(hop, hop == via[-1]) for hop in via) + control)


@pytest.fixture
def sim(lab):
    return lab.simulator(f"a:wio-e5:{BAUD}", f"b:wio-e5:{BAUD}")


@pytest.fixture
def station(lab, sim):
    return agw_station(lab, sim["a"], baud=BAUD)


@pytest.fixture
def far(lab, sim):
    return agw_station(lab, sim["b"], baud=BAUD)


def test_a_call_carries_a_file_each_way_and_shows_in_the_status(station, far):
    caller, callee, bystander = station.agw(), far.agw().register(B), far.agw().register("N0CALL")
    caller.call(A, B)
    assert callee.receive("C") == Message("C", A, B, b"*** CONNECTED To Station N0CALL-1\r\0")
    caller.send_data(A, B, FILE)
    assert caller.count("Y", A, B) > 0
    callee.send_data(B, A, FILE[::-1])
    assert callee.receive_data(len(FILE)) == FILE
    assert caller.receive_data(len(FILE)) == FILE[::-1]
    wait_until(lambda: caller.count("Y", A, B) == 0 == callee.count("Y", A, B))

    connection, = station.agw_status()["connections"]
    assert connection.items() >= dict(
        local=A, remote=B, direction="out", state="connected", modulus=128, srej=True, paclen=236,
        sent_bytes=len(FILE), received_bytes=len(FILE)).items()
    assert connection["send_bytes_s"] + connection["receive_bytes_s"] > 0
    assert caller.ask("g").data[7] == 1
    caller.send("d", A, B)
    assert caller.receive("d") == Message("d", B, A, b"*** DISCONNECTED From Station N0CALL-2\r\0")
    assert callee.receive("d").source == A
    assert not bystander.has_input()


def test_a_client_that_leaves_has_its_data_delivered_and_frees_its_callsign(station, far):
    caller, callee = station.agw().register(A), far.agw().register(B)
    assert station.agw().ask("X", A).data == b"\0"
    caller.call(A, B)
    caller.send_data(A, B, FILE)
    caller.close()
    assert callee.receive_data(len(FILE)) == FILE
    callee.receive("d")
    station.agw().register(A)


def test_a_client_that_does_not_read_says_rnr_and_loses_nothing(lab, station, far):
    data = random.Random(1).randbytes(67_000)
    caller, callee = station.agw(), far.agw()
    callee.close()
    callee.socket = lab.enter_context(socket.socket())
    callee.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    callee.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    callee.socket.connect(("127.0.0.1", far.agw_port))
    callee.fd = callee.socket.fileno()
    callee.register(B).turn_on("m")
    caller.call(A, B)
    caller.send("D", A, B, data[:65536])
    caller.send_data(A, B, data[65536:])
    wait_until(lambda: station.agw_status()["connections"][0]["peer_busy"], "RNR")
    assert far.agw().ask("R")
    assert callee.receive_data(len(data)) == data


def be_called(sim, client):
    sim["a"].inject(frame(B, A, b"\x3f"))
    assert client.receive("Cd").kind == "C"


@pytest.mark.parametrize("megabytes", [0.3, 30])
def test_a_client_behind_a_busy_peer_can_hang_up_and_leave(station, sim, megabytes):
    client = station.agw().register(A)
    be_called(sim, client)
    sim["a"].inject(frame(B, A, b"\x05", command=False))
    wait_until(lambda: station.agw_status()["connections"][0]["peer_busy"])
    data = Message("D", A, B, bytes(50_000)).packed() * int(20 * megabytes)
    client.socket.settimeout(1 if megabytes > 1 else None)
    try:
        client.socket.sendall(data)
    except TimeoutError:
        client.close()
        wait_until(lambda: station.agw_status()["registered"] == [])
    else:
        client.send("d", A, B)
        client.send("d", A, B)
        client.receive("d")


def test_what_a_client_says_to_an_ended_connection_does_not_reach_the_next(station, sim):
    """As when Pat winds up a connection that a new call from the same station has ended."""
    client = station.agw().register(A)
    be_called(sim, client)
    sim["a"].inject(frame(B, A, b"\x00\xf0old"))
    client.receive("D")
    sim["a"].inject(frame(B, A, b"\x3f"))
    assert client.receive("Cd").kind == "d"
    client.write(Message("D", A, B, b"*** error").packed() + Message("d", A, B).packed())
    assert client.receive("Cd").kind == "C"
    client.send("D", A, B, b"welcome")
    sim["a"].wait("tx", hex=frame(A, B, b"\x10\xf0welcome").hex().upper())


def test_a_kiss_clients_stack_and_ours_leave_each_others_connections_alone(station, sim):
    client, stack, other = station.agw().register(A), station.kiss(), "N0CALL-3"
    stack.send(frame(A, other, b"\x3f"))
    sim["a"].wait_sent()
    for each in frame(other, A, b"\x73", command=False), frame(other, A, b"\x11"):
        sim["a"].inject(each)
        assert stack.receive() == each
    client.send("C", A, other)
    assert b"have a connection already" in client.receive("d").data

    be_called(sim, client)
    stack.send(frame(A, B, b"\x1f", command=False))
    station.wait_log("has a connection from N0CALL-1 to N0CALL-2. Give each client its own SSID")
    stack.send(ui_frame(A, B, "last"))
    assert sim["a"].wait_sent(3)[1:] == [frame(A, B, b"\x73", command=False),
                                         ui_frame(A, B, "last")]


@pytest.mark.slow
def test_a_call_that_nobody_answers_counts_its_retries(lab, sim):
    station = agw_station(lab, sim["a"], baud=BAUD, start=False)
    station.config["ports"][-1]["sabme_tries"] = 0
    station.write_config()
    station.start()
    station.agw().send("C", A, B)
    assert sim["a"].wait_sent(2) == [frame(A, B, b"\x3f")] * 2
    wait_until(lambda: station.agw_status()["connections"][0]["retries"] > 0)


def test_a_call_goes_by_its_path_with_its_pid_and_can_be_cancelled(station, sim):
    client = station.agw()
    client.send("v", A, B, path("ONE", "two-2"))
    assert sim["a"].wait_sent() == [frame(A, B, b"\x7f", ["ONE", "TWO-2"])]
    client.send("d", A, B)
    client.receive("d")

    client.send("c", "n0call-1", "n0call-3", pid=0xCF)
    sim["a"].wait("tx", hex=frame(A, "N0CALL-3", b"\x7f").hex().upper())
    sim["a"].inject(frame("N0CALL-3", A, b"\x1f", command=False))
    sim["a"].wait("tx", hex=frame(A, "N0CALL-3", b"\x3f").hex().upper())
    sim["a"].inject(frame("N0CALL-3", A, b"\x73", command=False))
    assert client.receive("C")[1:3] == ("n0call-3", "n0call-1")
    client.send("D", A, "N0CALL-3", b"packet")
    sim["a"].wait("tx", hex=frame(A, "N0CALL-3", b"\x10\xcfpacket").hex().upper())


def test_only_a_registered_callsign_is_answered_for(station, sim):
    client = station.agw().register(A).register("N0CALL-9")
    client.send("x", "N0CALL-9")
    client.ask("R")
    sim["a"].inject(frame(B, "N0CALL-9", b"\x3f"))
    sim["a"].inject(frame(B, A, b"\x3f", ["RELAY"]))
    sim["a"].inject(frame(B, A, b"\xf3ping", ["RELAY*"]))
    assert sim["a"].wait_sent() == [frame(A, B, b"\xf3ping", ["RELAY"], command=False)]
    sim["a"].inject(frame(B, A, b"\x11"))
    assert sim["a"].wait_sent(2)[1] == frame(A, B, b"\x1f", command=False)


def test_frames_are_sent_monitored_and_heard(station, far, sim):
    sender, text, raw = station.agw().turn_on("m"), far.agw().turn_on("m"), far.agw().turn_on("k")
    frames = [ui_frame(A, "CQ", "plain"), ui_frame(A, "CQ", b"\x1b[2J\0", ["WIDE1-1"], pid=0xCF),
              frame("N0CALL-7", "N0CALL-8", b"\x3f")]
    sender.send("V", A, "CQ", path("") + b"plain")  # Xastir's way to say "no path"
    sender.send("V", A, "CQ", path("WIDE1-1") + b"\x1b[2J\0", pid=0xCF)
    sender.send("K", data=b"\0" + frames[2])
    assert [raw.receive("K").data for _ in frames] == [b"\0" + each for each in frames]
    assert [re.sub(rb"\[\d\d:\d\d:\d\d]", b"", text.receive(kind).data) for kind in "UUS"] == [
        b" 1:Fm N0CALL-1 To CQ <UI pid=F0 Len=5 >\rplain\r\0",
        b" 1:Fm N0CALL-1 To CQ Via WIDE1-1 <UI pid=CF Len=5 >\r\x1b[2J\0\r\0",
        b" 1:Fm N0CALL-7 To N0CALL-8 <SABM P=1 >\r\0"]
    assert b"plain" in sender.receive("T").data
    assert not raw.skipped and not text.skipped

    text.send("H")
    heard = [text.receive("H") for _ in range(20)]
    assert [each.source for each in heard] == ["N0CALL-7", A] + [""] * 18
    assert re.match(rb"N0CALL-1( \w{3},\d\d\w{3}\d{4} [\d:]{8}){2}\0", heard[1].data)
    assert struct.unpack("<H", heard[1].data[-16:-14])[0] == time.localtime().tm_year
    assert struct.unpack("<8xI", text.ask("g").data)[0] == sum(map(len, frames))


def test_each_radio_is_a_port_and_an_aprs_link_takes_only_ui_frames(lab, sim):
    aprs = lab.radio(sim["b"], link="lora-aprs", baud=BAUD)
    station = agw_station(lab, sim["a"], aprs, baud=BAUD)
    client = station.agw()
    assert re.fullmatch(rb"2;Port1 a: raw, 915 MHz[^;]*;Port2 b: lora-aprs[^;]*;\0",
                        client.ask("G").data)
    client.send("M", A, "APRS", b">here", port=1)
    assert sim["b"].wait_sent() == [b"<\xff\x01N0CALL-1>APRS:>here"]
    for port, callsign, reason in ((1, B, b"lora-aprs carries no connections"),
                                   (2, B, b"no radio for AGW port 2"),
                                   (0, "TOOLONGER", b"no AX.25 callsign")):
        client.send("C", A, callsign, port=port)
        notice = client.receive("d")
        assert notice[:3] == ("d", callsign, A) and reason in notice.data
        station.wait_log(f"refused 'C' from .*{reason.decode()}")
    assert station.agw_status()["refused_requests"] == 3


def test_a_mesh_radio_is_refused(lab, sim):
    station = agw_station(lab, sim["a"], link="loramador", profile="current", start=False)
    assert "a radio whose link carries AX.25" in station.check().stderr


def test_a_flood_of_frames_waits_for_the_radio_and_is_counted(station, sim):
    client = station.agw()
    sim["a"].fault("unplug")
    station.wait_down()
    client.write(b"".join(Message("M", A, "CQ", b"%d" % n).packed() for n in range(100)))
    assert client.count("y") == 100
    client.write(b"".join(Message("M", A, "CQ", b"%d" % n).packed() for n in range(100, 600)))
    sim["a"].fault("plug")
    assert sim["a"].wait_sent(600) == [ui_frame(A, "CQ", str(n)) for n in range(600)]


def test_a_flood_from_one_client_does_not_hold_up_another(station, sim):
    flooder, other = station.agw(), station.agw()
    sim["a"].fault("unplug")
    station.wait_down()
    flooder.write(Message("M", A, "CQ", b"flood").packed() * 600)
    station.wait_radio(lambda radio: radio["queue"]["overflow"] == 512)
    other.write(Message("M", B, "CQ", b"other").packed())
    assert other.count("y") == 64 + 512 + 1
    sim["a"].fault("plug")
    assert ui_frame(B, "CQ", "other") in sim["a"].wait_sent(2)[:2]


def test_connections_beyond_the_limit_are_refused(station):
    clients = [station.agw() for _ in range(13)]
    for number in range(65):
        clients[number // 5].send("C", A, f"N{number}X")
        clients[number // 5].ask("R")
    assert b"at most 64 connections" in clients[-1].receive("d").data
    assert len(station.agw_status()["connections"]) == 64


def test_a_client_that_cannot_be_followed_is_closed_and_no_other(lab, station):
    other = station.agw()
    for opening, line in [(Message("D", A, B).packed(length=2**32 - 1), "field of 4294967295"),
                          (Message("R").packed(length=36) + bytes(36), "'R' request has a length"),
                          (Message("M", A, B, b"7" * 60).packed(length=3), "no AGWPE request"),
                          (kiss_frame(b"hello"), "it speaks KISS")]:
        client = station.agw()
        client.write(opening)
        client.wait_closed()
        station.wait_log(f"hung up on .*{line}")
    for byte in Message("R").packed():
        other.write(bytes([byte]))
    assert other.receive("R")


def test_a_reload_that_leaves_the_port_alone_keeps_its_connections(station, far):
    caller, callee = station.agw(), far.agw().register(B)
    caller.call(A, B)
    station.config["radios"][0]["power"] = 10
    station.write_config()
    station.cli("reload")
    caller.send_data(A, B, b"still here")
    assert callee.receive_data(10) == b"still here"
    station.config["ports"].pop()
    station.write_config()
    station.cli("reload")
    callee.receive("d")


def test_replies_have_the_form_of_direwolfs(lab, station, sim):
    """Direwolf listens on every address, so it gets a host of its own. Its sound is a file."""
    lab.need("direwolf", "direwolf")
    host, sound, settings = Host(lab), lab.folder / "frames.wav", lab.folder / "direwolf.conf"
    settings.write_text("ADEVICE stdin null\nMYCALL N0CALL\nAGWPORT 8000\nKISSPORT 0\n")
    lab.run("gen_packets", "-o", sound, "-", input="N0CALL-2>CQ,RELAY:hello<0xff><0x1b>")
    direwolf = host.spawn("direwolf", "-t", "0", "-c", settings)
    direwolf.expected_exits = {0, -15}

    def attach():
        with host.entered():
            try:
                return agw_client(lab, 8000)
            except ConnectionRefusedError:
                return None
    theirs, ours = wait_until(attach), station.agw()

    for request in ("R",), ("X", A), ("y",):
        assert ours.ask(*request) == theirs.ask(*request)
    assert len(ours.ask("g").data) == len(theirs.ask("g").data)
    for client in ours, theirs:
        assert re.fullmatch(rb"1;Port1 [^;]+;[^\0]*\0", client.ask("G").data)
        client.turn_on("m", "k")

    direwolf.popen.stdin.write(sound.read_bytes() + bytes(100_000))
    direwolf.popen.stdin.flush()
    raw = theirs.receive("K")
    sim["a"].inject(raw.data[1:])
    assert ours.receive("K") == raw
    shown = [client.receive("U") for client in (ours, theirs)]
    assert shown[0][:3] == shown[1][:3]
    # Some versions add the P/F bit, and some leave out the path.
    assert len({re.sub(rb"\[[\d:]+]| Via RELAY|PF=0 ", b"", each.data) for each in shown}) == 1
