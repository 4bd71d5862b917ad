"""The kernel's TCP: over the ip port on arq, and through tncattach on raw."""

import statistics
import unittest
from collections.abc import Callable, Sequence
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


@dataclass(frozen=True)
class Row:
    title: str
    case: Case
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
    return Row(title, CASES[case], f"{least:.0%}" + (f", {fairness}" if fairness else ""),
               show_share, is_share=True,
               holds=lambda figures: (figures["share"] >= least and figures.get("finished", 1) > 0
                                      and figures.get("fairness", 1) >= fairness))


def echo(title: str, case: str) -> Row:
    return Row(title, CASES[case], "1.5 s",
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
    Row("SF12/125 kHz, 2 kB", CASES["sf12"], "arrives", show_time,
        lambda figures: figures["finished"] > 0),
    echo("keystroke during a download", "keys-down"),
    echo("keystroke during an upload", "keys-up"),
    Row("ping on an idle link", CASES["ping"], "200 ms",
        lambda figures: f"{1000 * figures['median_s']:.0f} ms",
        lambda figures: figures["median_s"] <= 0.2),
    share("8 stations with full queues", "eight", 0.70, fairness=0.9),
    share("2 hidden stations send to a third", "hidden", 0.60, fairness=0.9),
]


def kiss_client() -> str:
    return "tncattach" if tncattach() else "tun_kiss.py"


def columns() -> list[str]:
    return [*VARIANTS, f"{kiss_client()} on raw"]


def kiss_client_note() -> str:
    return ("The KISS client was tncattach." if tncattach() else
            "The KISS client was bench/tun_kiss.py: tncattach is neither in TNCATTACH nor in PATH.")


def draw_shares(path: Path, rows: Sequence[Row], results: Sequence[Sequence[Figures]]) -> None:
    shown = [(row, figures) for row, figures in zip(rows, results) if row.is_share]
    places = range(len(shown))
    with plots.svg(path) as axes:
        for column, (name, marker) in enumerate(zip(columns(), "osDvx")):
            axes.plot([100 * figures[column]["share"] for _, figures in shown], places, marker,
                      markersize=7, alpha=0.8, label=name)
        axes.plot([float(row.target.partition("%")[0]) for row, _ in shown], places, "k|",
                  markersize=18, label="target")
        axes.set_yticks(places, [row.title for row, _ in shown])
        axes.set(xlabel="goodput, % of the limit", xlim=(0, None), ylim=(len(shown) - 0.5, -0.5))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)


def on_arq() -> Table:
    """Each row in each variant, and on raw, all at the same time."""
    table = Table(["case", *columns(), "target", ""])
    groups = [[*(row.case.using(*variant) for variant in VARIANTS.values()),
               row.case.on(**HAND_TUNED)] for row in ROWS]
    # The last rows take longest, so they start first.
    memory, *flat = run_all([CASES["memory"], *[case for group in groups for case in group][::-1]])
    results = [[flat.pop() for _ in group] for group in groups]
    for row, figures in zip(ROWS, results):
        table.add(row.title, *map(row.show, figures), row.target,
                  verdict(all(map(row.holds, figures[:-1]))))
    table.add(f"the daemon, with {memory['peers']} peers", f"{memory['private_kb']} kB",
              *[""] * len(VARIANTS), "4096 kB",
              verdict(memory["peers"] == 20 and memory["private_kb"] <= 4096))
    table.notes.append(kiss_client_note())
    table.draw = lambda path: draw_shares(path, ROWS, results)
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
              "rncp-tcp": "rncp, KISS over TCP"}
    for name, title in titles.items():
        try:
            figures = CASES[name].run()
            table.add(title, show_time(figures), f"{figures['share']:.0%}",
                      verdict(figures["finished"] > 0))
        except unittest.SkipTest as reason:
            table.add(title, SKIP, SKIP, "")
            table.notes.append(str(reason))
    return table
