import pytest

from tests.support.office import Office


@pytest.fixture
def office():
    """Whatever a test did, the books balance, and a rebuilt file gives the same answers."""
    office = Office()
    yield office
    unbalanced = "SELECT entry FROM postings GROUP BY entry, currency HAVING sum(amount)"
    assert office.db.execute(unbalanced).fetchall() == []
    assert office.rebuilt().answers() == office.answers()
