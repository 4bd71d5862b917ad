"""loratnc setup, by options and by questions."""

import os
import re

import pytest
from aprs_network import PASSCODE, Server
from harness import ui_frame
from harness.simulator import spi_environment
from terminal import Terminal

RAW = ("--callsign", "n0call-1", "--frequency", "915")


@pytest.fixture
def module(lab):
    return lab.simulator("uhf")["uhf"]


@pytest.fixture
def output(lab):
    return lab.folder / "new" / "loratnc.conf"


def set_up(lab, output, device, *options, **run):
    return lab.run("loratnc", "setup", "-o", output, "--device", device, *options, **run)


def start_daemon(lab, output, **spawn):
    daemon = lab.spawn("loratncd", "-c", output, **spawn)
    daemon.wait_log("^lora: up: ")
    return daemon


def test_what_it_writes_runs_a_station(lab, module, output):
    port = lab.free_port()
    result = set_up(lab, output, module.device, "--callsign", "n0call-1", "--link", "Flavor1",
                    "--frequency", "868,3 MHz", "--set", "node=3", "--set", "power=-1",
                    "--listen", port, "--pty", lab.folder / "kiss", "--web", lab.free_port())
    assert "Found a wio-e5 at 9600 baud, firmware 4" in result.stdout
    assert f"on port {port} and" in result.stdout
    assert f"loratncd -c {output}" in result.stdout and module.sent() == []

    start_daemon(lab, output).wait_log(r"\bready\b")
    module.wait_listening(frequency_hz=868300000, power_dbm=-1)
    lab.kiss(port).send(b"hello")
    assert module.wait_sent()[0].endswith(b"hello") and (lab.folder / "kiss").exists()


def test_its_hint_for_the_station_page_works_as_written(lab, output):
    set_up(lab, output, "/nowhere", "--no-probe", *RAW)
    output.write_text(output.read_text().replace("# , {", ", {"))
    assert re.search(r'^ *, \{ type = "web"', output.read_text(), re.MULTILINE)
    lab.run("loratncd", "-c", output, "--check")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["wio-e5:115200", "kiss-modem", "meshcore"])
def test_finds_out_which_module_it_is(lab, output, kind):
    module = lab.simulator(f"uhf:{kind}")["uhf"]
    set_up(lab, output, module.device, "--frequency", 434.5)
    assert f'driver = "{module.type}"' in output.read_text() and module.sent() == []


def test_asks_until_each_answer_is_usable(lab, module, output):
    with Terminal(lab, "setup", "-o", output, "--device", module.device) as terminal:
        assert "Found a wio-e5" in terminal.answer("Your callsign", "not a call!")
        terminal.answer("Your callsign", "")
        terminal.answer("Your callsign", " n0call-2 ")
        assert re.search(r"for\?\s+0  chat .*8  other", terminal.answer("Purpose", "9"), re.DOTALL)
        terminal.answer("Purpose", "Other")
        assert "loramador" in terminal.answer("Link", "17")
        terminal.answer("Link", "flavor1")
        terminal.answer("node number", "300")
        terminal.answer("node number", "1.5")
        terminal.answer("node number", "7")
        terminal.answer("Frequency", "")
        terminal.answer("Frequency", "9150")
        assert "not 9150" in terminal.answer("Frequency", "915000000")
        assert "Write frequency = 915;" in terminal.answer("Frequency", "851")
        assert "no amateur or licence-free band" in terminal.answer("all the same", "")
        terminal.answer("Frequency", "902.1")
        assert "crosses the edge" in terminal.answer("all the same", "no")
        terminal.answer("Frequency", "915")
        terminal.answer("Use 230400 baud", "perhaps")
        terminal.answer("Use 230400 baud", "Y")
        assert terminal.finish()[0] == 0
    for line in ['callsign = "N0CALL-2"', 'link = "flavor1"', "node = 7;", "frequency = 915;",
                 "fast_baud = 230400;"]:
        assert line in output.read_text()


