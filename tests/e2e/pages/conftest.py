import tempfile
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.support.browser import CHROMIUM, People, at_rest, chromium
from tests.support.harbour import harbour_map


# Not for the session: Playwright keeps an event loop running, and async tests need their own.
@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("chromium is not on PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture
def people(browser, api):
    people = People(browser, f"{api.url}/t/{api.terminal}")
    yield people
    people.leave()
    assert people.faults == []


@pytest.fixture(scope="session")
def audit():
    """Fails on anything that axe-core finds in the page as it now is, serious or not."""
    axe = Axe()

    def run(page):
        at_rest(page)
        results = axe.run(page)
        assert results.violations_count == 0, results.generate_report()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    return run


def pytest_collection_modifyitems(config, items):
    """The map is built now, because the one system for all tests reads it as it starts."""
    if on_the_map := [item for item in items if item.path.name == "test_map.py"]:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        places = harbour_map(Path(folder.name))
        for item in on_the_map:
            marker = item.get_closest_marker("terminal")
            tables = (marker.kwargs if marker else {}) | {"terminal": {"places": str(places)}}
            item.add_marker(pytest.mark.terminal(**tables), append=False)
