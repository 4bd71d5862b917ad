"""A Wio-E5 station comes back from every fault by itself, and accounts for every frame."""

import os

import pytest

QUICK_PROBE_S = 0.1
# At 9600 baud a stretched line takes 3 s, which is longer than the driver waits for an answer.
FAST = "a:wio-e5:230400"


class Site:
    """A station with a TCP and a pty client, both of which stay for the whole test."""

    def __init__(self, lab, fault_at_start=None, wait="up", module="a", **radio_keys):
        self.sim = lab.simulator(module)
        self.module = self.sim["a"]
        if fault_at_start:
            self.module.fault(*fault_at_start)
        self.station = lab.station(self.module, wait=wait, **radio_keys)
        self.tcp, self.pty = self.station.kiss(), self.station.kiss(pty=True)

    def on_air(self):
        whole = {event["id"] for event in self.module.find("tx_done", whole=True)}
        return [bytes.fromhex(e["hex"]) for e in self.module.find("tx") if e["id"] in whole]

    def queue(self, *frames):
        """Only while the radio is down."""
        for frame in frames:
            self.tcp.send(frame)
        self.station.wait_radio(lambda radio: radio["queue"]["length"] == len(frames))

    def assert_works(self, outages, sent=(), drops=None):
        """It sends and receives, after exactly these outages, frames on the air, and drops."""
        station = self.station
        station.wait_radio(lambda radio: radio["counters"]["sent"] == len(sent))
        self.pty.send(b"last")
        station.wait_radio(lambda radio: radio["counters"]["sent"] == len(sent) + 1)
        assert self.module.inject(b"heard")
        assert self.tcp.receive() == self.pty.receive() == b"heard"

        radio = station.radio_status()
        assert self.on_air() == [*sent, b"last"]
        assert {reason: n for reason, n in radio["drops"].items() if n} == (drops or {})
        assert (radio["state"], radio["outages"], radio["queue"]["length"]) == ("up", outages, 0)
        assert len(station.lines("^a: (still )?down: ")) == outages


def test_frames_wait_while_the_module_is_replugged_under_a_new_tty(lab):
    site = Site(lab)
    old_tty = os.readlink(site.module.device)
    site.module.fault("unplug")
    assert "unplugged" in site.station.wait_down()
    site.queue(b"one", b"two", b"three")
    site.module.fault("plug")
    assert os.readlink(site.module.device) != old_tty
    site.assert_works(outages=1, sent=[b"one", b"two", b"three"])


def test_frame_in_flight_survives_an_unplugging(lab):
    site = Site(lab)
    site.module.fault("ignore", 1, "TXLRPKT")
    site.tcp.send(b"one")
    site.module.wait("fault")
    site.module.fault("unplug")
    site.station.wait_down()
    site.module.fault("plug")
    site.assert_works(outages=1, sent=[b"one"])


def test_frames_older_than_max_frame_age_are_dropped_and_counted(lab):
    site = Site(lab, max_frame_age=0.2)
    site.module.fault("unplug")
    site.station.wait_down()
    for _ in range(40):
        site.tcp.send(b"stale")
    site.station.wait_radio(lambda radio: radio["drops"]["expired"] == 40)
    site.module.fault("plug")
    site.station.wait_up(count=2)
    site.assert_works(outages=1, drops={"expired": 40})
    assert 1 <= len(site.station.lines("max_frame_age")) <= 5


def test_waits_for_a_module_that_is_absent_at_start(lab):
    site = Site(lab, ["unplug"], wait="ready")
    assert str(site.module.device) in site.station.wait_down()
    site.queue(b"early")
    site.module.fault("plug")
    site.assert_works(outages=1, sent=[b"early"])


def test_wakes_a_module_that_is_asleep_at_start(lab):
    site = Site(lab, ["sleep"])
    assert site.module.find("line", text="U+LOWPOWER: WAKEUP")
    site.assert_works(outages=0)


def test_sends_again_after_a_brownout(lab):
    site = Site(lab)
    site.module.fault("brownout")
    site.tcp.send(b"one")
    site.tcp.send(b"two")
    assert "power supply" in site.station.wait_down()
    site.assert_works(outages=1, sent=[b"one", b"two"])


@pytest.mark.slow
def test_gives_up_a_frame_that_keeps_resetting_the_module(lab):
    site = Site(lab)
    site.module.fault("brownout", 99, b"heavy".hex().upper())
    site.tcp.send(b"heavy")
    site.tcp.send(b"light")
    assert "power supply is too weak" in site.station.wait_log("dropped a 5-byte ")
    site.assert_works(outages=3, sent=[b"light"], drops={"modem_failed": 1})


