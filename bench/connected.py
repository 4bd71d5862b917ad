"""AX.25 connections on raw: through the agwpe port, and with LinBPQ on a KISS port."""

import contextlib
import socket
import statistics
import time
import unittest
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Protocol

from agw import agw_client
from harness import wait_until

from . import traffic
from .clients import APPLICATION_PORT, TELNET_PORT, read_until, start_linbpq
from .network import Modem, Network, Node, running
from .table import SKIP, Table, verdict

CALLEE = "N0CALL-2"
AGW_PORT = 8000
LINBPQ_TUNING = "PACLEN=236 MAXFRAME=7 FRACK=2500 RESPTIME=300"
TELNET_SAFE = bytes.maketrans(b"\r\xff", b"\0\0")  # LinBPQ's telnet side would change these
TARGETS = {0.0: 0.70, 0.1: 0.45}
SEEDS = range(1, 6)
CALL_TIMEOUT_S, TIMEOUT_S = 40, 60


class End(Protocol):
    """One station's part in a connection."""

    def __init__(self, node: Node) -> None: ...
    def call(self, callee: "End") -> None: ...
    def accept(self, caller: "End") -> None: ...
    def send(self, data: bytes) -> None: ...

    def receive(self, timeout_s: float) -> bytes:
        """Whatever comes next, or nothing if the time is up."""


class Ours:
    def __init__(self, node: Node) -> None:
        station = node.station
        station.config["ports"].append({"type": "agwpe"})
        station.write_config()
        station.cli("reload")
        self._local, self._remote = station.config["station"]["callsign"], CALLEE
        with node.host.entered():
            self._client = agw_client(node.host.lab, AGW_PORT).register(self._local)

    def call(self, callee: End) -> None:
        self._client.call(self._local, self._remote, CALL_TIMEOUT_S)

    def accept(self, caller: End) -> None:
        self._remote = self._client.receive("C").source

    def send(self, data: bytes) -> None:
        self._client.send_data(self._local, self._remote, data)

    def receive(self, timeout_s: float) -> bytes:
        return bytes(self._client.receive_data(1)) if self._client.has_input(timeout_s) else b""


class LinBpq:
    """A user at its telnet port makes the calls, and an application takes them."""

    def __init__(self, node: Node) -> None:
        self._lab = node.host.lab
        self._application = node.host.socket("127.0.0.1")
        self._application.bind(("127.0.0.1", APPLICATION_PORT))
        self._application.listen()
        self._socket: socket.socket = node.host.socket("127.0.0.1")
        for each in self._application, self._socket:
            each.settimeout(CALL_TIMEOUT_S)
        start_linbpq(node, LINBPQ_TUNING)

    def call(self, callee: End) -> None:
        wait_until(lambda: self._socket.connect_ex(("127.0.0.1", TELNET_PORT)) == 0, "its telnet")
        self.send(b"ham\r73\rBPQTERMTCP\r")
        read_until(self._socket, b"Connected to TelnetServer\r")
        self.send(f"C 1 {CALLEE}\r".encode())
        read_until(self._socket, f"Connected to {CALLEE}\r".encode())

    def accept(self, caller: End) -> None:
        caller.send(b"FILE\r")
        self._socket = self._lab.enter_context(self._application.accept()[0])
        self.send(b"BEGIN")
        seen = b""
        while not seen.endswith(b"BEGIN"):
            more = caller.receive(CALL_TIMEOUT_S)
            assert more, f"LinBPQ's application is silent after {seen!r}"
            seen += more

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def receive(self, timeout_s: float) -> bytes:
        self._socket.settimeout(timeout_s)
        with contextlib.suppress(TimeoutError):
            return self._socket.recv(4096)
        return b""


@dataclass(frozen=True)
class Outcome:
    share: float
    is_whole: bool


def transfer(sender: End, receiver: End, length: int, deadline_s: float) -> Outcome:
    data = traffic.random_bytes(length).translate(TELNET_SAFE)
    arrived, began_s = b"", time.monotonic()
    sender.send(data)
    while len(arrived) < length and (left_s := deadline_s - time.monotonic()) > 0:
        arrived += receiver.receive(left_s)
    assert data.startswith(arrived), "the file was garbled"
    return Outcome(len(arrived) / (time.monotonic() - began_s) / Modem().limit_bytes_s(),
                   arrived == data)


def connection(kinds: tuple[type[End], type[End]], loss: float, seed: int,
               lengths: tuple[int, ...]) -> list[Outcome]:
    """The callee sends the first file, and the caller the second, if there is one."""
    with running(Network(link="raw", kiss=True, loss=loss, seed=seed)) as net:
        caller, callee = (kind(node) for kind, node in zip(kinds, net.nodes))
        caller.call(callee)
        callee.accept(caller)
        deadline_s = time.monotonic() + TIMEOUT_S
        return [transfer(*ends, length, deadline_s)
                for ends, length in zip([(callee, caller), (caller, callee)], lengths)]


def speeds(kind: type[End]) -> list[float]:
    """For each loss, over all its runs."""
    with ThreadPoolExecutor(len(TARGETS) * len(SEEDS)) as pool:
        runs = [[pool.submit(connection, (kind, kind), loss, seed, (20_000,))
                 for seed in (SEEDS if loss else SEEDS[:1])] for loss in TARGETS]
    return [statistics.harmonic_mean([run.result()[0].share for run in each]) for each in runs]


def ours() -> list[str]:
    shares = speeds(Ours)
    return [*(f"{share:.0%}" for share in shares),
            " and ".join(f"{target:.0%}" for target in TARGETS.values()),
            verdict(all(share >= target for share, target in zip(shares, TARGETS.values())))]


def theirs() -> list[str]:
    return [*(f"{share:.0%}" for share in speeds(LinBpq)), "", ""]


def mixed(caller: type[End], callee: type[End]) -> list[str]:
    with ThreadPoolExecutor(len(TARGETS)) as pool:
        runs = list(pool.map(lambda loss: connection((caller, callee), loss, 2, (4000, 4000)),
                             TARGETS))
    return [*(" and ".join(f"{each.share:.0%}" for each in run) for run in runs),
            "intact", verdict(all(each.is_whole for run in runs for each in run))]


def transfers() -> Table:
    table = Table(["share of the limit", *(f"{loss:.0%} lost" for loss in TARGETS), "target", ""])
    with ThreadPoolExecutor(3) as pool:
        rows = {"loratnc to loratnc, 20 kB": pool.submit(ours)}
        wait(rows.values())  # LinBPQ polls, and would take its CPU time
        rows["LinBPQ to LinBPQ, 20 kB"] = pool.submit(theirs)
        rows["loratnc calls LinBPQ, 4 kB from it and to it"] = pool.submit(mixed, Ours, LinBpq)
        rows["LinBPQ calls loratnc, 4 kB to it and from it"] = pool.submit(mixed, LinBpq, Ours)
    for title, cells in rows.items():
        try:
            table.add(title, *cells.result())
        except unittest.SkipTest as reason:
            table.add(title, *(SKIP for _ in TARGETS), "", "")
            table.notes.append(str(reason))
    return table
