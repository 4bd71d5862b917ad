"""The Wio-E5 driver wastes nothing on the serial line, and changes its rate safely."""

import pytest

from harness import kiss_frame


def verbs(module, since=0):
    return [command.removeprefix("AT+TEST=").split(",")[0] for command in module.commands(since)]


def assert_carries_traffic(station, module):
    client, since, frame = station.kiss(), module.simulator.mark(), bytes(range(253))
    client.send(frame)
    assert module.wait_sent(since=since) == [frame]
    assert module.inject(frame)
    assert client.receive() == frame


def module_baud(module):
    return module.find("boot")[-1]["baud"]


def test_leaves_the_modules_rate_alone_unless_asked(lab):
    module = lab.simulator("a")["a"]
    lab.station(module)
    assert not {"AT+UART=BR", "AT+RESET"} & set(verbs(module))


@pytest.mark.parametrize("rate", [230400, 76800])
def test_fast_baud_moves_the_module_and_9600_undoes_it(lab, rate):
    module = lab.simulator("a")["a"]
    station = lab.station(module, fast_baud=rate)
    assert module_baud(module) == station.radio_status()["baud"] == rate
    assert_carries_traffic(station, module)
    assert not station.lines("down")

    station.config["radios"][0]["fast_baud"] = 9600
    station.restart()
    assert module_baud(module) == 9600
    assert_carries_traffic(station, module)


def test_module_that_is_already_fast_is_not_written_to_again(lab):
    sim = lab.simulator("a")
    station = lab.station(sim["a"], fast_baud=230400)
    since = sim.mark()
    station.restart()
    assert not {"AT+UART=BR", "AT+RESET"} & set(verbs(sim["a"], since))


def test_last_good_rate_is_tried_first(lab):
    sim = lab.simulator("a:wio-e5:115200")
    station = lab.station(sim["a"])
    assert sim["a"].find("read")[0]["baud"] == 9600
    since = sim.mark()
    station.restart()
    assert {read["baud"] for read in sim["a"].find("read", since)} == {115200}


def test_a_newly_set_baud_goes_before_the_last_good_rate(lab):
    sim = lab.simulator("a")
    station = lab.station(sim["a"], fast_baud=230400)
    station.stop()
    sim["a"].fault("baud", 57600)
    sim["a"].wait("boot", baud=57600)
    since = sim.mark()
    station.config["radios"][0].update(fast_baud=None, baud=57600)
    station.start()
    assert {read["baud"] for read in sim["a"].find("read", since)} == {57600}


@pytest.mark.parametrize("byte_errors", [0.1, 0.02, 0.002])
def test_falls_back_when_the_adapter_cannot_keep_up(lab, byte_errors):
    module = lab.simulator("a")["a"]
    module.fault("adapter", 115200, byte_errors)
    station = lab.station(module, fast_baud=230400)
    assert len(station.lines("fast_baud 230400 failed")) == 1
    assert module_baud(module) == station.radio_status()["baud"] == 9600
    assert_carries_traffic(station, module)


@pytest.mark.slow
@pytest.mark.parametrize("byte_errors", [0.02, 0.002])
def test_falls_back_when_a_module_that_is_already_fast_meets_a_weak_adapter(lab, byte_errors):
    module = lab.simulator("a:wio-e5:230400")["a"]
    module.fault("adapter", 115200, byte_errors)
    station = lab.station(module, baud=230400, fast_baud=230400, wait="ready")
    station.kiss().write(kiss_frame(bytes(253)) * 20)
    station.wait_log("fast_baud 230400 failed")
    station.wait_radio(lambda radio: radio["baud"] == 9600 and radio["queue"]["length"] == 0)
    assert_carries_traffic(station, module)


def test_stays_at_9600_when_the_module_refuses_the_rate(lab):
    module = lab.simulator("a")["a"]
    module.fault("refuse", 99, "UART=BR")
    station = lab.station(module, fast_baud=230400)
    assert len(station.lines("fast_baud 230400 failed")) == 1
    assert_carries_traffic(station, module)


def test_starts_with_each_command_once(lab):
    module = lab.simulator("a")["a"]
    lab.station(module, baud=9600)
    commands = [verb for verb in verbs(module) if verb != "AT"]
    assert commands == ["AT+VER", "AT+UART=TIMEOUT", "AT+UART=TIMEOUT", "AT+MODE=TEST",
                        "AT+LW=LDRO", "RFCFG", "RXLRPKT"]


def test_burst_is_one_write_for_each_frame_and_one_to_listen(lab):
    sim = lab.simulator("a")
    client = lab.station(sim["a"]).kiss()
    since = sim.mark()
    client.write(kiss_frame(bytes(100)) * 20)
    sim["a"].wait("listening", since=since)
    assert verbs(sim["a"], since) == ["TXLRPKT"] * 20 + ["RXLRPKT"]
    assert ([read["length"] for read in sim["a"].find("read", since)]
            == [len(command) + 2 for command in sim["a"].commands(since)])


def test_receiving_takes_no_command(lab):
    sim = lab.simulator("a")
    client = lab.station(sim["a"]).kiss()
    since = sim.mark()
    for _ in range(3):
        assert sim["a"].inject(b"heard")
        assert client.receive() == b"heard"
    assert verbs(sim["a"], since) == []
