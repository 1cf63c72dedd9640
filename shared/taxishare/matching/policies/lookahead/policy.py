"""Takes a good ride at once, and lets a poor one wait."""

from typing import NamedTuple

import numpy as np

from taxishare.domain.rider import Rider
from taxishare.fares.model import FareModel, Order
from taxishare.history.store import History
from taxishare.matching.policies.lookahead import rough_savings, small_routes, value_of_waiting
from taxishare.matching.policies.lookahead.arrival_rate import ArrivalRate
from taxishare.matching.policies.lookahead.forecast import DemandForecast
from taxishare.matching.policies.lookahead.kept_prices import KeptPrices
from taxishare.matching.policies.lookahead.prospects import Estimates, Prospects
from taxishare.matching.policies.lookahead.recent_riders import RecentRiders
from taxishare.matching.policies.lookahead.usual_demand import UsualDemand
from taxishare.matching.policy import Turn
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.batch import solve
from taxishare.matching.solvers.beam import least
from taxishare.matching.solvers.candidates import EMPTY, Rides, allowed_rides
from taxishare.matching.solvers.packing import best_disjoint
from taxishare.settings.terminal import Settings

# Patience runs down and silence tells, so a ride can become worth taking with nobody new.
_LOOK_EVERY_S = 20
# Among this many, newcomers have little to add, and the batch solver is the quicker.
_CROWD = 200
# Larger groups cast a wider net, so a smaller sample shows them as much.
_SAMPLE = {2: 512, 3: 320, 4: 256}
_STAND_INS = 192
# A plan is chosen from so many of the best rides, which bounds the work of a turn.
_RIDES_A_RIDER = 8


class _Plan(NamedTuple):
    ready: Rides
    """The best rides that waiting would not improve, whether or not they were chosen."""
    held: Rides
    """The best of those that had better wait for another rider."""
    leaving: Rides
    """The ready ones that were chosen."""


class LookaheadPolicy:
    def __init__(self, settings: Settings, model: FareModel, history: History) -> None:
        self._settings, self._model, self._history = settings, model, history
        most = max(sharing.max_riders for sharing in settings.stated("sharing"))
        self._pace, self._mix = ArrivalRate(), RecentRiders(_SAMPLE[most])
        self._learnt_from: tuple[Rider, ...] = ()
        self._learnt: tuple[DemandForecast, float | None] | None = None
        self._learnt_under = settings
        self._known: Estimates | None = None
        self._prices = KeptPrices()
        self._held: tuple[Pool, Rides] | None = None

    def observe(self, rider: Rider) -> None:
        self._pace.observe(rider.requested_at)
        self._mix.observe(rider)

    def next_look(self, after: float) -> float:
        return (after // _LOOK_EVERY_S + 1) * _LOOK_EVERY_S

    def choose(self, turn: Turn) -> list[Order]:
        self._held = None
        if len(turn.pool) > _CROWD:
            return solve(turn.pool)
        rides = latest = self._leaving_now(turn.pool)
        # One pass sees only the likeliest groups, which is too few when many come together.
        while latest and len(turn.fresh) + len(turn.due) > 1:
            left = sorted(set(range(len(turn.pool))).difference(*rides))
            more = self._leaving_now(turn.pool.among(left))
            latest = [tuple(left[i] for i in ride) for ride in more]
            rides = rides + latest
        return rides

    def held(self) -> list[tuple[str, ...]]:
        if self._held is None:
            return []
        pool, rides = self._held
        best = rides.orders[least(-rides.savings, _RIDES_A_RIDER * len(pool))].tolist()
        return [tuple(pool.riders[i].id for i in order if i != EMPTY) for order in best]

    def _leaving_now(self, pool: Pool) -> list[Order]:
        """Plans for everyone by estimates, and prices in full only the rides that would leave."""
        if len(pool) < 2:
            return []
        forecast, usual = self._forecast(pool)
        if self._known is None or not self._known.still_true_of(pool, forecast):
            self._known = Estimates(pool, forecast)
        # No estimate may deny a last chance to those whose patience has ended.
        due = [i for i, rider in enumerate(pool.riders) if rider.leaves_at <= pool.now]
        last_chances = [allowed_rides(pool, due, max_riders=2)] if due else []
        rides = Rides.joined([self._known.likely, *last_chances]) if due else self._known.likely
        if not len(rides):
            return []
        newcomers = forecast.newcomers(self._pace.per_second(pool.now, usual))
        prospects = Prospects(self._known, pool.now, newcomers)
        plan = self._plan(pool, rides, prospects)
        self._held = pool, plan.held
        if not len(plan.leaving):
            return []
        priced = self._prices.allowed(pool, plan.leaving)
        if len(priced) < len(plan.leaving) or prospects.gains(priced)[0].min() < 0:
            # An estimate was wrong. Held rides stay held, so only priced ones can leave this time.
            rides = Rides.joined([self._prices.allowed(pool, plan.ready), plan.held, *last_chances])
            priced = self._plan(pool, rides, prospects).leaving
        return priced.pick(np.arange(len(priced)))

    def _plan(self, pool: Pool, rides: Rides, prospects: Prospects) -> _Plan:
        gains, ready = prospects.gains(rides)
        rows = np.flatnonzero(gains >= 0)
        if not ready[rows].any():
            none = rides[rows[:0]]
            return _Plan(ready=none, held=rides[rows], leaving=none)
        rows = rows[least(-gains[rows], _RIDES_A_RIDER * len(pool))]
        chosen = rows[best_disjoint(rides.orders[rows], gains[rows], self._settings)]
        return _Plan(
            ready=rides[rows[ready[rows]]],
            held=rides[rows[~ready[rows]]],
            leaving=rides[chosen[ready[chosen]]],
        )

    def _forecast(self, pool: Pool) -> tuple[DemandForecast, float | None]:
        """With history's rate for the hour. Under one set of rules, neither depends on the time."""
        seen = self._mix.sample
        rules = self._settings.at(pool.now)
        if self._learnt is None or seen is not self._learnt_from or rules is not self._learnt_under:
            at, self._learnt_under = seen[-1].requested_at, rules
            if self._settings.at(at) is not rules:  # the sample is from before a scheduled change
                at = pool.now
            past = UsualDemand(self._history.departures(), at, rules)
            # Each real rider displaces two stand-ins, so the stream soon has the last word.
            sample = [*past.riders(_STAND_INS - 2 * len(seen)), *seen]
            forecast = DemandForecast(Pool(sample, at, self._settings, self._model))
            self._learnt, self._learnt_from = (forecast, past.per_second(seen)), seen
        return self._learnt


def warm_up() -> None:
    """Compiles every inner loop, so that no live turn waits for that."""
    for module in small_routes, rough_savings, value_of_waiting:
        module.warm_up()
