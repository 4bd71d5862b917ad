"""Puts a section's figures between its markers in docs/benchmark.md."""

import datetime
import os
import platform
import re
from pathlib import Path

from .table import Table

PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmark.md"


def machine() -> str:
    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M)
    return (f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, "
            f"load average {os.getloadavg()[0]:.1f}")


def publish(name: str, table: Table) -> None:
    plot = PAGE.with_name(f"benchmark-{name}.svg")
    if table.draw:
        try:
            table.draw(plot)
        except ModuleNotFoundError:
            print(f"SKIP: {plot.name} is not redrawn: install python3-matplotlib")

    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, _, rest = PAGE.read_text().partition(opening)
    _, found, after = rest.partition(closing)
    assert found, f"{PAGE} lacks {opening} and {closing}"
    origin = f"<sub>`make bench BENCH={name}`, {datetime.date.today()}, {machine()}</sub>"
    PAGE.write_text(f"{before}{opening}\n{table.markdown()}\n\n{origin}\n{closing}{after}")
