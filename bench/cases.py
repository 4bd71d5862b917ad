"""Runs TCP cases side by side, or one by hand: see `make bench-tcp CASE=--help`."""

import argparse
import dataclasses
import functools
import json
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from . import traffic, usage
from .clients import CLIENTS
from .model import Setup
from .network import MODEMS, Modem, Network, Running, SpiModem, running
from .traffic import Figures

STAGGER_S = 0.25
RING = [(n, (n + 1) % 8) for n in range(8)]


@dataclass(frozen=True)
class Case:
    job: traffic.Job
    network: Network = Network()
    control: str = "cubic"
    delay_s: float = 0  # among others, it starts no sooner than this

    def on(self, **changes: Any) -> "Case":
        return dataclasses.replace(self, network=dataclasses.replace(self.network, **changes))

    def using(self, control: str, echo_first: bool = False) -> "Case":
        modem = dataclasses.replace(self.network.modem, echo_first=echo_first)
        return dataclasses.replace(self, control=control).on(modem=modem)

    def run(self, inspect: Callable[[Running], None] | None = None) -> Figures:
        with running(self.network) as net:
            figures = {**self.job(net, self.control), **net.fates()}
            if inspect:
                inspect(net)
            return figures


def run_all(cases: Sequence[Case]) -> list[Figures]:
    """They mostly wait, so they run side by side. Only their starts are spread out."""
    began_s = time.monotonic()
    with ThreadPoolExecutor(len(cases)) as pool:
        futures = {}
        for index, case in sorted(enumerate(cases), key=lambda each: each[1].delay_s):
            time.sleep(max(STAGGER_S, began_s + case.delay_s - time.monotonic()))
            futures[index] = pool.submit(case.run)
        return [futures[index].result() for index in range(len(cases))]


def memory(net: Running, control: str) -> Figures:
    """The first station exchanges 2 kB with each of the others in turn."""
    hub, *peers = net.nodes
    answered = 0
    for peer in peers:
        transfers = [traffic.Transfer(*ends, control, traffic.english()[:2000])
                     for ends in ((hub, peer), (peer, hub))]
        with traffic.closing(transfers):
            for transfer in transfers:
                transfer.threads[0].join(15)
            answered += all(transfer.is_done() for transfer in transfers)
    for peer in peers:
        peer.station.stop()  # or its code would count as shared
    return {"peers": answered, "private_kb": usage.private_kb(hub.station.pid)}


def copying(length: int, timeout_s: float = 150, **how: bool) -> Case:
    return Case(functools.partial(traffic.copy, length=length, timeout_s=timeout_s, **how))


def crowd(*pairs: tuple[int, int], greets: bool = True) -> Case:
    return Case(functools.partial(traffic.crowd, pairs=pairs, seconds=80, greets=greets))


CASES = {
    "one-way": copying(60_000),
    "both-ways": copying(30_000, both_ways=True),
    "loss-10": copying(60_000).on(loss=0.1),
    "loss-30": copying(60_000).on(loss=0.3),
    "text": copying(60_000, text=True),
    "keys-down": Case(functools.partial(traffic.keystrokes, upload=False, seconds=80)),
    "keys-up": Case(functools.partial(traffic.keystrokes, upload=True, seconds=80)),
    "ping": Case(traffic.ping),
    "9600": copying(16_000).on(modem=Modem(Setup(baud=9600))),
    "sf9": copying(14_000).on(modem=Modem(Setup(9, 125))),
    "sf12": copying(2_000).on(modem=Modem(Setup(12, 125))),
    "spi": copying(60_000).on(modem=SpiModem()),
    "eight": crowd(*RING).on(stations=8),
    "eight-cold": crowd(*RING, greets=False).on(stations=8),
    "hidden": crowd((0, 1), (2, 1)).on(stations=3, topology="s1-s2-s3"),
    "memory": Case(memory).on(stations=21),
    **{name: Case(job).on(kiss=True) for name, job in CLIENTS.items()},
}


def key_and_value(text: str) -> tuple[str, Any]:
    key, _, value = text.partition("=")
    return key, json.loads(value)


def show_details(net: Running) -> None:
    events = [event for event in net.events() if event["event"] in ("tx", "missed")]
    for event in events:
        what = (f"{len(event['hex']) // 2:3} B {event['hex'][:40]}" if event["event"] == "tx"
                else f"misses it: {event['reason']}")
        print(f"{event['time_s'] - events[0]['time_s']:8.3f} {event['module']} {what}")
    for node in net.nodes:
        print(node.station.tail(), json.dumps(node.station.status()), sep="\n")
        print(*node.host.run("nstat", "-as", "Tcp*").stdout.split())


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench-tcp CASE=", description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--control", default="cubic", help="such as cubic,bbr")
    parser.add_argument("--seeds", type=int, default=1, help="how many runs of each")
    parser.add_argument("--modem", choices=MODEMS, help="in place of the case's own")
    parser.add_argument("--echo-first", action="store_true")
    parser.add_argument("--link", default="arq")
    parser.add_argument("--kiss-mtu", type=int, help="use tncattach instead of the ip port")
    for part in "radio", "port":
        parser.add_argument(f"--{part}", type=key_and_value, action="append", default=[],
                            metavar="KEY=JSON", help=f"a key for each {part}")
    parser.add_argument("--details", action="store_true",
                        help="run one at a time, and show each packet, log and status")
    return parser.parse_args()


def amended(case: Case, options: argparse.Namespace) -> Case:
    modem = case.network.modem
    return case.on(modem=MODEMS[options.modem](modem.setup) if options.modem else modem,
                   link=options.link, kiss_mtu=options.kiss_mtu, radio_keys=dict(options.radio),
                   port_keys=dict(options.port))


def main() -> None:
    options = parse_options()
    chosen = {
        f"{name} {control} seed {seed}":
        amended(CASES[name], options).on(seed=seed).using(control, options.echo_first)
        for name in options.cases for control in options.control.split(",")
        for seed in range(1, options.seeds + 1)}
    results = ([case.run(show_details) for case in chosen.values()] if options.details
               else run_all(list(chosen.values())))
    for title, figures in zip(chosen, results):
        print(f"{title}:", *(f"{name}={value:.4g}" for name, value in figures.items()))


if __name__ == "__main__":
    main()
