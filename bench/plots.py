"""The plots for docs/. They alone need matplotlib."""

import contextlib
import importlib
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any


@contextlib.contextmanager
def svg(path: Path) -> Iterator[Any]:
    """Axes to draw on. The same figures give the same file."""
    importlib.import_module("matplotlib").rcParams.update({
        "svg.fonttype": "none", "svg.hashsalt": "loratnc", "axes.axisbelow": True,
        "axes.spines.top": False, "axes.spines.right": False})
    figure = importlib.import_module("matplotlib.figure").Figure((8, 4), layout="constrained")
    yield figure.subplots()
    figure.savefig(path, metadata={"Date": None})


def goodput(path: Path, cases: Sequence[str], shares: Mapping[str, Sequence[float | None]]) -> None:
    with svg(path) as axes:
        for (sender, values), marker in zip(shares.items(), "os|"):
            points = [(100 * value, row) for row, value in enumerate(values) if value is not None]
            if points:
                axes.plot(*zip(*points), marker, markersize=9, alpha=0.8, label=sender)
        axes.axvline(100, color="black", linewidth=0.8)
        axes.set_yticks(range(len(cases)), cases)
        axes.invert_yaxis()
        axes.set_xlabel("goodput, % of the limit")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)


def aloha(path: Path, unslotted: Sequence[tuple[float, float]],
          slotted: Sequence[tuple[float, float]]) -> None:
    """Each point is an offered load and the share delivered."""
    loads = [step / 50 for step in range(111)]
    with svg(path) as axes:
        for name, points, window, law, colour in (("slotted", slotted, 1, "exp(-G)", "C0"),
                                                  ("unslotted", unslotted, 2, "exp(-2G)", "C1")):
            axes.plot(loads, [100 * math.exp(-window * load) for load in loads], color=colour,
                      linewidth=1, label=f"{name}, theory: {law}")
            axes.plot([load for load, _ in points], [100 * share for _, share in points], "o",
                      color=colour, label=f"{name}, measured")
        axes.set(xlabel="offered load G, packets per airtime or slot", ylabel="delivered, %",
                 xlim=(0, None), ylim=(0, 100))
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)


def goodput_by_path_loss(path: Path, losses_db: Sequence[float],
                         fixed: Mapping[str, Sequence[float]], adaptive: Sequence[float]) -> None:
    with svg(path) as axes:
        axes.plot(losses_db, adaptive, "o-", color="black", linewidth=2, markersize=4, zorder=3,
                  label="adaptive = true")
        for name, values in fixed.items():
            axes.plot(losses_db, values, linewidth=1.2, label=f"{name}, fixed")
        axes.set(xlabel="path loss, dB (22 dBm, 500 kHz, Wio-E5s at 230400 baud, simulated)",
                 ylabel="goodput, bytes/s", xlim=(losses_db[0], losses_db[-1]), ylim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)