def test_a_link_that_the_module_cannot_carry_is_explained_and_asked_again(lab, output):
    with Terminal(lab, "setup", "-o", output, "--device", "/nowhere", "--no-probe",
                  "--callsign", "N0CALL", "--fast-baud") as terminal:
        terminal.answer("Purpose", "mesh")
        assert "[current]" in terminal.answer("profile", "classic")
        assert "62.5 kHz" in terminal.answer("Purpose", "other")
        terminal.answer("Link", "lora-aprs")
        terminal.answer("role", "")
        terminal.answer("Frequency", "")
        assert terminal.finish()[0] == 0
    assert "profile" not in output.read_text()


@pytest.mark.parametrize("options, complaint", [
    (["--listen", "nowhere"], '"nowhere"'), (["--callsign", "b@d"], '"B@D"'),
    (["--set", "power=99", "--callsign", "N0CALL", "--link", "raw"], "not 99")])
def test_a_bad_option_ends_it_before_questions_that_cannot_mend_it(lab, output, options, complaint):
    with Terminal(lab, "setup", "-o", output, "--device", "/nowhere", "--no-probe",
                  *options) as terminal:
        status, screen = terminal.finish()
    assert status == 1 and complaint in screen and not output.exists()


def test_the_probe_asks_for_no_power_that_a_small_board_refuses(lab, output):
    module = lab.simulator("uhf:kiss-modem")["uhf"]
    set_up(lab, output, module.device, "--driver", "kiss-modem", *RAW)
    assert module.wait_listening()["power_dbm"] <= 17


def test_enter_takes_the_links_own_frequency_and_sf12_needs_no_fast_baud(lab, module, output):
    with Terminal(lab, "setup", "-o", output, "--device", module.device, "--callsign", "N0CALL",
                  "--link", "lora-aprs") as terminal:
        terminal.answer("role", "")
        assert "[433.775]" in terminal.answer("Frequency", "")
        assert terminal.finish()[0] == 0
    assert not re.search("frequency|fast_baud", output.read_text())


def test_asks_a_balloon_modem_for_its_mode_and_offers_no_fast_baud(lab, output):
    module = lab.simulator("hab:hab-serial")["hab"]
    with Terminal(lab, "setup", "-o", output, "--device", module.device, "--driver", "hab-serial",
                  "--link", "raw", "--callsign", "N0CALL", "--frequency", "434.25") as terminal:
        assert "Found a hab-serial" in terminal.answer("mode", "2")
        status, screen = terminal.finish()
    assert status == 0 and "434.25 MHz, SF8, 62.5 kHz." in screen


def test_offers_europes_limits_and_the_daemon_then_has_no_warning(lab, output):
    with Terminal(lab, "setup", "-o", output, "--device", "/nowhere", "--no-probe", "--fast-baud",
                  "--callsign", "N0CALL", "--link", "raw") as terminal:
        terminal.answer("Frequency", "868.1")
        assert "125 kHz, 14 dBm, 1% of the time" in terminal.answer("Keep to that", "")
        status, screen = terminal.finish()
    assert status == 0 and "SF7, 125 kHz, 14 dBm" in screen and "Europe" not in screen
    assert lab.run("loratncd", "-c", output, "--check").stderr == ""


def test_with_the_whole_radio_given_it_asks_only_for_the_baud_rate_and_enter_says_yes(lab, output):
    with Terminal(lab, "setup", "-o", output, "--device", "/nowhere", "--no-probe",
                  "--callsign", "N0CALL", "--link", "raw", "--frequency", "868.1") as terminal:
        terminal.answer("Use 230400 baud", "")
        status, screen = terminal.finish()
    assert status == 0 and "--set duty_cycle=1" in screen
    assert "fast_baud = 230400" in output.read_text()


def test_unasked_it_keeps_the_defaults_and_prints_the_daemons_warnings(lab, output):
    options = ("--no-probe", "--frequency", "868.1")
    result = set_up(lab, output, "/nowhere", *options)
    assert "SF7, 500 kHz, 22 dBm" in result.stdout and "Set duty_cycle = 1;" in result.stderr
    assert result.stderr == lab.run("loratncd", "-c", output, "--check").stderr
    advised = re.search("run setup again with (.*)", result.stdout)[1].split()
    assert set_up(lab, output, "/nowhere", *options, *advised).stderr == ""


