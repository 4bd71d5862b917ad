"""Two stations on a simulated channel: sends a KISS frame across, then runs until Ctrl-C."""

import argparse
import contextlib
import ctypes
import itertools
import math
import os
import random
import secrets
import select
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable, Iterator, NamedTuple, NoReturn

from demo_past import make_up_past

PATIENCE_S = 60
TICK_S = 1.2
HOME = (50.93, 5.33)
KM_PER_DEGREE = 111.2
PR_SET_PDEATHSIG = 1
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
PASSWORD = secrets.token_hex(4)
FEND = b"\xc0"
LORA_APRS_PREFIX = b"<\xff\x01"

STATION = """\
station = {{ callsign = "N0CALL-{node}"; latitude = {home[0]}; longitude = {home[1]}; }};
control_socket = "{folder}/control{node}";
state_directory = "{folder}/state{node}";
radios = (
  {{ name = "packet"; device = "{folder}/module{node}"; link = "arq";
    frequency = 915; }}{more_radios}
);
ports = (
  {{ type = "kiss"; radios = ["packet"]; listen = "127.0.0.1:{kiss_port}"; }},
  {{ type = "kiss"; radios = ["packet"]; pty = "{folder}/kiss{node}"; }},
  {{ type = "files"; }}{more_ports}
);
"""
APRS_RADIO = """,
  {{ name = "aprs"; device = "{folder}/module3"; link = "lora-aprs"; spreading_factor = 9;
    duty_cycle = 10; acknowledge = true; }}"""
PAGE_AND_BEACON = """,
  {{ type = "web"; listen = "127.0.0.1:{web_port}";
    password_file = "{folder}/password"; }},
  {{ type = "history"; }},
  {{ type = "beacon"; interval = 60; comment = "loratnc demo"; }}"""


class Failure(Exception):
    """Worded for the user."""


class Neighbour(NamedTuple):
    """An APRS station that the simulator makes up."""

    callsign: str
    symbol: str
    km: float
    bearing_deg: float
    roams: float  # the share of its distance by which it comes and goes
    remark: str


NEIGHBOURS = [
    Neighbour("N0CALL-9", "/>", 11, 215, 0.7, "On the road"),
    Neighbour("N0CALL-7", "/[", 2.5, 300, 0.3, "Out for a walk"),
    Neighbour("N0CALL-11", "/O", 42, 50, 0.1, "/A=041200 Balloon"),
    Neighbour("N0CALL-13", "/_", 7, 115, 0, "220/004g009t054h71b10164"),
]


def degrees_and_minutes(degrees: float, width: int) -> str:
    whole, hundredths = divmod(round(degrees * 6000), 6000)
    return f"{whole:0{width}}{hundredths / 100:05.2f}"


def transmission(neighbour: Neighbour, elapsed_s: float) -> str:
    """The simulator's command for one packet from where the neighbour now is."""
    km = neighbour.km * (1 + neighbour.roams * math.sin(elapsed_s / 20))
    bearing = math.radians(neighbour.bearing_deg + 20 * neighbour.roams * math.cos(elapsed_s / 30))
    north = HOME[0] + km * math.cos(bearing) / KM_PER_DEGREE
    east = HOME[1] + km * math.sin(bearing) / KM_PER_DEGREE / math.cos(math.radians(north))
    table, code = neighbour.symbol[0], neighbour.symbol[1]
    report = (f"!{degrees_and_minutes(north, 2)}N{table}{degrees_and_minutes(east, 3)}E{code}"
              f"{neighbour.remark}")
    if elapsed_s > 10 and random.random() < 0.15:
        report = random.choice([">Listening on 145.500", ":N0CALL-1 :Good signal here, 73{1"])
    packet = LORA_APRS_PREFIX + f"{neighbour.callsign}>APZ438:{report}".encode()

    rssi_dbm = -72 - 31 * math.log10(km) + random.gauss(0, 1.2)
    snr_db = min(0.6 * (rssi_dbm + 107), random.uniform(8, 10))
    return f"inject module3 {packet.hex()} rssi_dbm={rssi_dbm:.0f} snr_db={snr_db:.0f}"


def kiss_frame(source: int, destination: int, text: str) -> bytes:
    """An AX.25 UI frame between two SSIDs of N0CALL. ASCII text needs no KISS escapes."""
    callsign = bytes(letter << 1 for letter in b"N0CALL")
    addresses = callsign + bytes([0xE0 | destination << 1]) + callsign + bytes([0x61 | source << 1])
    return FEND + b"\x00" + addresses + b"\x03\xf0" + text.encode("ascii") + FEND


