"""The LoRaMaDoR console, for people and for programs."""

import re
import stat

import pytest
from mesh import console, lines_so_far, node, on_air, send, signature, text_of


@pytest.fixture
def module(lab):
    return lab.simulator("a")["a"]


@pytest.mark.parametrize("command, package", [("telnet", "inetutils-telnet"),
                                              ("nc", "netcat-openbsd")])
def test_a_stock_client_can_chat(lab, module, command, package):
    lab.need(command, package)
    client = lab.spawn(command, "127.0.0.1", node(lab, module).console_port)
    client.wait_log("^callsign: N0CALL-1")
    client.write_line("QC olá")
    assert re.fullmatch(r"QC<N0CALL-1:\d+ olá", text_of(module.wait_sent()[0]))
    module.inject(on_air("N0CALL-1<PP5ABC:9,T=0 hello"), rssi_dbm=-77)
    client.wait_log(r"^N0CALL-1 < PP5ABC hello \(9,T=0 rssi -77 sent 2019-03-11 00:51:02 UTC\)")
    client.kill()


def test_telnet_options_are_refused_and_never_reach_the_air(lab, module):
    client = console(node(lab, module))
    client.write(b"\xff\xfd\x01\xff\xfb\x1f\xff\xfa\x1f\x00P\x00\r\xff\xf0\xff\xfc\x03")
    assert client.read(6) == b"\xff\xfc\x01\xff\xfe\x1f"
    client.write(b"QC oops\xff\xf4\xef\xbb\xbf qc h\x1b[1;5Di\xc3\xa9\x7f\r\0")
    assert re.fullmatch(r"QC<N0CALL-1:\d+ hi", text_of(module.wait_sent()[0]))


def test_the_pty_echoes_and_keeps_a_half_typed_line(lab, module):
    terminal = lab.lines(node(lab, module).console_pty)
    terminal.write("QC olá".encode())
    terminal.read_match("QC olá".encode())
    module.inject(on_air("QC<PP5ABC:1 news"))
    terminal.read_match(r"^\r +\rQC < PP5ABC news [^\n]*\nQC olá".encode())
    terminal.write(b"\bd\r")
    assert text_of(module.wait_sent()[0]).endswith(" old")


def test_text_from_the_air_cannot_steer_the_terminal(lab, module):
    client = console(node(lab, module))
    client.ask("!debug")
    module.inject(on_air(b"QC<PP5ABC:1,A=\x1b[2J\r\n \x1b]0;x\x07\r\npkrx: \0\xc2\x9b\xff\xfd end"))
    for line in (client.receive(), client.receive()):
        assert line.isprintable() and line.isascii() and "\\" not in line
        assert "<0x1b>]0;x<0x07><0x0d><0x0a>pkrx: <0x00><0xc2><0x9b><0xff><0xfd> end" in line


def test_tnc_mode_is_labelled_and_eight_bit_clean(lab, module):
    client = console(node(lab, module))
    assert client.ask("!tnc") == "cli: TNC mode on."
    payload = b"\0\r\n\xff\x1b"
    number = send(client, "!pktx " + (b"PP5ABC:X=1 " + payload).hex())
    assert module.wait_sent() == [on_air(b"PP5ABC<N0CALL-1:%d,X=1 " % number + payload)]
    module.inject(on_air(b"QC<PP5ABC:1 " + payload), rssi_dbm=-80)
    assert client.expect("^pkrx") == "pkrx: -80 " + (b"QC<PP5ABC:1 " + payload).hex()
    client.send("!help\r!neigh\r!uptime\r!lastid\r!pktx zz\r!what\rK1 hi")
    lines = lines_so_far(client)
    assert all(re.match("(debug|cli|net): ", line) for line in lines)
    assert f"cli: Last packet ID #{number}" in lines
    assert any(re.search("PP5ABC +last seen .* rssi -80", line) for line in lines)
    assert client.ask("!notnc") == "cli: TNC mode off."


def test_loopback_stays_off_the_air(lab, module):
    client = console(node(lab, module))
    client.send("QL:PING anyone")
    client.expect(r"^N0CALL-1 < N0CALL-1 anyone \(\d+,PONG\)$")
    send(client, "QC marker")
    assert text_of(module.wait_sent()[0]).endswith(" marker")


