import pytest

pytest.register_assert_rewrite("harness")

from harness import Lab  # noqa: E402


@pytest.fixture
def lab():
    """Starts programs and clients, and fails the test unless each program ends cleanly."""
    with Lab() as lab:
        yield lab
        print(lab.transcript())
