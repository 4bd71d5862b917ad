"""The kernel's TCP: over the ip port on arq, and through tncattach on raw."""

import dataclasses
import math
import statistics
import unittest
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import plots
from .cases import CASES, Case, copying, run_all
from .network import tncattach
from .table import SKIP, Table, verdict
from .traffic import Figures

VARIANTS = {"CUBIC": ("cubic", False), "BBR": ("bbr", False),
            "CUBIC, echo first": ("cubic", True), "BBR, echo first": ("bbr", True)}
# No holdoff or persistence that was tried beats the defaults, so only the MTU is tuned.
HAND_TUNED: dict[str, Any] = {"link": "raw", "kiss_mtu": 249}
AT_DEFAULTS: dict[str, Any] = {"link": "raw", "kiss_mtu": 220}
# The cases that are short, or sensitive to a busy machine, go before those that make it busy.
DELAYS_S = {"spi": 36, "loss-30": 36, "ping": 36,
            **dict.fromkeys("keys-down keys-up eight eight-cold hidden memory".split(), 64)}
WITHOUT_COMPARISON = "spi", "eight-cold"  # a chip has no echo, and crowds are costly


@dataclass(frozen=True)
class Row:
    title: str
    case: str
    target: str
    show: Callable[[Figures], str]
    holds: Callable[[Figures], bool]
    is_share: bool = False


def show_share(figures: Figures) -> str:
    if "fairness" in figures:
        return "{share:.1%}, {fairness:.2f}".format(**figures)
    return f"{figures['share']:.1%}{'' if figures['finished'] else ', unfinished'}"


def show_time(figures: Figures) -> str:
    return f"{figures['seconds']:.1f} s" if figures["finished"] else "unfinished"


def share(title: str, case: str, least: float, fairness: float = 0) -> Row:
    return Row(title, case, f"{least:.0%}" + (f", {fairness}" if fairness else ""),
               show_share, is_share=True,
               holds=lambda figures: (figures["share"] >= least and figures.get("finished", 1) > 0
                                      and figures.get("fairness", 1) >= fairness))


def echo(title: str, case: str) -> Row:
    return Row(title, case, "1.5 s",
               lambda figures: f"{figures['p95_s']:.2f} s, at {figures['share']:.0%}",
               lambda figures: figures["p95_s"] <= 1.5)


ROWS = [
    share("one way, 60 kB", "one-way", 0.85),
    share("both ways, 30 kB each", "both-ways", 0.80),
    share("10% of packets lost", "loss-10", 0.72),
    share("30% of packets lost", "loss-30", 0.45),
    share("English text", "text", 1.40),
    share("9600 baud", "9600", 0.75),
    share("SF9/125 kHz", "sf9", 0.70),
    share("one way, SX1262 on SPI", "spi", 0.90),
    Row("SF12/125 kHz, 2 kB", "sf12", "arrives", show_time,
        lambda figures: figures["finished"] > 0),
    echo("keystroke during a download", "keys-down"),
    echo("keystroke during an upload", "keys-up"),
    Row("ping on an idle link", "ping", "200 ms",
        lambda figures: f"{1000 * figures['median_s']:.0f} ms",
        lambda figures: figures["median_s"] <= 0.2),
    share("8 stations with full queues", "eight", 0.70, fairness=0.9),
    share("8 stations, first connections", "eight-cold", 0.70, fairness=0.9),
    share("2 hidden stations send to a third", "hidden", 0.60, fairness=0.9),
]


def kiss_client() -> str:
    return "tncattach" if tncattach() else "tun_kiss.py"


def columns() -> list[str]:
    return [*VARIANTS, f"{kiss_client()} on raw"]


def kiss_client_note() -> str:
    return ("The KISS client was tncattach." if tncattach() else
            "The KISS client was bench/tun_kiss.py: tncattach is neither in TNCATTACH nor in PATH.")


