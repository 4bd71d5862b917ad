"""What the default channel access gains and costs, in real time and on the virtual clock."""

import functools
import math
import random
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from harness import KissClient, Lab, kiss_frame

from . import goodput, rounds, senders
from .model import FLAVOR1_HEADER_BYTES, Setup
from .rig import payloads, rig_of
from .table import Table, verdict
from .virtual import Spread, figures

BURST_S = 32  # a little over max_burst, so it holds one pause
CONTEST_S = 38  # each is played twice, side by side
CROWD = 8
CROWD_S = 60
VIRTUAL_ROUNDS = 200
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

    def virtual(self, keys: str = "") -> Spread:
        runs = figures(self.pattern, stations=self.stations, burst=self.burst, length=PACKET_BYTES,
                       interval_s=self.interval_s, rounds=VIRTUAL_ROUNDS, keys=keys)
        return runs.higher_is_better("delivered")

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
    with ThreadPoolExecutor(2 * len(CONTESTS)) as pool:
        plays = [[pool.submit(contest.real) for _ in range(2)] for contest in CONTESTS]
    for contest, (first, second) in zip(CONTESTS, plays):
        shares = first.result() + second.result()
        virtual, real = contest.virtual(), statistics.mean(shares)
        error = statistics.stdev(shares) / math.sqrt(len(shares))
        table.add(contest.title, f"{contest.virtual(GREEDY):.0%}", f"{virtual:.0%}",
                  f"{real:.0%} ± {error:.0%}", f"{contest.target:.0%}",
                  verdict(min(virtual.median, real) >= contest.target))
    return table


def real_share_of_channel(length: int) -> float:
    """As traffic_at_random() does, with the SX126x driver on the simulator's chips."""
    airtime_s, dice = Setup().airtime_s(length - FLAVOR1_HEADER_BYTES), random.Random(1)
    with Lab() as lab:
        simulator = lab.simulator(*(f"s{number}:sx126x" for number in range(CROWD + 1)), speed=1,
                                  events=lab.folder / "events")
        listener, *stations = map(lab.station, simulator.modules.values())
        clients = [station.kiss() for station in stations]
        began_s = due_s = time.monotonic()
        while due_s < began_s + CROWD_S:
            dice.choice(clients).send(dice.randbytes(length))
            due_s += dice.expovariate(1 / airtime_s)
            time.sleep(max(0, due_s - time.monotonic()))
        heard: int = listener.radio_status()["counters"]["received"]
        elapsed_s = time.monotonic() - began_s
    return heard * airtime_s / elapsed_s


def carrier() -> Table:
    table = Table([f"{CROWD} stations", "without", "carrier sense", "carrier sense, real time",
                   "target", ""])
    lengths = 64, 255
    with ThreadPoolExecutor(len(lengths)) as pool:
        real_shares = list(pool.map(real_share_of_channel, lengths))
    for length, real in zip(lengths, real_shares):
        blind, sensing = (figures("random", modem=modem, stations=CROWD, length=length, load=1,
                                  interval_s=300).higher_is_better("share")
                          for modem in ("spi-no-carrier", "spi"))
        table.add(f"{length} B", f"{blind:.1%}", f"{sensing:.1%}", f"{real:.1%}", "75%",
                  verdict(min(sensing.median, real) >= 0.75))
    return table


def burst_s(**keys: object) -> float:
    """For each packet."""
    sender = functools.partial(senders.loratncd, **keys)
    return Setup().burst_cycle_s(241) / goodput.share_of_limit(Setup(), 241, BURST_S, sender)


def virtual_requests_s(figure: str, keys: str, **members: object) -> Spread:
    return figures("requests", "figures", length=PACKET_BYTES, keys=keys,
                   **members).lower_is_better(figure)


def price() -> Table:
    table = Table(["", "clock", "defaults", "holdoff = 0", "ratio"])

    def add(what: str, clock: str, *times_s: float | Spread) -> None:
        polite_s, greedy_s = (each.median if isinstance(each, Spread) else each for each in times_s)
        table.add(what, clock, *(f"{each * 1000:.1f} ms" for each in times_s),
                  f"{polite_s / greedy_s:.2f}")

    counts = {230400: 100, 9600: 10}
    key_sets: list[dict[str, object]] = [{}, {"holdoff": 0}]
    with ThreadPoolExecutor(4) as pool:
        bursts = pool.submit(burst_s), pool.submit(burst_s, holdoff=0)
        talks = {baud: [pool.submit(rounds.converse, Setup(baud=baud), count, **keys)
                        for keys in key_sets] for baud, count in counts.items()}
    add(f"each 241 B of a burst of {BURST_S} s", "real", *(each.result() for each in bursts))
    for baud in counts:
        virtual = [functools.partial(virtual_requests_s, keys=keys, baud=baud)
                   for keys in ("", GREEDY)]
        add(f"a lone request and reply, {baud} baud", "virtual",
            *(each("mean_s", rounds=10, interval_s=60) for each in virtual))
        add(f"each of the first {rounds.WARM_UP} in a row", "virtual",
            *(each("mean_s", rounds=rounds.WARM_UP) for each in virtual))
        add("each later one", "virtual",
            *(each("last_s", rounds=rounds.WARM_UP + 1) for each in virtual))
        add("each later one", "real", *(each.result().round_s for each in talks[baud]))
    return table
