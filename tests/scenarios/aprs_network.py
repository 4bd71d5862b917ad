"""What surrounds an i-gate: packets on the air, a client's frames and a small APRS-IS server."""

import math
import socket
import threading

from harness import Feed, prompt_socket, ui_frame

DIGITS = " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-./?@"
GATE = "N0GATE-10"
HOME = {"latitude": 50.0, "longitude": 5.0}
PASSCODE = 24680


def _number(text, base):
    return sum(DIGITS.index(c) * base ** i for i, c in enumerate(reversed(text)))


def _text(text):
    return _number(text, 42).to_bytes(math.ceil(len(text) * math.log(42, 256)), "big")


def _address(callsign, low_bits):
    base, _, ssid = callsign.partition("-")
    return _number(base.ljust(6), 37).to_bytes(4, "big") + bytes([int(ssid or 0) << 4 | low_bits])


def air_status(source, text):
    """An APRS 438 packet, built without the product's codec, like the two below."""
    return _address(source, 1) + _text(text)


def air_position(source, compressed="/5L!!<*e7>7P"):
    return _address(source, 0) + compressed.encode()


def air_message(source, addressee, text, number):
    return _address(source, 3) + _address(addressee, number) + _text(text)


def air_text(line):
    """A LoRa APRS packet."""
    return b"<\xff\x01" + (line.encode() if isinstance(line, str) else line)


def message(addressee, text):
    return f":{addressee:9}:{text}"


def frame(source, info, *path):
    return ui_frame(source, "APRS", info, path)


def info_of(ax25):
    return ax25.partition(b"\x03\xf0")[2].decode()


def from_internet(source, info, path="TCPIP*,qAC,T2TEST", destination="APRS"):
    return f"{source}>{destination},{path}:{info}"


class Server:
    """Serves one client at a time on loopback. `packets` and `logins` hold bytes, without CRLF."""

    def __init__(self, lab, listening=True, receive_buffer=None):
        self.logins, self.packets, self.comments = Feed("logins"), Feed("packets"), Feed("comments")
        self.answer = "# logresp {user} verified, server T2TEST"  # None: say nothing
        self.greets = True
        self.on_accept = lambda: None
        self.reads = True  # False: log the client in, then read no more
        self.client = None
        self._clients = []
        self.listener = prompt_socket()
        if receive_buffer:
            self.listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        self.listener.bind(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        lab.callback(self._close)
        if listening:
            self.listen()

    def listen(self):
        self.listener.listen()
        threading.Thread(target=self._accept, daemon=True).start()

    def _close(self):
        for each in (self.listener, *self._clients):
            try:
                each.shutdown(socket.SHUT_RDWR)
            except OSError:
                pass
            each.close()

    def _accept(self):
        while True:
            try:
                self.client, _ = self.listener.accept()
            except OSError:
                return
            self._clients.append(self.client)
            try:
                self._serve(self.client.makefile("rb"))
            except OSError:
                pass

    def _serve(self, lines):
        self.on_accept()
        if self.greets:
            self.send("# test server")
        login = lines.readline().removesuffix(b"\r\n").decode()
        reads = self.reads
        if login and self.answer:
            self.send(self.answer.format(user=login.split()[1], login=login))
        self.logins.append(login)
        while reads and (line := lines.readline()):
            (self.comments if line[:1] == b"#" else self.packets).append(line.removesuffix(b"\r\n"))

    def port_entry(self, host="127.0.0.1", **keys):
        return {"type": "aprs-is", "server": f"{host}:{self.port}", "passcode": PASSCODE, **keys}

    def send(self, *lines):
        self.client.sendall(b"".join(
            (line.encode() if isinstance(line, str) else line) + b"\r\n" for line in lines))

    def hang_up(self):
        self.client.shutdown(socket.SHUT_RDWR)

    def wait_logins(self, count=1):
        return self.logins.wait(bool, "logins", count)

    def wait_packets(self, count=1):
        return self.packets.wait(bool, "packets", count)


def start_gate(lab, *radios, server=None, port=None, link="aprs438", role="igate", **keys):
    """An i-gate at HOME. With a server, it is logged in on return."""
    gate = lab.station(*radios, callsign=GATE, station=HOME, link=link, role=role, **keys,
                       more_ports=[server.port_entry(**port or {})] if server else [])
    if server:
        gate.wait_log("^aprs-is: up: ")
    return gate


def port_status(gate):
    return next(port for port in gate.status()["ports"] if port["type"] == "aprs-is")
