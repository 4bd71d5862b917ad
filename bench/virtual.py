"""Figures from real stations on a virtual clock, as the median and the worst of many seeds."""

import json
import os
import statistics
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from harness import BUILD

SEEDS = range(1, 1 + int(os.environ.get("LORATNC_SEEDS", 30)))


@dataclass(frozen=True)
class Spread:
    """One figure over all seeds. f"{spread:.0%}" gives "91% (85%)": the median, then the worst."""

    median: float
    worst: float

    def __format__(self, spec: str) -> str:
        return f"{self.median:{spec}} ({self.worst:{spec}})"

    def __mul__(self, factor: float) -> "Spread":
        return Spread(self.median * factor, self.worst * factor)


@dataclass(frozen=True)
class Runs:
    """The figures of each seed, in the order of SEEDS."""

    figures: list[dict[str, float]]

    def higher_is_better(self, name: str) -> Spread:
        return self._spread(name, min)

    def lower_is_better(self, name: str) -> Spread:
        return self._spread(name, max)

    def _spread(self, name: str, worst_of: Callable[[list[float]], float]) -> Spread:
        values = [each[name] for each in self.figures]
        return Spread(statistics.median(values), worst_of(values))


def run(program: str, *arguments: object) -> dict[str, float]:
    """Of tests/virtual. It prints one JSON object."""
    result = subprocess.run([BUILD / "tests" / "virtual" / program, *map(str, arguments)],
                            capture_output=True, text=True, check=False)
    assert result.returncode == 0, f"{program} {arguments}: {result.stderr}"
    found: dict[str, float] = json.loads(result.stdout)
    return found


def each_seed(measure: Callable[[int], dict[str, float]]) -> Runs:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return Runs(list(pool.map(measure, SEEDS)))


def figures(pattern: str, program: str = "figures", **members: object) -> Runs:
    """Runs `program PATTERN MEMBER=VALUE... seed=N`: see tests/virtual/traffic.h."""
    arguments = [f"{name}={value}" for name, value in members.items()]
    return each_seed(lambda seed: run(program, pattern, *arguments, f"seed={seed}"))
