"""Each frame goes once or is counted once, and a radio that is down holds up nothing else."""

import json
import os
import re
import time
from pathlib import Path

import pytest
from harness import kiss_frame, ui_frame, wait_until

ACKMODE = 0x0C
LAWFUL_S = 3.6


def numbered(count, length=8):
    return [b"%0*d" % (length, number) for number in range(count)]


def unplugged_station(lab, module, **keys):
    module.fault("unplug")
    return lab.station(module, wait="ready", **keys)


@pytest.mark.slow
@pytest.mark.parametrize("pty", [False, True])
def test_an_unplugged_radio_does_not_silence_the_other_on_its_port(lab, pty):
    sim = lab.simulator("gone", "well")
    sim["gone"].fault("unplug")
    station = lab.station(sim["gone"], sim["well"], wait="ready")
    client = station.kiss(pty)
    for frame in numbered(700):
        client.send(frame, port=0)
    client.send(b"for the other", port=1)
    assert sim["well"].wait_sent() == [b"for the other"]
    gone = station.radio_status()
    assert gone["queue"]["length"] + gone["queue"]["overflow"] + gone["drops"]["queue_full"] == 700


def test_frames_that_waited_out_an_outage_in_the_pty_expire_too(lab):
    module = lab.simulator("a")["a"]
    station = unplugged_station(lab, module, max_frame_age=1)
    client = station.kiss(pty=True)
    client.write(b"".join(map(kiss_frame, numbered(400))))
    station.wait_radio(lambda radio: radio["drops"]["expired"] > 0)
    module.fault("plug")
    station.wait_up()
    client.send(b"fresh")
    assert module.wait_sent() == [b"fresh"]
    assert station.radio_status()["drops"]["expired"] == 400


def test_ackmode_is_silent_about_a_message_that_lost_its_first_part(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module, link="aprs438", role="simplex", spreading_factor=7)
    client = station.kiss()
    text = "LONG ENOUGH FOR TWO PARTS " * 2 + "X" * 9
    message = ui_frame("N0CALL-1", "APRS", f":N0CALL-2 :{text}")
    client.send(b"01" + message, command=ACKMODE)
    assert client.receive_frame() == (0, ACKMODE, b"01")
    assert len(module.sent()) == 2

    module.fault("brownout", 3)
    client.send(b"02" + message.replace(b"LONG", b"JUST"), command=ACKMODE)
    client.send(b"03" + ui_frame("N0CALL-1", "APRS", ">STATUS"), command=ACKMODE)
    assert client.receive_frame() == (0, ACKMODE, b"03")
    assert station.radio_status()["drops"]["modem_failed"] == 1


def test_ackmode_is_silent_about_a_frame_that_the_duty_cycle_refuses(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module, duty_cycle=0.002)
    client = station.kiss()
    client.send(b"01" + bytes(250), command=ACKMODE)
    client.send(b"02short", command=ACKMODE)
    assert client.receive_frame() == (0, ACKMODE, b"02")
    assert module.sent() == [b"short"] and station.radio_status()["drops"]["duty_cycle"] == 1


def test_requests_whose_clients_hung_up_hold_no_descriptor_and_still_go_out(lab):
    module = lab.simulator("a")["a"]
    station = unplugged_station(lab, module)
    before = station.descriptors()
    requests = [json.dumps({"command": "send", "hex": frame.hex()}) for frame in numbered(300)]
    for request in requests[:-3]:
        client = lab.lines(station.control_socket)
        assert "down" in client.ask(request)
        client.close()
    client = lab.lines(station.control_socket)
    client.send("\n".join(requests[-3:]))
    client.close()
    station.wait_radio(lambda radio: radio["queue"]["overflow"] == 300 - 64)
    wait_until(lambda: station.descriptors() == before, "the descriptors to close")
    module.fault("plug")
    assert module.wait_sent(300) == numbered(300)


@pytest.mark.parametrize("pty", [False, True])
def test_a_client_of_two_radios_is_held_back_while_one_is_away(lab, pty):
    sim = lab.simulator("away", "well")
    sim["away"].fault("unplug")
    station = lab.station(sim["away"], sim["well"], wait="ready")
    station.kiss(pty).write(b"".join(map(kiss_frame, numbered(700))))
    station.wait_radio(lambda radio: radio["queue"]["overflow"] == 512)
    sim["away"].fault("plug")
    assert sim["away"].wait_sent(700) == numbered(700)


