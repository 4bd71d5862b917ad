"""How long the daemon takes to react to a line from the module."""

import contextlib
import os
import select
import signal
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence

from harness import TIMEOUT_S, Connection, LineClient

from . import senders
from .model import Setup
from .rig import Rig, flavor1_packet, payloads, rig_of
from .table import SKIP, Table, verdict

SAMPLES = 500
TURNAROUND_TARGET_S = 0.001
RELAY_TARGET = 2


def median_and_p99(samples_s: Sequence[float]) -> tuple[float, float]:
    assert len(samples_s) == SAMPLES, f"{len(samples_s)} samples, not {SAMPLES}"
    return statistics.median(samples_s), statistics.quantiles(samples_s, n=100)[-1]


def in_ms(*times_s: float) -> list[str]:
    return [f"{1000 * time_s:.3f} ms" for time_s in times_s]


def turnarounds_s(sender: Callable[[Rig, str], senders.Send]) -> list[float]:
    """From the simulator's write of TX DONE to its read of the RXLRPKT that follows."""
    with rig_of(Setup(), "sender", "receiver") as rig:
        send = sender(rig, "sender")
        receiver = rig.client("receiver")
        samples_s: list[float] = []
        while len(samples_s) < SAMPLES:
            for number in range(len(samples_s), SAMPLES):
                send([bytes(1 + number % 20)])  # one length could fall in step with a poller
                receiver.receive()
                time.sleep(0.01)  # or the next frame would make a burst, with no RXLRPKT
            events = rig.events("sender", "line", "read", "command")
            samples_s = [read["time_s"] - done["written_s"]
                         for done, read, command in zip(events, events[1:], events[2:])
                         if done.get("text") == "+TEST: TX DONE"
                         and command.get("text") == "AT+TEST=RXLRPKT"]
            assert samples_s, "no RXLRPKT followed a TX DONE"
    return samples_s[:SAMPLES]


@contextlib.contextmanager
def cores_awake() -> Iterator[None]:
    """Keeps each core from sleeping, with a loop that gives way to anything else."""
    loops = [subprocess.Popen(["chrt", "--idle", "0", "taskset", "-c", str(core),
                               "sh", "-c", "while :; do :; done"])
             for core in os.sched_getaffinity(0)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def add_turnarounds(table: Table, condition: str) -> None:
    median_s, p99_s = median_and_p99(turnarounds_s(senders.loratncd))
    table.add(f"loratncd{condition}", *in_ms(median_s, p99_s), "1 ms",
              verdict(p99_s <= TURNAROUND_TARGET_S))
    table.add(f"bare loop{condition}",
              *in_ms(*median_and_p99(turnarounds_s(senders.bare_loop))), "", "")


def turnaround() -> Table:
    table = Table(["TX DONE to RXLRPKT", "median", "99th percentile", "target", ""])
    with cores_awake():
        add_turnarounds(table, ", cores awake")
    add_turnarounds(table, "")
    try:
        table.add("Ada driver", *in_ms(*median_and_p99(turnarounds_s(senders.ada))), "", "")
    except senders.NoPeer as reason:
        table.add("Ada driver", SKIP, SKIP, "", "")
        table.notes.append(str(reason))
    return table


def socat_relay(rig: Rig, name: str) -> LineClient:
    rig.lab.need("socat", "socat")
    port = rig.lab.free_port()
    socat = rig.lab.spawn("socat", "-d", "-d",
                          f"TCP-LISTEN:{port},bind=127.0.0.1,reuseaddr,nodelay",
                          f"OPEN:{rig.device(name)},rawer,b{rig.setup.baud}")
    socat.expected_exits = {0, 128 + signal.SIGTERM}
    socat.wait_log("listening on")
    client: LineClient = rig.lab.lines(port)
    for command in rig.listening_commands():
        client.ask(command)
    return client


def arrival_s(client: Connection, ending: bytes) -> float:
    """Reads past the harness, whose parsing would be timed too."""
    data = b""
    while not data.endswith(ending):
        assert select.select([client.fd], [], [], TIMEOUT_S)[0], "the packet never came"
        now_s = time.monotonic()
        data += os.read(client.fd, 4096)
    return now_s


def relay() -> Table:
    with rig_of(Setup(), "loratncd", "socat") as rig:
        clients = {"loratncd": (rig.client("loratncd"), b"\xc0"),
                   "socat": (socat_relay(rig, "socat"), b'"\r\n')}
        arrivals_s: dict[str, list[float]] = {name: [] for name in clients}
        for payload in payloads(SAMPLES, 20):
            for name, (client, ending) in clients.items():
                rig.inject(name, flavor1_packet(payload))
                arrivals_s[name].append(arrival_s(client, ending))

        def delays_s(name: str) -> list[float]:
            lines = [line for line in rig.events(name, "line") if 'RX "' in line["text"]]
            return [at_s - line["written_s"] for at_s, line in zip(arrivals_s[name], lines)]
        ours, socat = (median_and_p99(delays_s(name)) for name in clients)

    table = Table(["line to TCP client", "loratncd", "socat", "ratio", "target", ""])
    ratios = [a / b for a, b in zip(ours, socat)]
    table.add("median", *in_ms(ours[0], socat[0]), f"{ratios[0]:.2f}", RELAY_TARGET,
              verdict(ratios[0] <= RELAY_TARGET))
    table.add("99th percentile", *in_ms(ours[1], socat[1]), f"{ratios[1]:.2f}", "", "")
    return table
