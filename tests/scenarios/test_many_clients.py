"""A KISS port with a crowd on it, some of it ill-behaved."""

import contextlib
import random
import resource
import socket
import threading
import time

import pytest
from harness import kiss_frame, wait_until


@pytest.fixture
def module(lab):
    return lab.simulator("uhf:wio-e5:230400", speed=1000)["uhf"]


def station_for(lab, module, **port_keys):
    station = lab.station(module, baud=230400, start=False)
    station.config["ports"] = [{**station.config["ports"][0], **port_keys}]
    return station.start()


def kiss_status(station):
    return next(port for port in station.status()["ports"] if port["type"] == "kiss")


def crowd(station, count):
    clients = [station.lab.kiss(station.kiss_port) for _ in range(count)]
    station.lab.wait_accepted(clients[-1])
    return clients


@contextlib.contextmanager
def babbling(station, garbage):
    """A client that sends `garbage` over and over, and comes back when it is thrown out.

    Gives a list with the size of each write.
    """
    done = threading.Event()
    written = []

    def visit(client, left):
        while not done.wait(0.002):
            with contextlib.suppress(BlockingIOError):
                client.recv(1 << 20, socket.MSG_DONTWAIT)
            with contextlib.suppress(BlockingIOError):
                written.append(client.send(left[:20000], socket.MSG_DONTWAIT))
                left = left[written[-1]:] or garbage

    def babble():
        while not done.is_set():
            with socket.socket() as client, contextlib.suppress(ConnectionError):
                client.connect(("127.0.0.1", station.kiss_port))
                visit(client, garbage[sum(written) % len(garbage):])
    thread = threading.Thread(target=babble)
    thread.start()
    try:
        yield written
    finally:
        done.set()
        thread.join()


def never_reading(station):
    deaf = station.lab.enter_context(socket.socket())
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    deaf.connect(("127.0.0.1", station.kiss_port))
    return deaf


def assert_rests(station):
    """A loop that spins never sleeps, however slow the machine is."""
    def sleeps_on():
        before = station.cpu_s()
        time.sleep(0.2)
        return station.cpu_s() == before
    wait_until(sleeps_on, "the daemon to rest")


@pytest.mark.slow
@pytest.mark.real_time  # a babbler never rests, so virtual time would never pass
def test_two_bad_clients_among_200_cost_the_others_nothing(lab, module):
    station = station_for(lab, module)
    descriptors = station.descriptors() + 199
    pacer, *readers = crowd(station, 198)
    never_reading(station)
    noise = random.Random(1).randbytes(9000).replace(b"\xc0", b"")
    # None of it may be a frame: a radio that transmits would miss packets by itself.
    garbage = b"".join(b"\xc0" + piece for piece in [b"\x00" + noise, b"\x0e" + noise[:99],
                                                     b"\x70" + noise[:99], b"\xdb", noise])
    rounds = 0

    def play_round():
        nonlocal rounds
        rounds += 1
        packets = [b"%d.%d" % (rounds, n) + b"\xc0" * 240 for n in range(40)]
        for packet in packets:
            # Or the simulator, at this speed, would overrun the serial line.
            assert module.inject(packet) and pacer.receive() == packet
        expected = b"".join(map(kiss_frame, packets))
        for reader in readers:
            assert reader.read(len(expected)) == expected

    with babbling(station, garbage) as written:
        while kiss_status(station)["lost_writes"] == 0:
            assert rounds < 50, "the client that never reads has still lost nothing"
            play_round()
        memory_kb, babbled = station.private_kb(), sum(written)
        for _ in range(5):
            play_round()
        wait_until(lambda: sum(written) > babbled + 4e6, "megabytes of garbage")
        assert station.is_sanitized() or station.private_kb() <= memory_kb + 64

    wait_until(lambda: station.descriptors() == descriptors, "the babbler's descriptors to close")
    port, radio = kiss_status(station), station.radio_status()
    assert (port["clients"], port["refused_clients"]) == (199, 0) and port["lost_writes"] >= 200
    assert radio["drops"]["slow_client"] == port["lost_writes"]
    assert module.sent() == [] and len(station.lines()) < 40


@pytest.mark.real_time
def test_a_client_of_random_bytes_cannot_crowd_out_another_sender(lab, module):
    station = station_for(lab, module)
    frames = [b"polite %d" % n for n in range(20)]
    with babbling(station, random.Random(2).randbytes(1 << 20)):
        wait_until(lambda: len(module.sent()) > 20, "garbage that happens to be frames")
        sender = station.kiss()
        for frame in frames:
            sender.send(frame)
        module.wait("tx", hex=lambda text: bytes.fromhex(text) == frames[-1])
    assert [packet for packet in module.sent() if packet.startswith(b"polite")] == frames


def test_past_the_client_limit_it_hangs_up_at_once_and_says_so(lab, module):
    station = station_for(lab, module, max_clients=3)
    admitted = crowd(station, 3)
    for _ in range(50):
        assert lab.kiss(station.kiss_port).wait_closed() == b""
    assert kiss_status(station)["refused_clients"] == 50
    assert 1 <= len(station.lines("max_clients")) <= 6
    assert_rests(station)

    admitted.pop().close()
    wait_until(lambda: kiss_status(station)["clients"] == 2, "the place to be free")
    admitted.append(station.kiss())
    assert module.inject(b"for three")
    assert [client.receive() for client in admitted] == [b"for three"] * 3


def test_out_of_descriptors_it_refuses_rests_and_recovers(lab, module):
    station = station_for(lab, module)
    limit = station.descriptors() + 5
    resource.prlimit(station.pid, resource.RLIMIT_NOFILE, (limit, limit))
    admitted = crowd(station, 5)
    for refused in [lab.kiss(station.kiss_port) for _ in range(50)]:
        assert refused.wait_closed() == b""
    station.wait_log("out of file descriptors")
    assert "hung up" in station.cli("status", check=False).stderr
    assert_rests(station)
    assert module.inject(b"still heard")
    assert [client.receive() for client in admitted] == [b"still heard"] * 5

    for client in admitted:
        client.close()
    wait_until(lambda: station.descriptors() == limit - 5, "the descriptors to close")
    station.kiss().send(b"again")
    assert module.wait_sent() == [b"again"] and kiss_status(station)["refused_clients"] == 50
