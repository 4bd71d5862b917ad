import os
import zlib

import pytest

pytest.register_assert_rewrite("harness")

from harness import Lab  # noqa: E402

# With CI set, a test that is skipped fails, unless its reason names one of these.
ALLOWED_SKIPS = {
    "LORATNC_APRSC": "no distribution has a package of the aprsc server",
    "no IPv6 loopback": "a container often has IPv6 switched off",
}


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


@pytest.fixture
def lab(request):
    """Starts programs and clients, and fails the test unless each program ends cleanly."""
    failures = request.session.testsfailed
    with Lab() as lab:
        yield lab
        if request.session.testsfailed > failures:
            print(lab.transcript())
