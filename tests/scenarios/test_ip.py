"""The ip port, between the real network stacks of namespaces."""

import http.server
import json
import random
import re
import shutil
import socket
import threading

import pytest
from harness import SOURCE, TIMEOUT_S, program, wait_until
from namespaces import Host

NO_CAPABILITIES = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]


class Net:
    """Stations at the default settings. The n-th has 10.44.0.n and fd44::n."""

    def __init__(self, lab, count=2, **options):
        self.lab = lab
        self.simulator = lab.simulator(*(f"m{n}:wio-e5:230400" for n in range(1, count + 1)),
                                       speed=1, **options)

    def station(self, n, start=True, **keys):
        module = self.simulator[f"m{n}"]
        station = self.lab.station(
            {"name": module.name, "device": module.device, "baud": 230400, "link": "arq",
             "frequency": 915.0},
            ports=[{"type": "ip", "address": [f"10.44.0.{n}/24", f"fd44::{n}/64"], **keys}],
            start=False)
        station.host = Host(self.lab)
        if start:
            with station.host.entered():
                station.start()
        return station


def port_of(station):
    return next(port for port in station.status()["ports"] if port["type"] == "ip")


def pings(station, address, *options, wait_s=TIMEOUT_S - 10):
    station.lab.need("ping", "iputils-ping")
    return station.host.run("ping", "-n", "-c", 1, "-W", wait_s, *options, address,
                            check=False).returncode == 0


def listener(host, address, port, kind=socket.SOCK_DGRAM):
    made = host.socket(address, kind)
    made.settimeout(TIMEOUT_S)
    made.bind((address, port))
    if kind == socket.SOCK_STREAM:
        made.listen()
    return made


def serve(host, body):
    """A web server on port 80 of all the host's addresses."""
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

    server = http.server.HTTPServer(None, Handler, bind_and_activate=False)
    server.socket.close()
    server.socket = listener(host, "::", 80, socket.SOCK_STREAM)
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    host.lab.callback(server.shutdown)


def curl(station, url):
    station.lab.need("curl", "curl")
    return station.host.run("curl", "-qsSg", "--noproxy", "*", url, text=False).stdout


def test_curl_fetches_over_both_versions_of_ip_and_a_lossy_channel(lab):
    net = Net(lab, loss=0.05)
    client, server = net.station(1), net.station(2)
    body = random.Random(1).randbytes(4000)
    serve(server.host, body)
    assert curl(client, "http://10.44.0.2/") == body
    assert curl(client, "http://[fd44::2]/") == body
    port = port_of(client)
    assert port["state"] == "up" and port["mtu"] == 1500 and port["from_air"]["bytes"] > 8000
    assert {"10.44.0.1", "fd44::1"} <= set(port["addresses"])


def test_tcp_keeps_within_the_queue(lab):
    net = Net(lab)
    client, server = net.station(1), net.station(2, routes="default via 10.44.0.1")
    for target in "10.44.0.1", "fd44::1", "192.168.2.1":
        assert "cwnd lock 6 initcwnd 6 rto_min lock" in server.host.ip(f"route get {target}")
    body = bytes(30000)  # the link deflates it, so that it takes little time
    serve(server.host, body)
    curl(client, "http://10.44.0.2/")
    wait_until(lambda: "10.44.0.1" in server.host.ip("tcp_metrics"), "the connection to end")
    lost = server.radio_status()["drops"]["congestion"]
    assert curl(client, "http://10.44.0.2/") == body
    assert server.radio_status()["drops"]["congestion"] == lost


@pytest.mark.slow
def test_ssh_logs_in(lab):
    lab.need("ssh", "openssh-client")
    lab.need("sshd", "openssh-server")
    net = Net(lab)
    client, server = net.station(1), net.station(2)
    key = lab.folder / "key"
    lab.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key)
    # It wants an account and a folder in /run, which only it will see.
    accounts = lab.folder / "passwd"
    accounts.write_text(f"root::0:0::{lab.folder}:/bin/sh\nsshd:*:65534:65534::/:/bin/false\n")
    sshd = server.host.spawn(
        "unshare", "--mount", "sh", "-c",
        'mount --bind "$0" /etc/passwd && mount -t tmpfs none /run && mkdir /run/sshd && exec "$@"',
        accounts, shutil.which("sshd"),
        "-De", "-f", "/dev/null", "-h", key, f"-oAuthorizedKeysFile={key}.pub", "-oStrictModes=no",
        "-oListenAddress=10.44.0.2")
    sshd.wait_log("Server listening")
    answer = client.host.run("ssh", "-F", "/dev/null", "-i", key, "-oStrictHostKeyChecking=no",
                             "-oUserKnownHostsFile=/dev/null", "-oBatchMode=yes", "10.44.0.2",
                             "echo $SSH_CONNECTION")
    assert re.search(r"^10\.44\.0\.1 \d+ 10\.44\.0\.2 22$", answer.stdout, re.MULTILINE)


