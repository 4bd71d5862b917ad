"""The simulator is the only radio that the other scenarios have, so it must be strict."""

import os
import re
import time

import pytest

from harness import kiss_frame

RF = dict(mhz="868.3", sf="SF7", khz=125, tx=8, rx=8, dbm=20, crc="ON", iq="OFF", net="OFF")


def rfcfg(**changes):
    return "AT+TEST=RFCFG," + ",".join(map(str, {**RF, **changes}.values()))


def wio(lab, module, listens=True, ldro=None, **changes):
    host = lab.lines(module.device, 9600)
    assert host.ask("AT+UART=TIMEOUT,0") == "+UART: TIMEOUT, 0"
    assert host.ask("AT+MODE=TEST") == "+MODE: TEST"
    assert host.ask(rfcfg(**changes)).startswith("+TEST: RFCFG F:")
    if ldro:
        assert host.ask(f"AT+LW=LDRO,{ldro}") == f"+LW: LDRO, {ldro}"
    if listens:
        assert host.ask("AT+TEST=RXLRPKT") == "+TEST: RXLRPKT"
    return host


def transmit(host, hex="A1B2C3"):
    host.send(f'AT+TEST=TXLRPKT,"{hex}"')
    host.expect("TX DONE")


def fates(module):
    """What became of each packet that reached the module."""
    events = module.find("rx") + module.find("missed")
    return [event.get("reason", "rx") for event in sorted(events, key=lambda event: event["id"])]


def test_wio_e5_answers_like_the_device(lab):
    host = lab.lines(lab.simulator("a")["a"].device, 9600)
    for command, reply in [
        ("AT", "+AT: OK"),
        ("at+ver", "+VER: 4.0.11"),
        ("AT+UART=TIMEOUT", "+UART: TIMEOUT, 300"),
        ("AT+UART=TIMEOUT, 0", "+UART: TIMEOUT, 0"),
        ("AT+LW=LDRO", "+LW: LDRO, AUTO"),
        ("AT+MODE", "+MODE: LWABP"),
        ("AT+TEST=RXLRPKT", "+TEST: ERROR(-12)"),
        ("AT+MODE=FAST", "+MODE: ERROR(-1)"),
        ("AT+MODE=TEST", "+MODE: TEST"),
        ("AT+MODE=?", "+MODE: TEST"),
        ("AT+NOPE", "+AT: ERROR(-10)"),
        ("hello", "+AT: ERROR(-11)"),
        ('AT+TEST=TXLRPKT,"A1', "+TEST: ERROR(-11)"),
        ("AT+TEST=STOP,1", "+TEST: ERROR(-20)"),
        ("AT+LOG=QUIET", "+LOG: QUIET"),
        ("AT+UART=BR,12345", "+UART: ERROR(-1)"),
        (rfcfg(), "+TEST: RFCFG F:868300000, SF7, BW125K, TXPR:8, RXPR:8, POW:20dBm, "
                  "CRC:ON, IQ:OFF, NET:OFF"),
        *[(rfcfg(**bad), "+TEST: ERROR(-1)") for bad in [
            {"sf": "SF6"}, {"sf": "SF13"}, {"sf": 7}, {"khz": 62}, {"dbm": 23}, {"dbm": -2},
            {"mhz": "868300000"}, {"crc": "1"}, {"tx": 0}]],
        *[(f'AT+TEST=TXLRPKT,"{bad}"', "+TEST: ERROR(-1)") for bad in ["", "A", "XY", "00" * 254]],
        ('AT+TEST=TXLRPKT, "%s"' % ("00" * 254), "+AT: ERROR(-21)"),
        ("AT+TEST=?", "+TEST: STOP"),
    ]:
        assert host.ask(command) == reply, command
    assert "F:868300000, SF7, BW125K" in host.receive()


