"""loratnc send-file and the files port. The protocol's cases are in tests/virtual/files.c."""

import json
import os
import random
import re

import pytest
from harness import wait_until
from terminal import Terminal

DATA = random.Random(26).randbytes(40_000)
ARQ = dict(link="arq", frequency=915.0, baud=230400)


@pytest.fixture
def sim(lab):
    return lab.simulator("a:wio-e5:230400", "b:wio-e5:230400")


@pytest.fixture
def near(lab, sim):
    return lab.station(sim["a"], **ARQ)


def files_station(lab, sim, start=True, **keys):
    return lab.station(sim["b"], more_ports=[{"type": "files", **keys}], start=start, **ARQ)


def port_status(station):
    return next(each for each in station.status()["ports"] if each["type"] == "files")


def written(lab, name, data=DATA):
    (lab.folder / name).write_bytes(data)
    return lab.folder / name


def test_a_file_arrives_under_a_progress_bar_and_is_noted_in_the_inbox(lab, sim, near):
    far = files_station(lab, sim)
    path = written(lab, "Grüße.bin")
    with Terminal(lab, "-s", near.control_socket, "send-file", "n0call-2", path) as terminal:
        terminal.read_match(rb"\[#+\.+\] +[45]\d% \d\d\.\d kB of 40\.0 kB, 1\.\d kB/s, \d+ s left")
        assert re.search(r"N0CALL-2 +sending +40000 B .* B/s", near.cli("status").stdout)
        assert re.search(r"N0CALL-1 +40000 B .* B/s", far.cli("status").stdout)
        status, screen = terminal.finish()
    assert status == 0 and "N0CALL-2 has Grüße.bin (40.0 kB): sent it in " in screen
    folder = far.state_directory / "files"
    assert os.listdir(folder) == [path.name] and (folder / path.name).read_bytes() == DATA
    assert near.cli("send-file", "N0CALL-2", path).stdout.endswith("(40.0 kB) already\n")

    note = json.loads(wait_until(lambda: far.cli("inbox", "--json").stdout))
    assert note["peer"] == "N0CALL-1" and "Grüße.bin (40.0 kB)" in note["text"]
    assert port_status(far).items() >= dict(received_files=1, stored_bytes=len(DATA)).items()
    assert near.status()["files"] == dict(sent=2, failed=0, sending=[])


def test_the_same_command_goes_on_after_both_daemons_were_killed(lab, sim, near):
    far = files_station(lab, sim)
    path = written(lab, "big", DATA)
    folder = far.state_directory / "files"
    command = lab.spawn("loratnc", "-s", near.control_socket, "send-file", "N0CALL-2", path)
    wait_until(lambda: any(each.stat().st_size > 0 for each in folder.glob(".*")))
    far.kill()
    near.kill()
    assert command.wait_exit() == 1 and command.lines("goes on where it stopped")
    partial, = folder.iterdir()
    assert partial.name.startswith(".")
    kept = partial.stat().st_size

    far.start()
    near.start()
    *_, reply = near.cli("send-file", "--json", "N0CALL-2", path, timeout=120).stdout.splitlines()
    assert json.loads(reply)["resumed_at"] == kept
    assert (folder / "big").read_bytes() == path.read_bytes()


def test_what_cannot_be_sent_gets_its_reason(lab, sim, near):
    far = lab.station(sim["b"], **ARQ)
    path = written(lab, "file")
    os.mkfifo(lab.folder / "pipe")
    for callsign, what, words in [("N0CALL-2", path, 'N0CALL-2 takes no files.*type "files"'),
                                  ("N0CALL-2", lab.folder, "is a directory"),
                                  ("N0CALL-2", lab.folder / "pipe", "is a pipe"),
                                  ("N0CALL-2", lab.folder / "none", "No such file"),
                                  ("N0 CALL", path, "callsign")]:
        result = near.cli("send-file", callsign, what, check=False)
        assert result.returncode == 1 and re.search(words, result.stderr), result.stderr

    far.config["ports"].append({"type": "files", "directory": path / "below"})
    far.wait_log("files: cannot keep files in .*below: Not a directory", since=far.reload())
    assert port_status(far)["state"] == "down"
    assert "cannot write to its disk" in near.cli("send-file", "N0CALL-2", path, check=False).stderr


def test_a_wait_for_the_duty_cycle_is_explained(lab, sim):
    near = lab.station(sim["a"], duty_cycle=0.1, **ARQ)
    files_station(lab, sim)
    command = lab.spawn("loratnc", "-s", near.control_socket, "send-file", "N0CALL-2",
                        written(lab, "file"))
    command.wait_log("the duty cycle is used up")
    command.kill()
    wait_until(lambda: near.status()["files"]["sending"] == [])


def test_a_full_disk_stops_the_file_and_not_the_station(lab, sim, near):
    disk = lab.folder / "disk"
    disk.mkdir()
    if lab.run("mount", "-t", "tmpfs", "-o", "size=200k", "none", disk, check=False).returncode:
        pytest.skip("mounting a small disk needs root")
    lab.callback(lab.run, "umount", "--lazy", disk)
    far = files_station(lab, sim, directory=disk)
    path = written(lab, "large", bytes(200_000))
    too_large = near.cli("send-file", "N0CALL-2", path, check=False)
    assert "no room left on its disk" in too_large.stderr and not os.listdir(disk)

    path = written(lab, "file", DATA)
    command = lab.spawn("loratnc", "-s", near.control_socket, "send-file", "N0CALL-2", path)
    wait_until(lambda: any(each.stat().st_size > 0 for each in disk.iterdir()))
    lab.run("dd", "if=/dev/zero", f"of={disk}/other", "bs=4k", check=False)
    assert command.wait_exit() == 1 and command.lines("no room left on its disk")
    far.wait_log("refused a file from N0CALL-1: .*No space left")
    (disk / "other").unlink()
    assert "sent the last " in near.cli("send-file", "N0CALL-2", path, timeout=120).stdout
    assert (disk / "file").read_bytes() == path.read_bytes()