def test_datagrams_arrive_as_the_kernel_sent_them(lab):
    net = Net(lab)
    stations = net.station(1), net.station(2)
    taps = []
    for station in stations:
        with station.host.entered():
            taps.append(lab.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)))
        taps[-1].bind(("lora0", 3))
        taps[-1].setblocking(False)
    serve(stations[1].host, b"73 " * 1000)
    curl(stations[0], "http://10.44.0.2/")
    curl(stations[0], "http://[fd44::2]/")
    assert pings(stations[0], "10.44.0.2", "-s", 3000)

    def seen(tap):
        both = {True: [], False: []}
        try:
            while True:
                datagram, (_, _, kind, *_) = tap.recvfrom(2000)
                both[kind == socket.PACKET_OUTGOING].append(datagram)
        except BlockingIOError:
            return both
    wait_until(lambda: not any(port_of(each)["queued_bytes"] for each in stations), "the queues")
    one, other = map(seen, taps)
    one[True] += seen(taps[0])[True]  # what it sent while the other's tap was being read
    for sender, receiver in (one, other), (other, one):
        # Two SYNs, two segments with data, three fragments, and however many ACKs there are.
        assert len(receiver[False]) >= 7 and set(receiver[False]) <= set(sender[True])


def test_a_neighbour_routes_to_a_hidden_station_and_to_its_lan(lab):
    net = Net(lab, 3, topology="m1-m2-m3")
    first = net.station(1, routes=["10.44.0.3 via 10.44.0.2", "default via fd44::2"])
    middle = net.station(2)
    last = net.station(3)
    last.host.ip("route add 10.44.0.1 via 10.44.0.2")
    middle.host.sysctl("net.ipv4.ip_forward", 1)
    middle.host.sysctl("net.ipv6.conf.all.forwarding", 1)
    lan = Host(lab)
    middle.host.cable_to(lan, "eth0")
    middle.host.ip("address add fd45::1/64 dev eth0 nodad")
    lan.ip("address add fd45::2/64 dev eth0 nodad")
    lan.ip("route add default via fd45::1")
    assert pings(first, "10.44.0.3")
    assert pings(first, "fd45::2")
    assert port_of(middle)["chatter_dropped"] > 0


