"""Puts a section's figures between its markers in the page of docs/ that has them."""

import datetime
import os
import platform
import re
from pathlib import Path

from .table import Table

DOCS = Path(__file__).resolve().parents[1] / "docs"


def machine() -> str:
    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M)
    return (f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, "
            f"load average {os.getloadavg()[0]:.1f}")


def publish(name: str, table: Table) -> None:
    plot = DOCS / f"benchmark-{name}.svg"
    if table.draw:
        try:
            table.draw(plot)
        except ModuleNotFoundError:
            print(f"SKIP: {plot.name} is not redrawn: install python3-matplotlib")

    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    page = next((each for each in DOCS.glob("*.md") if opening in each.read_text()),
                DOCS / "benchmark.md")
    before, _, rest = page.read_text().partition(opening)
    _, found, after = rest.partition(closing)
    assert found, f"{page} lacks {opening} and {closing}"
    origin = f"<sub>`make bench BENCH={name}`, {datetime.date.today()}, {machine()}</sub>"
    page.write_text(f"{before}{opening}\n{table.markdown()}\n\n{origin}\n{closing}{after}")
