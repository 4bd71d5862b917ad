"""The real babeld over the ip port, with what `loratnc setup --babel` writes."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

from club import Club
from harness import Lab, clock

from . import traffic
from .network import Modem, Node
from .table import Table, verdict

RUNS = 30
TCP_RUNS = 3
TCP_BYTES = 40_000
ROW = "s1-s2-s3-s4"
Figures = traffic.Figures


def runs(count: int, job: Callable[[Club], Figures], *chains: str) -> list[Figures]:
    """On the virtual clock. babeld draws its own random numbers, so a seed repeats nothing."""
    results = []
    for seed in range(1, count + 1):
        with Lab(virtual_clock=True) as lab:
            results.append(job(Club(lab, *chains, seed=seed, keep=()).start()))
    return results


def airtimes_s(club: Club) -> list[float]:
    return [member.station.radio_status()["airtime"]["total_s"] for member in club.members]


def switch_on(club: Club) -> Figures:
    return {"seconds": club.converge()}


def idle_hour(club: Club) -> Figures:
    club.converge()
    return {"lost": club.routes_lost(3600), "airtime": max(airtimes_s(club)) / 3600}


def busy_hour(club: Club) -> Figures:
    club.converge()
    send, arrived = club.flood(club.members[0], club.members[-1])
    return {"lost": club.routes_lost(3600, send), "bytes_s": arrived() / 3600}


def relay_dies(club: Club) -> Figures:
    """Of the two relays between the first and the last, the one that the first uses."""
    first, *relays, last = club.members
    club.converge()
    clock.sleep(120)
    dead, = (relay for relay in relays if relay.address == first.routes()[last.address])
    spare, = (relay.address for relay in relays if relay is not dead)
    dead.lose_power()
    return {"seconds": club.seconds_until(
        lambda: first.routes().get(last.address) == spare == last.routes().get(first.address), 600)}


def tcp_share(hops: int, babeld: bool, seed: int) -> float:
    with Lab() as lab:
        club = Club(lab, ROW[:2 + 3 * hops], seed=seed)
        if not babeld:
            club.route_by_hand()
        club.start(babeld).converge()
        time.sleep(10)
        first, *_, last = (Node(each.host, each.station, each.address) for each in club.members)
        transfer = traffic.Transfer(first, last, "cubic", traffic.random_bytes(TCP_BYTES))
        with traffic.closing([transfer]):
            transfer.threads[0].join(300)
    seconds = transfer.last_arrival_s - transfer.began_s if transfer.is_done() else 300
    return len(transfer.arrived) / seconds / Modem().limit_bytes_s()


def add_tcp(table: Table) -> None:
    with ThreadPoolExecutor(4 * TCP_RUNS) as pool:
        shares = {(hops, babeld): [pool.submit(tcp_share, hops, babeld, seed)
                                   for seed in range(1, TCP_RUNS + 1)]
                  for hops in (2, 3) for babeld in (False, True)}
    for hops in 2, 3:
        by_hand = statistics.median(run.result() for run in shares[hops, False])
        ratios = [run.result() / by_hand for run in shares[hops, True]]
        table.add(f"TCP over {hops} hops, against {by_hand:.1%} with routes by hand", TCP_RUNS,
                  f"{statistics.median(ratios):.0%}", f"{min(ratios):.0%}", "90%",
                  verdict(statistics.median(ratios) >= 0.9))


def with_babeld() -> Table:
    table = Table(["case", "runs", "median", "worst", "target", ""])

    def add(title: str, results: list[Figures], name: str, form: str, most: float) -> None:
        values = [result[name] for result in results]
        table.add(title, len(values), form.format(statistics.median(values)),
                  form.format(max(values)), form.format(most), verdict(max(values) <= most))

    with ProcessPoolExecutor() as pool:
        busy, idle = pool.submit(runs, 1, busy_hour, ROW), pool.submit(runs, 1, idle_hour, ROW)
        started = pool.submit(runs, RUNS, switch_on, ROW)
        mended = pool.submit(runs, RUNS, relay_dies, "s1-s2-s4", "s1-s3-s4")
    add("4 stations switched on together, all routes", started.result(), "seconds", "{:.0f} s", 60)
    add("a relay dies and another path exists", mended.result(), "seconds", "{:.0f} s", 120)
    add("routes lost in an idle hour", idle.result(), "lost", "{:.0f}", 0)
    add("routes lost in a busy hour", busy.result(), "lost", "{:.0f}", 0)
    add("babeld's airtime, at the busiest station", idle.result(), "airtime", "{:.2%}", 0.02)
    add_tcp(table)
    return table
