"""KISS ports, on TCP and on a pty."""

import contextlib
import fcntl
import os
import signal
import socket
import termios
import threading

import pytest
from harness import kiss_frame, ui_frame, wait_until

ACKMODE = 0x0C


@pytest.fixture
def pair(lab):
    sim = lab.simulator("a", "b")
    return sim, lab.station(sim["a"]), lab.station(sim["b"])


@pytest.fixture
def alone(lab):
    module = lab.simulator("a")["a"]
    return module, lab.station(module)


def clients_on(station, port_index):
    return station.status()["ports"][port_index]["clients"]


def process_state(station):
    with open(f"/proc/{station.pid}/stat") as file:
        return file.read().rpartition(")")[2].split()[0]


@pytest.mark.parametrize("endpoint", ["kiss_port", "kiss_pty"])
def test_kissutil_exchanges_frames_both_ways(lab, pair, endpoint):
    _, a, b = pair
    left, right = lab.kissutil(getattr(a, endpoint)), lab.kissutil(getattr(b, endpoint))
    left.send("N0CALL-1>APRS,WIDE1-1:>from the left")
    right.wait_log(r"\[0\] N0CALL-1>APRS,WIDE1-1:>from the left$")
    right.send("N0CALL-2>APRS:>from the right")
    left.wait_log(r"\[0\] N0CALL-2>APRS:>from the right$")


@pytest.mark.parametrize("pty", [False, True])
@pytest.mark.parametrize("piece", [1, 1 << 20], ids=["bytewise", "at_once"])
def test_500_frames_arrive_in_order(pair, pty, piece):
    _, a, b = pair
    frames = [b"%03d \xc0\xdb\r\n\x11\x13\x00" % number for number in range(500)]
    stream = b"".join(map(kiss_frame, frames))
    sender, receiver = a.kiss(pty=pty), b.kiss(pty=pty)
    wait_until(lambda: clients_on(b, int(pty)) == 1)

    def write():
        for start in range(0, len(stream), piece):
            sender.write(stream[start:start + piece])
    writer = threading.Thread(target=write)
    writer.start()
    assert [receiver.receive() for _ in frames] == frames
    writer.join()
    assert not any(a.radio_status()["drops"].values())


def test_busy_senders_take_turns(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module)
    hog, other = station.kiss(), station.kiss()
    hog.write(kiss_frame(b"hog") * 3000)
    module.wait_sent(1)
    other.send(b"other")
    module.wait("tx", hex=b"other".hex().upper())
    assert module.sent().index(b"other") <= 3


def test_ackmode_is_answered_once_the_frame_has_left_the_antenna(lab):
    module = lab.simulator("a")["a"]
    client = lab.station(module, spreading_factor=12, bandwidth=125).kiss()
    client.send(b"\xc0\x01" + b"payload", command=ACKMODE)
    assert client.receive_frame() == (0, ACKMODE, b"\xc0\x01")
    assert len(module.find("tx_done")) == 1
    assert module.sent() == [b"payload"]


def test_a_refused_frame_gets_no_ack(alone):
    client = alone[1].kiss()
    client.send(b"\x00\x01" + bytes(254), command=ACKMODE)
    client.send(b"\x02", command=ACKMODE)
    client.send(b"\x00\x03fits", command=ACKMODE)
    assert client.receive_frame() == (0, ACKMODE, b"\x00\x03")


def test_a_client_that_has_finished_sending_still_gets_its_ack(alone):
    client = alone[1].kiss()
    client.send(b"idlast words", command=ACKMODE)
    client.socket.shutdown(socket.SHUT_WR)
    assert client.wait_closed() == kiss_frame(b"id", command=ACKMODE)


def test_frames_of_a_client_that_leaves_at_once_are_all_sent(alone):
    module, station = alone
    for pty in (False, True):
        since = module.simulator.mark()
        frames = [b"%d" % number for number in range(120)]
        client = station.kiss(pty=pty)
        client.write(b"".join(map(kiss_frame, frames)))
        client.close()
        assert module.wait_sent(len(frames), since) == frames


def smack(data):
    crc = 0
    for byte in b"\x80" + data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return kiss_frame(data + crc.to_bytes(2, "little"), port=8)


