"""The benchmark: the real programs against the simulator. docs/benchmark.md has the method."""