def test_chatter_stays_off_the_air_and_other_broadcasts_reach_everyone_within_bounds(lab):
    net = Net(lab, 3)
    sender, *others = (net.station(n) for n in (1, 2, 3))
    udp = sender.host.socket("10.44.0.1", socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lora0")
    wait_until(lambda: port_of(sender)["chatter_dropped"], "a router solicitation")
    before = port_of(sender)["chatter_dropped"]
    for target in ("224.0.0.251", 5353), ("239.255.255.250", 1900), ("10.44.0.255", 137):
        udp.sendto(b"anyone?", target)
    wait_until(lambda: port_of(sender)["chatter_dropped"] >= before + 3, "the chatter")
    assert net.simulator.find("tx") == []

    listeners = [listener(other.host, "0.0.0.0", 7373) for other in others]
    udp.sendto(b"CQ", ("10.44.0.255", 7373))
    assert [each.recv(100) for each in listeners] == [b"CQ", b"CQ"]
    for _ in range(10):
        udp.sendto(bytes(1000), ("255.255.255.255", 7373))
    sender.wait_radio(lambda radio: radio["drops"].get("rate_limited", 0) >= 6)


def test_a_flood_keeps_the_queue_short_and_lets_another_flow_through(lab):
    net = Net(lab)
    sender, receiver = net.station(1), net.station(2)
    assert pings(sender, "10.44.0.2")
    listener(receiver.host, "10.44.0.2", 7373)
    udp = sender.host.socket("10.44.0.1", socket.SOCK_DGRAM)
    for n in range(200):
        udp.sendto(random.Random(n).randbytes(1400), ("10.44.0.2", 7373))
    sender.wait_radio(lambda radio: radio["drops"].get("congestion", 0) > 180)
    assert pings(sender, "10.44.0.2")
    assert 0 < port_of(sender)["queued_bytes"] < 12000


def test_it_follows_new_addresses_and_outlives_a_deleted_interface_and_a_restarted_peer(lab):
    net = Net(lab)
    one, other = net.station(1), net.station(2)
    other.host.ip("address add 10.44.0.77/24 dev lora0")
    assert pings(one, "10.44.0.77")
    other.host.ip("link delete lora0")
    other.wait_log("lora0 has been deleted")
    other.wait_log("lora0 has the address 10.44.0.2/24", count=2)
    assert pings(one, "10.44.0.2")
    with other.host.entered():
        other.restart()
    wait_until(lambda: pings(one, "10.44.0.2", wait_s=2), "an answer")


def test_a_reload_keeps_the_interface_with_what_the_user_added(lab):
    station = Net(lab, 1).station(1, routes="192.168.2.0/24 via 10.44.0.2")
    station.host.ip("address add 10.44.0.77/24 dev lora0")
    station.host.ip("route add 192.168.3.0/24 via 10.44.0.3")
    station.config["radios"][0].update(power=10, spreading_factor=10)
    station.config["ports"][0]["routes"] = "192.168.4.0/24 via 10.44.0.2"
    station.wait_log("^reloaded", since=station.reload())
    assert "10.44.0.77" in port_of(station)["addresses"] and port_of(station)["mtu"] == 1280
    assert sorted(re.findall(r"192.168.(\d)", station.host.ip("route"))) == ["3", "4"]
    assert "cwnd lock 4 " in station.host.ip("route get 10.44.0.2")


def test_a_reload_that_cannot_succeed_closes_nothing(lab):
    station = Net(lab, 1).station(1, start=False)
    ports = station.config["ports"]
    ports.append({"type": "kiss", "listen": "0.0.0.0:8001"})
    with station.host.entered():
        station.start()
        client = lab.kiss(8001)
    wait_until(lambda: station.status()["ports"][1]["clients"], "the client")
    station.host.ip("tuntap add mode tap name tap0")
    station.host.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
    station.config["radios"][0]["name"] = "renamed"
    for changed, cause, is_found_by_check in [
            ([*ports, {**ports[0], "interface": "lora1"}], "has an ip port already", True),
            ([{**ports[0], "interface": "tap0"}, ports[1]], "another kind of interface", False),
            ([{**ports[0], "interface": "lora1"}, ports[1]], "Turn IPv6 on", False),
            ([ports[0], {**ports[1], "listen": "10.9.9.9:8001"}], "cannot listen", False)]:
        station.config["ports"] = changed
        assert cause in station.wait_log("configuration stays", since=station.reload())
        assert (cause in station.check().stderr) == is_found_by_check
    client.send(b"still attached")
    station.wait_radio(lambda radio: radio["counters"]["sent"])
    assert len(station.lines("has the address")) == 1


def test_the_firewall_rules_of_the_manual_let_in_what_they_say(lab):
    lab.need("nft", "nftables")
    page = (SOURCE / "man/loratnc-ip.7").read_text()
    net = Net(lab)
    stranger, guarded = net.station(1, routes="192.168.2.0/24 via 10.44.0.2"), net.station(2)
    lan = Host(lab)
    guarded.host.cable_to(lan, "eth0")
    guarded.host.sysctl("net.ipv4.ip_forward", 1)
    guarded.host.ip("address add 192.168.2.1/24 dev eth0")
    lan.ip("address add 192.168.2.2/24 dev eth0")
    lan.ip("route add default via 192.168.2.1")
    targets = [("10.44.0.2", 7373), ("192.168.2.2", 7373)]
    services = [listener(host, *target) for host, target in zip((guarded.host, lan), targets)]
    udp = stranger.host.socket("10.44.0.1", socket.SOCK_DGRAM)
    for target, service in zip(targets, services):
        udp.sendto(b"before", target)
        assert service.recv(100) == b"before"

    guarded.host.run("nft", "-f", "-", input=re.search(r"^table .*?^}\n", page, re.M | re.S)[0])
    guarded.host.run("nft", "list", "table", "inet", "lora")
    arrived = port_of(guarded)["from_air"]["datagrams"]
    for target in targets:
        stranger.host.socket("10.44.0.1", socket.SOCK_DGRAM).sendto(b"after", target)
    wait_until(lambda: port_of(guarded)["from_air"]["datagrams"] == arrived + 2, "both to arrive")
    serve(guarded.host, b"welcome")
    assert curl(stranger, "http://10.44.0.2/") == b"welcome"
    assert pings(stranger, "fd44::2")
    lan.run("ping", "-nc1", "-W20", "10.44.0.1")
    for service in services:
        service.setblocking(False)
        with pytest.raises(BlockingIOError):
            service.recv(100)


def test_a_daemon_with_no_capability_uses_an_interface_that_was_made_for_it(lab):
    net = Net(lab)
    station, peer = net.station(1, start=False, routes="fd45::/64 via fd44::2"), net.station(2)
    station.write_config()
    daemon = [program("loratncd"), "-c", station.config_path]

    def refusal():
        result = station.host.run(*NO_CAPABILITIES, *daemon, check=False)
        assert result.returncode == 1
        return result.stderr

    def make(user="root", **options):
        return station.host.run(*daemon, "--make-interfaces", user, **options)

    assert "lora0 has not been made for this user" in refusal()
    assert 'there is no user "n0call"' in make("n0call", check=False).stderr
    make("nobody")
    assert "--make-interfaces USER" in refusal()
    make()
    station.process = station.host.spawn(*NO_CAPABILITIES, *daemon)
    station.wait_up()
    assert pings(peer, "10.44.0.1") and pings(peer, "fd44::1")
    assert "fd45::/64 via fd44::2" in station.host.ip("-6 route")
    wait_until(lambda: "LOWER_UP" in station.host.ip("link show lora0"), "the carrier")
    make()
    station.stop()

    station.config["ports"][0]["address"] = ["10.45.0.1/24", "fd44::1/64"]
    station.write_config()
    assert "lora0 lacks the address 10.45.0.1/24" in refusal()
    make()
    assert re.findall(r"inet (\S+)", station.host.ip("address show lora0")) == ["10.45.0.1/24"]
    station.host.ip("tuntap add mode tun name other0")
    station.config["ports"] = []
    station.write_config()
    make()
    assert [link["ifname"] for link in json.loads(station.host.ip("-j link"))
            if link["link_type"] == "none"] == ["other0"]


@pytest.mark.parametrize("rf, address, mtu", [
    ({"spreading_factor": 7}, "10.44.0.1/24", 1500), ({"spreading_factor": 9}, "10.44.0.1/24", 576),
    ({"spreading_factor": 12}, "10.44.0.1/24", 296),
    ({"spreading_factor": 12}, "FD44::1/64", 1280)])
def test_the_mtu_follows_from_the_speed(lab, rf, address, mtu):
    station = Net(lab, 1).station(1, start=False, address=address, interface="LoRa-1")
    station.config["radios"][0].update(bandwidth=125, **rf)
    with station.host.entered():
        station.start()
    assert f" mtu {mtu} " in station.host.ip("link show LoRa-1")


def test_bad_settings_are_refused_with_a_remedy(lab):
    radio = {"device": "/dev/null", "link": "arq", "frequency": 915.0}
    station = lab.station(radio, start=False)
    for keys, message in [
        ({"address": None}, "address"),
        ({"address": "10.44.0.1"}, 'Write "10.44.0.1/24"'),
        ({"address": "10.44.0.1/33"}, "must read like"),
        ({"address": "10.44.0.1/24, fd44::1/64"}, "Put several in a list"),
        ({"address": "10.44.0.0/24"}, "not one that a host can have"),
        ({"address": "10.44.0.255/24"}, "not one that a host can have"),
        ({"address": [f"10.44.0.{n}/24" for n in range(1, 6)]}, "1 to 4 addresses"),
        ({"address": "fd44::1/64", "mtu": 576}, "at least 1280"),
        ({"interface": "a-name-of-sixteen"}, "at most 15"),
        ({"interface": "lora%d"}, "at most 15"),
        ({"routes": "192.168.2.0/24"}, "must read like"),
        ({"routes": "192.168.2.1/24 via 10.44.0.2"}, 'Did you mean "192.168.2.0/24"'),
        ({"routes": "fd45::/64 via 10.44.0.2"}, "mixes IPv4 and IPv6"),
        ({"routes": "default via 10.45.0.2"}, "cannot go via 10.45.0.2"),
        ({"routes": "default via 10.44.0.1"}, "cannot go via 10.44.0.1"),
    ]:
        station.config["ports"] = [{"type": "ip", "address": "10.44.0.1/24", **keys}]
        result = station.check()
        assert result.returncode == 78 and message in result.stderr, keys
    station.config["ports"] = [{"type": "ip", "address": " 10.44.0.1/24 ",
                                "routes": "Default  VIA 10.44.0.2"}]
    assert station.check().returncode == 0
    radio["link"] = "raw"
    assert 'needs a radio with link = "arq"' in station.check().stderr
