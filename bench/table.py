"""What a section of the benchmark gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

MET, MISSED, SKIP = "met", "**missed**", "SKIP"


def verdict(met: bool) -> str:
    return MET if met else MISSED


@dataclass
class Table:
    headings: list[str]
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    draw: Callable[[Path], None] | None = None

    def add(self, *cells: object) -> None:
        self.rows.append([str(cell) for cell in cells])

    def missed(self) -> bool:
        return any(MISSED in row for row in self.rows)

    def markdown(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.headings, *self.rows, strict=True)]
        rule = ["-" * width for width in widths]
        lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |"
                 for row in (self.headings, rule, *self.rows)]
        return "\n\n".join(["\n".join(lines), *dict.fromkeys(self.notes)])