def test_says_that_two_aprs438_terminals_cannot_hear_each_other(lab, output):
    options = ("--no-probe", "--force", "--link", "aprs438")
    told = set_up(lab, output, "/nowhere", *options).stdout
    assert "simplex" in told and "it listens on 439.55 MHz" in told
    assert "cannot" not in set_up(lab, output, "/nowhere", *options, "--set", "role=simplex").stdout


def test_a_mesh_node_on_a_wio_e5_gets_a_profile_that_it_can_do_and_a_console(lab, module, output):
    console = lab.free_port()
    result = set_up(lab, output, module.device, "--purpose", "mesh", "--callsign", "N0CALL-1",
                    "--listen", lab.free_port(), "--console", console)
    assert f"telnet 127.0.0.1 {console}" in result.stdout and "beacon" in result.stdout
    start_daemon(lab, output)
    module.wait_listening(frequency_hz=916750000, bandwidth_hz=125000)
    lab.lines(console).read_match(b"N0CALL-1")


def test_only_the_purpose_brings_a_console_and_it_gives_way_to_an_option(lab, output):
    options = ("/nowhere", "--no-probe", "--force", "--listen", 2323, *RAW)
    assert "--console 2323" in set_up(lab, output, *options, "--link", "loramador").stdout
    assert "console" not in output.read_text()
    set_up(lab, output, *options, "--purpose", "mesh")
    assert '{ type = "console"; listen = "127.0.0.1:2324"; }' in output.read_text()


@pytest.mark.parametrize("purpose, options, written", [
    ("chat", [], ['link = "arq"', 'type = "files"']),
    ("chat", ["--link", "lora-aprs"], ["acknowledge = true"]),
    ("link", [], ['link = "arq"']),
    ("ip", [], ['link = "arq"', 'type = "ip"; interface = "lora0"; address = "10.44.0.1/24"']),
    ("packet", [], ['link = "raw"', 'type = "agwpe"; listen = "127.0.0.1:8000"']),
    ("igate", ["--passcode", PASSCODE], ['link = "lora-aprs"', 'role = "igate"', '"aprs-is"']),
    ("tracker", [], ['link = "lora-aprs"', 'type = "beacon"; gpsd = true', "acknowledge = true"]),
    ("tracker", ["--position", "40.7° N, 75.2° W"], ["latitude = 40.7; longitude = -75.2"]),
    ("rnode", [], ['link = "rnode"']),
])
def test_a_purpose_brings_its_link_role_and_ports(lab, output, purpose, options, written):
    set_up(lab, output, "/nowhere", "--no-probe", "--purpose", purpose, *RAW, *options)
    assert [text for text in written if text not in output.read_text()] == []


@pytest.mark.parametrize("options, rate", [
    ("--purpose link --frequency 915", "adaptive = true; spreading_factor = 11;"),
    ("--purpose ip --frequency 869.525 --set bandwidth=250",
     "adaptive = true; spreading_factor = 11;"),
    ("--purpose ip --frequency 868.1 --set bandwidth=125",
     "adaptive = true; spreading_factor = 9;"),
    ("--purpose ip --frequency 434 --set duty_cycle=0.1 --set bandwidth=125",
     "adaptive = true; spreading_factor = 7;"),
    ("--purpose link --frequency 915 --set spreading_factor=8",
     "spreading_factor = 8; adaptive = true;"),
    ("--purpose ip --frequency 915 --babel", "adaptive = true; spreading_factor = 7;"),
    ("--purpose link --frequency 915 --set adaptive=no", 'adaptive = "no";'),
    ("--purpose link --frequency 915 --driver meshcore", ""),
    ("--purpose link --frequency 915 --link raw", ""), ("--link arq --frequency 915", "")])
def test_a_link_adapts_from_a_calling_rate_that_its_duty_cycle_allows(lab, output, options, rate):
    told = set_up(lab, output, "/nowhere", "--no-probe", "--callsign=N0CALL", *options.split())
    assert " ".join(re.findall("(?:adaptive|spreading_factor) = .*;", output.read_text())) == rate
    assert ("An older loratnc" in told.stdout) == ("true" in rate)


