"""The ip port of the packaged service, which has no right to make an interface."""

import pytest
from harness import wait_until
from namespaces import Host


@pytest.fixture
def sim(lab):
    """In real time, which the arq link counts on."""
    return lab.simulator("uhf", "far", speed=1)


def test_the_interface_is_made_beforehand_and_follows_the_configuration(guest, service, lab, sim):
    lab.need("ping", "iputils-ping")
    far = Host(lab)
    with far.entered():
        lab.station(sim["far"], callsign="N0CALL-2", link="arq", frequency=915.0,
                    ports=[{"type": "ip", "address": "10.44.0.2/24"}])
    service.config["radios"][0]["link"] = "arq"
    for starts, address in enumerate(["10.44.0.1", "10.44.0.3"], 1):
        service.config["ports"] = [{"type": "ip", "address": f"{address}/24"}]
        service.write_config()
        guest.run("systemctl restart loratnc")
        service.wait_up(starts)
        assert guest.run("ip -4 -br address show lora0").split()[2:] == [f"{address}/24"]
        wait_until(lambda: far.run("ping", "-nc1", "-W5", address, check=False).returncode == 0,
                   "an answer", 120)
    assert "CapBnd:\t0000000000000000" in guest.run(f"cat /proc/{service.show('MainPID')}/status")

    service.config["ports"] = []
    service.write_config()
    guest.run("systemctl restart loratnc; ! ip link show lora0")


def test_systemd_finds_its_unit_sound(guest):
    assert guest.run("systemd-analyze verify --man=no loratnc-interfaces.service") == ""
