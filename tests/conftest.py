import os
import sys
from collections import Counter
from pathlib import Path

import pytest
import structlog
from hypothesis import HealthCheck, settings

from tests.support.scheduling import pytest_collection_modifyitems  # noqa: F401

# The tests start hundreds of processes, and each would compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real data that is not ours to ship."""
    folder = os.environ.get("TAXISHARE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("TAXISHARE_DATA does not name the folder of real trips and roads")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def localstripe():
    # Imported here, so that a run that takes no card does not wait for it.
    from tests.support.localstripe import running_localstripe

    with running_localstripe() as server:
        yield server


@pytest.fixture(autouse=True)
def _default_logs():
    """A command that a test runs in this process points the logs at that test's own stream."""
    yield
    structlog.reset_defaults()


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Count a skipped test as failed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", ())
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        terminalreporter.section("skipped")
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count:4}  {reason}")
