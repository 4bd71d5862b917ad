"""Arq among neighbours that come, go and move: see tests/virtual/arq_neighbours.c."""

import math
import statistics
import subprocess

from harness import BUILD

from .table import Table, verdict
from .virtual import SEEDS, Spread


def cases() -> Table:
    result = subprocess.run([BUILD / "tests" / "virtual" / "arq_neighbours", str(len(SEEDS))],
                            capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    table = Table(["case", "median (worst)", "at most", ""])
    for line in result.stdout.splitlines():
        title, unit, *numbers = line.split("\t")
        most, *values = map(float, numbers)
        spread = Spread(statistics.median(values), max(values))
        judged = (f"{most:g}{unit}", verdict(spread.worst <= most))
        table.add(title, f"{spread:.3g}{unit}", *(judged if math.isfinite(most) else ("", "")))
    return table
