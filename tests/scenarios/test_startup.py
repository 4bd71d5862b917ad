"""What the daemon says when it cannot start, or cannot reach its device."""

import fcntl
import os
import re
import socket

import pytest
from harness import SOURCE, program


def refusal(station, *options):
    station.write_config()
    result = station.lab.run("loratncd", "-c", station.config_path, *options, check=False)
    assert result.returncode != 0
    assert len(result.stderr.splitlines()) == 1
    return result.stderr


@pytest.mark.parametrize("options", [[], ["--check"]])
@pytest.mark.parametrize("radio, port, words", [
    ({"frequncy": 915}, {}, ':5: unknown key "frequncy". Did you mean "frequency"?'),
    ({"spreading_factor": 13}, {}, ":5: spreading_factor must be a whole number from 5 to 12"),
    ({}, {"radios": ["vhf"]}, ':8: unknown radio "vhf". Choose from: a.'),
])
def test_a_bad_configuration_gets_one_line_and_touches_nothing(lab, options, radio, port, words):
    module = lab.simulator("a")["a"]
    station = lab.station(module, start=False, **radio)
    station.config["ports"][0].update(port)
    assert f"{station.config_path}{words}" in refusal(station, *options)
    assert os.listdir(station.folder) == ["loratnc.conf"]
    assert not module.find("opened")


def test_a_port_in_use_is_named(lab):
    module = lab.simulator("a")["a"]
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        address = "127.0.0.1:%d" % occupant.getsockname()[1]
        station = lab.station(module, start=False, more_ports=[{"type": "kiss", "listen": address}])
        assert f"cannot listen on {address}: Address already in use. Stop" in refusal(station)
    assert os.listdir(station.folder) == ["loratnc.conf"]
    assert not module.find("opened")


def test_a_second_daemon_leaves_the_first_one_its_paths(lab):
    sim = lab.simulator("a", "b")
    first = lab.station(sim["a"])
    second = lab.station(sim["b"], ports=[{"type": "kiss", "pty": first.kiss_pty}], start=False)
    assert f"{first.kiss_pty} is in use" in refusal(second)
    second.config.update(ports=[], control_socket=first.control_socket)
    assert f"{first.control_socket} is in use" in refusal(second)
    first.kiss(pty=True).send(b"still here")
    assert sim["a"].wait_sent() == [b"still here"]
    assert first.radio_status()["name"] == "a"


def test_a_file_in_the_place_of_the_pty_is_kept(lab):
    station = lab.station(lab.simulator("a")["a"], start=False)
    station.kiss_pty.write_text("precious")
    assert "exists and is not a link to a pty" in refusal(station)
    assert station.kiss_pty.read_text() == "precious"


def test_a_missing_file_is_named(lab):
    result = lab.run("loratncd", "-c", lab.folder / "none.conf", check=False)
    assert result.returncode != 0
    assert "none.conf: No such file or directory" in result.stderr


def test_an_absent_device_is_named_and_awaited(lab):
    module = lab.simulator("a")["a"]
    device = lab.folder / "ttyUSB0"
    station = lab.station(module, device=device, wait="ready")
    station.wait_log(f"^a: down: {device} is absent. Plug the module in")
    device.symlink_to(module.device)
    station.wait_up()


def test_a_busy_device_is_named_and_awaited(lab):
    module = lab.simulator("a")["a"]
    other_program = lab.lines(module.device)
    fcntl.flock(other_program.fd, fcntl.LOCK_EX)
    station = lab.station(module, wait="ready")
    station.wait_log(f"^a: down: {module.device} is busy. Stop the program that has it")
    other_program.close()
    station.wait_up()


def test_a_forbidden_device_is_named_and_awaited(lab):
    module = lab.simulator("a")["a"]
    module.device.chmod(0)
    station = lab.station(module, start=False)
    station.write_config()
    # Root may open anything, unless it gives up the right to.
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    daemon = lab.spawn(*as_a_user, program("loratncd"), "-c", station.config_path)
    daemon.wait_log(f"^a: down: {module.device}: permission denied. Join its group")
    module.device.chmod(0o600)
    daemon.wait_log("^a: up: ")


def test_a_device_that_is_no_serial_port_is_left_alone(lab):
    notes = lab.folder / "notes.txt"
    notes.write_text("precious")
    station = lab.station(lab.simulator("a")["a"], device=notes, wait="ready")
    station.wait_log("is not a serial port")
    assert notes.read_text() == "precious"


def test_verbose_traces_the_serial_line(lab):
    station = lab.station(lab.simulator("a")["a"], start=False).start(arguments=["-v"])
    station.wait_log(r"^a: +[\d.]+ > AT\+TEST=RFCFG,915,SF7,500,12,15,22,ON,OFF,OFF<0x0d><0x0a>$")
    station.wait_log(r"^a: +[\d.]+ < \+TEST: RXLRPKT")


def test_a_path_may_start_in_the_home_folder(lab):
    station = lab.station(lab.simulator("a")["a"], ports=[{"type": "kiss", "pty": "~/tnc"}],
                          start=False)
    station.start(env={"HOME": str(lab.folder)})
    assert (lab.folder / "tnc").is_char_device()


