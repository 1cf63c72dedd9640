"""The riders to come. Each has prospects of their own, which a ride with them gives up."""

import math

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.fares.bill import markup
from taxishare.matching.policies.lookahead.rough_savings import RoughSavings
from taxishare.matching.policies.lookahead.value_of_waiting import (
    Newcomers,
    Taxi,
    Waiting,
    needs_in,
    worth_of_holding,
)
from taxishare.matching.pool import Pool

# The sample is valued at rates this many times apart, and by interpolation between them.
_RATE_STEP = 3
_ROUNDS_A_RIDER = 3


class DemandForecast:
    def __init__(self, sample: Pool) -> None:
        settings, sharing = sample.settings, sample.settings.sharing
        self.rough = RoughSavings(sample)
        self.taxi = Taxi(
            sharing.capacity,
            max(min(sharing.max_riders, sharing.seats), 2),
            settings.currency.scaled(settings.matching.wait_cost_per_minute) / 60,
        )
        patience_s = np.array([rider.patience_s for rider in sample.riders], dtype=float)
        needs = needs_in(sample)
        self._sample = Waiting(self.rough.savings(sample), needs, patience_s)
        self._loads, self._most = needs.T.astype(float, order="C"), self.most_worth(sample)
        self._solved: dict[int, Floats] = {}

    def newcomers(self, per_second: float) -> Newcomers:
        level, part = divmod(math.log(per_second, _RATE_STEP), 1)
        below, above = self._at(int(level)), self._at(int(level) + 1)
        return Newcomers(per_second, self._loads, below + part * (above - below))

    def most_worth(self, pool: Pool) -> Floats:
        """Just under a rider's saving in a taxi full of their like, so such a ride always goes."""
        places = np.minimum(pool.max_riders, self.taxi.places)
        alike = np.maximum(np.minimum(self.taxi.capacity[0] // pool.loads[:, 0], places), 2)
        solo, (margin, bonus) = np.fmax(pool.fares.alone.fare, 0), markup(pool.settings)
        saving = solo - bonus - (solo * (1 + margin) - bonus) / alike
        return np.asarray(saving - pool.settings.cash_unit / 2)

    def _at(self, level: int) -> Floats:
        if level not in self._solved:
            self._solved[level] = self._solve(_RATE_STEP**level)
        return self._solved[level]

    def _solve(self, per_second: float) -> Floats:
        """`Newcomers.joining`. Each worth depends on all the others, so it takes iteration."""
        sample, places = self._sample, self.taxi.places
        everyone = np.arange(len(self._most))[:, None]
        # A shared taxi is taken as so many people on their own, all for the same stop.
        singles = Waiting(sample.savings, np.tile([1, 0, 0, places], everyone.shape), sample.left_s)
        alone, held = self._most.copy(), np.zeros((3, len(everyone)))

        def worth(riders: int, waiting: Waiting) -> Floats:
            newcomers = Newcomers(per_second, self._loads, held - alone)
            return worth_of_holding(everyone.repeat(riders, axis=1), waiting, newcomers, self.taxi)

        for _ in range(_ROUNDS_A_RIDER * places):
            for left in range(1, places - 1):
                held[left] = np.maximum(worth(places - left, singles), 0)
            alone += (np.minimum(worth(1, sample), self._most) - alone) / places
        return held - alone
