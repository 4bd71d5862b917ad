"""Radios on the SPI bus. The daemon's own spidev and GPIO calls reach the simulator's chips."""

import random
import signal
import time

import mesh
import pytest
from harness import ui_frame
from harness.simulator import spi_environment

CHIPS = ["sx126x", "sx127x"]
BOARDS = {
    "sx126x": ["meshadv-pi", "meshadv-mini", "waveshare-sx1262", "rak6421", "rak6421-slot2"],
    "sx127x": ["adafruit-rfm9x", "dragino", "uputronics", "uputronics-ce1"],
}
OFTEN = {"probe_interval": 0.05}  # a silent fault is found by the probe, every 30 s by default

each_chip = pytest.mark.parametrize("chip", CHIPS)


@pytest.fixture
def bench(lab):
    """Makes a simulator, and fails the test if a chip was used against its data sheet."""
    made = []

    def make(*modules, **options):
        made.append(lab.simulator(*modules, **options))
        return made[-1]
    yield make
    assert [event["what"] for sim in made for event in sim.find("misuse")] == []


def works_both_ways(module, client, text=b"ping"):
    since = module.simulator.mark()
    client.send(text)
    assert module.wait_sent(since=since) == [text]
    module.inject(text[::-1])
    assert client.receive() == text[::-1]


def pins(module):
    return {event["gpio"]: event["high"] for event in module.find("pin")}


@pytest.mark.parametrize("chip, board", [(chip, b) for chip in CHIPS for b in BOARDS[chip]])
def test_each_board_works_by_its_name_alone_and_again_after_a_crash(lab, bench, chip, board):
    module = bench(f"a:{chip}:{board}")["a"]
    station = lab.station(module, driver=None, board=board.upper())
    works_both_ways(module, station.kiss())
    station.kill()
    works_both_ways(module, station.start().kiss())
    assert not station.lines("down|lost")


def test_keys_describe_a_board_that_has_no_row(lab, bench):
    module = bench("a:sx126x:rak6421-slot2")["a"]
    station = lab.station(module, board=None, device="/dev/spidev0.1", gpio_chip="gpiochip4",
                          irq_pin="GPIO18", busy_pin=19, reset_pin="none", enable_pins=[26, 23],
                          tcxo_voltage="1.8 V", dio2_switch=True)
    works_both_ways(module, station.kiss())


def test_one_daemon_drives_two_boards(lab, bench):
    sim = bench("a:sx126x", "b:sx127x")
    second = lab.radio(sim["b"], device="/dev/spidev1.1", gpio_chip="/dev/gpiochip5")
    station = lab.station(sim["a"], second, start=False)
    client = station.start(env=spi_environment([sim["a"], sim["b"]])).kiss()
    client.send(b"across the desk")
    assert client.receive(port=1) == b"across the desk"


@each_chip
def test_every_length_and_byte_value_arrives_intact(lab, bench, chip):
    # Forgiving, since the air is far faster here than any host could follow.
    sim = bench(f"a:{chip}", f"b:{chip}")
    sender, receiver = (lab.station(sim[name]).kiss() for name in "ab")
    frames = [bytes((n * 7 + i) % 256 for i in range(n)) for n in [*range(1, 255, 5), 254, 255]]
    assert set(b"".join(frames)) == set(range(256))
    for frame in frames:
        sender.send(frame)
    assert [receiver.receive() for _ in frames] == frames


SETTINGS = [
    {"frequency": 433.775, "spreading_factor": 12, "bandwidth": 125, "power": 2, "preamble": 300},
    {"frequency": 869.525, "spreading_factor": 11, "bandwidth": 250, "sync_word": 43, "power": 20},
    {"frequency": 438.05, "bandwidth": 500, "invert_iq": True, "coding_rate": 8},
    {"frequency": 916.75, "bandwidth": 62.5, "crc": False, "ldro": "on", "power": 17},
    *({"frequency": 169.4, "bandwidth": khz} for khz in (7.8, 10.4, 15.6, 20.8, 31.25, 41.7)),
]


