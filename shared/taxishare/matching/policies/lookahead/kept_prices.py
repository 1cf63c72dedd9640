"""The fare model's verdicts on groups, kept from turn to turn."""

from typing import TypeAlias

import numpy as np

from taxishare.domain.rider import Rider
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.candidates import EMPTY, Rides, padded, priced_rows

_MOST_KEPT = 2_000

_Key: TypeAlias = tuple[frozenset[Rider], float, int, int]


class KeptPrices:
    """A verdict is filed with the group's estimate, so it lapses when a rate or history moves."""

    def __init__(self) -> None:
        self._kept: dict[_Key, tuple[tuple[Rider, ...], float] | None] = {}

    def allowed(self, pool: Pool, estimated: Rides) -> Rides:
        """Those of the rides that are allowed, in their best order and with their real savings."""
        if len(self._kept) > _MOST_KEPT:
            self._kept.clear()
        keys = [
            (frozenset(_riders(pool, order)), saving, id(pool.model), id(pool.settings))
            for order, saving in zip(
                estimated.orders.tolist(), estimated.savings.tolist(), strict=True
            )
        ]
        if new := [row for row, key in enumerate(keys) if key not in self._kept]:
            priced, found = priced_rows(pool, estimated.orders[new]), {}
            for order, saving in zip(priced.orders.tolist(), priced.savings.tolist(), strict=True):
                riders = _riders(pool, order)
                found[frozenset(riders)] = riders, saving
            self._kept |= {keys[row]: found.get(keys[row][0]) for row in new}

        verdicts = [verdict for key in keys if (verdict := self._kept[key])]
        index = {rider.id: i for i, rider in enumerate(pool.riders)}
        orders = [tuple(index[rider.id] for rider in riders) for riders, _ in verdicts]
        savings = np.array([saving for _, saving in verdicts], dtype=float)
        return Rides(padded(orders, estimated.orders.shape[1]), savings)


def _riders(pool: Pool, order: list[int]) -> tuple[Rider, ...]:
    return tuple(pool.riders[rider] for rider in order if rider != EMPTY)
