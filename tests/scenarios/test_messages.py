"""message, inbox and chat, as people and scripts use them. tests/virtual has the long waits."""

import json
import random
import re
import time

import mesh
import pytest
from aprs_network import Server, air_message, air_text, from_internet, message, start_gate
from harness import wait_until
from terminal import Terminal

ARQ = {"link": "arq", "frequency": 915.0}


@pytest.fixture
def pair(lab):
    sim = lab.simulator("a", "b")
    return [lab.station(sim[name], **ARQ) for name in "ab"]


def inbox(station, *options):
    return [json.loads(line) for line in station.cli("inbox", "--json", *options).stdout.split("\n")
            if line]


def in_background(station, *arguments):
    return station.lab.spawn("loratnc", "-s", station.control_socket, *arguments)


def test_a_confirmed_message_outlives_a_kill_and_is_read_once(lab, pair):
    a, b = pair
    assert b.cli("inbox").stdout == "No unread messages.\n"
    assert "sqlite" not in open(f"/proc/{b.popen.pid}/maps").read()
    text = "Grüße '\"\\ \x1b[2J\n" * 240 + "end"
    typed = "\ufeff" + text.replace("\n", "\r\n") + "\r\n"
    assert a.cli("message", "n0call-2", "-", input=typed).stdout == "confirmed by N0CALL-2\n"
    b.kill()
    b.start()
    wait_until(lambda: "1 unread message" in b.cli("status").stdout, "the count")
    shown = b.cli("inbox", "--keep-unread").stdout
    assert "N0CALL-1: Grüße" in shown and "\x1b" not in shown
    got, = inbox(b)
    assert (got["direction"], got["peer"], got["text"]) == ("in", "N0CALL-1", text)
    assert inbox(b) == [] and b.status()["messages"]["unread"] == 0
    assert [inbox(each, "--all")[0]["state"] for each in pair] == ["confirmed", "read"]

    b.config["station"]["callsign"] = "N0CALL-3"
    b.restart()
    assert len(inbox(b, "--all")) == 1
    for arguments, typed, complaint in [
            (["N0CALL-2", "-"], "x" * 4097, "4096"), (["N0CALL-2", "-"], "x" * 99999, "4096"),
            (["N0CALL-2", "-"], "\n", "nothing to send"), (["N0CALL-2", "\udcff"], "", "UTF-8"),
            (["no one", "hi"], "", "not a callsign"), (["N0CALL-1", "hi"], "", "this station"),
            (["--radio=x", "N0CALL-2", "hi"], "", "There is: a"),
            (["--cancel=1"], "", "confirmed")]:
        result = a.cli("message", *arguments, input=typed, check=False)
        assert result.returncode == 1 and complaint in result.stderr


def test_a_script_follows_the_inbox_and_a_wait_ends_with_its_cancellation(lab, pair):
    a, b = pair
    a.cli("message", "N0CALL-2", "before")
    follower = in_background(b, "inbox", "--follow", "--json")
    follower.wait_log('"before"')
    wait_until(lambda: b.status()["messages"]["unread"] == 0, "it to count as read")
    b.restart()
    a.cli("message", "N0CALL-2", "after")
    follower.wait_log('"after"')
    assert len(follower.lines('"text"')) == 2
    follower.kill()

    waiter = in_background(a, "message", "N9GONE", "hello?")
    wait_until(lambda: a.status()["messages"]["waiting"], "the message")
    a.cli("message", "--cancel", inbox(a, "--all")[-1]["id"])
    assert waiter.wait_exit() == 1 and waiter.lines("cancelled")


def test_chat_shows_history_and_marks_and_keeps_the_typed_line_whole(lab, pair):
    a, b = pair
    assert "✓ confirmed" in b.cli("chat", "N0CALL-1", input="\ufeffearlier\r\n").stdout
    with Terminal(lab, "-s", a.control_socket, "chat", "n0call-2") as terminal:
        terminal.read_match(b"N0CALL-2: earlier")
        terminal.write("hxé\x7f\x7fal\x1b[D\x1b[Ce\x1b[D\x1b[3~f".encode())
        terminal.read_match(b"> half")
        b.cli("message", "N0CALL-1", "meanwhile")
        terminal.read_match(b"\r\x1b\\[K[^\n]*N0CALL-2: meanwhile\r\n\r\x1b\\[K> half")
        terminal.write(b" done\r")
        terminal.read_match("you: half done  ✓ confirmed".encode())
        terminal.write(b"\x04")
        assert terminal.finish()[0] == 0
    assert [each["text"] for each in inbox(b)] == ["half done"] and inbox(a) == []


