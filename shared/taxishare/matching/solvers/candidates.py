"""The shared rides that a pool allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np

from taxishare.domain.arrays import Floats, Ints
from taxishare.fares.model import Order
from taxishare.matching.pool import Pool

EMPTY = -1
"""Fills the end of a row whose ride has fewer riders than the row has places."""

# Of each size. It is more than all the fours among 20 riders.
_MOST_GROUPS = 5_000


@dataclass(frozen=True, slots=True)
class Rides:
    """One allowed ride a row."""

    orders: Ints
    """Riders in drop order, then `EMPTY`. Append a zero to a rider's values to index by it."""
    savings: Floats

    def __len__(self) -> int:
        return len(self.savings)

    def __getitem__(self, rows: Ints) -> "Rides":
        return Rides(self.orders[rows], self.savings[rows])

    @staticmethod
    def joined(parts: Sequence["Rides"]) -> "Rides":
        orders = np.concatenate([part.orders for part in parts])
        return Rides(orders, np.concatenate([part.savings for part in parts]))

    def pick(self, rows: Ints) -> list[Order]:
        return sorted(tuple(i for i in row if i != EMPTY) for row in self.orders[rows].tolist())


def allowed_rides(
    pool: Pool, containing: Sequence[int] | None = None, max_riders: int | None = None
) -> Rides:
    """Rides of 2 to `max_riders`; with `containing`, those with at least one of these riders.

    Every pair is tried, and every larger group in a pool of up to 20. Where there are too many
    of those, each rider is tried with their nearest neighbours only. Rows are as wide as the
    terminal's largest ride.
    """
    width = pool.settings.sharing.max_riders
    sharers = np.flatnonzero(pool.can_share) if len(pool) > 1 else np.arange(0)
    wanted = sharers if containing is None else np.intersect1d(sharers, containing)
    sizes = range(2, min(max_riders or width, len(sharers)) + 1) if len(wanted) else ()
    return priced(pool, [_groups(pool, sharers, wanted, size) for size in sizes], width)


def priced(pool: Pool, groups: Sequence[Ints], width: int) -> Rides:
    """The allowed ones among tables of groups, each table of one size."""
    orders, savings = [np.empty((0, width), dtype=np.int64)], [np.empty(0)]
    for table in groups:
        saving, order = pool.best(table)
        allowed = ~np.isnan(saving)
        rows = np.full((allowed.sum(), width), EMPTY)
        rows[:, : table.shape[1]] = order[allowed]
        orders.append(rows)
        savings.append(saving[allowed])
    return Rides(np.concatenate(orders), np.concatenate(savings))


def priced_rows(pool: Pool, groups: Ints) -> Rides:
    """The allowed ones among groups of any sizes, one a row, padded with `EMPTY`."""
    width, groups = groups.shape[1], np.sort(groups)
    sizes = (groups != EMPTY).sum(axis=1)
    return priced(pool, [groups[sizes == size, -size:] for size in np.unique(sizes)], width)


def padded(plan: Sequence[Order], width: int) -> Ints:
    rows = [order + (EMPTY,) * (width - len(order)) for order in plan]
    return np.array(rows, dtype=np.int64).reshape(-1, width)


def _nearest(pool: Pool, riders: Ints, others: Ints) -> Ints:
    """For each of `riders`, `others` from the likeliest partner to the least, themselves last."""
    onward, solo = pool.fares.onward, pool.fares.alone.minutes
    here = riders[:, None]
    between = np.fmin(onward(here, others).minutes, onward(others, here).minutes)
    # A stop on the way is as good as a nearer one to the side.
    apart = np.nan_to_num(between - np.abs(solo[here] - solo[others]) / 2, nan=np.inf)
    apart[~pool.fit_in_pairs(riders, others)] = np.inf
    apart[here == others] = np.nan
    # Riders to one hotel must not all name the same few partners.
    turn = (others - here) % len(pool)
    return np.asarray(others[np.lexsort((turn, apart.round(6)))])


def _groups(pool: Pool, sharers: Ints, wanted: Ints, size: int) -> Ints:
    if size == 2 and len(wanted) < len(sharers):
        first, second = np.broadcast_arrays(wanted[:, None], sharers)
        once = (first < second) | ~np.isin(second, wanted)
        return np.sort(np.column_stack([first[once], second[once]]))
    if size == 2:
        return np.asarray(sharers[np.column_stack(np.triu_indices(len(sharers), 1))])
    if comb(len(sharers), size) <= _MOST_GROUPS:
        groups = sharers[choices(len(sharers), size)]
        return np.asarray(groups[np.isin(groups, wanted).any(axis=1)])

    reach = size
    while reach < len(sharers) - 1 and len(wanted) * comb(reach + 1, size - 1) <= _MOST_GROUPS:
        reach += 1
    partners = _nearest(pool, wanted, sharers)[:, choices(reach, size - 1)]
    anchors = np.repeat(wanted, partners.shape[1])
    return np.unique(np.sort(np.column_stack([anchors, partners.reshape(-1, size - 1)])), axis=0)


@lru_cache(maxsize=128)
def choices(count: int, size: int) -> Ints:
    return np.array(list(combinations(range(count), size)), dtype=np.int64)
