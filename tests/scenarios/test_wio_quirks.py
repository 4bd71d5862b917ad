"""The Wio-E5 driver works with every module that Seeed's specification allows."""

import pytest

from harness import kiss_frame

FULL = bytes(range(253))


def module_with(lab, *orders, spec="a", **options):
    module = lab.simulator(spec, **options)["a"]
    for order in orders:
        module.fault(*order.split())
    return module


def assert_carries(station, module, frame=FULL):
    client, since = station.kiss(), module.simulator.mark()
    client.send(frame)
    assert module.wait_sent(since=since) == [frame]
    assert module.inject(frame)
    assert client.receive() == frame


def stored(module):
    return [(event["setting"], event["value"]) for event in module.find("stored")]


def emit(module, *lines):
    module.fault("emit", "".join(f"{line}\r\n" for line in lines).encode().hex())


@pytest.mark.parametrize("fast_baud", [None, 230400])
@pytest.mark.parametrize("echo_first", [False, True])
def test_two_fresh_modules_carry_full_frames_both_ways(lab, echo_first, fast_baud):
    sim = lab.simulator("a", "b")
    for module in sim.modules.values():
        module.fault("quirk", "sends-cut-line")
        if echo_first:
            module.fault("quirk", "echo-first")
    stations = [lab.station(sim[name], fast_baud=fast_baud) for name in "ab"]
    a, b = (station.kiss() for station in stations)
    for sender, receiver, module in [(a, b, sim["b"]), (b, a, sim["a"])]:
        module.wait_listening()
        frames = [FULL, FULL[::-1]]
        sender.write(b"".join(map(kiss_frame, frames)))
        assert [receiver.receive() for _ in frames] == frames
    for radio in (station.radio_status() for station in stations):
        assert (radio["baud"], radio["outages"]) == (fast_baud or 9600, 0)


@pytest.mark.parametrize("orders", [[], ["refuse 1 TIMEOUT,0"], ["lose-line 99 TIMEOUT"]],
                         ids=["usual", "refused_once", "never_told"])
def test_input_timeout_is_stored_once(lab, orders):
    module = module_with(lab, *orders)
    station = lab.station(module)
    station.restart()
    assert_carries(station, module)
    assert stored(module) == [("timeout", 0)]


def test_input_timeout_that_a_reset_brings_back_goes_off_again(lab):
    module = module_with(lab, "quirk forgets-timeout", "quirk sends-cut-line")
    station = lab.station(module, probe_interval=0.1)
    module.fault("reset")
    station.wait_up(count=2)
    assert_carries(station, module)


@pytest.mark.parametrize("orders, longest", [
    (["refuse 99 TIMEOUT"], 134), (["refuse 99 TIMEOUT,0", "quirk timeout 200"], 86)])
def test_input_timeout_that_stays_on_limits_frames_and_names_the_remedy(lab, orders, longest):
    module = module_with(lab, "quirk sends-cut-line", *orders)
    station = lab.station(module)
    assert "'+UART: ERROR(-1)'" in station.wait_log(f"only {longest} bytes. Set fast_baud")
    station.kiss().send(bytes(longest + 1))
    assert "fast_baud" in station.wait_log(f"dropped a {longest + 1}-byte frame")
    assert_carries(station, module, bytes(longest))
    assert len(module.sent()) == 1 and not station.lines("down")

    station.config["radios"][0]["fast_baud"] = 230400
    assert_carries(station.restart(), module)


def test_long_frame_that_waited_for_a_limited_module_is_refused(lab):
    module = module_with(lab, "quirk sends-cut-line", "refuse 99 TIMEOUT", "unplug")
    station = lab.station(module, wait="ready")
    station.kiss().send(FULL)
    station.wait_radio(lambda radio: radio["queue"]["length"] == 1)
    module.fault("plug")
    assert "fast_baud" in station.wait_log("dropped a 253-byte frame")
    assert not module.sent()


def test_cut_line_that_is_transmitted_does_not_count_as_sent(lab):
    module = module_with(lab, "quirk sends-cut-line")
    station = lab.station(module)
    module.fault("quirk", "timeout", 300)
    station.kiss().send(FULL)
    assert "'+INFO: Input timeout'" in station.wait_down()
    assert station.wait_radio(lambda radio: radio["counters"]["sent"] == 1)["outages"] == 1
    assert module.sent() == [FULL[:135], FULL]


def test_error_for_a_line_without_its_end_is_a_cut_line(lab):
    module = module_with(lab)
    station = lab.station(module)
    module.fault("ignore", 1, "TXLRPKT")
    station.kiss().send(b"abcd")
    module.wait("fault")
    emit(module, "+TEST: ERROR(-22)")
    assert "'+TEST: ERROR(-22)', so the packet was cut" in station.wait_down()
    assert module.wait_sent() == [b"abcd"]


def test_short_echo_alone_is_a_failure(lab):
    module = module_with(lab)
    station = lab.station(module)
    module.fault("ignore", 1, "TXLRPKT")
    station.kiss().send(b"abcd")
    module.wait("fault")
    emit(module, '+TEST: TXLRPKT "6162"', "+TEST: TX DONE")
    assert """as 2 bytes: '+TEST: TXLRPKT "6162"'""" in station.wait_down()
    assert module.wait_sent() == [b"abcd"]


