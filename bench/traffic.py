"""What the hosts of a network do with the kernel's TCP. Each job gives its figures by name."""

import contextlib
import random
import re
import socket
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from .network import Node, Running

Figures = dict[str, float]
Job = Callable[[Running, str], Figures]  # its second argument names the congestion control

TCP_CONGESTION = 13  # Debian 12's mypy does not know it in the socket module
ENDLESS_BYTES = 1_000_000
GREETING_S = 30
IDLE_S = 10
LICENCES = ("GPL-3", "GFDL-1.3", "Apache-2.0", "MPL-2.0")


def english() -> bytes:
    """Texts that every Debian has, without the indentation that would flatter a compressor."""
    return b" ".join(word for name in LICENCES
                     for word in Path("/usr/share/common-licenses", name).read_bytes().split())


class Connection:
    """Its `client` connects and its `server` accepts, each on a thread, as soon as it is made."""

    def __init__(self, client: Node, server: Node, control: str) -> None:
        self._listener = server.host.socket(server.address)
        self._sockets = [self._listener, client.host.socket(server.address)]
        for each in self._sockets:
            each.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, control.encode())
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._listener.bind((server.address, 0))
        self._listener.listen()
        self.began_s = time.monotonic()
        self.threads = [threading.Thread(target=run, daemon=True)
                        for run in (self._accept, self._connect)]
        for thread in self.threads:
            thread.start()

    def _connect(self) -> None:
        with contextlib.suppress(OSError):
            self._sockets[1].connect(self._listener.getsockname())
            self.client(self._sockets[1])

    def _accept(self) -> None:
        with contextlib.suppress(OSError), self._listener.accept()[0] as accepted:
            self._sockets.append(accepted)
            self.server(accepted)

    def client(self, connected: socket.socket) -> None:
        raise NotImplementedError

    def server(self, accepted: socket.socket) -> None:
        raise NotImplementedError

    def close(self) -> None:
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)


class Transfer(Connection):
    def __init__(self, sender: Node, receiver: Node, control: str, data: bytes) -> None:
        self.data = data
        self.arrived = b""
        self.last_arrival_s = 0.0
        super().__init__(sender, receiver, control)

    def client(self, connected: socket.socket) -> None:
        connected.sendall(self.data)

    def server(self, accepted: socket.socket) -> None:
        while not self.is_done() and (more := accepted.recv(65536)):
            self.last_arrival_s = time.monotonic()
            self.arrived += more

    def is_done(self) -> bool:
        return len(self.arrived) >= len(self.data)

    def close(self) -> None:
        super().close()
        arrived = self.arrived
        assert self.data.startswith(arrived), "TCP delivered other bytes than were sent"


class Greeting(Connection):
    def client(self, connected: socket.socket) -> None:
        connected.sendall(b"hello\n")
        connected.shutdown(socket.SHUT_WR)
        connected.recv(1)

    def server(self, accepted: socket.socket) -> None:
        while accepted.recv(4096):
            pass