def test_longest_packet_crosses_with_a_blank_before_its_hex(lab):
    sim = lab.simulator("a", "b")
    a, b = wio(lab, sim["a"]), wio(lab, sim["b"])
    sim.path("a", "b", rssi_dbm=-101, snr_db=-3)
    hex = bytes(range(253)).hex().upper()
    assert a.ask(f'AT+TEST=TXLRPKT, "{hex}"') == f'+TEST: TXLRPKT "{hex}"'
    assert a.receive() == "+TEST: TX DONE"
    assert b.receive() == "+TEST: LEN:253, RSSI:-101, SNR:-3"
    assert b.receive() == f'+TEST: RX "{hex}"'


@pytest.mark.parametrize("quirk, on_air", [("echo-first", [134]), ("sends-cut-line", [134, 135])])
def test_input_timeout_cuts_a_line_after_288_characters(lab, quirk, on_air):
    module = lab.simulator("a")["a"]
    module.fault("quirk", quirk)
    host = wio(lab, module)
    host.ask("AT+UART=TIMEOUT,300")
    transmit(host, "00" * 134)
    assert host.ask('AT+TEST=TXLRPKT,"%s"' % ("00" * 253)) == "+INFO: Input timeout"
    host.expect(r"\+AT: ERROR")
    assert [len(packet) for packet in module.sent()] == on_air


def test_packet_can_wait_for_its_echo(lab):
    module = lab.simulator("a")["a"]
    module.fault("quirk", "echo-first")
    transmit(wio(lab, module), "00" * 100)
    echo, = module.find("line", text=lambda text: "TXLRPKT" in text)
    assert module.find("tx")[0]["time_s"] == pytest.approx(echo["time_s"], abs=1e-6)


def test_wake_bytes_alone_are_too_short_above_9600_baud(lab):
    module = lab.simulator("a:wio-e5:115200")["a"]
    module.fault("quirk", "low-power")
    with open(module.device, "wb", buffering=0) as port:
        lab.lines(module.device, 115200)
        port.write(b"\xff" * 4 + b"AT+LOG=QUIET\r\n" + b"\xff" * 60 + b"AT\r\n")
        module.wait("line")
    assert module.commands() == ["AT"]


@pytest.mark.real_time  # it shows --speed
def test_uart_and_air_take_their_time(lab):
    sim = lab.simulator("a", speed=10)
    host = wio(lab, sim["a"], sf="SF10")
    since, started_s = sim.mark(), time.monotonic()
    transmit(host, "00" * 20)
    elapsed_s = time.monotonic() - started_s
    read, sent, done = (sim["a"].find(name, since)[0] for name in ("read", "tx", "tx_done"))
    told = sim["a"].wait("line", since=since, text="+TEST: TX DONE")[0]

    def simulated_s(first, second):
        return pytest.approx(10 * (second["time_s"] - first["time_s"]), abs=1e-5)
    assert simulated_s(read, sent) == 60 / 960
    assert simulated_s(sent, done) == 0.370688
    assert simulated_s(done, told) == 16 / 960
    assert elapsed_s >= told["time_s"] - read["time_s"]


def test_is_deaf_until_told_to_listen_and_after_sending_or_tuning(lab):
    sim = lab.simulator("a", "b")
    a, b = wio(lab, sim["a"]), wio(lab, sim["b"], listens=False)
    for command in ["AT", "AT+TEST=RXLRPKT", "AT+MODE", 'AT+TEST=TXLRPKT,"00"', "AT+TEST=RXLRPKT",
                    rfcfg()]:
        since = sim.mark()
        b.send(command)
        sim["b"].wait("tx_done" if "TXLRPKT" in command else "command", since=since)
        transmit(a)
    assert fates(sim["b"]) == ["deaf", "rx", "rx", "deaf", "rx", "deaf"]


def test_listening_again_loses_the_packet_in_flight(lab):
    sim = lab.simulator("a")
    host = wio(lab, sim["a"], sf="SF12")
    sim["a"].inject(bytes(255), wait=False)
    time.sleep(1)
    host.send("AT+TEST=RXLRPKT")
    sim.wait("tx_done")
    assert fates(sim["a"]) == ["deaf"]


