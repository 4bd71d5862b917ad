"""SIGHUP: a good file takes effect and disturbs nothing else, and a bad one changes nothing."""

import os
import signal
import socket

import pytest
from aprs_network import Server, air_status, port_status, start_gate
from harness import kiss_frame

TAKEN = "reloaded"
REFUSED = "The running configuration stays"


@pytest.fixture
def sim(lab):
    return lab.simulator("uhf", "vhf")


class Attached:
    """A TCP and a pty client, which must keep working."""

    def __init__(self, station):
        self.station = station
        self.clients = [station.kiss(), station.kiss(pty=True)]
        self.terminal = os.readlink(station.kiss_pty)
        self.assert_working()

    def assert_working(self):
        module = self.station.modules[0]
        for client in self.clients:
            since = module.simulator.mark()
            client.send(b"out")
            assert module.wait_sent(since=since)[0].endswith(b"out")
        assert module.inject(module.sent()[-1])
        assert [client.receive() for client in self.clients] == [b"out"] * 2
        assert os.readlink(self.station.kiss_pty) == self.terminal


def reload(station):
    assert REFUSED not in station.wait_log(f"{TAKEN}|{REFUSED}", since=station.reload())


def test_an_unchanged_file_leaves_even_the_module_alone(lab, sim):
    station = lab.station(sim["uhf"])
    attached = Attached(station)
    since, descriptors = sim.mark(), station.descriptors()
    for _ in range(20):
        reload(station)
    assert station.descriptors() == descriptors
    assert station.radio_status()["counters"]["sent"] == 2 and sim["uhf"].commands(since) == []
    attached.assert_working()


def test_new_rf_settings_take_effect_and_clients_stay(lab, sim):
    station = lab.station(sim["uhf"])
    attached = Attached(station)
    station.config["radios"][0].update(frequency=868.3, spreading_factor=8)
    station.config["station"]["callsign"] = "N0NEW"
    reload(station)
    sim["uhf"].wait_listening(frequency_hz=868300000, spreading_factor=8)
    attached.assert_working()
    assert station.status()["station"]["callsign"] == "N0NEW"


def test_clients_stay_when_a_radio_and_a_port_come_and_go(lab, sim):
    station = lab.station(sim["uhf"], start=False)
    for entry in station.config["ports"]:
        entry["radios"] = ["uhf"]
    attached = Attached(station.start())
    port = lab.free_port()
    station.config["radios"].append(lab.radio(sim["vhf"], frequency=868))
    station.config["ports"].append({"type": "kiss", "listen": port, "radios": ["vhf"]})
    reload(station)
    newcomer = lab.kiss(port)
    newcomer.send(b"new")
    assert sim["vhf"].wait_sent() == [b"new"]
    attached.assert_working()

    del station.config["radios"][1], station.config["ports"][2]
    reload(station)
    newcomer.wait_closed()
    attached.assert_working()
    assert [radio["name"] for radio in station.status()["radios"]] == ["uhf"]


def test_the_pty_stays_even_when_its_port_must_open_anew(lab, sim):
    station = lab.station(sim["uhf"])
    pty = Attached(station).clients[1]
    station.config["radios"][0].update(link="flavor1", node=1)
    station.config["radios"].append(lab.radio(sim["vhf"], frequency=868))
    station.config["ports"].reverse()
    reload(station)
    since = sim.mark()
    pty.send(b"wrapped")
    packet, = sim["uhf"].wait_sent(since=since)
    assert packet.endswith(b"wrapped") and packet != b"wrapped"


def test_queued_frames_go_out_once_the_device_is_corrected(lab, sim):
    station = lab.station(sim["uhf"], device=lab.folder / "typo", wait="ready")
    sender = lab.spawn("loratnc", "-s", station.control_socket, "send", "--hex", "01")
    station.wait_radio(lambda radio: radio["queue"]["length"] == 1)
    station.config["radios"][0]["device"] = sim["uhf"].device
    reload(station)
    assert sim["uhf"].wait_sent() == [b"\x01"] and sender.wait_exit() == 0


