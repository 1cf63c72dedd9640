"""What those who wait could save now, and what they can expect from riders who are yet to come."""

from functools import cached_property

import numpy as np

from taxishare.domain.arrays import Flags, Floats
from taxishare.matching.policies.lookahead import small_routes
from taxishare.matching.policies.lookahead.forecast import DemandForecast
from taxishare.matching.policies.lookahead.value_of_waiting import (
    Newcomers,
    Waiting,
    needs_in,
    worth_of_holding,
)
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.candidates import Rides
from taxishare.matching.solvers.likely_groups import sketch

# Rates change at round times. One that does not is seen late here, and at once by pricing.
_RENEWED_EVERY_S = 300


class Estimates:
    """All that stays true of a pool from one turn to the next."""

    def __init__(self, pool: Pool, forecast: DemandForecast) -> None:
        self.pool, self.forecast = pool, forecast
        self.likely = sketch(pool, promising=True, routes=small_routes.follow)

    def still_true_of(self, pool: Pool, forecast: DemandForecast) -> bool:
        return (
            pool.now // _RENEWED_EVERY_S == self.pool.now // _RENEWED_EVERY_S
            and forecast is self.forecast
            and pool.model is self.pool.model
            and pool.riders == self.pool.riders
            and np.array_equal(pool.apart, self.pool.apart)
        )

    @cached_property
    def with_newcomers(self) -> Floats:
        return self.forecast.rough.savings(self.pool)

    @cached_property
    def most_worth(self) -> Floats:
        return self.forecast.most_worth(self.pool)


class Prospects:
    """At one turn, in minor units: the saving to expect, less the cost of the wait."""

    def __init__(self, known: Estimates, now: float, newcomers: Newcomers) -> None:
        pool, self._taxi, self._newcomers = known.pool, known.forecast.taxi, newcomers
        left_s = np.array([max(rider.leaves_at - now, 0.0) for rider in pool.riders], dtype=float)
        self._waiting = Waiting(known.with_newcomers, needs_in(pool), left_s)
        everyone = np.arange(len(pool))[:, None]
        alone = worth_of_holding(everyone, self._waiting, newcomers, self._taxi)
        # A last column of zeros stands for an empty seat.
        self._apart, self._most = np.zeros((2, len(pool) + 1))
        self._apart[:-1], self._most[:-1] = np.minimum(alone, known.most_worth), known.most_worth
        if not left_s.all():
            # Whoever has waited out their patience gets a ride if any is allowed.
            self._apart[:-1][left_s == 0] = -np.nansum(pool.fares.alone.fare)

    def gains(self, rides: Rides) -> tuple[Floats, Flags]:
        """Over what each ride's riders can expect apart, and whether it had better leave now."""
        held = worth_of_holding(rides.orders, self._waiting, self._newcomers, self._taxi)
        riders = rides.orders.T
        held = np.maximum(np.minimum(held, self._most[riders].sum(axis=0) - rides.savings), 0)
        return rides.savings + held - self._apart[riders].sum(axis=0), held == 0
