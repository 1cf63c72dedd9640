"""`likely_groups.follow` as a compiled loop, far quicker for the few who wait at a turn."""

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints
from taxishare.matching.solvers.candidates import EMPTY
from taxishare.matching.solvers.compiled import compiled
from taxishare.matching.solvers.likely_groups import FARE, MINUTES, MOST_FARE, SOLO_FARE, Network


def follow(network: Network, width: int) -> tuple[Ints, Floats]:
    riders, next_stops = network.legs[-1].shape
    room = riders * sum(next_stops**stop for stop in range(width))
    stops, totals = np.empty((room, width), dtype=np.int64), np.empty((room, 4))
    count = _follow(*network, stops, totals)
    return stops[riders:count], totals[riders:count]


def warm_up() -> None:
    floats, ints = np.empty((0, 0)), np.empty((0, 0), dtype=np.int64)
    legs = floats, floats, floats.astype(bool), ints
    follow(Network(np.empty((4, 0)), legs, (ints, ints.ravel()), (0.0, 0.0)), 2)


@compiled
def _follow(
    riders: Floats,
    legs: tuple[Floats, Floats, Flags, Ints],
    seating: tuple[Ints, Ints],
    rates: tuple[float, float],
    stops: Ints,
    totals: Floats,
) -> int:
    """Writes each rider alone, then each route that adds a stop to an earlier row. Counts them."""
    solo_fare, solo_minutes, most_minutes, most_cost = riders[0], riders[1], riders[2], riders[3]
    added, minutes, fits, following = legs
    margin, value_of_time = rates
    count, width = len(solo_fare), stops.shape[1]
    for rider in range(count):
        for place in range(width):
            stops[rider, place] = EMPTY if place else rider
        totals[rider, MINUTES] = solo_minutes[rider]
        totals[rider, FARE] = solo_fare[rider] * (1 + margin)
        totals[rider, SOLO_FARE], totals[rider, MOST_FARE] = solo_fare[rider], most_cost[rider]

    row, size = 0, 1
    while row < count:
        size += stops[row, size] != EMPTY
        if size == width:
            break
        last = stops[row, size - 1]
        for rider in following[last]:
            arrives = totals[row, MINUTES] + minutes[last, rider]
            if arrives <= most_minutes[rider] and _fits(rider, stops[row], size, fits, seating):
                for place in range(width):
                    stops[count, place] = rider if place == size else stops[row, place]
                detour_cost = value_of_time * max(arrives - solo_minutes[rider], 0)
                totals[count, MINUTES] = arrives
                totals[count, FARE] = totals[row, FARE] + added[last, rider]
                totals[count, SOLO_FARE] = totals[row, SOLO_FARE] + solo_fare[rider]
                totals[count, MOST_FARE] = totals[row, MOST_FARE] + most_cost[rider] - detour_cost
                count += 1
        row += 1
    return count


@compiled
def _fits(rider: int, aboard: Ints, size: int, fits: Flags, seating: tuple[Ints, Ints]) -> bool:
    loads, capacity = seating
    for kind in range(len(capacity)):
        load = loads[rider, kind]
        for place in range(size):
            load += loads[aboard[place], kind]
            if load > capacity[kind] or not fits[aboard[place], rider]:
                return False
    return True