def test_hears_only_where_every_setting_agrees(lab):
    differences = [{"mhz": "868.4"}, {"sf": "SF8"}, {"khz": 250}, {"iq": "ON"}, {"net": "ON"},
                   {"ldro": "ON"}, {"dbm": 2, "rx": 12, "crc": "OFF"}]
    sim = lab.simulator("a", *(f"m{i}" for i in range(len(differences))))
    for i, changes in enumerate(differences):
        wio(lab, sim[f"m{i}"], **changes)
    transmit(wio(lab, sim["a"]))
    assert [fates(sim[f"m{i}"]) for i in range(7)] == [["settings"]] * 6 + [["rx"]]


@pytest.mark.parametrize("forgiving, rssi_dbm, expected", [
    (False, -60, ["collision", "collision"]),
    (False, -50, ["collision", "rx"]),
    (True, -60, ["rx", "rx"]),
])
def test_overlapping_packets_collide_unless_one_is_stronger(lab, forgiving, rssi_dbm, expected):
    sim = lab.simulator("a", forgiving=forgiving)
    wio(lab, sim["a"])
    sim.write_line(f"inject a 01\ninject a 02 rssi_dbm={rssi_dbm}")
    sim.wait("tx_done", count=2)
    assert fates(sim["a"]) == expected


def test_forgiving_channel_keeps_a_packet_for_a_module_that_has_just_sent(lab):
    sim = lab.simulator("a", "b", forgiving=True)
    a, b = wio(lab, sim["a"]), wio(lab, sim["b"])
    transmit(a)
    transmit(b, "0B")
    assert a.ask("AT+TEST=RXLRPKT") == "+TEST: RXLRPKT"
    assert a.expect("RX ") == '+TEST: RX "0B"'


def test_topology_and_signal_decide_who_hears(lab):
    sim = lab.simulator("a", "b", "c", "d", topology="a-b-c,d>a")
    hosts = {name: wio(lab, module) for name, module in sim.modules.items()}
    sim.path("c", "b", snr_db=-10)
    for host in hosts.values():
        transmit(host)
        host.ask("AT+TEST=RXLRPKT")
    assert [e["from"] + e["module"] for e in sim.find("rx")] == ["ab", "ba", "bc", "da"]
    assert [(e["from"], e["reason"]) for e in sim.find("missed")] == [("c", "weak")]


def test_a_path_with_a_loss_follows_the_power_and_its_script(lab):
    sim = lab.simulator("a", "b")
    a, b = wio(lab, sim["a"], dbm=14), wio(lab, sim["b"])
    sim.path("a", "b", path_loss_db=125)
    transmit(a)
    assert re.fullmatch(r"\+TEST: LEN:3, RSSI:-111, SNR:[0-4]", b.receive())
    sim.command("script a b 0:150 60:150 60:100")
    transmit(a)
    time.sleep(60)
    transmit(a)
    sim.path("a", "b", snr_db=-3)
    transmit(a)
    assert fates(sim["b"]) == ["rx", "weak", "rx", "rx"]
    assert [event["rssi_dbm"] for event in sim.find("rx")] == [-111, -86, -60]


def test_loss_follows_the_seed(lab):
    def run(seed):
        sim = lab.simulator("a", "b", loss=0.3, seed=seed)
        a, _ = wio(lab, sim["a"]), wio(lab, sim["b"])
        for _ in range(100):
            transmit(a)
        result = fates(sim["b"])
        sim.stop()
        return result
    first = run(7)
    assert 15 < first.count("loss") < 45
    assert run(7) == first != run(8)


def test_byte_errors_fail_the_crc_or_reach_the_host(lab):
    sim = lab.simulator("a", "b", byte_errors=0.2)
    a, b = wio(lab, sim["a"]), wio(lab, sim["b"])
    transmit(a, "00" * 100)
    a.ask(rfcfg(crc="OFF"))
    transmit(a, "00" * 100)
    assert fates(sim["b"]) == ["crc", "rx"]
    assert 60 < bytes.fromhex(b.expect("RX ").split('"')[1]).count(0) < 95


