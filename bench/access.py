"""What the default channel access gains and costs, in real time and on the virtual clock."""

import functools
import math
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from harness import KissClient, kiss_frame

from . import goodput, rounds, senders
from .model import FLAVOR1_HEADER_BYTES, Setup
from .rig import payloads, rig_of
from .table import Table, verdict
from .virtual import figures

BURST_S = 32  # a little over max_burst, so it holds one pause
CONTEST_S = 75
VIRTUAL_ROUNDS = 2000
PACKET_BYTES = FLAVOR1_HEADER_BYTES + rounds.LENGTH
GREEDY = "holdoff = 0;"


@dataclass(frozen=True)
class Contest:
    """Stations that are all ready at one instant, again and again."""

    title: str
    pattern: str  # "together", or "query" if the listener's query makes them send
    stations: int
    target: float
    burst: int = 1
    interval_s: float = 2.5

    def rounds(self) -> int:
        return int(CONTEST_S / self.interval_s)

    def virtual(self, keys: str = "") -> float:
        return figures(self.pattern, stations=self.stations, burst=self.burst, length=PACKET_BYTES,
                       interval_s=self.interval_s, rounds=VIRTUAL_ROUNDS, keys=keys)["delivered"]

    def real(self) -> list[float]:
        """The share that was delivered in each round."""
        names = [f"s{number}" for number in range(self.stations)]
        with rig_of(Setup(), "listener", *names) as rig:
            listener, clients = rig.client("listener"), [rig.client(name) for name in names]
            return [self._play(listener, clients) for _ in range(self.rounds())]

    def _play(self, listener: KissClient, clients: list[KissClient]) -> float:
        ends_s = time.monotonic() + self.interval_s
        query, frame = payloads(2, rounds.LENGTH)
        if self.pattern == "query":
            listener.send(query)
        for client in clients:
            if self.pattern != "query" or gets(client, query, ends_s):
                client.write(kiss_frame(frame) * self.burst)
        heard = sum(1 for _ in iter(lambda: gets(listener, frame, ends_s), False))
        return heard / (self.stations * self.burst)


CONTESTS = [
    Contest("3 stations send at one instant", "together", 3, 0.65),
    Contest("4 stations send at one instant", "together", 4, 0.65),
    Contest("3 stations answer one query", "query", 3, 0.65),
    Contest("4 stations answer one query", "query", 4, 0.65),
    Contest("two bursts of 20 start together", "together", 2, 0.70, burst=20, interval_s=3.5),
]


def gets(client: KissClient, frame: bytes, deadline_s: float) -> bool:
    while client.has_input(max(0, deadline_s - time.monotonic())):
        if client.receive() == frame:
            return True
    return False


def contests() -> Table:
    table = Table(["delivered", "holdoff = 0", "defaults", "defaults, real time", "target", ""])
    with ThreadPoolExecutor(len(CONTESTS)) as pool:
        results = list(pool.map(Contest.real, CONTESTS))
    for contest, shares in zip(CONTESTS, results):
        virtual, real = contest.virtual(), statistics.mean(shares)
        error = statistics.stdev(shares) / math.sqrt(len(shares))
        table.add(contest.title, f"{contest.virtual(GREEDY):.0%}", f"{virtual:.0%}",
                  f"{real:.0%} ± {error:.0%}", f"{contest.target:.0%}",
                  verdict(min(virtual, real) >= contest.target))
    return table


def carrier() -> Table:
    table = Table(["8 stations", "carrier sense", "without", "target", ""])
    for length in 32, 255:
        sensing, blind = (figures("random", modem=modem, stations=8, length=length, load=1,
                                  interval_s=600)["share"] for modem in ("spi", "spi-no-carrier"))
        table.add(f"{length} B", f"{sensing:.1%}", f"{blind:.1%}", "75%", verdict(sensing >= 0.75))
    return table


def burst_s(**keys: object) -> float:
    """For each packet."""
    sender = functools.partial(senders.loratncd, **keys)
    return Setup().burst_cycle_s(241) / goodput.share_of_limit(Setup(), 241, BURST_S, sender)


def virtual_requests_s(figure: str, keys: str, **members: object) -> float:
    return statistics.mean(figures("requests", length=PACKET_BYTES, keys=keys, seed=seed,
                                   **members)[figure] for seed in range(50))


def in_ms(*times_s: float) -> list[str]:
    return [f"{1000 * time_s:.1f} ms" for time_s in times_s]


def price() -> Table:
    table = Table(["", "clock", "defaults", "holdoff = 0", "ratio"])

    def add(what: str, clock: str, polite_s: float, greedy_s: float) -> None:
        table.add(what, clock, *in_ms(polite_s, greedy_s), f"{polite_s / greedy_s:.2f}")

    with ThreadPoolExecutor(2) as pool:
        bursts = pool.submit(burst_s), pool.submit(burst_s, holdoff=0)
        add(f"each 241 B of a burst of {BURST_S} s", "real", *(each.result() for each in bursts))
    for baud, count in (230400, 100), (9600, 10):
        virtual = [functools.partial(virtual_requests_s, keys=keys, baud=baud)
                   for keys in ("", GREEDY)]
        add(f"a lone request and reply, {baud} baud", "virtual",
            *(each("mean_s", rounds=10, interval_s=60) for each in virtual))
        add(f"each of the first {rounds.WARM_UP} in a row", "virtual",
            *(each("mean_s", rounds=rounds.WARM_UP) for each in virtual))
        add("each later one", "virtual",
            *(each("last_s", rounds=rounds.WARM_UP + 1) for each in virtual))
        add("each later one", "real", rounds.converse(Setup(baud=baud), count).round_s,
            rounds.converse(Setup(baud=baud), count, holdoff=0).round_s)
    return table