def test_both_chips_put_each_setting_on_the_air_and_hear_each_other(lab, bench):
    sim = bench("a:sx126x", "b:sx127x")
    stations = [lab.station(sim[name]) for name in "ab"]
    clients = [station.kiss() for station in stations]
    for keys in SETTINGS:
        for station, name in zip(stations, "ab"):
            station.config["radios"] = [lab.radio(sim[name], **keys)]
            station.reload()
        expected = {"frequency_hz": pytest.approx(keys["frequency"] * 1e6, abs=61),
                    "bandwidth_hz": round(keys["bandwidth"] * 1000),
                    "ldro": keys.get("ldro") == "on" or keys["bandwidth"] < 8
                    or keys.get("spreading_factor") == 12,
                    "preamble_symbols": keys.get("preamble", 12), "crc": keys.get("crc", True),
                    **{key: keys[key] for key in keys.keys() & sim["a"].wait_listening().keys()
                       - {"ldro"}}}
        for sender, receiver in (0, 1), (1, 0):
            for name in "ab":
                sim[name].wait_listening(bandwidth_hz=expected["bandwidth_hz"])
            since = sim.mark()
            clients[sender].send(b"tuned")
            assert clients[receiver].receive() == b"tuned"
            rf = sim.wait("tx", since=since)[0]["rf"]
            assert {key: rf[key] for key in expected} == expected
            assert rf["power_dbm"] == keys.get("power", (22, 17)[sender])


@each_chip
def test_signal_and_noise_are_measured_and_a_bad_crc_is_not_delivered(lab, bench, chip):
    module = bench(f"a:{chip}")["a"]
    station = lab.station(module, link="flavor2")
    client = station.kiss()
    header = b"CQ        \x00W7AA      \x01"
    station.wait_radio(lambda radio: radio["noise_floor_dbm"] == -108)
    module.inject(header + b"damaged", byte_errors=1)
    client.send(b"goes out once that has been dealt with")
    module.wait_sent()
    for rssi, snr in (-71, 8.25), (-112, -4.5):
        module.inject(header + b"whole", rssi_dbm=rssi, snr_db=snr)
        assert client.receive() == b"whole"
        heard, = station.radio_status()["heard"]
        assert (heard["rssi_dbm"], heard["snr_db"]) == (pytest.approx(rssi, abs=1), snr)


@each_chip
@pytest.mark.parametrize("crc, first", [(True, b"checked"), (False, b"unchecked")])
def test_a_packet_with_no_crc_is_dropped_while_crc_is_on(lab, bench, chip, crc, first):
    module = bench(f"a:{chip}")["a"]
    station = lab.station(module, crc=crc)
    client = station.kiss()
    module.inject(b"unchecked", crc=False)
    module.inject(b"checked", crc=True)
    assert client.receive() == first
    assert station.radio_status()["drops"]["no_crc"] == crc


@pytest.mark.parametrize("keys, levels", [
    ({}, [True, False, True]), ({"enable_pins": [6]}, [True])])
def test_the_waveshare_switch_is_low_to_send_unless_a_key_holds_it_high(lab, keys, levels):
    module = lab.simulator("a:sx126x:waveshare-sx1262")["a"]
    works_both_ways(module, lab.station(module, **keys).kiss())
    assert [event["high"] for event in module.find("pin", gpio=6)][-3:] == levels


def test_a_balloon_mode_needs_no_other_modem(lab, bench):
    sim = bench("balloon:sx127x:dragino", "ground:sx127x", "old:hab-serial")
    keys = {"mode": 1, "frequency": 434.448}
    balloon, ground, old = (lab.station(sim[name], **keys).kiss()
                            for name in ("balloon", "ground", "old"))
    balloon.send(b"\x55\x66" + bytes(range(253)))
    assert ground.receive() == old.receive() == b"\x55\x66" + bytes(range(253))
    balloon.send(b"$$short")
    assert ground.receive() == b"$$short".ljust(255, b"\0")


def test_an_amplifier_is_never_overdriven_unless_its_owner_says_that_it_can_take_it(lab):
    module = lab.simulator("a:sx126x:meshadv-pi")["a"]
    station = lab.station(module, power=22)
    works_both_ways(module, station.kiss())
    assert station.radio_status()["rf"]["power_dbm"] == 8 and not module.find("misuse")
    station.config["radios"][0]["max_power"] = 22
    station.wait_up(since=station.reload())
    works_both_ways(module, station.kiss())
    assert [event["rf"]["power_dbm"] for event in module.find("tx")] == [8, 22]
    assert [event["what"] for event in module.find("misuse")] == ["overdrives the amplifier"]


# ---- Links ----

