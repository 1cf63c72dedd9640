"""Splits under which all riders gain together with a stated chance (section 4.2; Eq. 35).

Riders run over an array's last axis, or the one before it where scenarios are last.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Flags, Floats
from taxishare.domain.money import EPSILON, in_cash
from taxishare.fares.bill import Bill


@dataclass(frozen=True, slots=True)
class Scenarios:
    """Equally likely ways that a ride may go: the paper's V records. In whole cash units."""

    solo_fare: Floats
    meter: Floats
    detour_cost: Floats | float
    minutes: Floats | None = None
    """To each stop. Given only for a quote, where history knows them."""

    def paid(self, bill: Bill, fares: Floats) -> Floats:
        """What riders who were quoted `fares` pay when the ride is settled."""
        if bill.firm:
            return fares[..., None]
        earlier = bill.meter_shares(fares)[..., None] * self.meter[..., :-1, :]
        earlier = in_cash(earlier + bill.extras(fares)[..., :-1, None], bill.unit)
        rest = self.meter[..., -1:, :] + bill.bonus - earlier.sum(axis=-2, keepdims=True)
        return np.concatenate([earlier, rest], axis=-2)

    def gains(self, bill: Bill, fares: Floats) -> Flags:
        return self.paid(bill, fares) < self.solo_fare - self.detour_cost

    def reach(self, bill: Bill, fares: Floats, service_level: float) -> Flags:
        together = self.gains(bill, fares).all(axis=-2)
        return np.asarray(together.sum(axis=-1) >= service_level * together.shape[-1] - EPSILON)


def safest_split(bill: Bill, most_fares: Floats, scenarios: Scenarios, level: float) -> Floats:
    """Riders pay in proportion to the most that each may. NaN if the total is too much.

    By the meter, the first rider runs no risk, and so pays all they may: for a pair, Eq. 22.
    At firm fares all run one, and none may pay what would alone miss the level.
    """
    unit = bill.unit
    total, most = bill.total[..., None] / unit, most_fares / unit
    if bill.firm:
        worth = scenarios.solo_fare - scenarios.detour_cost
        misses = min(int((1 - level) * worth.shape[-1] + EPSILON), worth.shape[-1] - 1)
        gaining = np.ceil(np.partition(worth, misses)[..., misses] / unit) - 1
        return _in_proportion(total, np.minimum(most, gaining)) * unit
    # A share so near 1 that it rounds to the whole meter is no gain.
    lowest = np.maximum(scenarios.meter[..., :1, :].min(axis=-1) / unit, 1)
    gaining = np.ceil(bill.meter[..., :1] / unit * (1 - 0.5 / lowest) - 0.01) - 1
    first = np.minimum(np.minimum(most[..., :1], gaining), total - (most.shape[-1] - 1))
    fares = np.concatenate([first, _in_proportion(total - first, most[..., 1:])], axis=-1)
    return np.where((fares >= 1).all(axis=-1, keepdims=True), fares * unit, np.nan)


def _in_proportion(total: Floats, most: Floats) -> Floats:
    """Whole parts, each from 1 to its `most`."""
    room, rest = (most - 1).cumsum(axis=-1), total - most.shape[-1]
    running = np.floor(rest * room / np.maximum(room[..., -1:], 1) + EPSILON)
    fits = (rest <= room[..., -1:]) & (most >= 1).all(axis=-1, keepdims=True)
    return np.where(fits, 1 + _steps(running), np.nan)


def _steps(running: Floats) -> Floats:
    """Undoes a running total, in a fifth of `np.diff`'s time."""
    steps = running.copy()
    steps[..., 1:] -= running[..., :-1]
    return steps


def can_reach(bill: Bill, most_fares: Floats, scenarios: Scenarios, level: float) -> Flags:
    """Proposition 5, for rides whose expected values keep every promise."""
    return scenarios.reach(bill, safest_split(bill, most_fares, scenarios, level), level)


def fairest_reaching(
    fair: Floats, bill: Bill, most_fares: Floats, scenarios: Scenarios, level: float
) -> Floats:
    """Proposition 6, for one ride that `can_reach` the level.

    It moves from the fair split towards the safest, a cash unit at a time, no further than it
    must. Each split on the way lies between two that keep every promise, so it keeps them too.
    """
    if scenarios.reach(bill, fair, level):
        return fair
    way = (safest_split(bill, most_fares, scenarios, level) - fair) / bill.unit
    steps = max(int(abs(way).max()), 1)

    def split(step: int) -> Floats:
        running: Floats = np.floor((fair / bill.unit + way * step / steps).cumsum() + EPSILON)
        return _steps(running) * bill.unit

    def reaches(step: int) -> bool:
        return bool(scenarios.reach(bill, split(step), level))

    return split(bisect_left(range(steps), True, lo=1, key=reaches))
