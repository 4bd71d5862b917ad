"""A larger IP network, as setup writes it, with the real babeld in each station's namespace."""

import contextlib
import re
import socket

import pytest
from club import Club
from harness import SOURCE, clock, wait_until
from namespaces import Host

BABEL_PORT = 6696


def crosses(sender, target_host, address):
    source, sink = (host.socket(address, socket.SOCK_DGRAM) for host in (sender.host, target_host))
    sink.bind((address, 0))
    source.sendto(b"hello", sink.getsockname())
    clock.sleep(20)
    try:
        return sink.recv(100, socket.MSG_DONTWAIT) == b"hello"
    except BlockingIOError:
        return False


def test_four_stations_in_a_row_find_their_routes_and_keep_them_under_load(lab):
    club = Club(lab, "s1-s2-s3-s4").start()
    first, *_, last = club.members
    assert club.converge() < 120
    send, arrived = club.flood(first, last)
    assert club.routes_lost(30, send) == 0 and arrived() > 4_000
    port, = (port for port in first.station.status()["ports"] if port["type"] == "ip")
    assert {"network": "10.44.0.4/32", "via": "10.44.0.2"} in port["routes"]


def test_when_a_relay_dies_another_takes_over(lab):
    club = Club(lab, "s1-s2-s4", "s1-s3-s4").start()
    first, *relays, last = club.members
    club.converge()
    dead, = (relay for relay in relays if relay.address == first.routes()[last.address])
    spare, = (relay.address for relay in relays if relay is not dead)
    dead.lose_power()
    wait_until(lambda: first.routes().get(last.address) == spare, "the other relay")
    assert crosses(first, last.host, last.address)


def test_a_relay_keeps_its_owners_network_off_the_air(lab):
    club = Club(lab, "s1-s2")
    stranger, owner = club.members
    lan = Host(lab)
    owner.host.cable_to(lan, "eth0")
    owner.host.ip("address add 192.168.2.1/24 dev eth0")
    lan.ip("address add 192.168.2.2/24 dev eth0")
    lan.ip("route add default via 192.168.2.1")
    stranger.host.ip("address add 192.168.2.2/32 dev lo")
    stranger.babeld_path.write_text("redistribute local allow\n" + stranger.babeld_path.read_text())
    club.start().converge()
    clock.sleep(60)
    assert list(owner.routes()) == [stranger.address] and list(stranger.routes()) == [owner.address]

    stranger.host.ip("address delete 192.168.2.2/32 dev lo")
    stranger.host.ip(f"route add 192.168.2.0/24 via {owner.address}")
    owner.host.sysctl("net.ipv4.ip_forward", 1)  # as Docker does
    assert not crosses(stranger, lan, "192.168.2.2")
    owner.host.ip("link set eth0 group 44")
    assert crosses(stranger, lan, "192.168.2.2")
    owner.station.stop()
    assert "lora0" not in owner.host.ip("rule") + owner.host.ip("-6 rule")


@pytest.mark.parametrize("loss, is_busy, least, most", [
    (0, True, 20, 20), (0.4, False, 6, 17), (0.4, True, 1, 17)])
def test_hellos_are_lost_only_as_the_path_loses_them(lab, loss, is_busy, least, most):
    """The third station is hidden from the first, which may also broadcast beyond its share."""
    club = Club(lab, "s1-s2-s3-s4")
    club.route_by_hand()
    first, second, _, last = club.start(babeld=False).members
    club.simulator.path("s1", "s2", loss=loss)
    source, sink = (each.host.socket("::", socket.SOCK_DGRAM) for each in (first, second))
    source.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lora0")
    sink.bind(("::", BABEL_PORT))
    send, _ = club.flood(first, last)
    for second_s in range(-10, 28):
        if is_busy:
            send()
        if not loss:
            source.sendto(bytes(1000), ("ff02::1", 7373))
        if second_s in range(20):
            source.sendto(b"hello %d" % second_s, ("ff02::1", BABEL_PORT))
        clock.sleep(1)
    heard = []
    with contextlib.suppress(BlockingIOError):
        while True:
            heard.append(sink.recv(100, socket.MSG_DONTWAIT))
    assert least <= len(heard) == len(set(heard)) <= most


@pytest.mark.parametrize("keys, hello_s, update_s, mtu", [
    ([], 17, 34, None), (["duty_cycle=1"], 26, 51, None),
    (["spreading_factor=11"], 37, 147, "1280"),
    (["spreading_factor=10", "bandwidth=125"], 60, 240, "1280")])
def test_the_timers_follow_from_the_rate_and_the_duty_cycle(lab, keys, hello_s, update_s, mtu):
    member, = Club(lab, "s1", options=[f"--set={key}" for key in keys]).members
    rules = [line for line in member.babeld_path.read_text().splitlines() if line[:1].isalpha()]
    assert rules[0].endswith(f" hello-interval {hello_s} update-interval {update_s}")
    assert re.findall(r"mtu = (\d+)", member.station.config_path.read_text()) == [mtu] * bool(mtu)
    assert f"sudo babeld -c {member.babeld_path}" in member.told
    assert keys or "\n".join(rules) in (SOURCE / "man/loratnc-ip.7").read_text()
