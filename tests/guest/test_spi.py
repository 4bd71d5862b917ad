"""The packaged service on the kernel's own spidev and GPIO devices, with a simulated HAT."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from harness.simulator import spi_environment
from service import CONFIGURATION, PtyClient, Service

TX_ENABLE, RX_ENABLE, RESET = 13, 12, 18  # of a MeshAdv-Pi


@pytest.fixture(scope="module")
def header(guest):
    """The host's end of the socket behind the guest's header."""
    guest.run("systemd-run --unit=header socat UNIX-LISTEN:/run/header /dev/virtio-ports/header")
    guest.wait_for("test -S /run/header")
    guest.run("insmod /root/header.ko; udevadm settle")
    return guest.header


@pytest.fixture
def seat(guest, header, lab):
    """Puts a board on the header. Returns it, and the service, configured for it."""
    service = Service(guest)

    def clear_away(sim):
        print(service.log())
        service.clear_away()
        assert [event["what"] for event in sim.find("misuse")] == []

    def put_on(chip, board, **keys):
        sim = lab.simulator(f"uhf:{chip}:{board}", speed=1, forgiving=True)
        bridge = stack.enter_context(subprocess.Popen(
            [sys.executable, Path(__file__).parent / "header/bridge.py"], stdin=header,
            env=os.environ | spi_environment([sim["uhf"]])))
        stack.callback(bridge.kill)
        stack.callback(clear_away, sim)
        service.config["radios"] = [{"name": "uhf", "board": board, "frequency": 915.0, **keys}]
        return sim["uhf"], service

    with contextlib.ExitStack() as stack:
        yield put_on


def high_pins(module):
    levels = {event["gpio"]: event["high"] for event in module.find("pin")}
    return {pin for pin, high in levels.items() if high}


def test_the_udev_rule_gives_the_bus_and_the_header_their_groups(guest, header):
    assert guest.run("stat -c '%G %a' /dev/spidev0.0 /dev/spidev0.1 /dev/gpiochip0").split(
        "\n") == ["spi 660", "spi 660", "gpio 660"]


@pytest.mark.parametrize("chip, board", [
    ("sx126x", "meshadv-mini"), ("sx126x", "waveshare-sx1262"), ("sx127x", "adafruit-rfm9x"),
    ("sx127x", "dragino")])
def test_a_board_works_from_inside_the_sandbox(guest, seat, chip, board):
    module, service = seat(chip, board)
    service.config["ports"].append({"type": "history"})
    service.start()
    service.wait_up()
    assert "Seccomp:\t2" in guest.run(f"cat /proc/{service.show('MainPID')}/status")
    PtyClient(service).exchange(module, "x" * 239)
    radio, = json.loads(service.as_operator("loratnc status --json"))["radios"]
    assert (radio["state"], radio["outages"]) == ("up", 0)
    assert service.as_operator("loratnc history --since 5m").count("x" * 239) >= 2
    assert "interrupt from the chip was lost" not in service.log()


def test_the_recipe_in_the_manual_finds_the_board(guest, seat):
    module, service = seat("sx126x", "meshadv-mini")
    guest.run("loratnc setup --yes --board meshadv-mini --callsign N0CALL-1 --frequency 915")
    assert "meshadv-mini" in guest.run(f"cat {CONFIGURATION}")
    guest.run("systemctl restart loratnc")
    service.wait_log(": up: ")
    service.as_operator("loratnc send hello")
    assert module.wait_sent()[0].endswith(b"hello")


def test_the_kernel_says_who_is_in_the_way(guest, seat):
    _, service = seat("sx126x", "meshadv-mini", cs_pin=8)
    service.start()
    service.wait_log('GPIO 8 .cs_pin. is in use by "spi0 CS0"')
    del service.config["radios"][0]["cs_pin"]
    service.write_config()
    guest.run("systemctl restart loratnc")
    service.wait_up()
    selftest = "loratnc selftest --board meshadv-mini -o /tmp/trial-report"
    assert "sudo adduser $USER spi" in guest.attempt(f"runuser -u ham -- {selftest}")[1]
    assert "held by loratncd" in guest.attempt(f"rm -f /tmp/trial-report; {selftest}")[1]


@pytest.mark.parametrize("persists, left_high", [("Y", {TX_ENABLE, RESET}), ("N", set())],
                         ids=["raspberry-pi", "mainline"])
def test_an_amplifier_is_left_on_by_a_kill_only_until_the_restart(guest, seat, persists, left_high):
    module, service = seat("sx126x", "meshadv-pi", spreading_factor=12, bandwidth=125, power=8)
    guest.run(f"echo {persists} >/sys/module/header/parameters/persist_outputs")
    service.start()
    service.wait_up()
    service.as_operator(f"loratnc send {'x' * 200} &")
    module.wait("tx")
    pid = service.show("MainPID")
    guest.run(f"kill -KILL {pid}; while test -e /proc/{pid}; do sleep 0.01; done")
    assert high_pins(module) == left_high
    service.wait_up(2)
    assert high_pins(module) == {RX_ENABLE, RESET}
    guest.run("systemctl stop loratnc")
    assert high_pins(module) == set()
