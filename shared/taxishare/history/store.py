"""The past trips that one terminal keeps."""

import time
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from taxishare.domain.joint import JointRecords
from taxishare.domain.trips import Trips
from taxishare.history.cleaning import clean, clean_joint, departs, rounded
from taxishare.history.old_tariffs import carried_over, ended_by
from taxishare.history.rows import (
    NO_RECORDS,
    NO_TRIPS,
    Rows,
    at_times_of,
    distinct,
    join,
    take,
    without,
)
from taxishare.settings.terminal import Settings

if TYPE_CHECKING:
    from taxishare.history.joint import JointIndex
    from taxishare.history.leg_estimates import LegEstimates

# Up to this many trips, indexing them all afresh is quick.
_FEW_TRIPS = 10_000
_MOST_RECENT_SHARE = 0.01


class Snapshot:
    """History at one moment, with fares as paid.

    Its indexes need SciPy, so they are made only when asked for.
    """

    def __init__(
        self, trips: Trips, records: JointRecords, settings: Settings, as_of: float = 0
    ) -> None:
        self._trips, self.records, self._settings = trips, records, settings
        self._as_of = max(as_of, time.time())
        self._later: dict[int, Snapshot] = {}

    def __len__(self) -> int:
        return len(self._trips) + len(self.records)

    def __reduce__(self) -> tuple[type["Snapshot"], tuple[Trips, JointRecords, Settings]]:
        """Another process makes its own indexes."""
        return Snapshot, (self.trips, self.records, self._settings)

    @property
    def trips(self) -> Trips:
        """Oldest first."""
        return self._trips

    def at(self, now: float) -> "Snapshot":
        """For quotes at that time. It is another if one of `old_tariffs` will have ended."""
        ended = len(ended_by(self._settings, now))
        if ended <= len(ended_by(self._settings, self._as_of)):
            return self
        if ended not in self._later:
            self._later[ended] = self._made_as_of(now)
        return self._later[ended]

    def build_indexes(self) -> None:
        if len(self):
            _ = self.estimates, self.joint

    @cached_property
    def departures(self) -> Trips:
        return take(self.trips, departs(self.trips.pickup, self._settings.terminal))

    @cached_property
    def estimates(self) -> "LegEstimates":
        from taxishare.history.leg_estimates import LegEstimates

        return LegEstimates(self._carried(self._to_index), self._settings)

    @cached_property
    def joint(self) -> "JointIndex | None":
        from taxishare.history.joint import JointIndex

        return JointIndex(self._carried(self.records), self._settings) if self.records else None

    @property
    def _to_index(self) -> Trips:
        return self.trips

    def _made_as_of(self, now: float) -> "Snapshot":
        return type(self)(self.trips, self.records, self._settings, now)

    def _carried(self, table: Rows) -> Rows:
        return carried_over(table, self._settings, self._as_of)


class _WithRecent(Snapshot):
    """A large snapshot and a few newer trips. It shares the large one's indexes."""

    def __init__(self, bulk: Snapshot, recent: Trips) -> None:
        super().__init__(recent, bulk.records, bulk._settings)
        self._bulk, self._as_of = bulk, bulk._as_of

    def __len__(self) -> int:
        return len(self._bulk) + len(self._trips)

    @property
    def trips(self) -> Trips:
        return distinct(join([self._bulk.trips, self._trips]))

    @cached_property
    def departures(self) -> Trips:
        """They tell of the usual demand, which so few trips do not change."""
        return self._bulk.departures

    @cached_property
    def estimates(self) -> "LegEstimates":
        return self._bulk.estimates.plus(self._carried(self._trips))

    @cached_property
    def joint(self) -> "JointIndex | None":
        return self._bulk.joint

    def _made_as_of(self, now: float) -> Snapshot:
        return _WithRecent(self._bulk.at(now), self._trips)


class History:
    """One thread may add while others read. What is kept never depends on the order of adding.

    A large history holds a few new trips beside the bulk, and applies its limits when they join it.
    """

    _kind = Snapshot

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.snapshot = self._bulk = self._kind(NO_TRIPS, NO_RECORDS, settings)
        self._recent, self._indexed = NO_TRIPS, False

    def keep_indexed(self) -> None:
        """From now on, adding trips also builds their indexes, so that no reader has to wait."""
        self._indexed = True
        self.snapshot.build_indexes()

    def add(self, trips: Trips | JointRecords, replaces: Trips = NO_TRIPS) -> Counter[str]:
        """Keeps what can be a metered trip, and counts the rest by reason."""
        if isinstance(trips, Trips):
            dropped = self._add_trips(trips, rounded(replaces))
        else:
            sound, dropped = _cleaned(trips, self.settings)
            records, dropped = within_limits(
                join([self._bulk.records, sound]), dropped, self.settings
            )
            self._bulk = self._kind(self._bulk.trips, records, self.settings)
        after = _WithRecent(self._bulk, self._recent) if len(self._recent) else self._bulk
        if self._indexed:
            after.build_indexes()
        self.snapshot = after
        return dropped

    def departures(self) -> Trips:
        """The kept trips that began at the terminal, oldest first."""
        return self.snapshot.departures

    def _add_trips(self, trips: Trips, gone: Trips) -> Counter[str]:
        bulk, (sound, dropped) = self._bulk.trips, _cleaned(trips, self.settings)
        recent = join([without(self._recent, gone), sound])
        if self._can_stand_beside(recent, gone):
            self._recent = without(distinct(recent), at_times_of(bulk, sound))
            dropped["duplicate"] = len(recent) - len(self._recent)
            return +dropped
        kept, dropped = within_limits(join([without(bulk, gone), recent]), dropped, self.settings)
        self._bulk, self._recent = self._kind(kept, self._bulk.records, self.settings), NO_TRIPS
        return dropped

    def _can_stand_beside(self, recent: Trips, gone: Trips) -> bool:
        bulk = self._bulk.trips
        return (
            len(bulk) >= _FEW_TRIPS
            and len(recent) <= _MOST_RECENT_SHARE * len(bulk)
            and bool((recent.started_at >= bulk.started_at[0]).all())
            and len(without(gone, at_times_of(bulk, gone))) == len(gone)
        )


def sift(new: Rows, settings: Settings) -> tuple[Rows, Counter[str]]:
    """What a history would keep, oldest first, and what it would drop."""
    return within_limits(*_cleaned(new, settings), settings)


def _cleaned(new: Rows, settings: Settings) -> tuple[Rows, Counter[str]]:
    cleaned = clean(new, settings) if isinstance(new, Trips) else clean_joint(new, settings)
    return cast(tuple[Rows, Counter[str]], cleaned)


def within_limits(
    sound: Rows, dropped: Counter[str], settings: Settings
) -> tuple[Rows, Counter[str]]:
    limits, every = settings.history, distinct(sound)
    dropped["duplicate"] = len(sound) - len(every)
    times, old = every.started_at, 0
    if len(every) > limits.fresh_trips:
        oldest = times[-limits.fresh_trips] - limits.max_age_days * 86_400
        old = int(np.searchsorted(times, oldest))
    start = max(old, len(every) - limits.max_trips)
    dropped["past max_age_days"], dropped["past max_trips"] = old, start - old
    return take(every, np.arange(start, len(every))), +dropped
