"""Other people's KISS clients each move a file, with no tuning on either side."""

import functools
import os
import re
import socket
import sys
import time
import unittest
from pathlib import Path

from harness import wait_until

from . import traffic
from .network import Node, Running, attach, tncattach
from .traffic import Figures

FILE = traffic.random_bytes(10_000)
TIMEOUT_S = 90
TELNET_PORT, APPLICATION_PORT = 8011, 8020


def outside(variable: str, what: str) -> str:
    if variable not in os.environ:
        raise unittest.SkipTest(f"{variable} does not name {what}.")
    return os.environ[variable]


def outcome(net: Running, began_s: float, arrived: bytes) -> Figures:
    seconds = time.monotonic() - began_s
    return {"finished": arrived == FILE, "seconds": seconds,
            **traffic.speed(net, len(arrived), seconds)}


def through_tncattach(*options: str) -> traffic.Job:
    def job(net: Running, control: str) -> Figures:
        if not tncattach():
            raise unittest.SkipTest("TNCATTACH does not name tncattach.")
        for node in net.nodes:
            attach(node, *options)
        return traffic.copy(net, control, length=len(FILE), timeout_s=TIMEOUT_S)
    return job


def rncp_command(node: Node, over_tcp: bool) -> list[object]:
    folder = node.station.folder / "reticulum"
    folder.mkdir()
    interface = (["type = TCPClientInterface", "kiss_framing = True", "target_host = 127.0.0.1",
                  f"target_port = {node.station.kiss_port}", "bitrate = 1000000"] if over_tcp else
                 ["type = KISSInterface", f"port = {node.station.kiss_pty}"])
    (folder / "config").write_text("\n".join(
        ["[reticulum]", "[interfaces]", "[[LoRa]]", "enabled = yes", *interface, ""]))
    return [sys.executable, "-Bum", "RNS.Utilities.rncp", "--config", folder]


def rncp(net: Running, control: str, *, over_tcp: bool) -> Figures:
    """From the sender's first packet. Over TCP, that bitrate gives frames of up to 8 kB."""
    environment = {"PYTHONPATH": outside("RETICULUM", "the folder that holds Reticulum's RNS"),
                   "HOME": str(net.lab.folder)}
    sender, receiver = net.nodes
    original, copy = sender.station.folder / "file", receiver.station.folder / "file"
    original.write_bytes(FILE)
    listener = receiver.host.spawn(*rncp_command(receiver, over_tcp), "--listen", "--no-auth",
                                   "--save", copy.parent, env=environment)
    destination = re.findall(r"<(\w+)>", listener.wait_log("rncp listening on"))[0]
    sending = sender.host.spawn(*rncp_command(sender, over_tcp), "--silent", original, destination,
                                env=environment)
    listener.expected_exits = sending.expected_exits = {0, 1, -15}
    wait_until(lambda: net.fates()["tx"], "the first packet")
    began_s = time.monotonic()
    while sending.popen.poll() is None and time.monotonic() < began_s + TIMEOUT_S:
        if copy.exists() and copy.stat().st_size == len(FILE):
            break
        time.sleep(0.1)
    return outcome(net, began_s, copy.read_bytes() if copy.exists() else b"")


LINBPQ_USUAL = "PACLEN=256 MAXFRAME=4 FRACK=7000 RESPTIME=1000"
LINBPQ_CONFIGURATION = """SIMPLE
NODECALL={callsign}
LOCATOR=NONE
PACLEN=256
PORT
 ID=LoRa
 TYPE=ASYNC
 PROTOCOL=KISS
 IPADDR=127.0.0.1
 TCPPORT={kiss_port}
 CHANNEL=A
 {tuning}
 RETRIES=10
ENDPORT
PORT
 ID=Telnet
 DRIVER=Telnet
 CONFIG
 FBBPORT={telnet_port}
 CMDPORT={application_port}
 MAXSESSIONS=2
 USER=ham,73,N0CALL-7,,SYSOP
ENDPORT
APPLICATION 1,FILE,C 2 HOST 0 TRANS NOCALL
"""


def start_linbpq(node: Node, tuning: str = LINBPQ_USUAL) -> None:
    folder: Path = node.station.folder / "linbpq"
    folder.mkdir()
    (folder / "bpq32.cfg").write_text(LINBPQ_CONFIGURATION.format(
        callsign=node.station.config["station"]["callsign"], kiss_port=node.station.kiss_port,
        telnet_port=TELNET_PORT, application_port=APPLICATION_PORT,
        tuning=tuning.replace(" ", "\n ")))
    node.host.lab.callback(node.host.spawn(outside("LINBPQ", "linbpq"), cwd=folder).kill)
    wait_until(lambda: node.station.status()["ports"][0]["clients"], "LinBPQ's KISS connection")


def read_until(connection: socket.socket, wanted: bytes) -> None:
    seen = b""
    while not seen.endswith(wanted):
        more = connection.recv(1)
        if not more:
            raise EOFError(seen)
        seen += more


def linbpq(net: Running, control: str) -> Figures:
    """A user of one node connects to the other over AX.25, where an application sends the file."""
    near, far = net.nodes
    application, user = far.host.socket("127.0.0.1"), near.host.socket("127.0.0.1")
    application.bind(("127.0.0.1", APPLICATION_PORT))
    application.listen()
    for node, each in (near, user), (far, application):
        start_linbpq(node)
        each.settimeout(TIMEOUT_S / 3)
    wait_until(lambda: user.connect_ex(("127.0.0.1", TELNET_PORT)) == 0, "LinBPQ's telnet port")
    user.sendall(b"ham\r73\rBPQTERMTCP\r")
    read_until(user, b"Connected to TelnetServer\r")
    began_s, arrived = time.monotonic(), b""
    try:
        user.sendall(b"C 1 N0CALL-2\r")
        read_until(user, b"Connected to N0CALL-2\r")
        user.sendall(b"FILE\r")
        net.lab.enter_context(application.accept()[0]).sendall(b"BEGIN" + FILE)
        read_until(user, b"BEGIN")
        while len(arrived) < len(FILE) and (more := user.recv(len(FILE) - len(arrived))):
            arrived += more
    except (TimeoutError, EOFError):
        pass
    return outcome(net, began_s, arrived)


CLIENTS: dict[str, traffic.Job] = {
    "tun": through_tncattach(),
    "ethernet": through_tncattach("--ethernet", "--mtu", "576"),
    "linbpq": linbpq,
    "rncp": functools.partial(rncp, over_tcp=False),
    "rncp-tcp": functools.partial(rncp, over_tcp=True),
}