@each_chip
@pytest.mark.parametrize("link", ["raw", "flavor1", "flavor2", "lora-aprs", "aprs438"])
def test_a_link_works_both_ways_with_a_wio_e5(lab, bench, chip, link):
    sim = bench(f"a:{chip}", "b")
    roles = [{"role": "igate"}, {"role": "terminal"}] if link == "aprs438" else [{}, {}]
    a, b = (lab.station(sim[name], link=link, **role).kiss()
            for name, role in zip("ab", roles))
    for sender, receiver, name, source, to in (b, a, "a", 2, 1), (a, b, "b", 1, 2):
        sim[name].wait_listening()
        sender.send(ui_frame(f"N0CALL-{source}", "APRS", f":N0CALL-{to} :HELLO"))
        assert f":N0CALL-{to} :HELLO".encode() in receiver.receive()


@each_chip
@pytest.mark.parametrize("link, length", [("arq", 700), ("rnode", 400)], ids=["arq", "rnode"])
def test_a_long_frame_crosses_to_a_wio_e5_and_back(lab, bench, chip, link, length):
    sim = bench(f"a:{chip}", "b:wio-e5:230400")
    a, b = (lab.station(sim[name], link=link, frequency=915.0).kiss() for name in "ab")
    for sender, receiver, source, to in (a, b, 1, 2), (b, a, 2, 1):
        frame = ui_frame(f"N0CALL-{source}", f"N0CALL-{to}", random.Random(to).randbytes(length))
        sender.send(frame)
        assert receiver.receive() == frame


@each_chip
def test_a_mesh_message_is_confirmed_both_ways_with_a_wio_e5(lab, bench, chip):
    sim = bench(f"a:{chip}", "b")
    calls = "N0CALL-1", "N0CALL-2"
    consoles = [mesh.console(mesh.node(lab, sim[name], call)) for name, call in zip("ab", calls)]
    for sender, receiver, name in (0, 1, "b"), (1, 0, "a"):
        sim[name].wait_listening()
        mesh.send(consoles[sender], f"{calls[receiver]}:C hello")
        consoles[receiver].expect("hello")
        consoles[sender].expect("was confirmed by")


@each_chip
def test_the_classic_mesh_profile_gets_damaged_packets_to_repair(lab, bench, chip):
    module = bench(f"a:{chip}")["a"]
    console = mesh.console(mesh.node(lab, module, profile="classic"))
    assert module.wait_listening(bandwidth_hz=62500, spreading_factor=9, crc=False)
    damaged = bytearray(mesh.on_air("N0CALL-1<W7AA:7 through the noise", "classic"))
    damaged[20:24] = b"????"
    module.inject(bytes(damaged))
    console.expect("through the noise")


# ---- Carrier sense ----

@each_chip
@pytest.mark.parametrize("signal_keys", [
    {"rssi_dbm": -120, "snr_db": -5},  # below the noise, so only its preamble shows it
    {"spreading_factor": 8},  # only its strength does
], ids=["preamble", "energy"])
def test_a_station_waits_for_a_packet_that_is_on_the_air(lab, bench, chip, signal_keys):
    sim = bench(f"a:{chip}")
    station = lab.station(sim["a"], bandwidth=125, persistence=255)
    station.wait_radio(lambda radio: radio["noise_floor_dbm"] is not None)
    client, since = station.kiss(), sim.mark()
    sim["a"].inject(bytes(120), wait=False, **signal_keys)
    theirs, = sim.wait("tx", since=since, module=None)
    if "snr_db" in signal_keys:
        sim["a"].wait("preamble")
    client.send(b"after you")
    ours, = sim["a"].wait("tx", since=since)
    assert ours["time_s"] >= theirs["time_s"] + theirs["airtime_us"] / 1e6


@each_chip
def test_a_preamble_that_comes_to_nothing_does_not_hold_a_station_up(lab, bench, chip):
    module = bench(f"a:{chip}")["a"]
    client = lab.station(module, persistence=255).kiss()
    assert not module.inject(b"another network", sync_word=0x34)
    client.send(b"clear")
    assert module.wait_sent(timeout=5) == [b"clear"]


@each_chip
def test_a_host_that_comes_late_delivers_a_packet_unless_it_was_overwritten(lab, bench, chip):
    sim = bench(f"a:{chip}")
    station = lab.station(sim["a"])
    client = station.kiss()
    station.signal(signal.SIGSTOP)
    sim["a"].inject(b"1" * 255)
    sim["a"].inject(b"2" * 255, wait=False, coding_rate=8)
    sim["a"].wait("header", 2)
    time.sleep(0.02)  # for some of its bytes to come
    station.signal(signal.SIGCONT)
    assert client.receive() == b"2" * 255

    station.signal(signal.SIGSTOP)
    sim["a"].inject(b"3" * 255)
    station.signal(signal.SIGCONT)
    assert client.receive() == b"3" * 255