def flexnet(data):
    crc = 0xFFFF
    for byte in b"\x20" + data:
        entry = crc >> 8 ^ byte
        for _ in range(8):
            entry = entry >> 1 ^ (0x8408 if entry & 1 else 0)
        crc = crc << 8 & 0xFFFF ^ entry ^ 0x0F87
    return kiss_frame(data + crc.to_bytes(2, "big"), port=2)


@pytest.mark.parametrize("radio_count", [1, 3])
def test_mkiss_probe_frames_go_out_without_their_crc(lab, radio_count):
    sim = lab.simulator(*"abc"[:radio_count])
    client = lab.station(*sim.modules.values()).kiss(pty=True)
    frames = [ui_frame("N0CALL", "TEST", text) for text in ("first", "second", "third")]
    client.write(smack(frames[0]) + flexnet(frames[1]) + kiss_frame(frames[2]))
    assert sim["a"].wait_sent(3) == frames


def test_parameters_and_chatter_never_reach_the_air(alone):
    module, station = alone
    client = station.kiss()
    client.write(b"KISS ON\rRESTART\r")
    for command, value in [(1, 30), (2, 255), (3, 1), (4, 5), (5, 0)]:
        client.send(bytes([value]), command=command)
        client.write(b"\r\n")
    client.send(b"TNC:", command=6)
    client.write(b"\xc0\xff\xc0\x1b@K\r\xc0\xc0\xc0")
    client.send(b"data")
    assert module.wait_sent(1) == [b"data"]
    assert not any(station.radio_status()["drops"].values())


def test_broken_frames_are_counted_and_the_next_one_goes(alone):
    module, station = alone
    client = station.kiss()
    client.write(b"\xc0\x00bad \xdb escape\xc0" + kiss_frame(b"") + kiss_frame(bytes(5000)))
    client.send(ui_frame("N0CALL", "TEST", "for a radio that is not there"), port=5)
    client.send(b"good")
    assert module.wait_sent(1) == [b"good"]
    drops = station.radio_status()["drops"]
    assert (drops["bad_frame"], drops["empty"], drops["too_long"]) == (1, 1, 1)
    station.wait_log("5000-byte frame from kiss: .* lower the client's MTU")
    station.wait_log("KISS port 5, which has no radio")


def test_port_numbers_follow_the_list_of_radios(lab):
    sim = lab.simulator("a", "b")
    station = lab.station(lab.radio(sim["a"]), lab.radio(sim["b"], frequency=920), start=False)
    station.config["ports"][0]["radios"] = ["B", "a"]
    client = station.start().kiss()
    client.send(b"through b", port=0)
    client.send(b"through a", port=1)
    assert (sim["a"].wait_sent(), sim["b"].wait_sent()) == ([b"through a"], [b"through b"])
    sim["a"].inject(b"heard by a")
    assert client.receive(port=1) == b"heard by a"


def test_ipv6_and_ipv4_clients_all_get_each_frame(lab):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this computer has no IPv6 loopback address")
    module, port = lab.simulator("a")["a"], lab.free_port()
    station = lab.station(module, more_ports=[{"type": "kiss", "listen": f"[::1]:{port}"}])
    clients = [station.kiss(), station.kiss(), lab.kiss(("::1", port))]
    lab.wait_accepted(clients[-1])
    module.inject(b"for all")
    assert [client.receive() for client in clients] == [b"for all"] * 3


def test_a_browser_cannot_post_a_frame(alone):
    module, station = alone
    browser = station.kiss()
    browser.write(b"POST / HTTP/1.1\r\n\r\n" + kiss_frame(b"smuggled"))
    browser.wait_closed()
    station.kiss().send(b"honest")
    assert module.wait_sent(1) == [b"honest"]


def test_the_pty_is_raw_and_does_not_echo(alone):
    module, station = alone
    client = station.kiss(pty=True)
    iflag, oflag, _, lflag = termios.tcgetattr(client.fd)[:4]
    assert not (iflag & (termios.ICRNL | termios.IXON) or oflag & termios.OPOST)
    assert not lflag & (termios.ECHO | termios.ICANON | termios.ISIG)
    client.send(b"out")
    assert module.wait_sent(1) == [b"out"]
    module.inject(b"in")
    assert client.receive() == b"in"


