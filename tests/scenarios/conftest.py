import contextlib
import os
import shutil
import sys
import time
import zlib
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from browser import Browser  # noqa: E402
from harness import Lab, clock  # noqa: E402

# With CI set, a test that is skipped fails, unless its reason names one of these.
ALLOWED_SKIPS = {
    "LORATNC_APRSC": "no distribution has a package of the aprsc server",
    "mounting a small disk": "a container may often not mount anything",
    "no IPv6 loopback": "a container often has IPv6 switched off",
}
# The others may use LORATNC_QUICK_SIM, a simulator without sanitizers, which starts much sooner.
TESTS_OF_THE_SIMULATOR = {"test_simulator.py", "test_spi.py"}


def fail_unless_allowed(report):
    if not (report.skipped and os.environ.get("CI")):
        return
    reason = report.longrepr[2] if isinstance(report.longrepr, tuple) else "it is expected to fail"
    if not any(allowed in reason for allowed in ALLOWED_SKIPS):
        report.outcome = "failed"
        report.longrepr = (f"{reason}\nIn CI every test must run. Give it what it needs, "
                           "or add it to ALLOWED_SKIPS in conftest.py.")
        vars(report).pop("wasxfail", None)


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    fail_unless_allowed((yield).get_result())


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_make_collect_report():
    fail_unless_allowed((yield).get_result())


def turn_of(item):
    """The slow ones go first, and the files are mixed, so that the load stays even."""
    is_slow = item.get_closest_marker("slow") or item.get_closest_marker("xdist_group")
    return not is_slow, zlib.crc32(item.nodeid.encode())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not hasattr(config, "workerinput"):
        return
    for item in items:
        if "chromium" in item.fixturenames:  # one worker, so one browser
            item.add_marker(pytest.mark.xdist_group("chromium"))
    items.sort(key=turn_of)


@pytest.fixture(scope="session")
def scenarios_follow_the_clock():
    """In these files, the name `time` then stands for the clock of the lab."""
    for module in set(sys.modules.values()) - {sys.modules[__name__]}:
        file = Path(getattr(module, "__file__", None) or "/")
        if file.parent == Path(__file__).parent and getattr(module, "time", None) is time:
            module.time = clock


@pytest.fixture
def lab(request, scenarios_follow_the_clock):
    """Starts programs and clients, and fails the test unless each program ends cleanly."""
    failures = request.session.testsfailed
    with Lab(virtual_clock=not request.node.get_closest_marker("real_time")) as lab:
        if request.path.name not in TESTS_OF_THE_SIMULATOR:
            lab.simulator_program = os.environ.get("LORATNC_QUICK_SIM", "loratnc-sim")
        yield lab
        if request.session.testsfailed > failures:
            print(lab.transcript())


@pytest.fixture(scope="session")
def running_chromium(tmp_path_factory):
    if not shutil.which("chromium"):
        pytest.skip("chromium is missing: install chromium")
    with contextlib.closing(Browser(tmp_path_factory.mktemp("chromium"))) as browser:
        yield browser


@pytest.fixture
def chromium(running_chromium):
    """One browser serves all scenarios, since it takes seconds to start."""
    running_chromium.start_afresh()
    clock.has_browser = True
    yield running_chromium
    clock.has_browser = False
