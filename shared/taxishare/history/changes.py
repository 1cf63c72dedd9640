"""Trips that were recorded or withdrawn, gathered so that history changes once for them all."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from taxishare.domain.joint import JointRecords
from taxishare.domain.trips import Trips
from taxishare.history.cleaning import clean, rounded
from taxishare.history.rows import NO_RECORDS, NO_TRIPS, identities, join, take, without
from taxishare.history.store import History, sift, within_limits
from taxishare.settings.terminal import Settings

_DAY_S = 86_400
_MOST_UNSORTED_SHARE = 0.2


@dataclass(slots=True)
class Changes:
    """In the order in which they were made."""

    rows: int = 0
    _trips: list[tuple[Trips, bool]] = field(default_factory=list)
    _records: list[JointRecords] = field(default_factory=list)

    def hear(self, table: Trips | JointRecords, *, withdrawn: bool = False) -> None:
        self.rows += len(table)
        if isinstance(table, Trips):
            self._trips.append((table, withdrawn))
        else:
            self._records.append(table)

    def outcome(self) -> tuple[Trips, Trips, JointRecords]:
        """The trips that stand recorded, those that were ever withdrawn, and the joint records."""
        records = join([NO_RECORDS, *self._records])
        trips = join([NO_TRIPS, *(table for table, _ in self._trips)])
        if not any(withdrawn for _, withdrawn in self._trips):
            return trips, NO_TRIPS, records
        trips = rounded(trips)
        gone = np.concatenate([np.full(len(table), flag) for table, flag in self._trips])
        _, last, same = np.unique(identities(trips)[::-1], return_index=True, return_inverse=True)
        stays_gone = gone[::-1][last][same][::-1]
        return take(trips, ~gone & ~stays_gone), take(trips, gone), records

    def apply(self, history: History) -> Counter[str]:
        trips, withdrawn, records = self.outcome()
        dropped = history.add(records) if records else Counter()
        return dropped + (history.add(trips, withdrawn) if trips or withdrawn else Counter())


class Backlog:
    """Gathers the changes from before a start, newest first, and holds little over the limit."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._trips, self._unsorted, self._withdrawn = [NO_TRIPS], 0, NO_TRIPS
        self._records, self._dropped = NO_RECORDS, Counter[str]()
        self._full_from = -np.inf

    def add_earlier(self, changes: Changes) -> None:
        trips, withdrawn, records = changes.outcome()
        trips, dropped = clean(trips, self.settings)
        trips = without(trips, self._withdrawn)
        self._trips.append(take(trips, trips.started_at >= self._full_from))
        dropped["past max_trips"] = len(trips) - len(self._trips[-1])
        self._dropped += dropped
        self._unsorted += len(self._trips[-1])
        self._withdrawn = join([self._withdrawn, withdrawn])
        if records:
            self._records, dropped = sift(join([self._records, records]), self.settings)
            self._dropped += dropped
        most, kept = self.settings.history.max_trips, len(self._trips[0])
        if self._unsorted > (_MOST_UNSORTED_SHARE * most if kept == most else most - kept):
            self._sort()

    def has_no_use_before(self, ride_began_at: float) -> bool:
        """Whether every ride that was settled before this one is too old to be kept."""
        # A ride may be settled or amended for as long as it is remembered.
        return ride_began_at + self.settings.queue.remember_s + _DAY_S < self._full_from

    def apply(self, history: History) -> Counter[str]:
        changes = Changes()
        changes.hear(self._records)
        while self._trips:
            changes.hear(self._trips.pop())
        return self._dropped + changes.apply(history)

    def _sort(self) -> None:
        kept, dropped = within_limits(join(self._trips), Counter(), self.settings)
        self._trips, self._unsorted = [kept], 0
        self._dropped += dropped
        if len(kept) == self.settings.history.max_trips:
            self._full_from = kept.started_at[0]