@pytest.mark.parametrize("at_once", [False, True])
def test_a_new_pty_client_gets_no_stale_frames(alone, at_once):
    module, station = alone
    module.inject(b"before anyone came")
    station.wait_radio(lambda radio: radio["counters"]["received"] == 1)
    first = station.kiss(pty=True)
    wait_until(lambda: clients_on(station, 1) == 1)
    module.inject(b"left unread")
    assert first.read(2) == b"\xc0\x00" and first.unread == b"left unread\xc0"
    module.inject(b"never read")
    station.wait_radio(lambda radio: radio["counters"]["received"] == 3)
    first.close()
    if not at_once:
        wait_until(lambda: clients_on(station, 1) == 0)
    second = station.kiss(pty=True)
    wait_until(lambda: clients_on(station, 1) == 1)
    module.inject(b"fresh")
    assert second.receive() == b"fresh"


def test_what_a_pty_client_changed_goes_with_it(alone):
    module, station = alone
    first = station.kiss(pty=True)
    settings = termios.tcgetattr(first.fd)
    settings[3] |= termios.ECHO | termios.ICANON
    termios.tcsetattr(first.fd, termios.TCSANOW, settings)
    fcntl.ioctl(first.fd, termios.TIOCEXCL)
    first.write(b"\xc0\x00half a fra")
    wait_until(lambda: clients_on(station, 1) == 1)
    first.close()
    wait_until(lambda: clients_on(station, 1) == 0)

    second = station.kiss(pty=True)
    assert not termios.tcgetattr(second.fd)[3] & (termios.ECHO | termios.ICANON)
    second.send(b"whole")
    assert module.wait_sent(1) == [b"whole"]


def test_the_daemon_sleeps_once_the_pty_client_has_left(alone):
    _, station = alone
    client = station.kiss(pty=True)
    wait_until(lambda: clients_on(station, 1) == 1)
    client.close()
    wait_until(lambda: clients_on(station, 1) == 0)
    wait_until(lambda: all(process_state(station) == "S" for _ in range(200)),
               "the daemon to sleep")


def test_sigterm_leaves_nothing_behind(alone):
    _, station = alone
    station.kiss(pty=True)
    station.stop()
    assert sorted(os.listdir(station.folder)) == ["loratnc.conf"]


def test_a_killed_daemon_does_not_block_the_next(alone):
    module, station = alone
    station.kill()
    station.start().kiss(pty=True).send(b"again")
    assert module.wait_sent(1) == [b"again"]
    assert station.radio_status()["state"] == "up"


@contextlib.contextmanager
def stalled(station):
    """Whatever happens meanwhile reaches the daemon all at once."""
    station.signal(signal.SIGSTOP)
    wait_until(lambda: process_state(station) == "T")
    yield
    station.signal(signal.SIGCONT)


@pytest.mark.parametrize("endpoint", ["kiss_port", "kiss_pty"])
def test_a_client_that_came_just_before_a_frame_gets_it(lab, alone, endpoint):
    module, station = alone
    with stalled(station):
        client = lab.kiss(getattr(station, endpoint))
        assert module.inject(b"just after")
        module.wait("line", text=lambda text: "RX " in text)
    assert client.receive() == b"just after"


def test_visitors_to_the_pty_cost_its_client_no_frame(alone):
    module, station = alone
    client = station.kiss(pty=True)
    module.inject(b"unread")
    station.wait_radio(lambda radio: radio["counters"]["received"] == 1)
    with stalled(station):
        for _ in range(2):
            station.kiss(pty=True).close()
    module.inject(b"later")
    station.wait_radio(lambda radio: radio["counters"]["received"] == 2)
    assert [client.receive(), client.receive()] == [b"unread", b"later"]


def test_no_stale_frames_follow_a_pty_client_that_left_with_frames_waiting(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module, duty_cycle=0.001)
    first = station.kiss(pty=True)
    first.write(kiss_frame(b"waits") * 60)
    station.wait_radio(lambda radio: radio["airtime"]["waiting"])
    module.inject(b"left unread")
    station.wait_radio(lambda radio: radio["counters"]["received"] == 1)
    first.close()
    module.inject(b"while nobody was there")
    station.wait_radio(lambda radio: radio["counters"]["received"] == 2)
    with stalled(station):
        second = station.kiss(pty=True)
        assert not second.has_input()
    module.inject(b"fresh")
    assert second.receive() == b"fresh"


def test_well_formed_frames_that_cannot_go_never_end_the_connection(alone):
    module, station = alone
    client = station.kiss()
    client.write((kiss_frame(bytes(100), port=1) + kiss_frame(bytes(1500))) * 70)
    client.send(b"good")
    assert module.wait_sent(1) == [b"good"]
