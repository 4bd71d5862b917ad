"""Name resolution and the real aprsc, each in a network of its own that has only loopback."""

import fcntl
import os
import queue
import re
import socket
import struct
import subprocess
import sys
import threading

import pytest
from aprs_network import GATE, Server, air_status, frame, info_of, message, start_gate
from harness import Feed

pytestmark = pytest.mark.real_time

UNSHARE = ["unshare", "--map-root-user", "--net", "--mount"]
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


def is_isolated(request):
    """False outside the private network, after the calling test has been run and passed inside."""
    if "LORATNC_ISOLATED" in os.environ:
        assert [name for _, name in socket.if_nameindex()] == ["lo"]
        with socket.socket() as any_socket:
            fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
        return True
    if subprocess.run([*UNSHARE, "mount", "--bind", "/dev/null", "/etc/resolv.conf"]).returncode:
        pytest.skip("this user may not make network and mount namespaces")
    subprocess.run([*UNSHARE, sys.executable, "-m", "pytest", "-q",
                    f"{request.path}::{request.node.name}"],
                   env={**os.environ, "LORATNC_ISOLATED": "1"}, check=True)
    return False


class NameServer:
    """Becomes the private network's name server. It is mute until it has `addresses`."""

    def __init__(self, lab):
        self.addresses = None
        self.questions = Feed("DNS questions")
        self.socket = lab.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.socket.bind(("127.0.0.1", 53))
        self._waiting = queue.SimpleQueue()
        self._answering = threading.Lock()
        settings = lab.folder / "resolv.conf"
        settings.write_text("nameserver 127.0.0.1\n")
        subprocess.run(["mount", "--bind", settings, "/etc/resolv.conf"], check=True)
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        while True:
            query, asker = self.socket.recvfrom(512)
            self._waiting.put((query, asker))
            self.questions.append(query)
            with self._answering:
                self._answer_waiting()

    def answer(self, *addresses):
        with self._answering:
            self.addresses = addresses
            self._answer_waiting()

    def _answer_waiting(self):
        while self.addresses and not self._waiting.empty():
            query, asker = self._waiting.get()
            question = query[12:query.index(b"\0", 12) + 5]
            records = [b"\xc0\x0c\0\1\0\1\0\0\x0e\x10\0\4" + socket.inet_aton(address)
                       for address in self.addresses if question.endswith(b"\0\1\0\1")]
            header = query[:2] + struct.pack(">5H", 0x8180, 1, len(records), 0, 0)
            self.socket.sendto(header + question + b"".join(records), asker)


def test_a_slow_name_server_delays_nothing_and_is_asked_afresh_each_time(lab, request):
    if not is_isolated(request):
        return
    names, server = NameServer(lab), Server(lab)
    module = lab.simulator("gate")["gate"]
    gate = lab.station(module, callsign=GATE, link="aprs438", role="igate",
                       more_ports=[server.port_entry("aprs.test")])
    assert b"\4aprs\4test\0" in names.questions.wait(bool, "a question")[0]
    module.inject(air_status("N0ANN", "QRV"))
    assert module.wait_sent() == [air_status("N0ANN", "QRV")]

    names.answer("127.0.0.2")
    gate.wait_log("^aprs-is: down: cannot connect to aprs.test .*refused")
    names.answer("127.0.0.2", "127.0.0.1", "127.0.0.3")
    gate.wait_log("^aprs-is: up: logged in to aprs.test")

    names.answer()
    asked = names.questions.mark()
    server.hang_up()
    names.questions.wait(bool, "another question", since=asked)


def passcode(callsign):
    letters = callsign.partition("-")[0].encode().ljust(10, b"\0")
    code = 0x73E2
    for pair, in struct.iter_unpack(">H", letters):
        code ^= pair
    return code & 0x7FFF


def start_aprsc(lab, program):
    port = lab.free_port()
    (lab.folder / "aprsc.conf").write_text(
        'ServerId T2TEST\nPassCode 0\nMyAdmin "Test"\nMyEmail test@example.invalid\n'
        f'RunDir .\nListen "" igate tcp 127.0.0.1 {port}\n')
    # It refuses to run as root, which is what everyone is in here.
    aprsc = lab.spawn("unshare", "--map-user=1000", "--map-group=1000", program, "-c", "aprsc.conf",
                      "-o", "stderr", "-r", ".", name="aprsc", cwd=lab.folder,
                      env={"APRSC_NO_VERSION_REPORT": "1"})
    aprsc.wait_log("Accept thread ready")
    return port


def test_a_terminal_talks_to_another_client_of_the_real_aprsc(lab, request):
    if "LORATNC_APRSC" not in os.environ:
        pytest.skip("set LORATNC_APRSC to the absolute path of an aprsc program")
    if not is_isolated(request):
        return
    port = start_aprsc(lab, os.environ["LORATNC_APRSC"])
    far = lab.lines(port)
    far.send(f"user N0FAR pass {passcode('N0FAR')} vers test 1 filter b/N0ANN*")
    far.expect("logresp N0FAR verified")

    sim = lab.simulator("gate", "terminal")
    login = {"type": "aprs-is", "server": f"127.0.0.1:{port}", "passcode": passcode(GATE) ^ 1}
    gate = start_gate(lab, sim["gate"])
    gate.config["ports"].append(login)
    gate.wait_log("^aprs-is: down: .*unverified", since=gate.reload())
    login["passcode"] = passcode(GATE)
    gate.wait_log("^aprs-is: up: ", since=gate.reload())
    terminal = lab.station(sim["terminal"], callsign="N0ANN-7", link="aprs438",
                           acknowledge=True).kiss()

    terminal.send(frame("N0ANN-7", "!/:L!:<*e7>7P[", "WIDE2-1"))
    assert far.expect("^N0ANN") == f"N0ANN-7>APZ438,WIDE2-1,qAR,{GATE}:!/:L!:<*e7>7P["
    terminal.receive()
    far.send(f"N0FAR>APRS,TCPIP*:{message('N0ANN-7', 'Hello{AB123')}")
    assert info_of(terminal.receive()).startswith(message("N0ANN-7", "HELLO{"))
    assert far.expect("^N0ANN").endswith(message("N0FAR", "ackAB123"))

    terminal.send(frame("N0ANN-7", message("N0FAR", "Hi{28")))
    stamped_id, = re.findall(r":HI\{(\d12)$", far.expect("^N0ANN"))
    far.send(f"N0FAR>APRS,TCPIP*:{message('N0ANN-7', 'ack' + stamped_id)}")
    assert info_of(terminal.receive()) == message("N0ANN-7", "ack28")
