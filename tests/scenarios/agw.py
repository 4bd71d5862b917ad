"""A client of an AGWPE port, built without the product's codec."""

import contextlib
import struct
import time
from typing import NamedTuple

from harness import TIMEOUT_S, Connection

HEADER = struct.Struct("<B3xcxBx10s10sI4x")


class Message(NamedTuple):
    kind: str
    source: str = ""
    destination: str = ""
    data: bytes = b""
    port: int = 0
    pid: int = 0

    def packed(self, length=None):
        return HEADER.pack(self.port, self.kind.encode(), self.pid, self.source.encode(),
                           self.destination.encode(),
                           len(self.data) if length is None else length) + self.data


def path(*digipeaters):
    hops = (hop.encode().ljust(10, b"\0") for hop in digipeaters)
    return bytes([len(digipeaters)]) + b"".join(hops)


class AgwClient(Connection):
    """Messages of the kinds that nobody has asked for yet wait in `skipped`."""

    def __init__(self, target):
        super().__init__(target)
        self.skipped = []

    def send(self, *fields, **named):
        self.write(Message(*fields, **named).packed())

    def _read_message(self, timeout):
        port, kind, pid, *calls, length = HEADER.unpack(self.read(HEADER.size, timeout))
        return Message(kind.decode(), *(call.partition(b"\0")[0].decode() for call in calls),
                       self.read(length), port, pid)

    def receive(self, kinds, timeout=TIMEOUT_S):
        """The oldest message of one of these kinds."""
        deadline = time.monotonic() + timeout
        while not (found := [each for each in self.skipped if each.kind in kinds]):
            self.skipped.append(self._read_message(deadline - time.monotonic()))
        self.skipped.remove(found[0])
        return found[0]

    def ask(self, kind, *fields, **named):
        self.send(kind, *fields, **named)
        return self.receive(kind)

    def count(self, kind, *fields, **named):
        return int.from_bytes(self.ask(kind, *fields, **named).data, "little")

    def register(self, callsign):
        assert self.ask("X", callsign).data == b"\1"
        return self

    def turn_on(self, *kinds):
        for kind in kinds:
            self.send(kind)
        self.ask("R")
        return self

    def call(self, source, destination, timeout=TIMEOUT_S):
        self.send("C", source, destination)
        notice = self.receive("Cd", timeout)
        assert notice.data.startswith(b"*** CONNECTED With "), notice

    def send_data(self, source, destination, data):
        for start in range(0, len(data), 256):
            self.send("D", source, destination, data[start:start + 256], pid=0xF0)

    def receive_data(self, count, timeout=TIMEOUT_S):
        """Waits that long for each message."""
        data = b""
        while len(data) < count:
            message = self.receive("Dd", timeout)
            assert message.kind == "D", f"{message} after {len(data)} of {count} bytes"
            data += message.data
        return data


def agw_client(lab, port):
    return lab.enter_context(contextlib.closing(AgwClient(port)))


def agw_station(lab, *radios, **options):
    """A station whose agw() gives a new client. Its AGWPE port is the last of its ports."""
    port = lab.free_port()
    station = lab.station(*radios, more_ports=[{"type": "agwpe", "listen": f"127.0.0.1:{port}"}],
                          **options)
    station.agw_port = port
    station.agw = lambda: agw_client(lab, port)
    station.agw_status = lambda: next(each for each in station.status()["ports"]
                                      if each["type"] == "agwpe")
    return station
