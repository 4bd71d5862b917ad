"""What the daemon tells systemd, heard by a stand-in. The guest tests have the real one."""

import os
import signal
import socket

import pytest
from harness import TIMEOUT_S, program


@pytest.fixture
def supervisor(lab):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(lab.folder / "notify"))
        listener.settimeout(TIMEOUT_S)
        yield listener


def hear(supervisor, start):
    """Skips to the next such message. Returns its variables, and the descriptors sent with it."""
    while True:
        message, descriptors, _, _ = socket.recv_fds(supervisor, 4096, 1)
        if message.startswith(start):
            return dict(line.split("=", 1) for line in message.decode().splitlines()), descriptors


def test_it_reports_each_stage_and_feeds_the_watchdog(lab, supervisor):
    station = lab.station(lab.simulator("a")["a"], start=False)
    station.start(None, env={"NOTIFY_SOCKET": supervisor.getsockname(), "WATCHDOG_USEC": "400000"})
    for message in (b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"):
        hear(supervisor, message)
    station.reload()
    assert int(hear(supervisor, b"RELOADING=1")[0]["MONOTONIC_USEC"]) > 0
    hear(supervisor, b"READY=1")
    station.signal(signal.SIGTERM)
    hear(supervisor, b"STOPPING=1")


def test_a_stored_pty_keeps_its_client_through_a_restart(lab, supervisor):
    module = lab.simulator("a")["a"]
    environment = {"NOTIFY_SOCKET": supervisor.getsockname()}
    station = lab.station(module, start=False).start(env=environment)
    stored, (master,) = hear(supervisor, b"FDSTORE=1")
    lab.callback(os.close, master)
    client = station.kiss(pty=True)
    station.stop()

    client.send(b"written meanwhile")
    hand_over = f'LISTEN_PID=$$ exec "$@" 3<&{master}'
    lab.spawn("bash", "-c", hand_over, "bash", program("loratncd"), "-c", station.config_path,
              env={**environment, "LISTEN_FDS": "1", "LISTEN_FDNAMES": stored["FDNAME"]},
              pass_fds=[master])
    assert module.wait_sent() == [b"written meanwhile"]
    module.inject(b"and back")
    assert client.receive() == b"and back"
