"""Sharing the channel. The rules are tested in tests/virtual; these show them wired up."""

import time

import pytest

from harness import kiss_frame

SLOW = {"spreading_factor": 12, "bandwidth": 125}


def test_a_duty_cycle_delays_and_does_not_drop(lab):
    module = lab.simulator("a")["a"]
    # 3.6 s an hour: three of these packets, which take 0.96 s each.
    station = lab.station(module, duty_cycle=0.1, max_frame_age=0.1, **SLOW)
    station.kiss().write(b"".join(kiss_frame(bytes([n])) for n in range(5)))
    station.wait_log("^a: the duty cycle of 0.1% is used up")
    radio = station.radio_status()
    assert (radio["counters"]["sent"], radio["queue"]["length"]) == (3, 2)
    assert radio["airtime"]["waiting"] and radio["airtime"]["last_hour_s"] < 3.6

    station.config["radios"][0]["duty_cycle"] = 1
    station.reload()
    assert module.wait_sent(5) == [bytes([n]) for n in range(5)]
    assert not any(station.radio_status()["drops"].values())


def test_a_packet_that_no_hour_has_room_for_is_refused(lab):
    station = lab.station(lab.simulator("a")["a"], duty_cycle=0.1, **SLOW)
    station.kiss().send(bytes(200))
    station.wait_log("200-byte frame from kiss: .* more than duty_cycle allows")


def test_a_european_sub_band_gets_a_warning_until_it_has_its_duty_cycle(lab):
    station = lab.station(lab.simulator("a")["a"], frequency=868.1, bandwidth=125, power=14,
                          start=False)
    assert "Set duty_cycle = 1;" in station.check().stderr
    station.config["radios"][0]["duty_cycle"] = 1
    assert station.check().stderr == ""


def test_an_answer_holds_off_after_a_reception(lab):
    module = lab.simulator("a")["a"]
    client = lab.station(module, holdoff=3000, persistence=255).kiss()
    module.inject(b"question")
    client.send(client.receive() + b"?")
    (heard,), (answered,) = module.wait("rx"), module.wait("tx")
    assert 3 <= answered["time_s"] - heard["time_s"] < 3.5


def test_an_answer_to_the_first_packet_of_a_burst_waits_for_the_last(lab):
    sim = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400")
    asker, answerer = (lab.station(sim[name], baud=230400).kiss() for name in "ab")
    asker.write(kiss_frame(b"question") * 8)
    assert answerer.receive() == b"question"
    answerer.send(b"answer")
    assert asker.receive() == b"answer"
    assert [answerer.receive() for _ in range(7)] == [b"question"] * 7


@pytest.mark.parametrize("driver", ["sx126x", "sx127x"])
def test_a_radio_that_senses_a_carrier_lets_a_packet_end(lab, driver):
    module = lab.simulator(f"a:{driver}")["a"]
    # With no back-off, only the carrier holds it back. The other packet takes a second.
    client = lab.station(module, persistence=255, spreading_factor=9, bandwidth=125).kiss()
    module.wait_listening()
    module.inject(bytes(200), wait=False)
    time.sleep(0.1)  # a chip needs a few symbols to find a preamble
    client.send(b"after you")
    assert client.receive() == bytes(200)
    assert module.wait_sent() == [b"after you"]


def test_kiss_persistence_and_slot_time_take_effect(lab):
    module = lab.simulator("a:wio-e5:230400")["a"]
    client = lab.station(module, max_frame_age=3600).kiss()

    def mean_wait_s(persistence, slot_time_ms):
        client.send(bytes([persistence]), command=2)
        client.send(bytes([slot_time_ms // 10]), command=3)
        total_s = 0
        for _ in range(30):
            module.inject(b"this ends any burst")
            client.receive()
            since, began_s = module.simulator.mark(), time.monotonic()
            client.send(b"patient")
            total_s += module.wait("tx", since=since)[0]["time_s"] - began_s
            module.wait_sent(since=since)
        return total_s / 30
    # Each slot is taken with a chance of (persistence + 1) / 256, so 1 or 15 pass on average.
    assert mean_wait_s(127, 10) < 0.5
    assert 1 < mean_wait_s(127, 2500) < 6
    assert 18 < mean_wait_s(15, 2500) < 70
