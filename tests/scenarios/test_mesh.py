"""LoRaMaDoR nodes among each other."""

import json
import random
import re
import time

import pytest
from harness import wait_until
from mesh import console, lines_so_far, node, on_air, send, signature, text_of

CALLSIGNS = dict(zip("abcde", ["PU5EPX-11", "PP5ABC", "PU5XYZ", "PU5ABC", "PP5CRE-11"]))


def network(lab, topology, loss=None, byte_errors=None, **keys):
    names = sorted(set(topology) - {"-"})
    # Nothing repeats a packet that two relays collide on.
    # tests/virtual/sharing.c has repeaters on a channel with collisions.
    sim = lab.simulator(*names, topology=topology, loss=loss, byte_errors=byte_errors, seed=1,
                        forgiving=len(names) > 2)
    keys = {"repeater": True, "bandwidth": 500, "spreading_factor": 7, **keys}
    return sim, {name: node(lab, sim[name], CALLSIGNS[name], **keys) for name in names}


def texts(module, profile="current"):
    return [text_of(air, profile) for air in module.sent()]


@pytest.mark.parametrize("profile, route", [
    ("classic", r">PP5ABC>PU5XYZ>PU5ABC\|PP5CRE-11>PU5ABC>PU5XYZ>PP5ABC"),
    ("current", r"PP5ABC # PU5XYZ # PU5ABC # \*PP5CRE-11 # PU5ABC # PU5XYZ # PP5ABC #"),
], ids=["classic", "current"])
def test_a_chain_of_five_carries_a_ping_and_traces_its_route(lab, profile, route):
    sim, nodes = network(lab, "a-b-c-d-e", profile=profile)
    first = console(nodes["a"])
    send(first, "PP5CRE-11:PING test123")
    first.expect(r"^PU5EPX-11 < PP5CRE-11 test123 \(\d+,PONG,R rssi -\d+\)$")
    send(first, "PP5CRE-11:RREQ")
    first.expect(r"^PU5EPX-11 < PP5CRE-11 %s \(\d+,RRSP,R " % route.replace("#", r"-\d+"))

    kinds = {name: [re.search(",([A-Z]{4})", text)[1] for text in texts(sim[name], profile)]
             for name in nodes}
    relayed = ["PING", "PONG", "RREQ", "RRSP"]
    assert kinds == {"a": ["PING", "RREQ"], "b": relayed, "c": relayed, "d": relayed,
                     "e": ["PONG", "RRSP"]}
    neighbours = nodes["a"].radio_status()["neighbours"]
    assert [(each["callsign"], each["direct"]) for each in neighbours] == [("PP5CRE-11", False)]


def test_a_flood_dies_out_in_a_ring(lab):
    sim, nodes = network(lab, "a-b-c-d-e-a")
    clients = {name: console(station) for name, station in nodes.items()}
    send(clients["a"], "QC round we go")
    for name, station in nodes.items():
        station.wait_radio(lambda radio: radio["counters"]["received"] == 2)
    for name, station in nodes.items():
        assert station.radio_status()["drops"]["duplicate"] == (2 if name == "a" else 1)
        assert len(sim[name].sent()) == 1
        assert len(lines_so_far(clients[name])) == (0 if name == "a" else 1)


def test_confirmed_messages_arrive_once_under_loss(lab):
    """tests/virtual/sharing.c does this through repeaters."""
    sim, nodes = network(lab, "a-e", loss=0.2, retries=30, retry_interval=0.1)
    sender, receiver = console(nodes["a"]), console(nodes["e"])
    sender.send("\n".join(f"PP5CRE-11:C message {n}" for n in range(15)))
    for _ in range(15):
        assert "was confirmed by PP5CRE-11" in sender.expect("^net: Packet ")
    shown = [int(line.split()[4]) for line in lines_so_far(receiver)]
    assert sorted(shown) == list(range(15))
    assert len(sim["a"].sent()) > 15


def test_a_message_that_nobody_confirms_is_reported(lab):
    sim = lab.simulator("a")
    station = node(lab, sim["a"], retries=1, retry_interval=0.1)
    client = console(station)
    number = send(client, "N0GONE:C anyone there")
    assert client.receive() == f"net: Sending packet #{number} again, try 2 of 2."
    assert client.receive() == f"net: Packet #{number} was not confirmed by N0GONE after 2 tries."
    station.wait_log("not confirmed by N0GONE")
    assert station.radio_status()["drops"]["unconfirmed"] == 1