# ---- Faults ----

@each_chip
@pytest.mark.parametrize("fault, cause", [
    ("reset", "has restarted|stays busy|answers on"), ("hang", "stays busy|no SX127x answers")])
def test_a_chip_that_fails_while_listening_is_brought_back(lab, bench, chip, fault, cause):
    module = bench(f"a:{chip}")["a"]
    station = lab.station(module, **OFTEN)
    since = station.mark()
    module.fault(fault)
    station.wait_log(f"^a: down: .*({cause})", since=since)
    station.wait_up(since=since)
    works_both_ways(module, station.kiss())


@each_chip
def test_a_frame_waits_for_a_chip_that_has_reset_unnoticed(lab, bench, chip):
    module = bench(f"a:{chip}")["a"]
    station = lab.station(module)
    since = module.simulator.mark()
    module.fault("reset")
    module.wait("boot", since=since)
    works_both_ways(module, station.kiss())
    assert station.lines("down: the module has restarted")


@each_chip
def test_a_chip_that_has_stopped_listening_is_told_again(lab, bench, chip):
    module = bench(f"a:{chip}")["a"]
    station = lab.station(module, **OFTEN)
    since = module.simulator.mark()
    module.fault("sleep")
    module.wait("listening", since=since)
    works_both_ways(module, station.kiss())


@each_chip
def test_a_lost_interrupt_loses_no_packet(lab, bench, chip):
    module = bench(f"a:{chip}")["a"]
    station = lab.station(module, **OFTEN)
    client = station.kiss()
    module.fault("lose-line", 1000)
    works_both_ways(module, client)
    assert station.lines("interrupt from the chip was lost") and not station.lines("down")
    assert module.sent() == [b"ping"]


@each_chip
def test_a_supply_that_dips_while_sending_is_named(lab, bench, chip):
    module = bench(f"a:{chip}")["a"]
    station = lab.station(module)
    client, since = station.kiss(), station.mark()
    module.fault("brownout")
    client.send(b"again")
    assert "power supply" in station.wait_down()
    assert module.wait_sent(2) == [b"again", b"again"]
    station.wait_up(since=since)


@each_chip
def test_a_board_that_is_missing_is_awaited(lab, bench, chip):
    module = bench(f"a:{chip}")["a"]
    module.fault("unplug")
    station = lab.station(module, wait="ready")
    client = station.kiss()
    assert f"no {chip.replace('sx', 'SX')} answers on /dev/spidev0." in station.wait_down()
    client.send(b"waited")
    module.fault("plug")
    assert module.wait_sent() == [b"waited"]


@pytest.mark.parametrize("board, released", [
    ("sx126x:meshadv-pi", {13: False, 12: False, 18: False}), ("sx127x:uputronics", {})])
def test_stopping_ends_a_transmission(lab, bench, board, released):
    module = bench(f"a:{board}")["a"]
    station = lab.station(module, spreading_factor=12, bandwidth=62.5)
    station.kiss().send(bytes(255))
    module.wait("tx")
    station.stop()
    assert [event["whole"] for event in module.find("tx_done")] == [False]
    assert pins(module) == released


def test_an_amplifier_is_switched_off_when_a_packet_never_ends(lab, bench):
    module = bench("a:sx126x:meshadv-pi")["a"]
    station = lab.station(module)
    module.fault("ignore", 1, "8300")  # SetTx
    station.kiss().send(b"twice")
    assert "did not finish sending" in station.wait_down()
    assert module.wait_sent() == [b"twice"]
    module.wait_listening()
    keyed = [event["high"] for event in module.find("pin", gpio=13)]
    assert keyed == [False, True, False, True, False]


