"""Searches every drop order of every group at fares that are never too high, for `bounds`."""

import numpy as np

from taxishare.domain.arrays import Floats, Ints
from taxishare.domain.money import EPSILON
from taxishare.fares.lower_bound import LowerBound
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.candidates import EMPTY, Rides
from taxishare.matching.solvers.compiled import compiled


class EveryRoute:
    """Files a ride under its first stop. Rules that it overlooks only loosen the bound."""

    def __init__(self, pool: Pool, floor: LowerBound) -> None:
        self._pool, self._minutes = pool, floor.minutes
        self._most_minutes = pool.promises.most_minutes + 2 * EPSILON
        # What each stop adds to the saving. No route reaches a stop sooner than one leg does.
        self._gains = np.nan_to_num(pool.fares.alone.fare - floor.fare, nan=-np.inf)
        self._gains[floor.minutes > self._most_minutes] = -np.inf
        everyone = np.arange(len(pool))
        self._gains[:-1][~pool.fit_in_pairs(everyone, everyone)] = -np.inf

    def __call__(self, prices: Floats) -> tuple[float, Rides]:
        pool, sharing = self._pool, self._pool.settings.sharing
        # The most that a stop and those after it could add, if a rider could be dropped twice.
        hopes = np.zeros((sharing.max_riders, len(pool)))
        nexts = np.zeros((sharing.max_riders, len(pool), len(pool)), dtype=np.int64)
        for stop in range(sharing.max_riders - 1, 0, -1):
            ahead = self._gains[:-1] + (hopes[stop] - prices)
            nexts[stop] = np.argsort(-ahead, kind="stable")
            hopes[stop - 1] = np.maximum(ahead.max(axis=1), 0)

        orders = np.full((len(pool), sharing.max_riders), EMPTY)
        excesses = np.zeros(len(pool))
        least_savings = pool.fares.alone.fare - pool.promises.most_cost - 2 * EPSILON
        _search(
            (self._gains, self._minutes, self._most_minutes, least_savings, prices, hopes),
            (nexts, pool.loads, np.array(sharing.capacity), pool.max_riders),
            np.zeros((2, sharing.max_riders + 1), dtype=np.int64),
            np.zeros((3, sharing.max_riders)),
            orders,
            excesses,
        )
        orders, excesses = orders[excesses > 0], excesses[excesses > 0]
        return float(excesses.sum()), Rides(orders, excesses + np.append(prices, 0)[orders].sum(1))


@compiled
def _search(
    figures: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
    seating: tuple[Ints, Ints, Ints, Ints],
    path: Ints,
    totals: Floats,
    orders: Ints,
    excesses: Floats,
) -> None:
    """Depth first. `path` and `totals` are room to work in, and the last two are the result."""
    gains, minutes, most_minutes, least_savings, prices, hopes = figures
    nexts, loads, capacity, limits = seating
    route, tried, excess, clock, spare = path[0], path[1], totals[0], totals[1], totals[2]
    riders, max_riders = orders.shape
    for first in range(riders):
        route[0], excess[0] = first, gains[-1, first] - prices[first]
        clock[0], spare[0] = minutes[-1, first], gains[-1, first] - least_savings[first]
        stop, tried[1] = 1, 0
        while stop:
            if stop == max_riders or tried[stop] == riders:
                stop -= 1
                continue
            last = route[stop - 1]
            rider = route[stop] = nexts[stop, last, tried[stop]]
            tried[stop] += 1
            excess[stop] = excess[stop - 1] + gains[last, rider] - prices[rider]
            if excess[stop] + hopes[stop, rider] <= excesses[first]:
                # The stops not yet tried promise even less.
                stop -= 1
                continue
            clock[stop] = clock[stop - 1] + minutes[last, rider]
            seats = _seats_left(route, stop, loads, capacity)
            for place in range(stop + 1):
                seats = min(seats, limits[route[place]] - stop - 1)
            if seats < 0 or clock[stop] > most_minutes[rider]:
                continue
            spare[stop] = spare[stop - 1] + gains[last, rider] - least_savings[rider]
            if excess[stop] > excesses[first] and spare[stop] >= 0:
                excesses[first] = excess[stop]
                for place in range(max_riders):
                    orders[first, place] = route[place] if place <= stop else EMPTY
            if excess[stop] + hopes[max(stop, max_riders - 1 - seats), rider] > excesses[first]:
                stop += 1
                tried[stop] = 0


@compiled
def _seats_left(route: Ints, stop: int, loads: Ints, capacity: Ints) -> int:
    """Less than none if the rider at `stop` is already aboard, or if anything does not fit."""
    seats = 0
    for kind in range(len(capacity)):
        room = capacity[kind] - loads[route[stop], kind]
        for earlier in range(stop):
            if route[earlier] == route[stop]:
                return -1
            room -= loads[route[earlier], kind]
        if room < 0:
            return -1
        if kind == 0:
            seats = room
    return seats