def test_a_damaged_store_is_set_aside_and_the_next_message_is_kept(lab, pair):
    a, b = pair
    b.stop()
    b.state_directory.mkdir(exist_ok=True)
    (b.state_directory / "store.db").write_text("what was there before" * 100)
    b.start().wait_log("was damaged.*store.db.damaged-1")
    a.cli("message", "N0CALL-2", "hello")
    assert len(inbox(b)) == 1 and (b.state_directory / "store.db.damaged-1").stat().st_size == 2100


def test_the_mesh_console_shows_what_came_while_nobody_was_there(lab):
    module = lab.simulator("uhf")["uhf"]
    node = mesh.node(lab, module)
    module.inject(mesh.on_air("QC<N1CALL:4 good evening"))
    module.inject(mesh.on_air("N0CALL-1<N1CALL:5,C hello"))
    assert mesh.text_of(module.wait_sent()[0]).endswith(",CO confirm 5")
    console = mesh.console(node)
    assert console.receive().startswith("QC < N1CALL good evening (came ")
    assert console.receive().startswith("N0CALL-1 < N1CALL hello (came ")
    wait_until(lambda: node.status()["messages"]["unread"] == 0, "it to count as read")
    assert mesh.lines_so_far(mesh.console(node)) == []


def test_an_igate_keeps_one_of_both_copies_and_writes_back_through_aprs_is(lab):
    module, server = lab.simulator("uhf")["uhf"], Server(lab)
    gate = start_gate(lab, module, server=server, link="lora-aprs", acknowledge=True)
    server.send(from_internet("N1CALL", message("N0GATE-10", "hello{7")))
    server.packets.wait(lambda line: line.endswith(b":ack7"), "the ack")
    sender = in_background(gate, "message", "N1CALL", "hi | there")
    line, = server.packets.wait(lambda line: b"::N1CALL   :hi / there{" in line, "the message")
    server.send(from_internet("N1CALL", message("N0GATE-10", "ack" + line.decode().split("{")[1])))
    assert sender.wait_exit() == 0 and sender.lines("goes as: hi / there") and module.sent() == []

    module.inject(air_text("N1CALL>APRS:" + message("N0GATE-10", "hello{7")))
    assert module.wait_sent()[0].endswith(b":ack7")
    assert [each["text"] for each in inbox(gate)] == ["hello"]


def test_an_aprs438_tracker_with_acknowledge_listens_for_messages(lab):
    module = lab.simulator("uhf")["uhf"]
    tracker = lab.station(module, link="aprs438", role="tracker", acknowledge=True)
    module.wait_listening(invert_iq=True)
    module.inject(air_message("N1CALL", "N0CALL-1", "TURN BACK", 9))
    assert module.wait_sent() == [air_message("N0CALL-1", "N1CALL", "ACK", 9)]
    assert [each["text"] for each in inbox(tracker)] == ["TURN BACK"]


def test_direwolf_reads_a_message_and_its_own_is_acknowledged(lab):
    lab.need("kissutil", "direwolf")
    sim = lab.simulator("a", "b", speed=5)
    ours = lab.station(sim["a"], link="lora-aprs", acknowledge=True)
    client = lab.kissutil(lab.station(sim["b"], link="lora-aprs").kiss_port)
    sender = in_background(ours, "message", "N0CALL-2", "Hello {you}")
    line = client.wait_log("N0CALL-1>").partition("] ")[2]
    read = lab.run("decode_aprs", input=line + "\n", errors="replace").stdout
    number = re.search(r'Message (\d+) for "N0CALL-2"', read)[1]
    client.send(f"N0CALL-2>APRS::N0CALL-1 :And you?{{AB}}{number}")
    client.wait_log(f":ackAB}}{number}$")
    assert sender.wait_exit() == 0 and "Hello (you)" in read
    assert [each["text"] for each in inbox(ours)] == ["And you?"]


def test_a_message_overtakes_a_file(lab):
    sim = lab.simulator("a", "b")
    a, b = (lab.station(sim[name], more_ports=[{"type": "files"}], **ARQ) for name in "ab")
    (lab.folder / "big").write_bytes(random.Random(1).randbytes(20000))
    sender = in_background(a, "send-file", "N0CALL-2", lab.folder / "big")
    time.sleep(15)
    a.cli("message", "N0CALL-2", "it is on its way")
    assert sender.wait_exit() == 0
    wait_until(lambda: b.status()["messages"]["unread"] == 2, "the file's note")
    assert [each["file"] for each in inbox(b)] == [None, "big"]