def monitor_line(kiss: bytes) -> str:
    frame = kiss.strip(FEND)[1:]
    destination, source = (f"{bytes(byte >> 1 for byte in address[:6]).decode()}"
                           f"-{address[6] >> 1 & 15}" for address in (frame[:7], frame[7:14]))
    return f"{source}>{destination}:{frame[16:].decode(errors='replace')}"


def free_ports(*wishes: int) -> list[int]:
    """Each port wished for, or any other where that one is taken."""
    ports = []
    with contextlib.ExitStack() as probes:
        for wish in wishes:
            try:
                probe = socket.create_server(("127.0.0.1", wish))
            except OSError:
                probe = socket.create_server(("127.0.0.1", 0))
            ports.append(probes.enter_context(probe).getsockname()[1])
    return ports


class Programs(contextlib.ExitStack):
    """The programs that we start, and their folder. All go when we do."""

    def __init__(self, build: Path) -> None:
        super().__init__()
        self.build = build
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="loratnc-")))
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, program: str, *arguments: str) -> None:
        prctl = ctypes.CDLL(None).prctl
        with open(self.folder / f"{name}.log", "wb") as log:
            self.running[name] = subprocess.Popen(
                [str(self.build / program), *arguments], bufsize=0, stdin=subprocess.PIPE,
                stdout=log, stderr=log, start_new_session=True,
                env={key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"},
                preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM)))
        self.callback(self._stop, self.running[name])

    @staticmethod
    def _stop(process: "subprocess.Popen[bytes]") -> None:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def fail(self, name: str, what: str) -> NoReturn:
        raise Failure("\n  ".join([f"{name} {what}:", *self.log(name).splitlines()[-10:]]))

    def check(self) -> None:
        for name, process in self.running.items():
            if process.poll() is not None:
                self.fail(name, "has stopped")

    def wait_for(self, name: str, text: str) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while text not in self.log(name):
            self.check()
            if time.monotonic() > deadline:
                self.fail(name, "did not come up")
            time.sleep(0.02)

    def tool(self, *arguments: str, typed: str = "") -> None:
        result = subprocess.run([str(self.build / "loratnc"), *arguments], input=typed, text=True,
                                capture_output=True)
        if result.returncode != 0:
            raise Failure(result.stderr.strip())

    def order(self, command: str) -> None:
        orders = self.running["simulator"].stdin
        assert orders
        orders.write(command.encode() + b"\n")


def start_stations(programs: Programs, kiss_ports: list[int], web_port: int) -> None:
    folder = programs.folder
    programs.start("simulator", "loratnc-sim", f"--directory={folder}",
                   "module1", "module2", "module3")
    programs.wait_for("simulator", "ready")
    page_and_beacon = PAGE_AND_BEACON.format(web_port=web_port, folder=folder)
    programs.tool("password", "-o", f"{folder}/password", typed=PASSWORD + "\n")
    for node, kiss_port in enumerate(kiss_ports, 1):
        configuration = folder / f"station{node}.conf"
        configuration.write_text(STATION.format(
            node=node, home=HOME, folder=folder, kiss_port=kiss_port,
            more_radios=APRS_RADIO.format(folder=folder) if node == 1 else "",
            more_ports=page_and_beacon if node == 1 else ""))
        programs.start(f"station{node}", "loratncd", "-c", str(configuration))
    programs.wait_for("station1", "aprs: up:")
    programs.wait_for("station1", "packet: up:")
    programs.wait_for("station2", "packet: up:")


def give_a_past(programs: Programs) -> None:
    """Asking for the history has the station make its tables."""
    folder = programs.folder
    programs.tool("-s", f"{folder}/control1", "history")
    make_up_past(folder / "state1" / "store.db", "aprs", HOME)


def send_across(programs: Programs, sender: socket.socket, receiver: socket.socket) -> None:
    frame = kiss_frame(1, 2, "Hello over LoRa")
    print(f"  N0CALL-1 sends     {monitor_line(frame)}")
    started_s = time.monotonic()
    sender.sendall(frame)
    received = b""
    with contextlib.suppress(OSError):
        while received.count(FEND) < 2 and (more := receiver.recv(4096)):
            received += more
    if received != frame:
        programs.fail("station2", f"gave {received.hex(' ') or 'nothing'} for the frame")
    print(f"  N0CALL-2 receives  {monitor_line(received)}"
          f"   ({len(received)} KISS bytes, {(time.monotonic() - started_s) * 1000:.0f} ms)")


