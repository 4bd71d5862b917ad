"""A rate that follows the path, against the fixed rates, on the virtual clock."""

import functools
import statistics
from pathlib import Path

from . import plots
from .company import runs
from .table import Table, verdict
from .virtual import SEEDS, Runs, Spread, run

FACTORS = range(7, 12)
FIXED_SEEDS = SEEDS[:5]
STEPS_DB = range(120, 146)  # the last is 2.5 dB above the floor of SF11
PLOTTED_DB = range(STEPS_DB.start, 151)
STRONG_DB, RECOVERED_DB, LOPSIDED_DB = 110, 125, 130


@functools.cache
def fixed(case: str, path_loss_db: int, factor: int) -> float:
    return statistics.median(
        run("arq_figures", f"{case}:{path_loss_db}:{factor}", f"seed={seed}")["value"]
        for seed in FIXED_SEEDS)


def best_fixed(case: str, path_loss_db: int) -> float:
    return max(fixed(case, path_loss_db, factor) for factor in FACTORS)


@functools.cache
def steady(path_loss_db: int) -> Runs:
    return runs(f"steady:{path_loss_db}:0")


def share_of(found: Runs, whole: float, name: str = "value") -> Spread:
    return found.higher_is_better(name) * (1 / whole)


def mean_of_steps() -> Spread:
    by_step = [[each["value"] / best_fixed("steady", db) for each in steady(db).figures]
               for db in STEPS_DB]
    by_seed = [{"share": statistics.mean(shares)} for shares in zip(*by_step)]
    return Runs(by_seed).higher_is_better("share")


def oracle(walk: dict[str, float]) -> float:
    """What the best fixed rate of each moment would carry, fades included."""
    return sum(share * best_fixed("steady", min(max(int(db), PLOTTED_DB[0]), PLOTTED_DB[-1]))
               for db, share in walk.items() if db.isdigit())


def draw(path: Path) -> None:
    lines = {f"SF{factor}": [fixed("steady", db, factor) for db in PLOTTED_DB]
             for factor in FACTORS}
    plots.goodput_by_path_loss(path, PLOTTED_DB, lines,
                               [steady(db).higher_is_better("value").median for db in PLOTTED_DB])


def cases() -> Table:
    table = Table(["case", "median (worst)", "target", ""], draw=draw)

    def add_share(title: str, share: Spread, target: float, holds: bool = True) -> None:
        table.add(title, f"{share:.0%}", f"{target:.0%}", verdict(share.median >= target and holds))

    def add_case(title: str, case: str, path_loss_db: int) -> None:
        add_share(title, share_of(runs(case), best_fixed(case, path_loss_db)), 0.7)

    def add_wait(title: str, case: str, most_s: float) -> None:
        wait_s = runs(case).lower_is_better("value")
        table.add(title, f"{wait_s:.1f} s", f"{most_s} s", verdict(wait_s.median <= most_s))

    steps = {db: share_of(steady(db), best_fixed("steady", db)) for db in STEPS_DB}
    poorest_db = min(steps, key=lambda db: steps[db].median)
    add_share(f"a steady path, at its poorest step ({poorest_db} dB)", steps[poorest_db], 0.8)
    add_share("a steady path, mean of all steps", mean_of_steps(), 0.88)
    add_case("200 kB, calling at SF12 and 125 kHz, `max_bandwidth = 500`", "narrow", STRONG_DB)
    walks = runs("walk")
    add_share("a walk to the edge and back, of the oracle; no frame is given up",
              Runs([{"share": each["value"] / oracle(each)} for each in walks.figures])
              .higher_is_better("share"), 0.75, walks.higher_is_better("least").worst == 1)
    add_wait("a walk out at 0.3 dB/s, longest wait for 1 kB", "stall", 10)
    add_wait("a sudden drop of 20 dB, until the next whole frame", "drop", 10)
    add_share("the signal returns: seconds 10 to 15",
              share_of(runs("recovery"), best_fixed("steady", RECOVERED_DB)), 0.7)
    add_case("10 dB worse in the direction of the data", "worse-there", LOPSIDED_DB)
    add_case("10 dB worse in the direction of the acks", "worse-back", LOPSIDED_DB)
    both = runs("two-pairs")
    for title, alone, name in (("a strong pair beside a weak one", "strong-pair", "value"),
                               ("the weak pair", "weak-pair", "least")):
        add_share(f"{title}, of its speed alone",
                  share_of(both, runs(alone).higher_is_better(name).median, name), 0.35)
    add_wait("a newcomer beside a busy pair, with IP", "adaptive-newcomer", 10)
    add_wait("the same, if it has only just been switched on", "adaptive-starter", 10)
    add_wait("keystroke echo during a download, 95th percentile", "keystrokes", 2)
    add_case("Wio-E5s at 9600 baud", "steady-9600", STRONG_DB)
    speed = runs("steady-spi").higher_is_better("value")
    table.add("two SX1262s on a strong path", f"{speed:.0f} B/s", "5000 B/s",
              verdict(speed.median >= 5000))
    lossy = share_of(runs("lossy"), best_fixed("lossy", STRONG_DB))
    table.add("a strong path that loses 30% of all packets, calls too", f"{lossy:.0%}", "none", "")
    return table
