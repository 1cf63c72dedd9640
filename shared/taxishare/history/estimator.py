"""The charge, time and distance of a leg, and how far they stray, from single trips."""

from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Floats, Ints, Points, in_pairs
from taxishare.domain.geo import km_east_north
from taxishare.domain.trips import Trips
from taxishare.history import robust
from taxishare.history.array_cache import ArrayCache
from taxishare.history.neighbours import Neighbours
from taxishare.history.periods import PERIODS, on_the_dial
from taxishare.history.rows import fingerprints
from taxishare.history.traffic import Traffic
from taxishare.settings.terminal import Settings

_CELLS = 2**14
_KEY = (PERIODS, _CELLS, _CELLS, _CELLS, _CELLS)
_CHECKED_TRIPS = 4000
_ORDINARY_TRIPS = 12
_LEAST_SPREAD = 0.01
# The next street is a drive round the block away, but the next door is not.
_BLOCK_KM, _NEXT_DOOR_KM = 0.4, 0.1
# In logarithms. It keeps one mad fare from moving its neighbours far.
_WILDEST = 2


@dataclass(frozen=True, slots=True)
class Grain:
    """Legs whose ends share cells share their neighbours, and so an entry in the cache."""

    cell_km: float
    dial_km: float
    """The radius of the day's dial, as a distance. At 0, neighbours are of any time."""
    cache_bits: int


@dataclass(frozen=True, slots=True)
class Estimate:
    """Expected values. NaN where history is too thin, or its trips lack that measure."""

    charge: Floats
    """In minor units, without the flag fall."""
    minutes: Floats
    km: Floats
    spread: Floats
    """The standard deviation of the charge's logarithm."""
    trips: Floats
    """0 where history is too thin."""
    typical_charge: Floats
    """Of legs of this length anywhere. 0 with too few trips to say."""


class Estimator:
    """Each measure is a power of the straight line, times the traffic, times the place's factor."""

    def __init__(
        self, trips: Trips, slots: Ints, periods: Ints, grain: Grain, settings: Settings
    ) -> None:
        self._centre, self._grain = settings.terminal.point, grain
        self._min_trips = settings.history.min_trips
        ends = self._ends(trips.pickup, trips.dropoff)
        straight = np.maximum(_length(ends), _NEXT_DOOR_KM)
        charge = (trips.fare - float(settings.tariff.base)) * 10**settings.currency.digits
        # A fare that is all flag fall would have no logarithm.
        charge = np.maximum(charge, 0.1 * settings.currency.scaled(settings.tariff.base))
        measures = np.log(np.column_stack([charge, trips.minutes, trips.km]))
        self._rate, self._power = np.transpose([_law(np.log(straight), m) for m in measures.T])
        excess = measures - self._rate - self._power * np.log(straight)[:, None]
        self.traffic = Traffic(excess, slots, periods)
        excess -= (self.traffic.usual[periods] + self.traffic.jam)[slots]
        excess = excess.clip(-_WILDEST, _WILDEST)

        hashes = fingerprints(trips.started_at, trips.dropoff, trips.fare)
        points = self._points(ends, periods[slots])
        # Trips between zone centres tie. A few metres at random pick a fair sample of them.
        points[:, 3] += (hashes >> np.uint64(40)) * (0.01 / 2**24)
        self._neighbours = Neighbours(points, excess, self._min_trips)
        self._memo = ArrayCache(5, grain.cache_bits)

        # Some trips are estimated from the others: the errors are what scenarios are made of.
        rows = np.argsort(hashes, kind="stable")[:_CHECKED_TRIPS]
        found = self._neighbours.around(points[rows], straight[rows], but=rows)
        enough = found[:, 4] >= self._min_trips - 1
        rows, found = rows[enough], found[enough]
        self._rate += np.log(robust.shortfall(np.exp(excess[rows]), found[:, :3]))
        self._usual_variance = float(np.median(found[:, 3])) if len(rows) else np.nan
        errors = (excess[rows, :2] - np.log(found[:, :2])) / self._spread(found)[:, None]
        self.errors: Floats = errors[np.argsort(errors[:, 0], kind="stable")]
        """Of the charge and of the time, in spreads, by rising charge."""

    def legs(self, origins: Points, destinations: Points, period: int) -> Estimate:
        ends = self._ends(origins, destinations)
        cells = np.fmin(np.fmax(ends / self._grain.cell_km + _CELLS / 2, 1), _CELLS - 1)
        when = period if self._grain.dial_km else 0
        keys = np.asarray(np.ravel_multi_index((when, *cells.reshape(-1, 4).astype(int).T), _KEY))
        found = self._memo(keys, self._work_out).reshape(*ends.shape[:-1], 5)
        rate = np.exp(self._rate + self.traffic.usual[period])
        typical = rate * _length(ends)[..., None] ** self._power
        found[..., :3] *= typical
        anywhere = typical[..., 0] * bool(len(self.errors))
        return Estimate(
            found[..., 0], found[..., 1], found[..., 2], found[..., 3], found[..., 4], anywhere
        )

    def _work_out(self, keys: Ints) -> Floats:
        periods, *cells = np.unravel_index(keys, _KEY)
        ends = (np.column_stack(cells) + (0.5 - _CELLS / 2)) * self._grain.cell_km
        found = self._neighbours.around(self._points(ends, periods), _length(ends))
        found[:, 3] = self._spread(found)
        thin = (found[:, 4] < self._min_trips) | np.isnan(found[:, 3])
        found[thin] = np.nan, np.nan, np.nan, np.nan, 0
        return found

    def _spread(self, found: Floats) -> Floats:
        variance, count = found[:, 3], found[:, 4]
        pooled = count * variance + _ORDINARY_TRIPS * self._usual_variance
        return np.maximum(np.sqrt(pooled / (count + _ORDINARY_TRIPS)), _LEAST_SPREAD)

    def _ends(self, origins: Points, destinations: Points) -> Floats:
        ends = in_pairs(origins, destinations).swapaxes(-1, -2)
        return km_east_north(ends, self._centre).reshape(*ends.shape[:-2], 4)

    def _points(self, ends: Floats, periods: Ints) -> Floats:
        dial = [on_the_dial(periods) * self._grain.dial_km] if self._grain.dial_km else []
        return np.column_stack([ends, *dial])


def _length(ends: Floats) -> Floats:
    km = np.hypot(ends[..., 2] - ends[..., 0], ends[..., 3] - ends[..., 1])
    return np.asarray(np.hypot(km, _BLOCK_KM * np.minimum(km / _NEXT_DOOR_KM, 1)))


def _law(log_km: Floats, log_measure: Floats) -> tuple[float, float]:
    """A line through the logarithms of the trips that have the measure."""
    given = ~np.isnan(log_measure)
    return robust.line(log_km[given], log_measure[given]) if given.any() else (0.0, 1.0)
