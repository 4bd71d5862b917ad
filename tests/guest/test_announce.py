"""DNS-SD through a real avahi-daemon, on interfaces that lead nowhere."""

import pytest

BROWSE = "avahi-browse --parsable --resolve --terminate"
AVAHI_SETTINGS = "/etc/avahi/avahi-daemon.conf"
KISS = "_kiss-tnc._tcp"


@pytest.fixture(autouse=True)
def lans(guest):
    for name, address in (("lan0", "192.0.2.1/24"), ("lan1", "198.51.100.1/24")):
        guest.run(f"ip link add {name} up multicast on type dummy")
        guest.run(f"ip address add {address} dev {name}")
    # avahi-browse shows only one address of a host, whichever comes first.
    guest.run("sed -i 's/^#publish-aaaa-on-ipv4=.*/publish-aaaa-on-ipv4=no/' " + AVAHI_SETTINGS)
    guest.run(f"grep ^publish-aaaa-on-ipv4=no {AVAHI_SETTINGS}; systemctl restart avahi-daemon")
    yield
    guest.run("ip link delete lan0; ip link delete lan1")


def announced(guest, port, kind=KISS):
    """Waits for the port on lan0. Returns all that is seen, as (interface, address, port, name)."""
    guest.wait_for(f"{BROWSE} {kind} | grep '^=;lan0;.*;{port};'")
    lines = guest.run(f"{BROWSE} {kind}").splitlines()
    rows = [line.split(";") for line in lines if line.startswith("=")]
    return {(row[1], row[7], int(row[8]), row[3]) for row in rows}


def start(service, *addresses):
    service.config["ports"] += [{"type": "kiss", "listen": address, "announce": True}
                                for address in addresses]
    service.start()


def test_a_client_finds_the_port_by_callsign_and_connects(guest, service):
    service.config["ports"].append({"type": "kiss", "listen": "0.0.0.0:8002"})
    start(service, "0.0.0.0:8001")
    found = announced(guest, 8001)
    assert {port for _, _, port, _ in found} == {8001}
    (_, address, port, name), = (each for each in found if each[0] == "lan0")
    assert "N0CALL-1" in name
    guest.run(f"socat -u /dev/null TCP:{address}:{port}")


def test_a_port_on_one_address_is_announced_on_that_interface_alone(guest, service):
    start(service, "192.0.2.1:8001")
    assert {each[:3] for each in announced(guest, 8001)} == {("lan0", "192.0.2.1", 8001)}


def test_the_mesh_console_is_announced_under_the_callsign(guest, service):
    service.config["radios"][0].update(link="loramador", profile="current", frequency=None)
    service.config["ports"] = [{"type": "console", "listen": "192.0.2.1:2323", "announce": True}]
    service.start()
    assert announced(guest, 2323, "_telnet._tcp") == {("lan0", "192.0.2.1", 2323, "N0CALL-1")}
    guest.run("socat -u -T5 TCP:192.0.2.1:2323 - | grep -a N0CALL-1")


def test_a_name_that_is_taken_gets_a_number(guest, service):
    start(service, "192.0.2.1:8001")
    (_, _, _, escaped_name), = announced(guest, 8001)
    name = escaped_name.replace("\\032", " ").replace("\\040", "(").replace("\\041", ")")
    guest.run("systemctl stop loratnc")
    service.in_background("rival", f"avahi-publish --service '{name}' _kiss-tnc._tcp 9000")
    announced(guest, 9000)
    guest.run("systemctl start loratnc")
    names = {name for _, _, port, name in announced(guest, 8001) if port == 8001}
    assert names == {escaped_name + "\\032\\0352"}  # " #2"


def test_outlasts_avahi_starting_late_and_restarting_and_ends_with_a_reload(guest, service):
    guest.run("systemctl mask --runtime --now avahi-daemon.socket avahi-daemon.service")
    start(service, "0.0.0.0:8001")
    service.wait_log("not announced")
    guest.run("systemctl unmask --runtime avahi-daemon.socket avahi-daemon.service")
    for _ in range(2):
        guest.run("systemctl restart avahi-daemon")
        announced(guest, 8001)
    service.config["ports"].pop()
    service.write_config()
    guest.run("systemctl reload loratnc")
    guest.wait_for(f'test -z "$({BROWSE} {KISS})"')
    assert service.show("NRestarts") == "0"


def test_a_stalled_avahi_holds_up_nothing(guest, service, sim):
    guest.run("systemctl kill --signal=STOP avahi-daemon")
    try:
        start(service, "0.0.0.0:8001")
        service.wait_up()
        service.as_operator("loratnc send hello")
        assert "not announced" not in service.log(), "it waited for Avahi to time out"
    finally:
        guest.run("systemctl kill --signal=CONT avahi-daemon")
    announced(guest, 8001)
