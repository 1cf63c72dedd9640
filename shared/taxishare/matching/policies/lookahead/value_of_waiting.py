"""What it is worth to wait on for the next riders: an optimal stopping problem."""

import math
from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Floats, Ints
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.candidates import EMPTY
from taxishare.matching.solvers.compiled import vectorised

NEVER = -1e12
"""The offer of a newcomer who can't join."""
_STEPS = 6


@dataclass(frozen=True, slots=True)
class Newcomers:
    """The riders to come. Each array has a column for each rider of a sample."""

    per_second: float
    loads: Floats
    """As `needs_in` gives them."""
    joining: Floats
    """What each brings a taxi beside the saving: its new prospects, less their own. Row `n` is
    for a taxi that then has `n` places left, up to two."""


@dataclass(frozen=True, slots=True)
class Waiting:
    """Each array has a row for each rider who waits."""

    savings: Floats
    """With each of the newcomers. Zero where they may not share."""
    loads: Ints
    """As `needs_in` gives them."""
    left_s: Floats


@dataclass(frozen=True, slots=True)
class Taxi:
    capacity: tuple[int, int, int]
    places: int
    """For separate requests."""
    cost_per_s: float
    """Of one request's wait."""


def needs_in(pool: Pool) -> Ints:
    """Each rider's seats, bags and wheelchairs, and the largest ride that they will take."""
    return np.column_stack([pool.loads, pool.max_riders])


def worth_of_holding(groups: Ints, waiting: Waiting, newcomers: Newcomers, taxi: Taxi) -> Floats:
    """For each row of riders, the saving to expect from more, less the cost of the wait."""
    worths = np.zeros(len(groups))
    _hold(
        np.ascontiguousarray(groups),
        (waiting.savings, waiting.loads, waiting.left_s),
        (float(newcomers.per_second), newcomers.loads, newcomers.joining),
        (taxi.capacity, taxi.places, taxi.cost_per_s),
        np.empty(newcomers.loads.shape[1]),
        worths,
    )
    return worths


def warm_up() -> None:
    floats, ints = np.empty((0, 0)), np.empty((0, 0), dtype=np.int64)
    waiting, newcomers = Waiting(floats, ints, np.empty(0)), Newcomers(1, floats, floats)
    worth_of_holding(ints, waiting, newcomers, Taxi((1, 1, 1), 2, 1.0))


@vectorised
def _hold(
    groups: Ints,
    waiting: tuple[Floats, Ints, Floats],
    newcomers: tuple[float, Floats, Floats],
    taxi: tuple[tuple[int, int, int], int, float],
    offers: Floats,
    worths: Floats,
) -> None:
    savings, loads, left_s = waiting
    per_second, needs, joining = newcomers
    capacity, places, cost_per_s = taxi
    for row in range(len(groups)):
        seats, bags, wheelchairs = capacity
        size, time_s, limit = 0, math.inf, places
        for rider in groups[row]:
            if rider != EMPTY:
                seats, bags = seats - loads[rider, 0], bags - loads[rider, 1]
                wheelchairs, limit = wheelchairs - loads[rider, 2], min(limit, loads[rider, 3])
                size, time_s = size + 1, min(time_s, left_s[rider])
        if size >= limit or (size > 1 and seats < 1):
            continue
        # A taxi with room holds up to three. With fewer, the middle one is a repeat.
        first, middle, last = groups[row, 0], groups[row, size // 2], groups[row, size - 1]
        a, b, c = savings[first], savings[middle], savings[last]
        of_middle, of_ends = (1 / 3, 1 / 3) if size == 3 else (0.0, 0.5)
        most_left = float(limit - size - 1)
        for new in range(len(offers)):
            left = min(seats - needs[0, new], needs[3, new] - size - 1)
            fits = (left >= 0) & (needs[1, new] <= bags) & (needs[2, new] <= wheelchairs)
            left = min(left, most_left)
            best = max(a[new], b[new], c[new])
            mean = (a[new] + c[new]) * of_ends + b[new] * of_middle
            none, one, two = joining[0, new], joining[1, new], joining[2, new]
            # The saving with the best member flatters, since the others may have to go out of
            # their way. The mean is too low, since the newcomer is dropped next to the best.
            offer = (best + mean) / 2 + (two if left > 1 else one if left > 0 else none)
            offers[new] = offer if fits & (best > 0) else NEVER
        worths[row] = worth_of_waiting(offers, per_second, size * cost_per_s, time_s)


@vectorised
def worth_of_waiting(offers: Floats, per_second: float, cost: float, left_s: float) -> float:
    """`offers` holds what each likely newcomer would bring.

    With `t` seconds left, an offer is taken if it beats the worth `w` of waiting on. So
    `dw/dt = per_second * mean(max(offer - w, 0)) - cost`, from `w = 0` when time is up. Within a
    step the same offers are taken, and that has an exact solution however many riders come.
    """
    worth, comes = 0.0, per_second / len(offers)
    for step in range(_STEPS):
        # The worth moves fastest at first, so each step is as long as all those before it.
        step_s = left_s / (1 << (_STEPS - max(step, 1)))
        count, excess = 0, 0.0
        for new in range(len(offers)):
            count += offers[new] > worth
            excess += max(offers[new] - worth, 0.0)
        rate, slope = count * comes, excess * comes - cost
        worth += slope * (-math.expm1(-rate * step_s) / rate if count else step_s)
    return worth
