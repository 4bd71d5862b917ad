"""scripts/demo, which is what scripts/run shows to a newcomer."""

import json
import re
import signal
import socket
import urllib.request
from pathlib import Path

import pytest

from harness import BUILD, SOURCE, ui_frame, wait_until
from page import Page

pytestmark = pytest.mark.real_time  # the demo starts its own programs

DEMO = SOURCE / "scripts" / "demo"


def start_demo(lab, kiss_port, web_port):
    temporary = lab.folder / "tmp"
    temporary.mkdir()
    demo = lab.spawn(DEMO, BUILD, f"--kiss-port={kiss_port}", f"--web-port={web_port}",
                     env={"TMPDIR": str(temporary)})
    demo.wait_log("Ctrl-C")
    return demo, temporary


def processes_using(folder):
    def names_it(command_line):
        try:
            return str(folder).encode() in command_line.read_bytes()
        except OSError:
            return False
    return [each.parent.name for each in Path("/proc").glob("[0-9]*/cmdline") if names_it(each)]


@pytest.mark.slow
def test_shows_a_frame_crossing_fills_the_page_and_leaves_nothing_behind(lab):
    taken = lab.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    demo, temporary = start_demo(lab, kiss_port=taken, web_port=taken)
    assert demo.lines("N0CALL-2 receives +N0CALL-1>N0CALL-2:Hello over LoRa")

    first, second = (re.search(r"127.0.0.1:(\d+) +or +(\S+)", line) for line in demo.lines(" or "))
    assert int(first[1]) != taken
    sender, receiver = lab.kiss(first[2]), lab.kiss(int(second[1]))
    lab.wait_accepted(receiver)
    frame = ui_frame("N0CALL-1", "N0CALL-2", "from the newcomer")
    sender.send(frame)
    wait_until(lambda: receiver.receive() == frame, "the newcomer's own frame")

    page = demo.wait_log("Station page").split()[-1]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def is_busy():
        with direct.open(page + "status.json") as answer:
            packet, aprs = json.load(answer)["radios"]
        return packet["heard"] and sum(bool(each["latitude_deg"]) for each in aprs["heard"]) >= 2
    wait_until(is_busy, "stations on the page")
    assert "N0CALL-1" in lab.run(*demo.wait_log("Watch packets").split()[2:-1], "status").stdout
    chat = lab.run(*demo.wait_log("Chat as").split()[3:], input="my first words\n")
    assert "Can you read me?" in chat.stdout and "confirmed: my first words" in chat.stdout
    owner = Page({"listen": page.split("/")[2]}).log_in(demo.wait_log("Its password").split()[-1])
    assert "my first words" in owner.get("/messages.json").text

    assert len(processes_using(temporary)) == 3
    demo.signal(signal.SIGINT)
    assert demo.wait_exit() == 0
    assert processes_using(temporary) == []
    assert list(temporary.iterdir()) == []


@pytest.mark.slow
def test_the_walk_shows_a_download_at_a_rate_that_each_tool_tells(lab):
    web_port = lab.free_port()
    demo = lab.spawn(DEMO, "--walk", BUILD, f"--kiss-port={lab.free_port()}",
                     f"--web-port={web_port}", env={"TMPDIR": str(lab.folder)})
    demo.wait_log(r"dBm  SF7 .* [1-9]\d* B/s")
    tool = ("loratnc", "-s", next(lab.folder.glob("loratnc-*/control1")))
    assert re.search(r"N0CALL-2 +connected +SF\d+/500 +[-\d.]+ dB", lab.run(*tool, "status").stdout)
    assert re.search(r"SF\d+/500 +margin +[-+]", lab.run(*tool, "monitor", "--count=4").stdout)
    assert "works at SF" in lab.run(*tool, "ping", "-c1", "N0CALL-2").stdout
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{web_port}/metrics") as answer:
        assert b'peer_bandwidth_hertz{radio="lora",station="N0CALL-2"} 500000' in answer.read()


def test_its_programs_end_even_when_it_is_killed(lab):
    demo, temporary = start_demo(lab, lab.free_port(), lab.free_port())
    assert len(processes_using(temporary)) == 3
    demo.kill()
    wait_until(lambda: not processes_using(temporary), "the programs to end")


@pytest.mark.parametrize("arguments, remedy", [([], "scripts/run"), (["--web-port=0"], "1 to")])
def test_says_what_to_do_about_a_bad_start(lab, arguments, remedy):
    result = lab.run(DEMO, lab.folder, *arguments, check=False)
    assert result.returncode != 0 and remedy in result.stderr