@pytest.mark.parametrize("order", [
    "quirk spec-spelling", "quirk low-power", "refuse 999 LDRO", "ignore 999 LDRO",
    "refuse 999 VER", "lose-line 999 +UART: BR", "lose-line 999 +RESET"])
def test_harmless_difference_costs_no_outage_and_no_speed(lab, order):
    # A simulator that runs late cannot see the pause after wake bytes, which has the next test.
    module = module_with(lab, order, "quirk wakes-quickly")
    station = lab.station(module, fast_baud=115200, spreading_factor=12, bandwidth=250)
    assert_carries(station, module, b"frame")
    assert module.find("tx")[0]["rf"]["ldro"]
    assert " at 115200 baud" in station.wait_up() and not station.lines("down|failed")


def test_module_that_keeps_its_wake_bytes_gets_a_pause_after_them(lab):
    module = module_with(lab, "quirk low-power", "refuse 99 AUTOOFF", spec="a:wio-e5:230400")
    assert_carries(lab.station(module, baud=230400), module)


def test_module_that_will_not_reset_stays_up_at_its_rate(lab):
    module = module_with(lab, "refuse 99 RESET")
    station = lab.station(module, fast_baud=230400)
    assert "'+RESET: ERROR(-1)'" in station.wait_log("fast_baud 230400 failed")
    assert_carries(station, module)


@pytest.mark.parametrize("order, keys, quoted", [
    ("refuse 999 LDRO", {"ldro": "on"}, "AT+LW=LDRO,ON with '+LW: ERROR(-1)'"),
    ("quirk rounds-frequency", {"frequency": 915.125}, "with '+TEST: RFCFG F:915100000, SF7"),
    ("cut-line 999 +MODE", {}, "AT+MODE=TEST with '+MODE: '"),
])
def test_message_about_a_reply_quotes_it(lab, order, keys, quoted):
    assert quoted in lab.station(module_with(lab, order), wait="ready", **keys).wait_down()


@pytest.mark.parametrize("quirk", ["clamps-power", "refuses-power"])
@pytest.mark.parametrize("dbm", [14, 10])
def test_weak_module_comes_up_at_the_most_that_it_takes(lab, quirk, dbm):
    module = module_with(lab, f"quirk {quirk} {dbm}")
    station = lab.station(module, probe_interval=0.05)
    module.wait("command", count=3, text="AT+TEST=?")
    assert not station.lines("down")
    module.fault("reset")
    station.wait_up(count=2)
    assert_carries(station, module, b"frame")
    assert module.find("tx")[0]["rf"]["power_dbm"] == dbm
    assert station.radio_status()["rf"]["power_dbm"] == dbm
    assert len(station.lines(f"at most {dbm} dBm")) == 1


def test_one_refusal_does_not_lower_the_power(lab):
    station = lab.station(module_with(lab, "refuse 1 RFCFG"))
    assert station.radio_status()["rf"]["power_dbm"] == 22 and not station.lines("down|dBm")


def test_unknown_lines_do_not_count_against_fast_baud(lab):
    module = module_with(lab)
    station = lab.station(module, fast_baud=230400, probe_interval=0.05)
    for _ in range(8):
        emit(module, "+TEMP: 21.5", "+TEST: RSSI, -101, -99, -104", "LoRaWAN modem is ready")
        module.wait("command", since=module.simulator.mark())
    assert_carries(station, module)
    assert not station.lines("down|failed")
    assert stored(module) == [("baud", 230400), ("timeout", 0)]


def test_falling_back_stores_the_factorys_rate_once(lab):
    module = module_with(lab)
    station = lab.station(module, fast_baud=230400)
    emit(module, *["+TEST: LEN:2, RSSI:-60, SNR:9", '+TEST: RX "00"'] * 3)
    assert " at 9600 baud" in station.wait_up(count=2)
    assert stored(module).count(("baud", 9600)) == 1


def test_probe_ends_a_carrier(lab):
    module = module_with(lab)
    station = lab.station(module, probe_interval=0.1)
    with open(module.device, "wb", buffering=0) as port:
        port.write(b"AT+TEST=TXCW\r\n")
    assert "'+TEST: TXCW'" in station.wait_down()
    station.wait_up(count=2)
    assert module.find("reset")
    assert_carries(station, module, b"frame")


@pytest.mark.parametrize("line", ["+LOWPOWER: WAKEUP", "+MODE: LWABP", "+TEST: TXCW"])
def test_packets_behind_a_line_that_fails_the_module_are_delivered(lab, line):
    module = module_with(lab)
    station = lab.station(module)
    client, frames = station.kiss(), [b"one", FULL, b"three"]
    emit(module, line, *(text for frame in frames for text in (
        f"+TEST: LEN:{len(frame)}, RSSI:-60, SNR:9", f'+TEST: RX "{frame.hex()}"')),
        "+TEST: LEN:9, RSSI:-60, SNR:9")
    assert [client.receive() for _ in frames] == frames
    station.wait_up(count=2)
    assert station.radio_status()["drops"]["serial_damage"] == 1