def test_new_baud_rate_needs_a_reset_and_the_old_one_gives_garbage(lab):
    sim = lab.simulator("a")
    host = wio(lab, sim["a"])
    assert host.ask("AT+UART=BR,115200") == "+UART: BR, 115200"
    assert host.ask("AT+RESET") == "+RESET: OK"
    sim["a"].wait("boot", baud=115200)
    sim["a"].fault("emit", b"+AT: OK\r\n".hex())
    assert min(host.read(9)) >= 0x80
    since = sim.mark()
    host.send("AT")
    sim["a"].wait("read", since=since)
    host.set_baud(115200)
    assert host.ask("AT") == "+AT: ERROR(-11)", "the garbage is still in its line buffer"
    assert host.ask("AT+MODE") == "+MODE: LWABP"


def test_sleeping_module_loses_the_command_that_wakes_it(lab):
    sim = lab.simulator("a")
    host = wio(lab, sim["a"])
    assert host.ask("AT+LOWPOWER") == "+LOWPOWER: SLEEP"
    assert host.ask("AT") == "U+LOWPOWER: WAKEUP"
    assert host.ask("AT+VER") == "+VER: 4.0.11"
    assert sim["a"].rf is None


def test_replugged_module_has_a_new_tty_and_no_settings(lab):
    sim = lab.simulator("a")
    host, old_tty = wio(lab, sim["a"]), os.readlink(sim["a"].device)
    sim["a"].fault("unplug")
    host.wait_closed()
    host.close()
    assert not os.path.lexists(sim["a"].device)
    sim["a"].fault("plug")
    sim["a"].wait("boot", count=2)
    assert os.readlink(sim["a"].device) != old_tty
    assert lab.lines(sim["a"].device, 9600).ask("AT+MODE") == "+MODE: LWABP"


def test_brownout_cuts_the_packet_short_and_resets_in_silence(lab):
    sim = lab.simulator("a", "b")
    a, _ = wio(lab, sim["a"], sf="SF10"), wio(lab, sim["b"], sf="SF10")
    sim["a"].fault("brownout")
    assert a.ask('AT+TEST=TXLRPKT,"00"') == '+TEST: TXLRPKT "00"'
    sim["a"].wait("boot", count=2)
    assert a.ask("AT+MODE") == "+MODE: LWABP"
    assert sim["a"].find("tx_done", whole=False) and not fates(sim["b"])


def test_each_trap_springs_once_on_its_text(lab):
    sim = lab.simulator("a")
    host = wio(lab, sim["a"])
    for trap, reply in [("refuse", "+VER: ERROR(-1)"), ("cut-line", "+VER: 4."), ("ignore", None),
                        ("stretch-line", "+VER: 4.0%s.11" % ("A" * 3000)), ("lose-line", None)]:
        sim["a"].fault(trap, 1, "VER")
        host.write(b"AT\r\nAT+VER\r\nAT+VER\r\n")
        expected = [line for line in ["+AT: OK", reply, "+VER: 4.0.11"] if line]
        assert [host.receive() for _ in expected] == expected


def test_weak_adapter_damages_bytes_only_above_its_rate(lab):
    sim = lab.simulator("a:wio-e5:230400")
    host = lab.lines(sim["a"].device, 230400)
    for limit, intact in [(230400, range(500, 501)), (115200, range(400, 490))]:
        sim["a"].fault("adapter", limit, 0.1)
        sim["a"].fault("emit", "00" * 500)
        assert host.read(500).count(0) in intact


