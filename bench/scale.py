"""The daemon's processor time for each packet, as clients, radios and tables grow."""

import contextlib
import itertools
import statistics
import string
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from harness import Lab, ui_frame

from . import usage
from .model import Setup
from .rig import flavor1_packet, rig_of
from .table import Table, verdict

BATCHES = 15
BATCH = 40
SPEED = 50
ALLOWANCE = 1.25  # for the noise in processor time
CALLSIGNS = ["N0" + "".join(suffix)
             for suffix in itertools.product(string.ascii_uppercase, repeat=3)]


def flavor1_packets(senders: Sequence[str]) -> list[bytes]:
    return [flavor1_packet(ui_frame(sender, "APRS", ">scale")) for sender in senders]


def lora_aprs_packets(senders: Sequence[str]) -> list[bytes]:
    return [b"\x3c\xff\x01" + f"{sender}>APRS:!5055.80N/00519.80E>".encode() for sender in senders]


def loramador_packets(senders: Sequence[str]) -> list[bytes]:
    lines = "".join(f"QC<{sender}:{number} scale\n" for number, sender in enumerate(senders, 1))
    with Lab() as lab:
        encoded = lab.run("loratnc", "encode", "--link", "loramador", input=lines).stdout
    return [bytes.fromhex(line) for line in encoded.splitlines()]


LINKS = {"flavor1": flavor1_packets, "lora-aprs": lora_aprs_packets, "loramador": loramador_packets}


@dataclass
class Size:
    clients: int = 1
    radios: int = 1
    senders: int = 1
    link: str = "flavor1"


@contextlib.contextmanager
def station_of(size: Size) -> Iterator[Callable[[], float]]:
    """Fills its tables, and gives a function that measures the next batch."""
    radios = [f"radio{number}" for number in range(size.radios)]
    keys = {} if size.link == "flavor1" else {"link": size.link, "network": None, "node": None}
    senders = [CALLSIGNS[n % size.senders] for n in range(size.senders + BATCHES * BATCH)]
    traffic = zip(itertools.cycle(radios), LINKS[size.link](senders))
    with rig_of(Setup(), *radios, speed=SPEED) as rig:
        port = rig.lab.free_port()
        station = rig.lab.station(*(rig.radio(name, **keys) for name in radios), ports=[
            {"type": "kiss", "listen": f"127.0.0.1:{port}", "max_clients": size.clients}])
        clients = [rig.lab.kiss(port) for _ in range(size.clients)]
        rig.lab.wait_accepted(clients[-1])

        def cpu_per_packet_s(count: int = BATCH) -> float:
            before_s = usage.cpu_s(station.pid)
            for radio, packet in itertools.islice(traffic, count):
                rig.inject(radio, packet)
                for client in clients:
                    client.receive_frame()
            return (usage.cpu_s(station.pid) - before_s) / count
        cpu_per_packet_s(size.senders)
        yield cpu_per_packet_s


def compare(table: Table, what: str, sizes: dict[int, Size]) -> None:
    """Each size against the one before it. They take turns, so that drift affects all alike."""
    with contextlib.ExitStack() as stack:
        measures = [stack.enter_context(station_of(size)) for size in sizes.values()]
        turns = [[measure() for measure in measures] for _ in range(BATCHES)]
    costs_s = {count: statistics.median(turn[column] for turn in turns)
               for column, count in enumerate(sizes)}
    first = min(sizes)
    table.add(what, first, f"{1e6 * costs_s[first]:.0f} µs", "", "", "")
    for smaller, count in itertools.pairwise(sizes):
        cost = costs_s[count] / costs_s[smaller]
        work = sizes[count].clients / sizes[smaller].clients
        table.add("", count, f"{1e6 * costs_s[count]:.0f} µs", f"{cost:.2f}", f"{work:g}",
                  verdict(cost <= ALLOWANCE * work))


def growth() -> Table:
    table = Table(["", "count", "CPU per packet", "cost grew by", "work grew by", ""])
    compare(table, "clients", {n: Size(clients=n) for n in (1, 20, 200)})
    compare(table, "radios", {n: Size(radios=n) for n in (1, 8)})
    for link in LINKS:
        compare(table, f"stations heard, {link}",
                {n: Size(senders=n, link=link) for n in (50, 500)})
    return table
