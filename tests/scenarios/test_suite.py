"""The rules that the scenarios themselves keep to."""

import re
import shutil
import sys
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


def test_a_scenario_that_eases_the_channel_says_why():
    eases = re.compile(r"""forgiving=True|holdoff(=|": )0\b""")
    unexplained = []
    for path in set(HERE.rglob("*.py")) - {Path(__file__), HERE / "test_simulator.py"}:
        lines = path.read_text().splitlines()
        unexplained += [f"{path.name}:{index + 1}" for index, line in enumerate(lines)
                        if eases.search(line)
                        and not any("# " in near for near in lines[max(0, index - 2):index + 1])]
    assert not unexplained, "use the defaults, or say why not in a comment just above"