def test_prints_reticulums_stanza_for_this_radio(lab, output):
    told = set_up(lab, output, "/nowhere", "--no-probe", "--purpose", "rnode", "--listen",
                  "[::1]:8005", *RAW).stdout
    assert dict(re.findall(r"(?m)^    (\w+) = (.*)$", told)) == dict(
        type="TCPClientInterface", enabled="yes", target_host="::1", target_port="8005",
        kiss_framing="True", fixed_mtu="500", bitrate="1402", ifac_size="64")


def test_a_bare_callsign_is_offered_an_ssid_which_numbers_the_ip_address(lab, output):
    with Terminal(lab, "setup", "-o", output, "--device", "/nowhere", "--no-probe", "--fast-baud",
                  "--purpose", "ip", "--frequency", 915) as terminal:
        for question, answer in [("Your callsign", "n0call"), ("SSID, 1", "16"), ("SSID, 1", "-2"),
                                 ("network's key", "short"), ("network's key", "new"),
                                 ("IP address", "10.44.0"), ("IP address", ""),
                                 ("larger network", ""), ("on a page", "")]:
            terminal.answer(question, answer)
        assert terminal.finish()[0] == 0
    assert '"N0CALL-2"' in output.read_text() and '"10.44.0.2/24"' in output.read_text()
    assert re.search(r'network_key = "(\w{4}-){4}\w{4}";', output.read_text())
    assert output.stat().st_mode & 0o007 == 0


def test_two_stations_set_up_as_a_link_carry_a_long_frame(lab):
    simulator = lab.simulator("a", "b")
    ports = {name: lab.free_port() for name in "ab"}
    for ssid, (name, port) in enumerate(ports.items(), 1):
        output = lab.folder / f"{name}.conf"
        set_up(lab, output, simulator[name].device, "--purpose", "link", "--frequency", 915,
               "--callsign", f"N0CALL-{ssid}", "--listen", port)
        start_daemon(lab, output)
    receiver, frame = lab.kiss(ports["b"]), ui_frame("N0CALL-1", "N0CALL-2", os.urandom(600))
    lab.wait_accepted(receiver)
    lab.kiss(ports["a"]).send(frame)
    assert receiver.receive() == frame


def test_asks_its_way_to_a_digipeating_igate_on_two_frequencies(lab, module, output):
    server = Server(lab)
    with Terminal(lab, "setup", "-o", output, "--device", module.device, "--fast-baud",
                  "--callsign", "N0CALL-10", "--listen", lab.free_port()) as terminal:
        for question, answer in [
                ("Purpose", "igate"), ("Link", ""), ("Frequency in", ""),
                ("to transmit on", "433900"), ("to transmit on", "433,9 MHz"),
                ("APRS-IS server", f"127.0.0.1:{server.port}"), ("Passcode", str(PASSCODE)),
                ("Position", "50.93, 5.33"), ("Digipeat", "fill-in"), ("on a page", "no")]:
            terminal.answer(question, answer)
        status, screen = terminal.finish()
    assert status == 0 and "sends on 433.9 MHz" in screen
    start_daemon(lab, output).wait_log("^aprs-is: up: ")
    module.inject(b"<\xff\x01N1CALL-9>APRS,WIDE1-1:>hello")
    server.packets.wait(lambda line: line.startswith(b"N1CALL-9>"), "the gated packet")
    module.wait("tx", hex=lambda packet: b"N0CALL-10*" in bytes.fromhex(packet),
                rf=lambda rf: rf["frequency_hz"] == 433900000)
    server.send("N1CALL>APRS,TCPIP*,qAC,T2TEST::N0CALL-10:hello{7")
    server.packets.wait(lambda line: line.endswith(b"::N1CALL   :ack7"), "the ack")


def test_an_igate_with_a_page_keeps_a_history_for_its_map(lab, output):
    told = lab.run("loratnc", "setup", "-o", output, "--yes", "--device", "/nowhere", "--no-probe",
                   "--callsign", "N0CALL-10", "--purpose", "igate", "--passcode", "-1",
                   "--web", lab.free_port())
    assert '{ type = "history"; days = 30; }' in output.read_text()
    assert "for the page's map" in told.stdout + told.stderr


def test_offers_reserved_slots_on_aprs438(lab, output):
    with Terminal(lab, "setup", "-o", output, "--device", "/nowhere", "--no-probe", "--fast-baud",
                  "--callsign=N0CALL-9", "--purpose=tracker", "--link=aprs438") as terminal:
        for question, answer in [("Frequency", ""), ("reserved slots", "yes"), ("position", ""),
                                 ("on a page", "")]:
            terminal.answer(question, answer)
        assert terminal.finish()[0] == 0
    assert "reservation = true;" in output.read_text()