def test_kiss_modem_keeps_settings_until_reset_and_talks_to_a_wio_e5(lab):
    sim = lab.simulator("a", "k:kiss-modem")
    a, modem = wio(lab, sim["a"], net="ON"), lab.kiss(sim["k"].device, 115200)

    def ask(hex):
        modem.send(bytes.fromhex(hex), port=2)
        return modem.receive(port=2).hex()
    power_on, radio = ask("10"), f"{868300:08x}{125000:08x}0705f7"
    assert ask("11" + radio) == "01"
    for bad in ["170d", "17", "170707", "1500010000", "1b17", "55", "1000", "11" + radio[:-2]]:
        assert ask(bad) == "02", bad
    assert (ask("10"), ask("16"), ask("1c")) == ("10" + radio, "1607", "1c34")

    modem.send(b"\xc0\xdb")
    assert a.expect("RX ") == '+TEST: RX "C0DB"'
    sim.path("a", "k", rssi_dbm=-103, snr_db=-7)
    transmit(a, "DBC0")
    assert (modem.receive(port=1), modem.receive()) == (b"\xf9\xff\x99", b"\xdb\xc0")
    sim["k"].fault("reset")
    sim["k"].wait("boot", count=2)
    assert ask("10") == power_on


def test_kiss_modem_loses_frames_that_are_not_paced(lab):
    sim = lab.simulator("k:kiss-modem")
    lab.kiss(sim["k"].device, 115200).write(kiss_frame(bytes(200)) * 4)
    sim["k"].wait("overrun")
    sim["k"].wait("listening", count=3)
    assert len(sim["k"].sent()) == 2


def test_hab_modem_resets_on_opening_and_has_its_firmwares_slips(lab):
    sim = lab.simulator("h:hab-serial")
    hab = sim["h"]
    host = lab.lines(hab.device, 57600)
    hab.wait("boot", count=2)
    hab.fault("reset")
    hab.wait("boot", count=3)
    host.expect(r"^LoRa USB Receiver V1\.2$")
    host.expect("^CurrentRSSI=-112$")
    hab.wait_listening(frequency_hz=434448000, spreading_factor=6, implicit_header=True)
    for command, reply in [("~L1", "*"), ("~S13", "?"), ("~", "?"), ("~X1", "?"), ("~B1K", "?"),
                           ("~S" + "0" * 40 + "7\r~M8", "?"), ("~F434.25", "*")]:
        host.send(command)
        assert host.expect(r"^[*?]$") == reply, command
    hab.wait_listening(frequency_hz=434250000, implicit_header=False, ldro=False)

    assert hab.inject(b"$$A,1*00\n", frequency_hz=434251500, rssi_dbm=-99, snr_db=4)
    assert host.expect("FreqErr") == "FreqErr=1.50"
    assert [host.receive() for _ in range(3)] == ["PacketRSSI=-99", "PacketSNR=4",
                                                  "Message=$$A,1*00"]
    assert hab.inject(b"\x55\x00")
    assert host.expect("Hex") == "Hex=5500"


def test_bad_commands_are_explained_and_change_nothing(lab):
    sim = lab.simulator("a", "b")
    for command, complaint in [("explode a", "no command"), ("reset z", "modules are: a b"),
                               ("inject a 0", "as hex"), ("path a b loss=2", "from 0 to 1"),
                               ("topology a b-z", 'no module "z"'), ("hang a now", "too many"),
                               ("path a b path_loss_db=200 snr_db=3", "Give it, or those"),
                               ("script a b 0:200 5", "SECONDS:DB"), ("script a b", "waypoints"),
                               ("script a b 9:200 5:100", "time must be a number from 9"),
                               ("script a b" + " 1:200" * 65, "at most 64")]:
        with pytest.raises(AssertionError, match=complaint):
            sim.command(command)
    a, b = wio(lab, sim["a"]), wio(lab, sim["b"])
    transmit(a)
    assert b.expect("RX ")


def test_never_replaces_a_file_and_leaves_no_links(lab):
    (lab.folder / "b").write_text("mine")
    result = lab.run("loratnc-sim", "-d", lab.folder, "a", "b", check=False)
    assert result.returncode == 1 and "File exists" in result.stderr
    assert os.listdir(lab.folder) == ["b"] and (lab.folder / "b").read_text() == "mine"
    lab.simulator("c").stop()
    assert os.listdir(lab.folder / "dev") == []
