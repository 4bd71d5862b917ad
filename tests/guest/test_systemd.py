"""The package and its unit under a real systemd."""

import json

import pytest
from service import CONFIGURATION, PTY, PtyClient


def test_is_enabled_but_idle_until_there_is_a_configuration(guest, service):
    guest.run("systemctl is-enabled loratnc; systemctl start loratnc")
    assert (service.show("ActiveState"), service.show("ConditionResult")) == ("inactive", "no")


def test_the_recipe_in_the_manual_puts_a_station_on_the_air(guest, service, sim):
    guest.run("loratnc setup --yes --device /dev/ttyUSB0 --callsign N0CALL-1 --frequency 915")
    assert guest.device("uhf") in guest.run(f"cat {CONFIGURATION}")
    guest.run("systemctl restart loratnc")
    service.wait_log(": up: ")
    assert json.loads(service.as_operator("loratnc status --json"))["radios"][0]["state"] == "up"
    service.as_operator("loratnc send hello")
    assert sim["uhf"].wait_sent()[0].endswith(b"hello")
    PtyClient(service).exchange(sim["uhf"], "through the pty")


def test_is_ready_once_its_ports_are_open_and_has_no_privileges(guest, service):
    service.write_config()
    guest.run(f"systemctl start loratnc; test -c {PTY}; test -S /run/loratnc/control")
    process = guest.run(f"cat /proc/{service.show('MainPID')}/status")
    assert f"Uid:\t{guest.run('id -u loratnc')}\t" in process
    assert "CapBnd:\t0000000000000000" in process and "Seccomp:\t2" in process


def test_a_user_outside_the_group_cannot_transmit(guest, service):
    service.start()
    for command in ("loratnc send hello", f"stty -F {PTY}"):
        status, output = guest.attempt(f"runuser -u nobody -- {command}")
        assert status != 0 and ("denied" in output or "group" in output), output


def test_systemd_finds_the_units_sound_and_the_sandbox_tight(guest):
    assert guest.run("systemd-analyze verify --man=no loratnc.service "
                     "loratnc-kissattach@lora.service") == ""
    guest.run("systemd-analyze security --offline=yes --threshold=20 loratnc.service")


def test_modemmanager_is_told_to_keep_away(guest, service):
    guest.wait_for(f"udevadm info {guest.device('uhf')} | grep ID_MM_DEVICE_IGNORE=1")


def test_takes_up_an_adapter_whose_driver_loads_after_the_start(guest, service, sim):
    guest.unplug("uhf")
    guest.wait_for("modprobe --remove ftdi_sio")
    service.start()
    service.wait_log("^uhf: down: ")
    client = PtyClient(service)
    for count in (1, 2):
        guest.plug("uhf", sim["uhf"].device)
        service.wait_up(count)
        client.exchange(sim["uhf"], f"plugged in {count}")
        guest.unplug("uhf")
    assert service.show("NRestarts") == "0"


def test_the_watchdog_spares_a_healthy_daemon_and_replaces_a_hung_one(guest, service, sim):
    service.start()
    client = PtyClient(service)
    for _ in range(2):
        fed_at = service.show("WatchdogTimestampMonotonic")
        guest.wait_for("! systemctl show --value -p WatchdogTimestampMonotonic loratnc | "
                       f"grep -x {fed_at}")
    assert service.show("NRestarts") == "0"

    guest.run("systemctl kill --signal=STOP loratnc")
    service.wait_log("Watchdog timeout")
    service.wait_up(2)
    client.exchange(sim["uhf"], "revived")


def test_a_reload_applies_a_good_file_and_refuses_a_bad_one(guest, service, sim):
    service.start()
    client, pid = PtyClient(service), service.show("MainPID")
    service.config["radios"][0]["frequency"] = 916.5
    service.write_config()
    guest.run("systemctl reload loratnc")
    sim["uhf"].wait_listening(frequency_hz=916_500_000)

    service.config["radios"][0].update(frequency=917, spreading_factor=13)
    service.write_config()
    assert guest.attempt("systemctl reload loratnc")[0] != 0
    service.wait_log(f"{CONFIGURATION}:[0-9]+.*spreading_factor")
    client.exchange(sim["uhf"], "as before")
    assert sim["uhf"].wait_listening()["frequency_hz"] == 916_500_000
    assert (service.show("MainPID"), service.show("SubState")) == (pid, "running")


@pytest.mark.parametrize("command", ["systemctl restart loratnc",
                                     "systemctl kill --signal=KILL loratnc",
                                     "dpkg -i /root/loratnc.deb"])
def test_a_client_keeps_its_pty_through(command, guest, service, sim):
    service.start()
    service.wait_up()
    client, pid = PtyClient(service), service.show("MainPID")
    client.exchange(sim["uhf"], "before")
    guest.run(command)
    service.wait_up(2)
    assert service.show("MainPID") != pid
    client.exchange(sim["uhf"], "after")
    assert service.show("NFileDescriptorStore") == "1"


@pytest.mark.parametrize("action", ["reload", "restart"])
def test_a_pty_that_leaves_the_configuration_is_closed_by(action, guest, service):
    spare = "/run/loratnc/größe:2"
    service.config["ports"].append({"type": "kiss", "pty": spare})
    service.start()
    terminal = guest.run(f"realpath {spare}")
    assert service.show("NFileDescriptorStore") == "2"
    service.config["ports"].pop()
    service.write_config()
    guest.run(f"systemctl {action} loratnc")
    guest.wait_for(f"! test -e {terminal} && ! test -L {spare}")
    assert service.show("NFileDescriptorStore") == "1"


def test_a_bad_configuration_is_not_tried_again(guest, service):
    service.config["radios"][0]["frequncy"] = 915
    service.write_config()
    assert guest.attempt("systemctl start loratnc")[0] != 0
    assert (service.show("ActiveState"), service.show("NRestarts")) == ("failed", "0")
    service.wait_log("frequncy")


def test_an_address_that_the_network_brings_late_is_tried_again(guest, service):
    service.config["ports"].append({"type": "kiss", "listen": "192.0.2.7:8001"})
    service.write_config()
    assert guest.attempt("systemctl start loratnc")[0] != 0
    guest.run("ip address add 192.0.2.7/32 dev lo")
    service.wait_up()
    guest.run("ip address delete 192.0.2.7/32 dev lo")


def test_purging_stops_the_daemon_and_leaves_the_operators_file(guest, service):
    service.start()
    try:
        guest.run("dpkg --purge loratnc")
        guest.run(f"test -e {CONFIGURATION}; test ! -e /var/lib/loratnc; test ! -e /run/loratnc")
        assert guest.attempt("pidof loratncd")[0] != 0
    finally:
        guest.run("dpkg -i /root/loratnc.deb")