def test_under_a_duty_cycle_frames_are_delayed_until_they_hold_up_another_radio(lab):
    sim = lab.simulator("spent", "well")
    station = lab.station(lab.radio(sim["spent"], duty_cycle=0.01), sim["well"])
    client = station.kiss()
    client.write(b"".join(map(kiss_frame, numbered(700))))
    time.sleep(60)
    assert station.radio_status()["airtime"]["waiting"]
    assert not any(station.radio_status()["drops"].values())
    began_s = time.monotonic()
    client.send(b"for the other", port=1)
    assert sim["well"].wait_sent() == [b"for the other"] and time.monotonic() - began_s < 7
    assert station.radio_status()["drops"]["queue_full"] == 700 - 576 - len(sim["spent"].sent())


def test_a_queue_is_full_by_frames_or_by_bytes(lab):
    sim = lab.simulator("short", "long")
    sim["short"].fault("unplug"), sim["long"].fault("unplug")
    station = lab.station(sim["short"], lab.radio(sim["long"], link="arq", frequency=868),
                          wait="ready")
    station.kiss().write(kiss_frame(b"short") * 150 + kiss_frame(bytes(1500), port=1) * 60)
    wait_until(lambda: all(radio["queue"]["full"] for radio in station.status()["radios"]))
    assert [(radio["queue"]["length"], radio["queue"]["places"])
            for radio in station.status()["radios"]] == [(64, 64), (11, 64)]
    assert len(re.findall("queue +64 of 64, full", station.cli("status").stdout)) == 2


def test_sigterm_reports_each_frame_that_was_read_and_not_sent(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module, spreading_factor=9, bandwidth=125)
    station.kiss().write(b"".join(map(kiss_frame, numbered(80, length=20))))
    module.wait_sent(3)
    station.stop()
    unsent = int(re.search(r"stopped with (\d+)", station.lines("unsent")[0])[1])
    # The daemon cannot know what becomes of the one that the module has.
    assert unsent + len(module.find("tx_done")) in (80, 81)


def spend_allowance(station):
    """Returns once frames wait for the duty cycle."""
    client = station.kiss()
    for frame in numbered(45, length=240):
        client.send(frame)
    station.wait_radio(lambda radio: radio["airtime"]["waiting"])


def change(station, **keys):
    station.config["radios"][0].update(keys)
    station.wait_up(since=station.reload())


@pytest.mark.parametrize("upset", [
    lambda station: station.restart(),
    lambda station: (station.kill(), station.start()),
    lambda station: change(station, name="other"),
    lambda station: change(station, link="flavor1"),
], ids=["restart", "crash", "name", "link"])
def test_the_hours_airtime_is_not_granted_twice(lab, upset):
    module = lab.simulator("a")["a"]
    station = lab.station(module, duty_cycle=0.1)
    spend_allowance(station)
    upset(station)
    spend_allowance(station)
    assert 0.9 * LAWFUL_S < sum(sent["airtime_us"] for sent in module.find("tx")) / 1e6 <= LAWFUL_S


@pytest.mark.slow
def test_monitors_that_do_not_read_share_a_bounded_memory(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module)
    before_kb = station.private_kb()
    for _ in range(250):
        assert "radios" in lab.lines(station.control_socket).ask('{"command":"monitor"}')
    client = station.kiss()

    def is_full():
        since = module.simulator.mark()
        for frame in numbered(40, length=250):
            client.send(frame)
        module.wait_sent(40, since)
        return station.status()["ports"][-1]["lost_writes"] > 250 * 40
    wait_until(is_full, "the monitors to fall behind", timeout=240)
    assert station.is_sanitized() or station.private_kb() - before_kb < 20 * 1024


@pytest.mark.parametrize("first_bytes, protocol", [
    (bytes(4) + b"R" + bytes(31), "AGWPE"), (b"GET / HTTP/1.1\r\n\r\n", "HTTP"),
    (b"\x16\x03\x01\x02\x00", "TLS")])
def test_a_client_of_another_protocol_gets_one_line_in_the_log(lab, first_bytes, protocol):
    station = lab.station(lab.simulator("a")["a"])
    client = station.kiss()
    client.write(first_bytes)
    client.wait_closed()
    assert station.wait_log(f"^kiss: .*it speaks {protocol}")
    assert len(station.lines("speaks")) == 1


def test_pipes_in_the_place_of_state_files_hold_up_nothing(lab):
    modules = lab.simulator("mesh", "gate")
    station = lab.station(lab.radio(modules["mesh"], link="loramador", profile="current"),
                          lab.radio(modules["gate"], link="aprs438", role="igate"), start=False)
    state = Path(station.config["state_directory"])
    state.mkdir(exist_ok=True)
    ledger = "duty" + str(modules["mesh"].device).replace("/", "-") + ".json"
    for name in "mesh.baud", "loramador-mesh.json", "aprs438-heard-gate.json", ledger:
        os.mkfifo(state / name)
    station.start()
    assert station.lines(f"{ledger}: it is not an ordinary file")
    assert station.lines("aprs438-heard-gate.json") and station.lines("loramador-mesh.json")