def show_where(programs: Programs, kiss_ports: list[int], web_port: int) -> None:
    tool = min(str(programs.build / "loratnc"),
               os.path.join(".", os.path.relpath(programs.build / "loratnc")), key=len)
    print(f"\n  Station page       http://127.0.0.1:{web_port}/")
    print(f"  Its password       {PASSWORD}")
    for node, port in enumerate(kiss_ports, 1):
        print(f"  N0CALL-{node} KISS      127.0.0.1:{port}  or  {programs.folder}/kiss{node}")
    print(f"  Watch packets      {shlex.quote(tool)} -s {programs.folder}/control1 monitor")
    print(f"  Chat as N0CALL-2   {shlex.quote(tool)} -s {programs.folder}/control2 chat N0CALL-1")
    print("\nThe page is N0CALL-1's: answer the chat there, under Messages.")
    print("Simulated neighbours keep the page busy, and fill its map with a made-up week.\n"
          "Ctrl-C stops it all.")


def ticks(clients: list[socket.socket]) -> Iterator[int]:
    """Meanwhile reads what the stations send us, so that we do not count as slow clients."""
    for tick in itertools.count():
        yield tick
        deadline = time.monotonic() + TICK_S
        while (left_s := deadline - time.monotonic()) > 0:
            if not all(client.recv(4096) for client in select.select(clients, [], [], left_s)[0]):
                break


def keep_busy(programs: Programs, clients: list[socket.socket]) -> None:
    for tick in ticks(clients):
        programs.check()
        programs.order(transmission(NEIGHBOURS[tick % len(NEIGHBOURS)], tick * TICK_S))
        if tick % 7 == 1:
            programs.order(f"path * * rssi_dbm={random.randint(-68, -63)}")
            clients[1].sendall(kiss_frame(2, 1, f"Test {tick // 7 + 1}, how do you copy?"))
        if tick % 14 == 2:
            clients[0].sendall(kiss_frame(1, 2, "Loud and clear"))
        if tick % 40 == 10:
            programs.order(f"inject module3 {random.randbytes(12).hex()} rssi_dbm=-126 snr_db=-11")


def run(programs: Programs, kiss_port: int, web_port: int) -> None:
    *kiss_ports, web_port = free_ports(kiss_port, kiss_port + 1, web_port)
    print("Two stations with simulated Wio-E5 modules, on 915 MHz at SF7 and 500 kHz:\n")
    start_stations(programs, kiss_ports, web_port)
    clients = [programs.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE_S))
               for port in kiss_ports]
    send_across(programs, clients[0], clients[1])
    give_a_past(programs)
    programs.tool("-s", f"{programs.folder}/control2", "message", "--no-wait", "N0CALL-1",
                  "Hello! Can you read me?")
    show_where(programs, kiss_ports, web_port)
    keep_busy(programs, clients)


def ignore_signals() -> None:
    """So that an impatient second Ctrl-C does not cut the clearing up short."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def stop(number: int, frame: object) -> NoReturn:
    ignore_signals()
    raise KeyboardInterrupt


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Where a port is taken, a free one is used instead.")
    parser.add_argument("build", metavar="BUILD_DIR", type=Path, help="where loratncd was built")
    parser.add_argument("--kiss-port", type=int, default=8001, metavar="PORT",
                        help="the first station's; the second takes the next (default: 8001)")
    parser.add_argument("--web-port", type=int, default=8080, metavar="PORT",
                        help="the station page's (default: 8080)")
    arguments = parser.parse_args()
    if not (0 < arguments.kiss_port < 65535 and 0 < arguments.web_port < 65535):
        parser.error("a port is a number from 1 to 65534")
    if not all((arguments.build / name).is_file() for name in ("loratncd", "loratnc-sim")):
        parser.error(f"the programs are not built in {arguments.build}. scripts/run builds them.")
    return arguments


def main(show: Callable[[Programs, int, int], None]) -> None:
    arguments = read_arguments()
    for number in STOP_SIGNALS:
        signal.signal(number, stop)
    try:
        with Programs(arguments.build.resolve()) as programs:
            try:
                show(programs, arguments.kiss_port, arguments.web_port)
            finally:
                ignore_signals()
    except KeyboardInterrupt:
        print("\nStopped.")
    except (Failure, OSError) as failure:
        sys.exit(f"demo: {failure}")


if __name__ == "__main__":
    main(run)