def test_a_reload_that_ends_the_retries_says_so_on_the_console(lab):
    station = node(lab, lab.simulator("a")["a"], retry_interval=300)
    client = console(station)
    number = send(client, "N0GONE:C anyone there")
    station.config["radios"][0]["callsign"] = "N0CALL-9"
    station.reload()
    assert client.receive() == f"net: Packet #{number} was not confirmed by N0GONE after 1 try."
    assert send(client, "N0GONE:C still waiting at the stop") == number % 9999 + 1


def test_a_node_says_at_its_start_that_it_will_beacon(lab):
    station = node(lab, lab.simulator("a")["a"], beacon_interval=None)
    assert station.lines("N0CALL-1 sends a beacon about every 600 s. beacon_interval = 0 stops")


def test_the_fec_mends_a_noisy_channel(lab):
    sim, nodes = network(lab, "a-e", byte_errors=0.02, profile="classic", repeater=False)
    sender, receiver = console(nodes["a"]), console(nodes["e"])
    for n in range(10):
        send(sender, f"QC message {n}")
        assert receiver.receive().startswith(f"QC < PU5EPX-11 message {n} (")
    assert nodes["e"].radio_status()["mesh"]["corrected_bytes"] > 0


def test_both_profiles_are_received_and_damage_is_counted(lab):
    sim = lab.simulator("a")
    station = node(lab, sim["a"])
    kiss = station.kiss()
    assert sim["a"].wait_listening(frequency_hz=916750000, spreading_factor=7, bandwidth_hz=125000)
    for air in (b"x" * 6 + on_air("QC<PP5ABC:1 beyond repair")[6:], on_air("no header here"),
                on_air("PU5XYZ<PP5ABC:2 for another"),
                b"x" * 10 + on_air("QC<PP5ABC:3 old", "classic")[10:],
                b"x" * 5 + on_air(b"N0CALL-1<PP5ABC:4,A= new\0\xc0")[5:]):
        sim["a"].inject(air)
    assert kiss.receive() == b"QC<PP5ABC:3 old"
    assert kiss.receive() == b"N0CALL-1<PP5ABC:4,A= new\0\xc0"
    drops = station.radio_status()["drops"]
    assert (drops["uncorrectable"], drops["malformed"], drops["not_for_us"]) == (1, 1, 1)
    assert sim["a"].sent() == []


def test_a_relay_keeps_parameters_that_it_does_not_know(lab):
    sim = lab.simulator("a")
    node(lab, sim["a"], repeater=True)
    sim["a"].inject(on_air("PU5XYZ<PP5ABC:7,S=a+/B,T=12.5,X=,Y hi", "classic"))
    assert sim["a"].wait_sent() == [on_air("PU5XYZ<PP5ABC:7,S=a+/B,T=12.5,X=,Y,R hi")]


def test_beacons_tell_neighbours_who_repeats(lab):
    sim = lab.simulator("a", "b:kiss-modem")
    sim.path("b", "a", rssi_dbm=-91, snr_db=4)
    plain = node(lab, sim["a"], beacon_interval=2)
    node(lab, sim["b"], "PP5ABC", beacon_interval=2, repeater=True, beacon_text="bat=7.93V")
    neighbour, = plain.wait_radio(lambda radio: radio["neighbours"])["neighbours"]
    assert neighbour.items() >= {"callsign": "PP5ABC", "direct": True, "repeater": True,
                                 "rssi_dbm": -91, "snr_db": 4}.items()
    assert "PP5ABC" in plain.cli("status").stdout
    assert any(re.fullmatch(r"QR<PP5ABC:\d+ bat=7.93V", text) for text in texts(sim["b"]))
    assert re.fullmatch(r"QB<N0CALL-1:\d+ up 0:\d\d:\d\d", text_of(sim["a"].wait_sent()[0]))


def test_with_a_passphrase_only_signed_packets_count(lab):
    sim = lab.simulator("a")
    station = node(lab, sim["a"], passphrase="abracadabra")
    client = console(station)
    for parameters in ("", ",H=" + signature("wrong", "N0CALL-1PP5ABC5hi"),
                       ",H=" + signature("abracadabra", "N0CALL-1PP5ABC5hi")):
        sim["a"].inject(on_air(f"N0CALL-1<PP5ABC:5,PING{parameters} hi"))
    number, mark = re.fullmatch(r"PP5ABC<N0CALL-1:(\d+),PONG,H=(\w+) hi",
                                text_of(sim["a"].wait_sent()[0])).groups()
    assert mark == signature("abracadabra", f"PP5ABCN0CALL-1{number}hi")
    assert len(lines_so_far(client)) == 1
    assert station.radio_status()["drops"]["bad_signature"] == 2


