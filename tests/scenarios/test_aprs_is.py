"""The aprs-is port: what reaches the server, and life with a server that misbehaves."""

import time

import pytest
from aprs_network import (GATE, PASSCODE, Server, air_message, air_position, air_status, air_text,
                          from_internet, message, port_status, start_gate)
from harness import wait_until

QUICK = {"spreading_factor": 7, "bandwidth": 500}


def listener(lab, server, **port):
    """A receive-only LoRa APRS gate that may not have logged in yet."""
    module = lab.simulator("gate:wio-e5:230400")["gate"]
    gate = lab.station(module, callsign=GATE, link="lora-aprs", baud=230400, start=False, **QUICK,
                       more_ports=[server.port_entry(**port)])
    return module, gate.start(arguments=["-v"])


def test_it_logs_in_and_passes_payloads_on_unchanged(lab):
    server = Server(lab)
    module, gate = listener(lab, server, filter="b/N0FAR")
    gate.wait_log("^aprs-is: up: ")
    version = lab.run("loratncd", "--version").stdout.split()[-1]
    assert server.wait_logins() == [
        f"user {GATE} pass {PASSCODE} vers loratnc {version} filter b/N0FAR"]

    cases = [
        (b"N0ANN>APRS,WIDE1-1:>\0\xff\xc3 x  ", b"N0ANN>APRS,WIDE1-1,%s:>\0\xff\xc3 x  "),
        (b"N0ANN>APRS:!/:L!:<*e7>7P[", b"N0ANN>APRS,%s:!/:L!:<*e7>7P["),
        (b"N0ANN-T1>APRS,N0DIGI*:>twice", b"N0ANN-T1>APRS,N0DIGI*,%s:>twice"),
        (b"N0ANN-T1>APRS,N0DIGI*:>twice", b"N0ANN-T1>APRS,N0DIGI*,%s:>twice"),
        (b"N0ANN>APRS:>one\r\nN0BOB>APRS:>two", b"N0ANN>APRS,%s:>one"),
        (b"N0ANN>APRS:>one\n#filter r/0/0/9999", b"N0ANN>APRS,%s:>one"),
        (b"N0DIGI>APRS:}N0ANN>APRS,N0DIGI*:>inner", b"N0ANN>APRS,N0DIGI*,%s:>inner"),
    ]
    for heard, _ in cases:
        module.inject(air_text(heard))
    assert server.wait_packets(len(cases)) == [line % f"qAO,{GATE}".encode() for _, line in cases]
    assert not server.comments.items
    assert str(PASSCODE) not in "".join(gate.lines()) + str(port_status(gate))


def test_packets_that_must_stay_on_the_air_do(lab):
    server = Server(lab)
    module, gate = listener(lab, server)
    gate.wait_log("^aprs-is: up: ")
    kept = [*(f"N0ANN>APRS,WIDE1-1,{hop}:>x" for hop in
              ("NOGATE", "rfonly", "TCPIP*", "TCPXX", "qAR,N0FAKE")),
            "N0ANN>APRS:?APRS?", "N0WEST>APRS:}N0FAR>APRS,TCPIP,N0WEST*:>x",
            "N0WEST>APRS,NOGATE:}N0ANN>APRS:>x", "N0WEST>APRS:}N0ANN>APRS:?APRS?"]
    for line in [*kept, "#filter>x:y", "user N0ANN pass>1:2", "N0ANN>APRS:>NOGATE TCPIP"]:
        module.inject(air_text(line))
    assert server.wait_packets() == [f"N0ANN>APRS,qAO,{GATE}:>NOGATE TCPIP".encode()]
    assert port_status(gate)["to_server"] == {
        "gated": 1, "not_gateable": len(kept), "server_down": 0}


def test_a_receive_only_gate_says_so_and_shows_itself_without_transmitting(lab):
    module = lab.simulator("gate")["gate"]
    server = Server(lab)
    gate = start_gate(lab, module, server=server,
                      port={"receive_only": True, "beacon": True, "comment": "Roof"})
    assert server.wait_packets() == [f"{GATE}>APZ438,TCPIP*:!L55!!Of!!&  [Roof".encode()]
    module.inject(air_position("N0ANN", "/:L!:<*e7>7P"))
    assert server.wait_packets(2)[1] == f"N0ANN>APZ438,qAO,{GATE}:!/:L!:<*e7>7P[".encode()
    server.send(from_internet("N0FAR", message("N0ANN", "hi{1")), "garbage")
    wait_until(lambda: port_status(gate)["unreadable_lines"] == 1)
    gate.cli("send", "own status")
    assert module.wait_sent(2)[1] == air_status(GATE, "OWN STATUS")
    assert server.wait_packets(3)[2] == f"{GATE}>APZ438,TCPIP*:>OWN STATUS".encode()


