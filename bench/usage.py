"""What the kernel has counted for a process, over all its threads."""

import re
from pathlib import Path


def _total(pid: int, file: str, pattern: str) -> int:
    return sum(int(number) for path in Path(f"/proc/{pid}").glob(file)
               for number in re.findall(pattern, path.read_text(), re.M))


def wakeups(pid: int) -> int:
    return _total(pid, "task/*/status", r"^voluntary_ctxt_switches:\s*(\d+)")


def cpu_s(pid: int) -> float:
    return _total(pid, "task/*/schedstat", r"^(\d+)") / 1e9


def private_kb(pid: int) -> int:
    """All that no other process maps: its heap and stack, but also its code."""
    return _total(pid, "smaps_rollup", r"^Private_(?:Clean|Dirty):\s*(\d+)")


def anonymous_kb(pid: int) -> int:
    return _total(pid, "smaps_rollup", r"^Anonymous:\s*(\d+)")
