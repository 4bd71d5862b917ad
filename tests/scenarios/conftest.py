import pytest

pytest.register_assert_rewrite("harness")

from harness import Lab  # noqa: E402


@pytest.fixture
def lab(request):
    """Starts programs and clients, and fails the test unless each program ends cleanly."""
    failures = request.session.testsfailed
    with Lab() as lab:
        yield lab
        if request.session.testsfailed > failures:
            print(lab.transcript())
