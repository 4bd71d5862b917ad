"""Measures loratncd against the simulator, and rewrites the figures in docs/benchmark.md."""

import argparse
import sys
import time
import traceback
from collections.abc import Callable

from . import (access, adaptive, aloha, company, connected, cost, files, goodput, history, interop,
               latency, mesh, neighbours, network_key, page, reservation, rounds, routing, rules,
               scale, spi, tcp)
from .table import Table

SECTIONS: dict[str, Callable[[], Table]] = {
    "goodput": goodput.bursts,
    "contests": access.contests,
    "carrier": access.carrier,
    "access": access.price,
    "mesh": mesh.chains,
    "company": company.cases,
    "adaptive": adaptive.cases,
    "rules": rules.removals,
    "turnaround": latency.turnaround,
    "relay": latency.relay,
    "rounds": rounds.request_and_reply,
    "tcp": tcp.on_arq,
    "tcp-raw": tcp.on_raw,
    "neighbours": neighbours.cases,
    "network-key": network_key.cost,
    "babeld": routing.with_babeld,
    "clients": tcp.clients,
    "files": files.speeds,
    "files-tcp": files.against_tcp,
    "files-memory": files.memory,
    "connected": connected.transfers,
    "start": cost.start,
    "idle": cost.idle,
    "spi": spi.bursts,
    "spi-idle": spi.idle,
    "scale": scale.growth,
    "history": history.million,
    "interop": interop.exchanges,
    "aloha": aloha.delivery,
    "reservation": reservation.delivery,
}


def section_name(text: str) -> str:
    if text not in SECTIONS:
        raise argparse.ArgumentTypeError(f"{text!r} is none of: {' '.join(SECTIONS)}")
    return text


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="make bench BENCH=", description=__doc__,
        epilog="LORATNC_PEER names the program that wraps the Ada driver. "
        "A missed target is reported; only a section that breaks makes the run fail.")
    parser.add_argument("sections", nargs="*", type=section_name, metavar="SECTION",
                        help=f"default: {' '.join(SECTIONS)}")
    parser.add_argument("--print-only", action="store_true", help="leave docs/ alone")
    options = parser.parse_args()

    broken, missed = [], []
    for name in options.sections or SECTIONS:
        began_s = time.monotonic()
        try:
            table = SECTIONS[name]()
        except (AssertionError, EOFError):
            traceback.print_exc()
            broken.append(name)
            continue
        print(f"\n{name} ({time.monotonic() - began_s:.0f} s)\n{table.markdown()}", flush=True)
        if table.missed():
            missed.append(name)
        if not options.print_only:
            page.publish(name, table)
    print(f"\nbench: missed: {' '.join(missed) or 'none'}; broken: {' '.join(broken) or 'none'}")
    return 1 if broken else 0


sys.exit(main())
