"""The daemon's processor time for each packet, as clients, radios and tables grow."""

import itertools
from collections.abc import Callable, Sequence

from harness import KissClient, ui_frame

from . import usage
from .model import Setup
from .rig import Rig, flavor1_packet, rig_of
from .table import Table, verdict

PACKETS = 1000
SPEED = 50
ALLOWANCE = 1.25  # for the noise in processor time


def callsign(number: int) -> str:
    return f"N0{number:04d}"


def flavor1_from(number: int) -> bytes:
    return flavor1_packet(ui_frame(callsign(number), "APRS", ">scale"))


def lora_aprs_from(number: int) -> bytes:
    return b"\x3c\xff\x01" + f"{callsign(number)}>APRS:!5055.80N/00519.80E>".encode()


def play(rig: Rig, radios: Sequence[str], clients: Sequence[KissClient],
         packets: Sequence[bytes]) -> None:
    """One at a time, so that the daemon cannot save by doing several in one wake-up."""
    for packet, name in zip(packets, itertools.cycle(radios)):
        rig.inject(name, packet)
        for client in clients:
            client.receive_frame()


def cpu_per_packet_s(client_count: int = 1, radio_count: int = 1, heard_count: int = 1,
                     packet_from: Callable[[int], bytes] = flavor1_from, **keys: object) -> float:
    radios = [f"radio{number}" for number in range(radio_count)]
    with rig_of(Setup(), *radios, speed=SPEED) as rig:
        port = rig.lab.free_port()
        station = rig.lab.station(*(rig.radio(name, **keys) for name in radios), ports=[
            {"type": "kiss", "listen": f"127.0.0.1:{port}", "max_clients": client_count}])
        clients = [rig.lab.kiss(port) for _ in range(client_count)]
        rig.lab.wait_accepted(clients[-1])
        play(rig, radios, clients, [packet_from(number) for number in range(heard_count)])
        before_s = usage.cpu_s(station.pid)
        play(rig, radios, clients, [packet_from(number % heard_count) for number in range(PACKETS)])
        return (usage.cpu_s(station.pid) - before_s) / PACKETS


def compare(table: Table, what: str, costs_s: dict[int, float], work_grows: bool = False) -> None:
    """Each size against the one before it."""
    sizes = list(costs_s)
    table.add(what, sizes[0], f"{1e6 * costs_s[sizes[0]]:.0f} µs", "", "", "")
    for smaller, size in itertools.pairwise(sizes):
        cost, work = costs_s[size] / costs_s[smaller], size / smaller if work_grows else 1
        table.add("", size, f"{1e6 * costs_s[size]:.0f} µs", f"{cost:.2f}", f"{work:g}",
                  verdict(cost <= ALLOWANCE * work))


def growth() -> Table:
    table = Table(["", "count", "CPU per packet", "cost grew by", "work grew by", ""])
    compare(table, "clients", {n: cpu_per_packet_s(client_count=n) for n in (1, 20, 200)}, True)
    compare(table, "radios", {n: cpu_per_packet_s(radio_count=n) for n in (1, 8)})
    compare(table, "stations heard, flavor1",
            {n: cpu_per_packet_s(heard_count=n) for n in (100, 1000)})
    compare(table, "stations heard, lora-aprs",
            {n: cpu_per_packet_s(heard_count=n, packet_from=lora_aprs_from, link="lora-aprs",
                                 network=None, node=None) for n in (100, 1000)})
    return table
