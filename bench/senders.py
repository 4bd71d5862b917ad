"""The three programs that are compared, each sending Flavor #1 broadcasts from one module."""

import os
import signal
from collections.abc import Callable, Sequence

from harness import kiss_frame

from .rig import FREQUENCY_MHZ, NETWORK, Rig, flavor1_packet

Send = Callable[[Sequence[bytes]], None]


class NoPeer(Exception):
    """Says why the Ada driver's figures are skipped."""


class Peer:
    """The Ada driver, behind the wrapper that docs/benchmark.md describes."""

    def __init__(self, rig: Rig, name: str, link: str = "flavor1", network: str = NETWORK) -> None:
        program = os.environ.get("LORATNC_PEER")
        if not program:
            raise NoPeer("SKIP: LORATNC_PEER does not name a program with the Ada driver.")
        assert os.access(program, os.X_OK), f"LORATNC_PEER: cannot run {program}"
        self.process = rig.lab.spawn(program, link, name="peer", env={
            "WIOE5_PORT": rig.device(name), "WIOE5_BAUD": str(rig.setup.baud),
            "WIOE5_NETWORK": network, "WIOE5_NODE": str(rig.node(name)),
            "WIOE5_FREQ": f"{FREQUENCY_MHZ}.0", "WIOE5_SPREADING": str(rig.setup.spreading_factor),
            "WIOE5_BANDWIDTH": str(rig.setup.bandwidth_khz)})
        self.process.expected_exits = {0, -signal.SIGTERM}
        first_line = self.process.wait_log(r"\S")
        if first_line != "ready":
            self.process.kill()
            why = first_line.strip("\0 ")
            raise NoPeer(f"SKIP: the Ada driver does not start at {rig.setup.baud} baud: {why}")

    def send(self, payload: bytes, network: str = "CQ", node: int = 0) -> None:
        self.process.write_line(f"send {network} {node} {payload.hex()}")

    def receive(self) -> tuple[str, int, bytes]:
        """The source's network and node, and the payload."""
        since = self.process.mark()
        self.process.write_line("receive")
        network, node, payload = self.process.wait_log(r"^\S+ \d+ \w+$", since=since).split()
        return network, int(node), bytes.fromhex(payload)


def loratncd(rig: Rig, name: str, **keys: object) -> Send:
    client = rig.client(name, **keys)

    def send(frames: Sequence[bytes]) -> None:
        client.write(b"".join(map(kiss_frame, frames)))
    return send


def ada(rig: Rig, name: str) -> Send:
    peer = Peer(rig, name)

    def send(frames: Sequence[bytes]) -> None:
        for frame in frames:
            peer.send(frame)
    return send


def bare_loop(rig: Rig, name: str) -> Send:
    """Writes each command when it reads TX DONE. What it loses, the machine and simulator cost."""
    line = rig.lab.lines(rig.device(name), rig.setup.baud)
    for command in rig.listening_commands():
        line.ask(command)

    def send(frames: Sequence[bytes]) -> None:
        for command in [f'AT+TEST=TXLRPKT,"{flavor1_packet(frame).hex()}"\r\n'.encode()
                        for frame in frames]:
            os.write(line.fd, command)
            line.read_match(b"TX DONE\r\n")
        os.write(line.fd, b"AT+TEST=RXLRPKT\r\n")
    return send
