"""What no policy for pairs can beat, even one that knows every arrival in advance.

It keeps the same promises, seats and patience: two riders can share only while both wait, and one
who finds nobody waits out their patience. At a price on waiting, the cheapest plan is a matching.
Letting each rider go half with one partner and half with another makes that an assignment
problem, which is quick to solve and can only be cheaper.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from taxishare.domain.arrays import Floats, Ints
from taxishare.domain.rider import Rider
from taxishare.matching.pool import Pool
from taxishare.simulation.remembered_prices import spell_of
from taxishare.wiring import Rules

MOST_PAIRS = 2_000_000
# Prices of a minute's wait, as shares of the mean solo fare.
_WAIT_PRICES = np.append(0, np.geomspace(0.003, 3, 17))
_PARTS_OF_A_MINOR_UNIT = 100


@dataclass(frozen=True, slots=True)
class Bound:
    """A curve of means a rider. No policy for pairs lies below it."""

    wait_s: tuple[float, ...]
    fare: tuple[float, ...]
    """In major units. It falls as the wait grows."""

    def wait_s_at(self, fare: float) -> float:
        return float(np.interp(fare, self.fare[::-1], self.wait_s[::-1]))


def foresight(riders: Sequence[Rider], rules: Rules) -> Bound | None:
    """None if nobody is served, or if more than `MOST_PAIRS` pairs wait at the same time."""
    riders = served(riders, rules)
    times = np.array([(rider.requested_at, rider.leaves_at) for rider in riders]).reshape(-1, 2)
    if not riders or _overlaps(times).sum() > MOST_PAIRS:
        return None
    spells = [_rides(riders, times, start, end, rules) for start, end in _spells(times, rules)]
    first, second, fare, wait_s = map(np.concatenate, zip(*spells, strict=True))
    prices = _WAIT_PRICES * fare[first == second].mean() / 60
    costs = np.array([_least_mean(first, second, fare + price * wait_s) for price in prices])

    # Each price gives a line that nothing lies below. The curve runs through their crossings.
    crossings = np.diff(costs) / np.diff(prices)
    waits = np.sort(np.append(crossings, [0, np.diff(times).mean()]).clip(0))
    fares = (costs - prices * waits[:, None]).max(axis=1) / 10**rules.settings.currency.digits
    return Bound(tuple(waits.tolist()), tuple(fares.tolist()))


def served(riders: Sequence[Rider], rules: Rules) -> list[Rider]:
    if not riders:
        return []
    in_order = sorted(riders, key=lambda rider: rider.requested_at)
    fares = rules.model.price(in_order, in_order[0].requested_at).alone.fare
    return [rider for rider, fare in zip(in_order, fares, strict=True) if not np.isnan(fare)]


def _overlaps(times: Floats) -> Ints:
    """How many later riders come before each one leaves."""
    return np.searchsorted(times[:, 0], times[:, 1], side="right") - np.arange(len(times)) - 1


def _spells(times: Floats, rules: Rules) -> Iterator[tuple[float, float]]:
    """Stretches of time, while anyone waits, in which no price changes."""

    def prices(numbered: tuple[int, int]) -> object:
        number, minute = numbered
        return minute - number, spell_of(rules.settings, minute)

    spans = np.unique((times // 60).astype(int), axis=0).tolist()
    minutes = sorted({minute for first, last in spans for minute in range(first, last + 1)})
    for _, same in groupby(enumerate(minutes), key=prices):
        spell = [minute for _, minute in same]
        yield spell[0] * 60, (spell[-1] + 1) * 60


def _rides(
    riders: Sequence[Rider], times: Floats, start: float, end: float, rules: Rules
) -> tuple[Ints, Ints, Floats, Floats]:
    """Each way to leave within a spell: two riders, and each one's part of the fare and wait.

    A rider who goes alone is paired with themselves.
    """
    present = np.flatnonzero((times[:, 0] < end) & (times[:, 1] >= start))
    pool = Pool([riders[i] for i in present.tolist()], start, rules.settings, rules.model)
    arrives, leaves = times[present].T
    later = _overlaps(times[present])
    first = np.repeat(np.arange(len(pool)), later)
    second = first + 1 + np.arange(len(first)) - np.repeat(later.cumsum() - later, later)
    savings, _ = pool.best(np.column_stack([first, second]))
    allowed = ~np.isnan(savings)
    first, second, savings = first[allowed], second[allowed], savings[allowed]
    solo = pool.fares.alone.fare
    wait_s = np.maximum(arrives[second], start) - (arrives[first] + arrives[second]) / 2

    at_once = ~pool.can_share & (arrives >= start)
    alone = np.flatnonzero(at_once | (leaves < end))
    return (
        present[np.append(first, alone)],
        present[np.append(second, alone)],
        np.append((solo[first] + solo[second] - savings) / 2, solo[alone]),
        np.append(wait_s, np.where(at_once, 0, leaves - arrives)[alone]),
    )


def _least_mean(first: Ints, second: Ints, costs: Floats) -> float:
    count = int(first.max()) + 1
    # Whole numbers keep the solver exact, and rounding down keeps the bound true.
    whole = np.floor(costs * _PARTS_OF_A_MINOR_UNIT) + 1
    cells, whole = np.append(first * count + second, second * count + first), np.tile(whole, 2)
    cheapest_first = np.lexsort((whole, cells))
    cells, firsts = np.unique(cells[cheapest_first], return_index=True)
    table = csr_array((whole[cheapest_first[firsts]], np.divmod(cells, count)), (count, count))
    rows, columns = min_weight_full_bipartite_matching(table)
    return float(table[rows, columns].mean() - 1) / _PARTS_OF_A_MINOR_UNIT
