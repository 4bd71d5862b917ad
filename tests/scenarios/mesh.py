"""LoRaMaDoR packets, built without the product's codec, and nodes with a console."""

import hashlib
import hmac
import re

CODES = {"classic": [(80, 20), (180, 20)], "current": [(50, 10), (100, 14), (230, 20)]}


def _times(a, b):
    product = 0
    while b:
        product ^= a * (b & 1)
        a, b = a << 1 ^ (0x11D if a & 0x80 else 0), b >> 1
    return product


def on_air(text, profile="current"):
    """The text and its Reed-Solomon parity."""
    text = text.encode() if isinstance(text, str) else text
    size, count = next(code for code in CODES[profile] if len(text) <= code[0])
    generator, root = [1], 1
    for _ in range(count):
        generator = [a ^ _times(b, root) for a, b in zip(generator + [0], [0] + generator)]
        root = _times(root, 2)
    rest = [0] * count
    for byte in text.ljust(size, b"\0"):
        rest = [a ^ _times(g, byte ^ rest[0]) for a, g in zip(rest[1:] + [0], generator[1:])]
    return text + bytes(rest)


def text_of(air, profile="current"):
    """Fails unless the parity is right."""
    count = next(count for size, count in CODES[profile] if len(air) <= size + count)
    assert on_air(air[:-count], profile) == air
    return air[:-count].decode(errors="backslashreplace")


def signature(passphrase, covered):
    key = hashlib.sha256(b"\x01" + passphrase.encode()).hexdigest()[:32]
    return hmac.new(key.encode(), covered.encode(), "sha256").hexdigest()[:12]


def node(lab, module, callsign="N0CALL-1", start=True, **keys):
    """A silent station with a console on `console_port` and on `console_pty`."""
    keys = {"link": "loramador", "profile": "current", "beacon_interval": 0, **keys}
    station = lab.station(module, callsign=callsign, start=False, **keys)
    station.console_port = lab.free_port()
    station.console_pty = station.folder / "console"
    station.state_file = station.state_directory / f"loramador-{module.name}.json"
    station.config["ports"].append({"type": "console", "pty": station.console_pty,
                                    "listen": f"127.0.0.1:{station.console_port}"})
    return station.start() if start else station


def console(station):
    client = station.lab.lines(station.console_port)
    assert client.receive().startswith("callsign: ")
    return client


def send(client, line):
    """Types a line, and returns the ID that its packet got."""
    client.send(line)
    return int(re.fullmatch(r"net: Sent packet #(\d+)\.", client.expect("^net: (Sent|Not) "))[1])


def lines_so_far(client):
    client.send("!version")
    return list(iter(lambda: re.sub("^cli: loratnc .*", "", client.receive()), ""))