@pytest.mark.parametrize("board, keys, fault, message", [
    ("sx126x", {"device": "/dev/spidev1.0"}, None, "/dev/spidev1.0 is absent. Enable SPI"),
    ("sx126x", {"device": "/dev/null"}, None, "/dev/null is not an SPI device"),
    ("sx126x", {}, ["forbid"], "permission denied. Join its group (sudo adduser $USER spi)"),
    ("sx126x", {}, ["claim", 20, "meshtasticd"], 'GPIO 20 (busy_pin) is in use by "meshtasticd"'),
    ("sx126x", {"cs_pin": 8}, None, "remove cs_pin"),
    ("sx126x", {"gpio_chip": "rockchip"}, None, 'no GPIO chip is called "rockchip"'),
    ("sx126x", {"irq_pin": 200}, None, "Check gpio_chip and the pins"),
    ("sx126x", {"irq_pin": 5}, None, "interrupt does not arrive on GPIO 5"),
    ("sx127x", {"irq_pin": 5}, None, "interrupt does not arrive on GPIO 5"),
    ("sx126x", {"tcxo_voltage": "none"}, None, "set tcxo_voltage = 1.8"),
    ("sx126x:waveshare-sx1262", {"tcxo_voltage": 1.8}, None, 'set tcxo_voltage = "none"'),
    ("sx126x", {"board": "meshadv-pi", "cs_pin": 5, "device": "/dev/spidev0.1"}, None,
     "that `board` names it"),
    ("sx126x", {"driver": None, "board": "uputronics"}, None, "no SX127x answers"),
    ("sx127x:uputronics", {"driver": None, "board": "meshadv-mini"}, None, "no SX126x answers"),
])
def test_what_is_in_the_way_is_named_with_its_remedy(lab, board, keys, fault, message):
    module = lab.simulator(f"a:{board}")["a"]
    if fault:
        module.fault(*fault)
    assert message in lab.station(module, wait="ready", **keys).wait_down()
    assert not module.sent()


def test_a_second_daemon_leaves_the_chip_to_the_first(lab, bench):
    module = bench("a:sx126x")["a"]
    first = lab.station(module)
    second = lab.station(module, wait="ready")
    assert 'in use by "loratnc"' in second.wait_down()
    works_both_ways(module, first.kiss())
    first.stop()
    second.wait_up()


def test_wrong_keys_are_refused_with_the_reason(lab):
    sim = lab.simulator("a:sx126x", "b:sx127x")
    station = lab.station(start=False)
    for name, keys, message in [
        ("a", {"board": "meshadv"}, "meshadv-mini"),
        ("a", {"board": "dragino"}, 'needs driver = "sx127x"'),
        ("a", {"board": None}, "needs irq_pin"),
        ("a", {"reset_pin": 16}, "GPIO 16 is given for both irq_pin and reset_pin"),
        ("a", {"irq_pin": -3}, "must be a GPIO number"),
        ("a", {"tcxo_voltage": 5}, "tcxo_voltage must be"),
        ("a", {"enable_pins": [1, 2, 3, 4, 5]}, "at most 4"),
        ("a", {"baud": 9600}, "baud is a key of driver"),
        ("a", {"frequency": 1000}, "it covers 150-960 MHz"),
        ("b", {"busy_pin": 20}, "only an SX126x has busy_pin"),
        ("b", {"spreading_factor": 6}, "implicit_header = true"),
        ("b", {"power": 0}, "starts at 2 dBm"),
    ]:
        station.config["radios"] = [lab.radio(sim[name], **keys)]
        result = station.check()
        assert result.returncode == 78 and message in result.stderr


def selftest(lab, modules, *arguments):
    return lab.run("loratnc", "selftest", *arguments, "-o", lab.folder / "report", check=False,
                   env=spi_environment(modules), timeout=60)


def test_the_self_test_passes_two_boards_and_sends_only_when_asked(lab, bench):
    sim = bench("a:sx126x", "b:sx127x")
    quiet = selftest(lab, [sim["a"]], "--board", "meshadv-mini")
    assert quiet.returncode == 0 and not sim.find("tx"), quiet.stdout + quiet.stderr
    pair = selftest(lab, [sim["a"], sim["b"]], "/dev/spidev0.0,board=meshadv-mini",
                    "/dev/spidev1.1,board=adafruit-rfm9x,gpio_chip=gpiochip5", "--frequency", 915)
    assert pair.returncode == 0 and "delivery" in pair.stdout, pair.stdout + pair.stderr
    assert {(event["module"], event["rf"]["power_dbm"]) for event in sim.find("tx")} == {
        ("a", -9), ("b", 2)}


def test_the_self_test_names_a_wrong_board(lab):
    result = selftest(lab, [lab.simulator("a:sx126x")["a"]], "--board", "uputronics")
    assert result.returncode == 1 and "no SX127x answers" in result.stdout
