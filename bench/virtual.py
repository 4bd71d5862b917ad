"""Figures from real stations on a virtual clock: see tests/virtual/traffic.h."""

import json
import subprocess

from harness import BUILD


def figures(pattern: str, **members: object) -> dict[str, float]:
    arguments = [f"{name}={value}" for name, value in members.items()]
    result = subprocess.run([BUILD / "tests" / "virtual" / "figures", pattern, *arguments],
                            capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    found: dict[str, float] = json.loads(result.stdout)
    return found
