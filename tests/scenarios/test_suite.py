"""The rules that the scenarios themselves keep to."""

import re
import shutil
import sys
import time
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SKIPPING = """
import pytest
def test_lacks_a_program(lab): lab.need("no-such-program", "its package")
def test_is_on_the_list(): pytest.skip("this computer has no IPv6 loopback address")
@pytest.mark.xfail
def test_is_known_to_fail(): assert False
"""


@pytest.mark.parametrize("ci, summary",
                         [("", "2 skipped, 1 xfailed"), ("1", "2 failed, 1 skipped")])
def test_in_ci_a_skip_fails_unless_it_is_on_the_list(lab, ci, summary):
    shutil.copy(HERE / "conftest.py", lab.folder)
    (lab.folder / "test_skipping.py").write_text(SKIPPING)
    result = lab.run(sys.executable, "-B", "-m", "pytest", "-q", lab.folder, check=False, env={
        "CI": ci, "PYTHONPATH": str(HERE), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"})
    assert summary in result.stdout


def test_virtual_time_passes_only_in_a_wait_and_then_for_all_programs_alike(lab):
    module = lab.simulator("a")["a"]
    station = lab.station(module)
    time.sleep(5)
    since, began_s, cpu_s = module.simulator.mark(), time.monotonic(), time.process_time()
    while time.process_time() < cpu_s + 0.12:
        pass
    assert time.monotonic() == pytest.approx(began_s, abs=0.001)

    time.sleep(3600)
    probes_s = [event["time_s"] for event in module.find("command", since)]
    assert len(probes_s) == 119  # each 30 s after the last one's answer, at 9600 baud
    assert all(30.1 < later - earlier < 30.2 for earlier, later in zip(probes_s, probes_s[1:]))
    assert station.status()["uptime_s"] == pytest.approx(3605, abs=2)


def test_a_scenario_that_eases_the_channel_says_why():
    eases = re.compile(r"""forgiving=True|holdoff(=|": )0\b""")
    unexplained = []
    for path in set(HERE.rglob("*.py")) - {Path(__file__), HERE / "test_simulator.py"}:
        lines = path.read_text().splitlines()
        unexplained += [f"{path.name}:{index + 1}" for index, line in enumerate(lines)
                        if eases.search(line)
                        and not any("# " in near for near in lines[max(0, index - 2):index + 1])]
    assert not unexplained, "use the defaults, or say why not in a comment just above"