def draw_shares(path: Path, results: Sequence[dict[str, Figures]]) -> None:
    shown = [(row, result) for row, result in zip(ROWS, results) if row.is_share]
    places = range(len(shown))
    with plots.svg(path) as axes:
        for name, marker in zip(columns(), "osDvx"):
            shares = [100 * result[name]["share"] if name in result else math.nan
                      for _, result in shown]
            axes.plot(shares, places, marker, markersize=7, alpha=0.8, label=name)
        axes.plot([float(row.target.partition("%")[0]) for row, _ in shown], places, "k|",
                  markersize=18, label="target")
        axes.set_yticks(places, [row.title for row, _ in shown])
        axes.set(xlabel="goodput, % of the limit", xlim=(0, None), ylim=(len(shown) - 0.5, -0.5))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)


def cases_of(row: Row) -> dict[str, Case]:
    """By column."""
    case = dataclasses.replace(CASES[row.case], delay_s=DELAYS_S.get(row.case, 0))
    if row.case in WITHOUT_COMPARISON:
        return {name: case.using(control) for name, (control, echo_first) in VARIANTS.items()
                if not echo_first}
    return dict(zip(columns(), [*(case.using(*variant) for variant in VARIANTS.values()),
                                case.on(**HAND_TUNED)]))


def on_arq() -> Table:
    table = Table(["case", *columns(), "target", ""])
    groups = [cases_of(row) for row in ROWS]
    *flat, memory = run_all([*(case for group in groups for case in group.values()),
                             dataclasses.replace(CASES["memory"], delay_s=DELAYS_S["memory"])])
    results = [{name: flat.pop(0) for name in group} for group in groups]
    for row, result in zip(ROWS, results):
        cells = [row.show(result[name]) if name in result else "" for name in columns()]
        holds = all(row.holds(result[name]) for name in VARIANTS if name in result)
        table.add(row.title, *cells, row.target, verdict(holds))
    table.add(f"the daemon, with {memory['peers']} peers", f"{memory['private_kb']} kB",
              *[""] * len(VARIANTS), "4096 kB",
              verdict(memory["peers"] == 20 and memory["private_kb"] <= 4096))
    table.notes.append(kiss_client_note())
    table.draw = lambda path: draw_shares(path, results)
    return table


def on_raw() -> Table:
    """What a KISS client gets with no tuning of the radio."""
    table = Table(["case", "finished", "mean", "worst", "met a deaf module", "target", ""])
    rows = [("one way, 60 kB", CASES["one-way"], 3, "share", 0.5),
            ("both ways, 30 kB each", CASES["both-ways"], 3, "share", 0.5),
            ("10% of packets lost, 30 kB", copying(30_000).on(loss=0.1), 5, "share", 0),
            ("SF9/125 kHz, 10 kB", copying(10_000).on(modem=CASES["sf9"].network.modem), 3,
             "bytes_s", 90)]
    flat = run_all([case.on(seed=seed, **AT_DEFAULTS)
                    for _, case, runs, *_ in rows for seed in range(1, runs + 1)])
    for title, _, runs, figure, least in rows:
        results = [flat.pop(0) for _ in range(runs)]
        show = "{:.1%}".format if figure == "share" else "{:.0f} B/s".format
        values = [result[figure] for result in results]
        finished = sum(result["finished"] for result in results)
        deaf, sent = (sum(result.get(fate, 0) for result in results) for fate in ("deaf", "tx"))
        table.add(title, f"{finished} of {runs}", show(statistics.mean(values)), show(min(values)),
                  f"{deaf / sent:.1%}", f"all, {show(least)}" if least else "all",
                  verdict(finished == runs and statistics.mean(values) >= least))
    table.notes.append(kiss_client_note())
    return table


def clients() -> Table:
    table = Table(["client", "10 kB took", "share of the limit", ""])
    titles = {"tun": "tncattach, TUN at its MTU of 329",
              "ethernet": "tncattach, Ethernet at MTU 576",
              "linbpq": "LinBPQ, paclen 256", "rncp": "rncp, KISS on a pty",
              "rncp-tcp": "rncp, KISS over TCP, frames of 8 kB"}
    with ThreadPoolExecutor(len(titles)) as pool:
        runs = {title: pool.submit(CASES[name].run) for name, title in titles.items()}
    for title, run in runs.items():
        try:
            figures = run.result()
            table.add(title, show_time(figures), f"{figures['share']:.0%}",
                      verdict(figures["finished"] > 0))
        except unittest.SkipTest as reason:
            table.add(title, SKIP, SKIP, "")
            table.notes.append(str(reason))
    return table
