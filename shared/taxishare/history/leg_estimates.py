"""All that one set of trips says about legs: expected values, and scenarios around them."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial

import numpy as np
from scipy.special import ndtri

from taxishare.domain.arrays import Floats, Points
from taxishare.domain.trips import Trips
from taxishare.history.cleaning import departs
from taxishare.history.estimator import Estimate, Estimator, Grain
from taxishare.history.periods import Periods, Slots, likeness
from taxishare.history.rows import take
from taxishare.settings.terminal import Settings

SCENARIOS = 1000
_MOST_STOPS = 4
_SPREADS = np.geomspace(0.01, 1, 95)
# In logarithms: no scenario is more than 7 times the usual, whatever one mad fare says.
_WILDEST = 2
# Fewer errors are made up to this many by ordinary ones, or one would be the end of a range.
_FEWEST_ERRORS = 400

# There are few places to go from the terminal, but very many pairs of them.
_OUTWARD = Grain(cell_km=0.1, dial_km=1, cache_bits=16)
_ONWARD = Grain(cell_km=0.4, dial_km=0, cache_bits=20)


@dataclass(frozen=True, slots=True)
class Swings:
    factors: Callable[[int], Floats]
    """Of a measure (charge, time): factors with a mean of 1, by stop, spread and scenario."""

    def of(self, measure: int, spreads: Floats) -> Floats:
        """`spreads` has a row a ride and a column a stop. Scenarios become the last axis."""
        grades = np.searchsorted(_SPREADS[:-1], spreads)
        return np.asarray(self.factors(measure)[np.arange(spreads.shape[-1]), grades])


class LegEstimates:
    def __init__(self, trips: Trips, settings: Settings) -> None:
        self._terminal, self._clock = settings.terminal, Periods(settings)
        self._slots = self._clock.slots(trips.started_at)
        outward, onward = self._by_kind(trips)
        self._use(Estimator(outward, _OUTWARD, settings), Estimator(onward, _ONWARD, settings))

    def plus(self, recent: Trips) -> "LegEstimates":
        """A copy that knows a few more trips, at the cost of those trips."""
        more, (outward, onward) = copy(self), self._by_kind(recent)
        more._use(self._outward.plus(outward), self._onward.plus(onward))
        return more

    def _by_kind(self, trips: Trips) -> tuple[Trips, Trips]:
        leaves = departs(trips.pickup, self._terminal)
        outward = take(trips, leaves)
        # Which door a taxi left from says nothing about the next one.
        doors = np.broadcast_to(self._terminal.point, outward.pickup.shape)
        return replace(outward, pickup=doors), take(trips, ~leaves)

    def _use(self, outward: Estimator, onward: Estimator) -> None:
        self._outward, self._onward = outward, onward
        # No bound method, whose cycle would keep a replaced history in memory.
        strays = _Strays(outward, seed=1), _Strays(onward, seed=2)
        self._swings = lru_cache(maxsize=2)(partial(_draw, *strays, self._slots))

    def outward(self, destinations: Points, at: float) -> Estimate:
        """Legs from the terminal."""
        return self._outward.legs(self._terminal.point, destinations, at)

    def onward(self, origins: Points, destinations: Points, at: float) -> Estimate:
        """Legs from anywhere else. The two broadcast."""
        return self._onward.legs(origins, destinations, at)

    def roads(self, origins: Points, destinations: Points, at: float) -> tuple[Floats, Floats]:
        """The km and the minutes of a list of legs from anywhere."""
        found = np.zeros((2, len(origins)))
        moves = (origins != destinations).any(axis=-1)
        leaves = moves & (origins == self._terminal.point).all(axis=-1)
        for rows, estimator in (leaves, self._outward), (moves & ~leaves, self._onward):
            legs = estimator.legs(origins[rows], destinations[rows], at)
            found[:, rows] = legs.km, legs.minutes
        return found[0], found[1]

    def swings(self, at: float) -> tuple[Swings, Swings]:
        """For outward and for onward legs. A scenario has the same traffic in all of them."""
        return self._swings(self._clock.period(at))


class _Strays:
    """Each leg meets the occasion's jam, and a real error of its own."""

    def __init__(self, estimator: Estimator, seed: int) -> None:
        self._traffic = estimator.traffic
        # These take most of the work, and are the same at every time of day.
        self._own = cache(partial(_own_factors, estimator.errors, seed))

    def on(self, occasions: Floats) -> Swings:
        own, jam = self._own, np.exp(self._traffic.jam_in(occasions)[:, :2].T, order="C")

        @cache  # those of the time are wanted only where it has a value
        def factors(measure: int) -> Floats:
            both = own(measure) * jam[measure]
            both *= 1 / both.mean(axis=-1, keepdims=True)
            return np.asarray(both)

        return Swings(factors)


def _draw(outward: _Strays, onward: _Strays, slots: Slots, period: int) -> tuple[Swings, Swings]:
    weights = np.cumsum(np.bincount(slots.of_trips) * likeness(period, slots.periods))
    occasions = slots.starts[np.searchsorted(weights, _evenly() * weights[-1])]
    return outward.on(occasions), onward.on(occasions)


def _evenly(count: int = SCENARIOS) -> Floats:
    return (np.arange(count) + 0.5) / count


def _own_factors(errors: Floats, seed: int, measure: int) -> Floats:
    """What a leg's own error multiplies it by, by stop, spread and scenario."""
    errors = errors if len(errors) else np.zeros((_FEWEST_ERRORS, 2))
    if (lacking := _FEWEST_ERRORS - len(errors)) > 0:
        errors = np.concatenate([errors, ndtri(_evenly(lacking))[:, None].repeat(2, axis=1)])
        errors = errors[np.argsort(errors[:, 0], kind="stable")]
    errors = errors[(_evenly() * len(errors)).astype(int)]
    errors = np.where(np.isnan(errors), errors[:, :1], errors)
    shuffle = np.random.default_rng(seed).permutation
    own = np.stack([shuffle(errors)[:, measure] for _ in range(_MOST_STOPS)])
    return np.asarray(np.exp(np.minimum(own[:, None] * _SPREADS[:, None], _WILDEST)))
