"""The matcher's record of the facts that the notifier has yet to confirm."""

from typing import Literal

from taxishare.domain.ride import Document
from taxishare.rank.facts import Forgotten, RideTakenBack, TableName
from taxishare.rank.record_store import Record


class UnconfirmedRecord(Document):
    """A record that a fact told of. If the fact is lost, the record is told of afresh."""

    table: TableName | Literal["desk"]
    id: str
    attempt: int = 0


Unconfirmed = UnconfirmedRecord | RideTakenBack | Forgotten
"""The last two are kept whole, because the records that they tell of are gone."""


class SentFacts(Record):
    """Its id is the first serial that it was made with."""

    at: float
    facts: dict[int, Unconfirmed]


class DelayedRetry(Record):
    """A fact that was lost so often that it now waits between tries. Its id is its last serial."""

    until: float
    fact: Unconfirmed
