"""One boarded ride, of riders "a", "b" and so on, who go the given distances due east."""

from contextlib import contextmanager

import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.moves import Amend, Board, Close, ReadMeter
from taxishare.rank.pricing.machine import HistoryUpdate
from tests.support.rank import Rank


@contextmanager
def refused(cause, words):
    """The cause decides the API's status."""
    with pytest.raises(RefusedError, match=words) as refusal:
        yield
    assert refusal.value.cause == cause


class Taxi:
    def __init__(self, *places, **tables):
        self.rank = rank = Rank(sharing={"max_riders": 4}, **tables)
        for name, km in zip("abcd", places or (10, 12), strict=False):
            rank.join(name, km, 0)
        rank.wait(180)
        self.ride = rank.ride_of("a")
        self.quoted = {stop.id: stop.fare for stop in self.ride.riders}
        self.do(Board, taxi="T")

    def do(self, kind, **fields):
        self.rank.wait(600)
        self.rank.do(kind(ride=self.ride.id, **fields))

    def read(self, rider, meter, **options):
        self.do(ReadMeter, rider=rider, amount=meter, at=self.rank.now + 600, **options)

    def close(self, meter, **options):
        self.do(Close, amount=meter, reason="a breakdown", by="marshal", **options)

    def amend(self, **readings):
        self.do(Amend, readings=readings, reason="a typo", by="operator")

    @property
    def record(self):
        return self.rank.state.rides[self.ride.id]

    @property
    def account(self):
        return self.rank.pricing.accounts[self.ride.id]

    @property
    def dues(self):
        return {due.id: due.fare for due in self.account.dues}

    @property
    def lessons(self):
        return [fact for fact in self.rank.facts if isinstance(fact, HistoryUpdate)]