@pytest.mark.parametrize("fault", ["reset", "sleep"])
def test_probe_finds_a_module_that_went_deaf_while_idle(lab, fault):
    site = Site(lab, probe_interval=QUICK_PROBE_S)
    site.module.fault(fault)
    site.station.wait_up(count=2)
    site.assert_works(outages=1)


@pytest.mark.parametrize("fault", ["reset", "sleep"])
def test_frame_finds_a_module_that_went_deaf_before_the_probe_does(lab, fault):
    site = Site(lab)
    site.module.fault(fault)
    site.tcp.send(b"one")
    site.assert_works(outages=1, sent=[b"one"])


def test_probe_leaves_reception_alone(lab):
    site = Site(lab, probe_interval=QUICK_PROBE_S)
    since = site.sim.mark()
    site.module.wait("command", count=3, since=since)
    assert not site.module.find("deaf", since)


@pytest.mark.slow
def test_hung_module_is_one_outage_however_often_it_is_tried(lab):
    site = Site(lab, probe_interval=QUICK_PROBE_S)
    site.module.fault("hang")
    assert "no answer" in site.station.wait_down()
    site.queue(b"one")
    site.module.wait("opened", count=3)
    site.module.fault("heal")
    site.assert_works(outages=1, sent=[b"one"])


def test_lost_tx_done_costs_no_outage_and_no_second_copy(lab):
    site = Site(lab)
    site.module.fault("lose-line", 1, "TX DONE")
    site.tcp.send(b"one")
    site.assert_works(outages=0, sent=[b"one"])


@pytest.mark.parametrize("fault, command", [
    ("refuse", "TXLRPKT"), ("refuse", "RXLRPKT"), ("ignore", "TXLRPKT"), ("ignore", "RXLRPKT")])
def test_recovers_from_an_error_or_silence_at_work(lab, fault, command):
    site = Site(lab)
    site.module.fault(fault, 1, command)
    site.tcp.send(b"one")
    site.station.wait_up(count=2)
    site.assert_works(outages=1, sent=[b"one"])


@pytest.mark.parametrize("command", ["MODE=TEST", "RFCFG"])
def test_repeated_errors_while_setting_up_are_one_outage(lab, command):
    site = Site(lab, ["refuse", 3, command])
    assert "ERROR(-1)" in site.station.wait_down()
    site.assert_works(outages=1)


def test_noise_from_the_module_costs_nothing(lab):
    site = Site(lab)
    for number in range(10):
        site.module.fault("noise", 1 + 150 * number)
        assert site.module.inject(bytes([number]))
        assert site.tcp.receive() == site.pty.receive() == bytes([number])
    site.assert_works(outages=0)


def test_frame_that_follows_noise_into_the_module_is_sent_again(lab):
    site = Site(lab)
    site.module.fault("noise", 5, "module")
    site.tcp.send(b"one")
    site.assert_works(outages=1, sent=[b"one"])


@pytest.mark.parametrize("fault, line", [
    ("cut-line", 'RX "'), ("stretch-line", 'RX "'), ("lose-line", 'RX "'), ("lose-line", "LEN")])
def test_packet_that_the_serial_line_damaged_is_counted_and_never_delivered(lab, fault, line):
    site = Site(lab, module=FAST)
    site.module.fault(fault, 1, line)
    assert site.module.inject(bytes(range(30)))
    site.assert_works(outages=0, drops={"serial_damage": 1})


@pytest.mark.parametrize("fault", ["cut-line", "stretch-line"])
def test_damaged_echo_and_tx_done_send_no_second_copy(lab, fault):
    site = Site(lab, module=FAST)
    site.module.fault(fault, 2, "TX")
    site.tcp.send(bytes(30))
    site.assert_works(outages=0, sent=[bytes(30)])


def test_understands_the_other_spellings_in_the_field(lab):
    Site(lab, ["loose"]).assert_works(outages=0)


def test_follows_a_changed_baud_rate(lab):
    site = Site(lab, baud=9600, probe_interval=QUICK_PROBE_S)
    site.module.fault("baud", 115200)
    assert "115200 baud" in site.station.wait_up(count=2)
    site.assert_works(outages=1)


def test_stops_cleanly_while_the_module_is_away_and_says_what_was_unsent(lab):
    site = Site(lab, ["unplug"], wait="ready")
    site.queue(b"one", b"two")
    site.station.stop()
    assert site.station.lines("2 frames unsent")


def test_one_radio_works_on_while_another_hangs(lab):
    sim = lab.simulator("a", "b")
    client = lab.station(sim["a"], sim["b"]).kiss()
    sim["a"].fault("hang")
    client.send(b"stuck", port=0)
    client.send(b"free", port=1)
    assert sim["b"].wait_sent() == [b"free"]
    assert sim["b"].inject(b"heard")
    assert client.receive(port=1) == b"heard"