class Typing(Connection):
    """Two keys a second, at random, and without waiting for their echoes."""

    def __init__(self, typist: Node, shell: Node, control: str) -> None:
        self.typed_s: list[float] = []
        self.echoed_s: list[float] = []
        self.is_typing = True
        super().__init__(typist, shell, control)

    def client(self, connected: socket.socket) -> None:
        threading.Thread(target=self._watch, args=[connected], daemon=True).start()
        dice = random.Random(1)
        while self.is_typing:
            self.typed_s.append(time.monotonic())
            connected.sendall(b"k")
            time.sleep(dice.expovariate(2))

    def _watch(self, connected: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while echoes := connected.recv(4096):
                self.echoed_s += [time.monotonic()] * len(echoes)

    def server(self, accepted: socket.socket) -> None:
        while keys := accepted.recv(4096):
            accepted.sendall(keys)


@contextlib.contextmanager
def closing(connections: Sequence[Connection]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for connection in connections:
            stack.callback(connection.close)
        yield


def random_bytes(length: int, seed: int = 0) -> bytes:
    return random.Random(seed).randbytes(length)


def speed(net: Running, length: int, seconds: float) -> Figures:
    return {"bytes_s": length / seconds,
            "share": length / seconds / net.network.modem.limit_bytes_s()}


def copy(net: Running, control: str, *, length: int, timeout_s: float, both_ways: bool = False,
         text: bool = False) -> Figures:
    """From the first SYN to the last byte, or to the timeout."""
    one, other = net.nodes
    transfers = [Transfer(*ends, control, english()[:length] if text else random_bytes(length, n))
                 for n, ends in enumerate([(one, other), (other, one)][:1 + both_ways])]
    began_s = transfers[0].began_s
    with closing(transfers):
        for transfer in transfers:
            transfer.threads[0].join(began_s + timeout_s - time.monotonic())
        finished = all(transfer.is_done() for transfer in transfers)
        seconds = max(t.last_arrival_s for t in transfers) - began_s if finished else timeout_s
        return {"finished": finished, "seconds": seconds,
                **speed(net, sum(len(transfer.arrived) for transfer in transfers), seconds)}


def greet(ends: Sequence[tuple[Node, Node]], control: str) -> None:
    """Each pair makes a connection, sends a line and closes it."""
    greetings = [Greeting(*pair, control) for pair in ends]
    began_s = greetings[0].began_s
    with closing(greetings):
        for greeting in greetings:
            greeting.threads[1].join(began_s + GREETING_S - time.monotonic())


def crowd(net: Running, control: str, *, pairs: Sequence[tuple[int, int]],
          seconds: float, greets: bool) -> Figures:
    """Each pair, by index, has an endless transfer. The count begins with their SYNs, which all
    leave at the same instant."""
    ends = [(net.nodes[a], net.nodes[b]) for a, b in pairs]
    if greets:
        greet(ends, control)
    transfers = [Transfer(*pair, control, random_bytes(ENDLESS_BYTES, n))
                 for n, pair in enumerate(ends)]
    with closing(transfers):
        time.sleep(seconds)
        lengths = [len(transfer.arrived) for transfer in transfers]
    squares = len(lengths) * sum(length ** 2 for length in lengths)
    return {**speed(net, sum(lengths), seconds), "fairness": sum(lengths) ** 2 / max(squares, 1)}


def keystrokes(net: Running, control: str, *, upload: bool, seconds: float) -> Figures:
    """A key whose echo has not come 10 s after the last one counts with its wait so far."""
    typist, shell = net.nodes
    typing = Typing(typist, shell, control)
    time.sleep(2)
    ends = (typist, shell) if upload else (shell, typist)
    transfer = Transfer(*ends, control, random_bytes(ENDLESS_BYTES))
    with closing([typing, transfer]):
        time.sleep(seconds)
        typing.is_typing = False
        figures = speed(net, len(transfer.arrived), seconds)
        time.sleep(10)
        echoed_s = typing.echoed_s + [time.monotonic()] * len(typing.typed_s)
    waits_s = [echo_s - key_s for key_s, echo_s in zip(typing.typed_s, echoed_s)
               if key_s > transfer.began_s]
    waits_s = waits_s if len(waits_s) > 1 else [seconds] * 2  # it never connected
    return {**figures, "median_s": statistics.median(waits_s),
            "p95_s": statistics.quantiles(waits_s, n=20, method="inclusive")[-1]}


def round_trips_s(sender: Node, receiver: Node, count: int, timeout_s: int = 5,
                  interval_s: float = 1.3) -> list[float]:
    """With 56 bytes of data. One that is lost counts as the timeout."""
    sender.host.lab.need("ping", "iputils-ping")
    output = sender.host.run("ping", "-n", "-c", count, "-i", interval_s, "-W", timeout_s,
                             receiver.address, check=False, timeout=60 + count * interval_s).stdout
    times_s = [float(ms) / 1000 for ms in re.findall(r"time=([\d.]+) ms", output)]
    return times_s + [timeout_s] * (count - len(times_s))


def ping(net: Running, control: str) -> Figures:
    """Each after a silence so long that no station still counts on having the channel."""
    first_s, *later_s = round_trips_s(net.nodes[0], net.nodes[1], 8, interval_s=IDLE_S)
    return {"first_s": first_s, "median_s": statistics.median(later_s), "worst_s": max(later_s)}