def test_asks_which_hat_it_is_and_tells_the_power_that_it_allows(lab, output):
    module = lab.simulator("hat:sx126x:meshadv-pi")["hat"]
    bus = spi_environment([module])
    with Terminal(lab, "setup", "-o", output, "--link", "raw", *RAW, "--listen", lab.free_port(),
                  env=bus) as terminal:
        terminal.answer("The module's port", "HAT")
        assert "dragino" in terminal.answer("Board", "")
        terminal.answer("Board", "meshadv-pi")
        status, screen = terminal.finish()
    assert status == 0 and "Found the SX1262" in screen and "500 kHz, 8 dBm" in screen
    assert module.sent() == [] and "device" not in output.read_text()
    start_daemon(lab, output, env=bus)


@pytest.mark.parametrize("options, complaint", [
    (["--board", "meshadv"], '"meshadv-'), (["--driver", "sx127x"], "--board"),
    (["--device", "/dev/spidev0.0"], "--board"),
    (["--board", "dragino", "--driver", "sx126x"], "sx127x")])
def test_never_guesses_a_board(lab, output, options, complaint):
    result = lab.run("loratnc", "setup", "-o", output, "--no-probe", *RAW, *options, check=False)
    assert result.returncode != 0 and complaint in result.stderr and not output.exists()


def test_a_full_disk_leaves_the_old_file_and_no_copy(lab, output):
    output.parent.mkdir()
    output.write_text("mine")
    no_room = ["sh", "-c", 'trap "" XFSZ; ulimit -f 0; exec "$@"', "sh"]
    with Terminal(lab, "setup", "-y", "-o", output, "--device", "/nowhere", "--no-probe", "--force",
                  *RAW, before=no_room) as terminal:
        status, screen = terminal.finish()
    assert status == 1 and "cannot write" in screen and ".bak" not in screen
    assert list(output.parent.iterdir()) == [output] and output.read_text() == "mine"


def test_writes_nothing_when_the_person_leaves(lab, module, output):
    with Terminal(lab, "setup", "-o", output, "--device", module.device) as terminal:
        terminal.read_match(b"Your callsign")
        terminal.write(b"\x04")
        status, screen = terminal.finish()
    assert status == 1 and "wrote nothing" in screen and not output.parent.exists()


def test_never_replaces_a_file_silently_and_keeps_every_old_one(lab, output):
    output.parent.mkdir()
    output.write_text("mine")
    output.chmod(0o640)
    options = ("--no-probe", "--fast-baud", "--link", "raw", *RAW)
    result = set_up(lab, output, "/nowhere", "--yes", *options, check=False)
    assert result.returncode == 1 and "--force" in result.stderr
    for answer, status in ("", 1), ("yes", 0):
        assert output.read_text() == "mine"
        with Terminal(lab, "setup", "-o", output, "--device", "/nowhere", *options) as terminal:
            terminal.answer("Replace it", answer)
            assert terminal.finish()[0] == status
    set_up(lab, output, "/elsewhere", "--force", *options)

    assert output.with_suffix(".conf.bak").read_text() == "mine"
    assert "/nowhere" in output.with_suffix(".conf.bak2").read_text()
    assert "/elsewhere" in output.read_text() and output.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("options, complaint", [
    (["--callsign", "N0CALL"], "frequency"), ([*RAW, "--link", "ax25"], "raw, flavor1"),
    ([*RAW, "--set", "powr=3"], "power"), ([*RAW, "--set", "power=99"], "power"),
    ([*RAW, "--set", "a;b=1"], "not a key"), ([*RAW, "--set", "=1"], "not a key"),
    (["--frequency", '915; power = 1'], "frequency"), ([*RAW, "--listen", "x:y"], "x:y"),
    (["--frequency", "915", "--purpose", "link"], "--callsign"),
    ([*RAW, "--purpose", "link", "--driver", "hab-serial", "--set", "mode=1"], "only receives"),
    (["--frequency", "915", "--callsign", 'A"; x = "'], "callsign"),
])
def test_writes_nothing_that_the_daemon_would_refuse(lab, output, options, complaint):
    result = set_up(lab, output, "/nowhere", "--no-probe", *options, check=False)
    assert result.returncode == 1 and complaint in result.stderr and not output.exists()