def test_kiss_and_the_command_line_send_packets_as_text(lab):
    sim = lab.simulator("a")
    station = node(lab, sim["a"], timestamp=True)
    monitor = lab.spawn("loratnc", "-s", station.control_socket, "monitor")
    monitor.wait_log("monitoring")
    station.kiss().send(b"QC<PU5EPX-11:33 as it is")
    assert sim["a"].wait_sent() == [on_air("QC<PU5EPX-11:33 as it is")]
    before_s = int(time.time())
    station.cli("send", "to <all>")
    station.cli("send", "--to", "pp5cre-11:ping", "test123")
    everyone, ping = texts(sim["a"])[1:]
    stamp = re.fullmatch(r"QC<N0CALL-1:\d+,T=(\d+) to <all>", everyone)[1]
    assert before_s <= int(stamp) + 1552265462 <= time.time()
    assert re.fullmatch(r"PP5CRE-11<N0CALL-1:\d+,PING,T=\d+ test123", ping)
    monitor.wait_log(re.escape(ping))
    for arguments, reason in ((["--to", "K1", "x"], "4 to 7 letters"), (["x" * 220], "at most")):
        refused = station.cli("send", *arguments, check=False)
        assert refused.returncode == 1 and reason in refused.stderr


def test_encode_and_decode_need_no_daemon(lab):
    text = "PP5CRE-11<PU5EPX-11:21,PING,T=1.5,A= test123"
    for profile in ("classic", "current"):
        air = lab.run("loratnc", "encode", "--link", "loramador", "--profile", profile, text).stdout
        assert bytes.fromhex(air) == on_air(text, profile)
        decode = ("loratnc", "decode", "--link", "loramador")
        assert lab.run(*decode, input="0000" + air[4:]).stdout == text + "\n"
        assert json.loads(lab.run(*decode, "--json", input=air).stdout).items() >= {
            "id": 21, "parameters": {"PING": True, "T": "1.5", "A": ""}, "profile": profile,
            "time": 1552265463.5}.items()
    refused = lab.run("loratnc", "encode", "--link", "loramador", "QC<PU5EPX:0 hi", check=False)
    assert refused.returncode == 1 and "exactly one ID" in refused.stderr


@pytest.mark.parametrize("keys, advice", [
    ({"profile": None}, 'Set profile = "current"'),
    ({"callsign": "K1A"}, "4 to 7 letters"),
    ({"beacon_interval": 1}, "2 to 3600"),
    ({"passphrase": "hush" * 40}, "128"),
])
def test_a_bad_configuration_says_what_to_do(lab, keys, advice):
    result = node(lab, lab.simulator("a")["a"], start=False, **keys).check()
    assert result.returncode != 0 and advice in result.stderr and "hush" not in result.stderr


def test_a_missing_or_damaged_state_file_costs_only_a_warning(lab):
    sim = lab.simulator("a")
    station = node(lab, sim["a"])
    assert station.lines("state file .* is missing")
    number = send(console(station), "QC first")
    station.restart()
    assert not station.lines("state file")
    assert send(console(station), "QC second") == number % 9999 + 1

    good = station.state_file.read_bytes()
    for bad in (b"", good[:20], bytes(range(256)) * 99, b'{"version": 1, "last_id": -5}',
                b'{"version": 2}'):
        station.stop()
        station.state_file.write_bytes(bad)
        station.start()
        assert station.lines("state file .* going on")
        assert station.state_file.with_suffix(".json.bad").read_bytes() == bad
        since = sim.mark()
        number = send(console(station), "QC still here")
        sim["a"].wait("tx", since=since,
                      hex=lambda air: f":{number} still here".encode() in bytes.fromhex(air))


def test_an_unwritable_state_directory_does_not_stop_the_node(lab):
    station = node(lab, lab.simulator("a")["a"], start=False)
    station.state_directory.write_text("a file is in the way")
    client = console(station.start())
    assert station.lines("cannot write .* Check state_directory")
    assert "not saved" in client.ask("!repeater 1")
    send(client, "QC hello")


def test_kill_9_leaves_a_readable_file_and_no_id_is_reused(lab):
    station = node(lab, lab.simulator("a")["a"], start=False)
    chance = random.Random(1)
    used = []
    for life in range(12):
        client = console(station.start(wait="ready"))
        assert not life or not station.lines("state file")
        wait_until(station.state_file.exists)
        saved = station.state_file.read_bytes()
        client.send("QL x\n" * 400)
        wait_until(lambda: station.state_file.read_bytes() != saved)
        time.sleep(chance.uniform(0, 0.01))
        station.kill()
        used += re.findall(rb"QL < N0CALL-1 x \((\d+)\)", client.wait_closed())
        assert json.loads(station.state_file.read_text())["version"] == 1
    assert len(set(used)) == len(used) > 0