def test_a_line_that_cannot_be_sent_says_why(lab, module):
    client = console(node(lab, module))
    for line, reason in {
        "hi there": "4 to 7 letters", "QB hi": "own beacons", "QC:R hi": "by themselves",
        "QC:A=b=c hi": "KEY=value", "QC<N0CALL:1 hi": "adds the source", "help": "mean !help?",
        "QC " + "x" * 220: "at most 211", "QC " + "x" * 70000: "more than 600 bytes",
        "!callsign QRZ": "Invalid callsign", "!beacon 1": "2 to 3600", "!repeater 2": "1 or on",
        "!debug off": "takes no value", "!reboot": "!help",
    }.items():
        assert reason in client.ask(line)
    send(client, "QC marker")
    assert text_of(module.wait_sent()[0]).endswith(" marker")


def test_a_browser_is_turned_away(lab, module):
    station = node(lab, module)
    browser = console(station)
    browser.write(b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\n!repeater 1\r\n")
    assert browser.wait_closed() == b""
    assert console(station).ask("!repeater") == "cli: Repeater function is 0 (off)"


def test_a_pasted_text_longer_than_the_queue_goes_out_whole(lab, module):
    client = console(node(lab, module))
    client.send("\n".join(f"QC line {n}" for n in range(100)))
    assert [int(text_of(air).split()[-1]) for air in module.wait_sent(100)] == list(range(100))


def test_settings_last_until_the_configuration_changes_them(lab, module):
    def settings():
        mesh = station.radio_status()["mesh"]
        return mesh["callsign"], mesh["repeater"], mesh["beacon_interval_s"], mesh["signing"]

    station = node(lab, module)
    client = console(station)
    client.send("!CALLSIGN pp5abc-2 \r!repeater on\r!beacon 900\r!hmacpsk secret")
    client.expect("key is configured")
    station.kill()
    station.start()
    assert settings() == ("PP5ABC-2", True, 900, True)
    assert station.lines("set on the console")

    station.config["station"]["callsign"] = "N0CALL-9"
    station.restart()
    assert settings() == ("N0CALL-9", True, 900, True)
    console(station).ask("!defconfig")
    station.restart()
    assert settings() == ("N0CALL-9", False, 0, False)


def test_a_reload_that_replaces_the_node_leaves_a_working_console(lab, module):
    station = node(lab, module)
    number = send(console(station), "N0GONE:C before")
    station.config["radios"][0]["repeater"] = True
    station.reload()
    station.wait_radio(lambda radio: radio["mesh"]["repeater"])
    assert send(console(station), "QC after") != number


def test_the_passphrase_is_never_shown_logged_or_stored(lab, module):
    station = node(lab, module, start=False, passphrase="sesame from the file")
    station.start(arguments=["-v"])
    terminal = lab.lines(station.console_pty)
    terminal.write(b"!debug\rhmacpsk sesame\r!hmacpsk=sesame\r")
    terminal.write(b"!hmacpsk open sesame\r!hmacpsk\rQC hi\r")
    shown = terminal.read_match(b"^.*debug: tx")[0].decode()
    number, mark = re.search(r":(\d+),H=(\w+) hi", text_of(module.wait_sent()[0])).groups()
    assert mark == signature("open sesame", f"QCN0CALL-1{number}hi")
    for place in (shown, station.status(), station.lines(), station.state_file.read_text()):
        assert "sesame" not in str(place)
    assert stat.S_IMODE(station.state_file.stat().st_mode) == 0o600
    assert "not configured" in console(station).ask("!hmacpsk None")


def test_reset_forgets_the_neighbours_and_keeps_the_settings(lab, module):
    station = node(lab, module)
    client = console(station)
    client.ask("!repeater on")
    module.inject(on_air("QB<PP5ABC:1 beacon"))
    client.expect("beacon")
    client.send("!neigh")
    assert any("PP5ABC" in line for line in lines_so_far(client))
    assert "afresh" in client.ask("!reset")
    client.send("!neigh")
    assert not any("PP5ABC" in line for line in lines_so_far(client))
    assert "(on)" in client.ask("!repeater")


@pytest.mark.parametrize("command", ["!ssid home", "!password hunter2", "!wifi"])
def test_the_wifi_commands_get_a_sentence(lab, module, command):
    answer = console(node(lab, module)).ask(command)
    assert "Set up Wi-Fi there" in answer and "hunter2" not in answer


def test_a_callsign_may_start_with_a_digit(lab, module):
    client = console(node(lab, module, "2E0ABC"))
    number = send(client, "9A1ABC-2 hello")
    assert module.wait_sent() == [on_air(f"9A1ABC-2<2E0ABC:{number} hello")]
    module.inject(on_air("2E0ABC<9A1ABC-2:5 back"))
    assert client.expect("back").startswith("2E0ABC < 9A1ABC-2 ")