def test_an_odd_device_name_stays_one_name(lab, module, output):
    device = lab.folder / 'my "mödule" \\ #1'
    device.symlink_to(module.device)
    set_up(lab, output, device.name, *RAW, "--listen", lab.free_port(), cwd=lab.folder)
    start_daemon(lab, output)


def test_a_passphrase_is_neither_shown_nor_left_readable(lab, output):
    result = set_up(lab, output, "/nowhere", "--no-probe", "--link", "loramador", *RAW,
                    "--set", "profile=current", "--set", "passphrase=open sesame")
    assert "sesame" not in result.stdout + result.stderr
    assert "open sesame" in output.read_text() and output.stat().st_mode & 0o777 == 0o600


def test_says_why_a_module_cannot_be_probed(lab, module, output):
    absent = set_up(lab, output, lab.folder / "absent", *RAW, check=False)
    assert absent.returncode == 1 and "--no-probe" in absent.stderr
    station = lab.station(module)
    busy = set_up(lab, output, module.device, *RAW, check=False)
    assert busy.returncode == 1 and re.search("in use|busy|another", busy.stderr)
    assert not output.exists() and not station.lines(": down: ")


def test_moves_the_module_to_the_fast_rate_and_back(lab, module, output):
    set_up(lab, output, module.device, *RAW, "--fast-baud", "--listen", lab.free_port())
    daemon = start_daemon(lab, output)
    assert daemon.lines("230400")
    daemon.stop()
    result = lab.run("loratnc", "setup", "--undo-fast-baud", "--device", module.device)
    assert "runs at 9600 baud" in result.stdout
    assert lab.lines(module.device, baud=9600).ask("AT") == "+AT: OK"


def with_usb_adapter(lab, module):
    """A command prefix under which the module is the one serial port, /dev/ttyUSB0."""
    usb = lab.folder / "sys/devices/usb1/1-1"
    tty = usb / "1-1:1.0/ttyUSB0/tty/ttyUSB0"
    tty.mkdir(parents=True)
    (tty / "device").symlink_to("../../../ttyUSB0")
    for name, value in dict(busnum=1, devnum=2, idVendor="10c4", idProduct="ea60",
                            product="CP2102N\x1b[2J").items():
        (usb / name).write_text(f"{value}\n")
    (lab.folder / "sys/class/tty").mkdir(parents=True)
    (lab.folder / "sys/class/tty/ttyUSB0").symlink_to(os.path.relpath(tty, lab.folder / "sys/x/y"))
    (lab.folder / "fake/serial/by-id").mkdir(parents=True)
    (lab.folder / "fake/serial/by-id/usb-Wio-E5").symlink_to("../../ttyUSB0")
    (lab.folder / "fake/ttyUSB0").touch()

    lab.need("unshare", "util-linux")
    if lab.run("unshare", "-rm", "true", check=False).returncode != 0:
        pytest.skip("this system allows no private mount namespace")
    return ["unshare", "-rm", "sh", "-c", 'mount --bind "$0/sys" /sys && '
            'mount --bind "$0/fake" /dev && exec "$@"', str(lab.folder)]


def test_offers_the_serial_ports_under_their_stable_names(lab, module, output):
    before = with_usb_adapter(lab, module)
    stable = "/dev/serial/by-id/usb-Wio-E5"
    with Terminal(lab, "setup", "--list", before=before) as terminal:
        assert terminal.finish() == (0, f"{stable} (CP2102N<0x1b>[2J, now /dev/ttyUSB0)\r\n")
    for answer in "", "/dev/ttyUSB0":
        with Terminal(lab, "setup", "-o", output, "--force", "--no-probe", "--fast-baud",
                      "--link", "raw", *RAW, before=before) as terminal:
            assert f"1  {stable}" in terminal.answer("The module's port", "2")
            terminal.answer("The module's port", answer)
            assert terminal.finish()[0] == 0
        assert f'device = "{stable}"' in output.read_text()