def test_a_bad_file_changes_nothing_and_the_next_good_one_does(lab, sim):
    station = lab.station(sim["uhf"])
    attached = Attached(station)
    station.config["radios"][0]["frequency"] = 868.3
    station.write_config()
    good = station.config_path.read_text()
    for text, cause in [(good[:-9], "loratnc.conf:"), (good + "radois = 1;", "radios"),
                        (good.replace("868.3", "8683"), "frequency"), ("", "radio"),
                        (None, "No such file")]:
        station.config_path.unlink()
        if text is not None:
            station.config_path.write_text(text)
        since = station.mark()
        station.signal(signal.SIGHUP)
        station.wait_log(REFUSED, since=since)
        station.wait_log(cause, since=since)
        assert station.radio_status()["rf"]["frequency_hz"] == 915000000
    attached.assert_working()
    reload(station)
    sim["uhf"].wait_listening(frequency_hz=868300000)


def test_a_port_that_cannot_open_leaves_the_running_ones_alone(lab, sim):
    station = lab.station(sim["uhf"])
    attached = Attached(station)
    taken = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
    station.config["ports"].append({"type": "kiss", "listen": taken.getsockname()[1]})
    since = station.reload()
    station.wait_log("in use", since=since)
    attached.assert_working()


def test_the_control_socket_can_move(lab, sim):
    station = lab.station(sim["uhf"])
    old = station.control_socket
    station.control_socket = station.config["control_socket"] = station.folder / "moved"
    reload(station)
    assert station.radio_status()["state"] == "up" and not old.exists()


def test_a_path_that_cannot_be_made_leaves_the_running_ports_alone(lab, sim):
    station = lab.station(sim["uhf"])
    attached = Attached(station)
    station.config["radios"][0]["link"] = "flavor1"
    station.config["ports"].append({"type": "kiss", "pty": station.config_path / "tnc"})
    assert "cannot create" in station.wait_log(REFUSED, since=station.reload())
    attached.assert_working()


def test_a_new_probe_interval_does_not_restart_the_module(lab, sim):
    station = lab.station(sim["uhf"])
    since = sim.mark()
    station.config["radios"][0]["probe_interval"] = 0.05
    reload(station)
    assert sim["uhf"].wait("command", since=since)[0]["text"] == "AT+TEST=?"


def test_frames_that_a_closing_port_had_read_are_counted(lab, sim):
    station = lab.station(sim["uhf"], device=lab.folder / "absent", wait="ready")
    station.kiss().write(kiss_frame(b"w") * 600)
    station.wait_radio(lambda radio: radio["queue"]["overflow"] == 512)
    del station.config["ports"][0]
    reload(station)
    assert station.radio_status()["drops"]["stopped"] == 600 - 512 - 64


def test_clients_stay_when_their_port_gains_a_radio_and_moves_down_the_list(lab, sim):
    station = lab.station(sim["uhf"])
    attached = Attached(station)
    station.config["radios"].append(lab.radio(sim["vhf"], frequency=868))
    station.config["ports"].insert(0, {"type": "kiss", "listen": lab.free_port()})
    reload(station)
    attached.assert_working()
    assert sim["vhf"].inject(b"on the new radio")
    assert [client.receive(port=1) for client in attached.clients] == [b"on the new radio"] * 2
    clients = {port["name"]: port["clients"] for port in station.status()["ports"]}
    assert (clients["kiss"], clients["kiss2"], clients["kiss3"]) == (0, 1, 1)


def test_new_power_on_an_igate_disturbs_no_port(lab):
    server = Server(lab)
    module = lab.simulator("gate")["gate"]
    gate = start_gate(lab, module, server=server)
    module.inject(air_status("N0ANN-7", "QRV"))
    server.wait_packets(1)
    before, since = port_status(gate), gate.mark()
    gate.config["radios"][0]["power"] = 10
    gate.config["ports"].insert(1, {"type": "kiss", "listen": lab.free_port()})
    reload(gate)
    assert [port["type"] for port in gate.status()["ports"]] == [
        *(port["type"] for port in gate.config["ports"]), "control"]
    assert port_status(gate)["to_server"] == before["to_server"] and before["to_server"]["gated"]
    assert not gate.lines("^aprs-is", since)