def test_scripts_run_sets_a_module_up_once_and_runs_it(lab):
    module, port = lab.simulator("a")["a"], lab.free_port()
    build = lab.folder / "build"
    build.mkdir()
    for name in ("loratnc", "loratncd"):
        (build / name).symlink_to(program(name))

    for options in (["--callsign", "n0call", "--frequency", 915, "--listen", port], []):
        since = module.simulator.mark()
        run = lab.spawn(SOURCE / "scripts/run", module.device, *options,
                        env={"LORATNC_BUILD": str(build)})
        run.wait_log(": up: wio-e5 .* 915 MHz")
        lab.kiss(port).send(b"on the air")
        assert module.wait_sent(1, since) == [b"on the air"]
        run.stop()


@pytest.mark.parametrize("keys, warning", [
    ("frequency = 700;", "700 MHz is in no amateur or licence-free band"),
    ("frequency = 851;", "851 MHz is in no amateur or licence-free band"),
    ("frequency = 902.2;", "crosses the edge of the 915 MHz band (902 to 928 MHz)"),
    ("frequency = 430; bandwidth = 125;", "crosses the edge of the 70 cm amateur band"),
    ("frequency = 868.3; duty_cycle = 1;", "Set power = 14;"),
    ("frequency = 868.1; duty_cycle = 1; power = 14;", "Set bandwidth = 125;"),
    ("link = aprs438; role = igate; downlink_frequency = 343.4;", "343.4 MHz is in no amateur"),
    ("link = aprs438; crc = false;", "specified with the CRC on"),
    ("link = loramador; profile = current; crc = true;", "specified with the CRC off"),
    ('link = loramador; driver = "kiss-modem";', "cannot turn the CRC off"),
    ("frequency = 902.25;", None), ("frequency = 915; crc = false;", None),
    ("frequency = 869.525; bandwidth = 250; duty_cycle = 10;", None),
    ("link = lora-aprs;", None), ("link = loramador; profile = current;", None),
    ("frequency = 851; driver = hab-serial; mode = 1;", None),
])
def test_settings_that_are_unwise_get_one_warning(lab, keys, warning):
    path = lab.folder / "loratnc.conf"
    path.write_text(f'station = {{ callsign = N0CALL; }}; radios = ({{ device = "/a"; {keys} }});')
    lines = lab.run("loratncd", "-c", path, "--check").stderr.splitlines()
    lines = [line for line in lines if "Wio-E5" not in line]  # about its versions
    assert [warning in line for line in lines] == [True] if warning else lines == []


def test_the_samples_spare_ports_work_as_written(lab):
    path = lab.folder / "loratnc.conf"
    path.write_text((SOURCE / "etc/loratnc.conf").read_text().replace("# { type", "{ type"))
    assert "7 ports" in lab.run("loratncd", "-c", path, "--check").stdout


def test_status_shows_the_crc_that_the_modem_really_uses(lab):
    simulator = lab.simulator("fixed:kiss-modem", "obedient")
    station = lab.station(simulator["fixed"], simulator["obedient"], link="loramador",
                          profile="current", beacon_interval=0)
    assert [radio["rf"]["crc"] for radio in station.status()["radios"]] == [True, False]
    assert station.cli("status").stdout.count("no CRC") == 1


OPENINGS = {"KISS": b"\xc0\x00hello\xc0", "AGWPE": b"\0\0\0\0R" + bytes(31),
            "HTTP": b"GET / HTTP/1.1\r\n\r\n"}


@pytest.mark.parametrize("kind, spoken", [("kiss", "AGWPE"), ("kiss", "HTTP"), ("agwpe", "KISS"),
                                          ("agwpe", "HTTP")])
def test_a_client_on_the_wrong_port_gets_one_line_and_transmits_nothing(lab, kind, spoken):
    module, port = lab.simulator("a")["a"], lab.free_port()
    station = lab.station(module, ports=[{"type": kind, "listen": f"127.0.0.1:{port}"}])
    client = lab.lines(port)
    client.write(OPENINGS[spoken] * 3)
    client.wait_closed()
    station.wait_log(f"^{kind}: .*speaks {spoken}")
    assert len(station.lines("speaks")) == 1 and module.sent() == []


def test_the_reload_command_tells_how_it_went_even_if_the_control_port_reopens(lab):
    modules = lab.simulator("uhf", "vhf")
    station = lab.station(modules["uhf"], modules["vhf"])
    del station.config["radios"][1]
    station.write_config()
    assert str(station.config_path) in station.cli("reload").stdout
    assert len(station.status()["radios"]) == 1

    station.config["radios"][0]["power"] = 99
    station.write_config()
    refusal = station.cli("reload", check=False)
    assert refusal.returncode == 1 and refusal.stdout == ""
    assert re.search(r"loratnc.conf:\d+: power must be .* not 99", refusal.stderr)
    assert station.radio_status()["rf"]["power_dbm"] == 22
