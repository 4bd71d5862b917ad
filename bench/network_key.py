"""What network_key costs a transfer, on the virtual clock."""

from .table import Table, verdict
from .virtual import each_seed, run

ROWS = [("one way", "one-way"), ("one way, SX1262s", "one-way-spi"), ("both ways", "both-ways"),
        ("10% of packets lost", "loss-10"), ("30% of packets lost", "loss-30")]
MOST_POINTS = 5


def cost() -> Table:
    table = Table(["case", "without a key", "with one", "points lost", "target", ""])
    for title, case in ROWS:
        runs = each_seed(lambda seed: {
            name: run("arq_figures", case + suffix, f"seed={seed}")["value"]
            for name, suffix in (("plain", ""), ("keyed", "-key"))})
        plain, keyed = runs.higher_is_better("plain"), runs.higher_is_better("keyed")
        points = 100 * (plain.median - keyed.median)
        table.add(title, f"{plain:.1%}", f"{keyed:.1%}", f"{points:.1f}", MOST_POINTS,
                  verdict(points <= MOST_POINTS))
    return table