def test_an_unverified_login_is_explained_and_gates_nothing(lab):
    server = Server(lab)
    server.answer = "# logresp {user} unverified, server T2TEST"
    module, gate = listener(lab, server)
    gate.wait_log(f"^aprs-is: down: .*unverified.*Set passcode to the one that belongs to {GATE}")
    module.inject(air_text("N0ANN>APRS:>x"))
    wait_until(lambda: port_status(gate)["to_server"]["server_down"] == 1)
    assert "unverified" in port_status(gate)["problem"] and not server.packets.items


@pytest.mark.parametrize("answer, shown",
                         [("# Port full", "Port full"), ("# Bad: {login}", "closed")])
def test_a_refusal_is_quoted_unless_it_holds_the_passcode(lab, answer, shown):
    server = Server(lab)
    server.answer = answer
    _, gate = listener(lab, server)
    server.wait_logins()
    server.hang_up()
    assert shown in gate.wait_log("^aprs-is: down: ")
    assert not gate.lines(str(PASSCODE))


def test_with_the_server_down_the_radio_side_carries_on_and_nothing_stale_follows(lab):
    module = lab.simulator("gate")["gate"]
    server = Server(lab, listening=False)
    gate = lab.station(module, callsign=GATE, link="aprs438", role="igate",
                       more_ports=[server.port_entry()])
    gate.wait_log("^aprs-is: down: cannot connect to 127.0.0.1 .*refused")
    module.inject(air_status("N0ANN", "STALE"))
    assert module.wait_sent() == [air_status("N0ANN", "STALE")]
    server.listen()
    gate.wait_log("^aprs-is: up: ")
    module.inject(air_status("N0ANN", "FRESH"))
    assert server.wait_packets()[0].endswith(b":>FRESH")
    server.send(from_internet("N0FAR", message("N0ANN", "hi{1")))
    assert module.wait_sent(3)[2] == air_message("N0FAR", "N0ANN", "HI", 1)
    assert len(gate.lines("^aprs-is: down: ")) == 1


def test_it_keeps_a_quiet_connection_alive_and_leaves_a_silent_server(lab):
    server = Server(lab)
    _, gate = listener(lab, server, timeout=1)
    gate.wait_log("^aprs-is: up: ")
    began_s = time.monotonic()
    while not server.comments.items:
        assert not gate.lines("down") and time.monotonic() < began_s + 300
        server.send("# still here")
        time.sleep(0.5)
    since, logins = gate.mark(), len(server.logins.items)
    gate.wait_log("^aprs-is: down: 127.0.0.1 has fallen silent", since=since)
    server.wait_logins(logins + 1)


def test_it_leaves_a_server_that_stops_reading_and_takes_the_backlog_with_it(lab):
    server = Server(lab, receive_buffer=1024)
    server.reads = False
    module, gate = listener(lab, server)
    gate.wait_log("^aprs-is: up: ")
    client = gate.kiss()
    server.reads = True
    while not gate.lines("^aprs-is: down: "):
        module.inject(air_text("N0ANN>APRS:>" + "stale" * 46))
        assert client.receive().endswith(b"stale")
    gate.wait_log("^aprs-is: up: ", count=2)
    module.inject(air_text("N0ANN>APRS:>fresh"))
    wait_until(lambda: server.packets.items and server.packets.items[-1].endswith(b">fresh"))
    assert len(server.packets.items) == 1


def test_lines_that_are_too_long_or_no_packets_are_skipped_whole(lab):
    module = lab.simulator("gate")["gate"]
    server = Server(lab)
    gate = start_gate(lab, module, server=server)
    module.inject(air_status("N0ANN", "QRV"))
    module.wait_sent()
    server.send(from_internet("N0FAR", message("N0ANN", "cut{1" + " " * 9000)), b"\0\xff", "",
                from_internet("N0FAR", message("N0ANN", "whole{2")))
    assert module.wait_sent(2)[1] == air_message("N0FAR", "N0ANN", "WHOLE", 2)
    assert port_status(gate)["unreadable_lines"] == 2
