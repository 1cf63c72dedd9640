"""The charge, time and distance of a leg, and how far they stray, from single trips."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from taxishare.domain.arrays import Flags, Floats, Ints, Points, in_pairs
from taxishare.domain.geo import km_east_north
from taxishare.domain.trips import Trips
from taxishare.history import robust
from taxishare.history.array_cache import ArrayCache
from taxishare.history.neighbours import Neighbours
from taxishare.history.periods import PERIODS, Periods, on_the_dial
from taxishare.history.rows import distinct, fingerprints, join
from taxishare.history.scheduled_rates import ScheduledRates
from taxishare.history.traffic import Traffic
from taxishare.settings.terminal import Settings

_CELLS = 2**14
_KEY = (PERIODS, _CELLS, _CELLS, _CELLS, _CELLS)
_CHECKED_TRIPS, _CHECKED_OF_A_REPORTER = 4000, 8
# Fewer trips than this are quickly fitted afresh, and a few more might change the fit.
_FEW_TRIPS = 10_000
_NEIGHBOURHOOD_KM = 1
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

    def __init__(self, trips: Trips, grain: Grain, settings: Settings) -> None:
        self._settings, self._grain = settings, grain
        self._centre, self._min_trips = settings.terminal.point, settings.history.min_trips
        self._clock, self._rates = Periods(settings), ScheduledRates(settings)
        self._few = trips if len(trips) < _FEW_TRIPS else None
        slots, hashes = self._clock.slots(trips.started_at), _hashes(trips)
        periods = slots.periods[slots.of_trips]
        ends, straight, measures = self._measured(trips)
        # What holds for every place hears each reporter once for each time of day.
        heard = _one_each(trips.reporter, hashes, periods)[:, None]
        laws = [_law(np.log(straight), m) for m in np.where(heard, measures, np.nan).T]
        self._height, self._power = np.transpose(laws)
        excess = self._over_the_law(measures, straight)
        self.traffic = Traffic(np.where(heard, excess, np.nan), slots)
        excess -= (self.traffic.usual[slots.periods] + self.traffic.jam)[slots.of_trips]

        kept = self._unrepeated(trips, ends)
        excess, straight, hashes = (
            excess[kept].clip(-_WILDEST, _WILDEST),
            straight[kept],
            hashes[kept],
        )
        points, reporters = self._scattered(ends[kept], periods[kept], hashes), trips.reporter[kept]
        self._neighbours = Neighbours(points, excess, reporters, self._min_trips)
        self._memo = ArrayCache(5, grain.cache_bits)

        # Some trips are estimated from the others: the errors are what scenarios are made of.
        rows = np.argsort(hashes, kind="stable")
        lots = (hashes % np.uint64(_CHECKED_OF_A_REPORTER)).astype(np.int64)
        rows = rows[_one_each(reporters, hashes, lots)[rows]][:_CHECKED_TRIPS]
        found = self._neighbours.around(points[rows], straight[rows], but=rows)
        enough = found[:, 4] >= self._min_trips - 1
        rows, found = rows[enough], found[enough]
        self._rate = self._height + np.log(robust.shortfall(np.exp(excess[rows]), found[:, :3]))
        self._usual_variance = float(np.median(found[:, 3])) if len(rows) else np.nan
        errors = (excess[rows, :2] - np.log(found[:, :2])) / self._spread(found)[:, None]
        self.errors: Floats = errors[np.argsort(errors[:, 0], kind="stable")]
        """Of the charge and of the time, in spreads, by rising charge."""

    def plus(self, recent: Trips) -> "Estimator":
        """A copy that knows a few more trips. Beside many, they tell only of their own places."""
        if not len(recent):
            return self
        if self._few is not None:
            return Estimator(distinct(join([self._few, recent])), self._grain, self._settings)
        slots = self._clock.slots(recent.started_at)
        periods = slots.periods[slots.of_trips]
        ends, straight, measures = self._measured(recent)
        excess = self._over_the_law(measures, straight) - self.traffic.usual[periods]
        kept, more = self._unrepeated(recent, ends), copy(self)
        more._neighbours = self._neighbours.plus(
            self._scattered(ends, periods, _hashes(recent))[kept],
            excess[kept].clip(-_WILDEST, _WILDEST),
            recent.reporter[kept],
        )
        more._memo = ArrayCache(5, self._grain.cache_bits)
        return more

    def legs(self, origins: Points, destinations: Points, at: float) -> Estimate:
        ends, period = self._ends(origins, destinations), self._clock.period(at)
        cells = np.fmin(np.fmax(ends / self._grain.cell_km + _CELLS / 2, 1), _CELLS - 1)
        when = period if self._grain.dial_km else 0
        keys = np.asarray(np.ravel_multi_index((when, *cells.reshape(-1, 4).astype(int).T), _KEY))
        found = self._memo(keys, self._work_out).reshape(*ends.shape[:-1], 5)
        rate = np.exp(self._rate + self.traffic.usual[period])
        typical = rate * _length(ends)[..., None] ** self._power
        found[..., :3] *= typical
        anywhere = typical[..., 0] * bool(len(self.errors))
        if self._rates.change:
            driven = self._driven(found[..., 2], found[..., 1], _length(ends))
            found[..., 0] = self._rates.in_force(found[..., 0], *driven, at)
            anywhere = self._rates.in_force(anywhere, *driven, at) * (anywhere > 0)
        return Estimate(
            found[..., 0], found[..., 1], found[..., 2], found[..., 3], found[..., 4], anywhere
        )

    def _measured(self, trips: Trips) -> tuple[Floats, Floats, Floats]:
        """The ends, the straight km, and the logarithms of the plain charge, minutes and km."""
        ends = self._ends(trips.pickup, trips.dropoff)
        straight = np.maximum(_length(ends), _NEXT_DOOR_KM)
        driven = self._driven(trips.km, trips.minutes, straight)
        charge = self._rates.plain_charges(trips.fare, *driven, trips.started_at)
        return ends, straight, np.log(np.column_stack([charge, trips.minutes, trips.km]))

    def _driven(self, km: Floats, minutes: Floats, straight: Floats) -> tuple[Floats, Floats]:
        """With the usual distance and speed for what is not known."""
        routing = self._settings.routing
        km = np.where(np.isnan(km), routing.circuity * straight, km)
        return km, np.where(np.isnan(minutes), km * (60 / routing.speed_kmh), minutes)

    def _over_the_law(self, measures: Floats, straight: Floats) -> Floats:
        return np.asarray(measures - self._height - self._power * np.log(straight)[:, None])

    def _unrepeated(self, trips: Trips, ends: Floats) -> Flags:
        """One trip of a reporter for each neighbourhood, so that it can't crowd out the others."""
        return _one_each(trips.reporter, _hashes(trips), np.floor(ends / _NEIGHBOURHOOD_KM))

    def _scattered(self, ends: Floats, periods: Ints, hashes: NDArray[np.uint64]) -> Floats:
        """Trips between zone centres tie. A few metres at random pick a fair sample of them."""
        points = self._points(ends, periods)
        points[:, 3] += (hashes >> np.uint64(40)) * (0.01 / 2**24)
        return points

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


def _hashes(trips: Trips) -> NDArray[np.uint64]:
    return fingerprints(trips.started_at, trips.dropoff, trips.fare)


def _one_each(reporters: Ints, hashes: NDArray[np.uint64], kinds: Floats | Ints) -> Flags:
    """Every trip that stands alone, and of each reporter's trips one of each kind, by lot."""
    chosen: Flags = reporters == 0
    rows = np.flatnonzero(~chosen)
    rows = rows[np.argsort(hashes[rows])]
    groups = fingerprints(reporters[rows].astype(float), kinds[rows].astype(float))
    chosen[rows[np.unique(groups, return_index=True)[1]]] = True
    return chosen


def _length(ends: Floats) -> Floats:
    km = np.hypot(ends[..., 2] - ends[..., 0], ends[..., 3] - ends[..., 1])
    return np.asarray(np.hypot(km, _BLOCK_KM * np.minimum(km / _NEXT_DOOR_KM, 1)))


def _law(log_km: Floats, log_measure: Floats) -> tuple[float, float]:
    """A line through the logarithms of the trips that have the measure."""
    given = ~np.isnan(log_measure)
    return robust.line(log_km[given], log_measure[given]) if given.any() else (0.0, 1.0)
