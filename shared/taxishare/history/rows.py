"""Row operations on records that are kept as columns."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from taxishare.domain.arrays import Flags, Floats, Ints
from taxishare.domain.joint import JointRecords
from taxishare.domain.trips import Trips

Rows = TypeVar("Rows", bound=Trips | JointRecords)

_NOWHERE, _NOTHING = np.empty((0, 2)), np.empty(0)
NO_TRIPS = Trips(_NOWHERE, _NOWHERE, _NOTHING, _NOTHING, _NOTHING, _NOTHING, np.empty(0, bool))
NO_RECORDS = JointRecords(_NOWHERE, _NOWHERE, _NOTHING, np.empty((0, 3)), np.empty((0, 3)))

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio: multiplying by it scatters keys that are close."""


def take(table: Rows, rows: Ints | Flags | slice) -> Rows:
    return type(table)(*(getattr(table, column.name)[rows] for column in fields(table)))


def join(tables: Sequence[Rows]) -> Rows:
    names = [column.name for column in fields(tables[0])]
    columns = (np.concatenate([getattr(table, name) for table in tables]) for name in names)
    return type(tables[0])(*columns)


def fingerprints(*columns: Floats) -> NDArray[np.uint64]:
    """A hash of each row, the same in every process."""
    hashes = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        for values in np.atleast_2d(column.T):
            # NaN and zero each have more than one bit pattern.
            bits = (np.where(np.isnan(values), -1.0, values) + 0.0).view(np.uint64)
            hashes = (hashes ^ bits ^ (bits >> np.uint64(32))) * GOLDEN
            hashes ^= hashes >> np.uint64(29)
    return hashes


def identities(table: Rows) -> NDArray[np.uint64]:
    """A trip is the same trip whoever reports it."""
    return fingerprints(*(getattr(table, x.name) for x in fields(table) if x.name != "reporter"))


def distinct(table: Rows) -> Rows:
    """Each row once, oldest first, in an order that depends on nothing but the rows."""
    _, rows = np.unique(identities(table), return_index=True)
    return take(table, rows[np.argsort(table.started_at[rows], kind="stable")])


def without(table: Rows, unwanted: Rows) -> Rows:
    if not len(unwanted):
        return table
    return take(table, ~np.isin(identities(table), identities(unwanted)))


def at_times_of(table: Rows, others: Rows) -> Rows:
    """The rows that began when one of the others did. `table` is oldest first, and is not read."""
    times = np.unique(others.started_at)
    starts, ends = (np.searchsorted(table.started_at, times, side) for side in ("left", "right"))
    return take(table, np.concatenate([np.arange(0), *map(np.arange, starts, ends)]))
