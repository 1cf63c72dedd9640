"""A quick estimate of what a rider would save with each rider of a sample.

Solo fares and promises are the fare model's own. The leg between two stops is the straight line,
at rates fitted to the model, so the cost is the same under any router and any model. No ride is
ever offered on this estimate.
"""

import math

import numpy as np
from numpy.typing import NDArray

from taxishare.domain.arrays import Floats
from taxishare.domain.geo import km_east_north
from taxishare.fares.bill import markup
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.compiled import compiled

_FITTED_LEGS, _TRIED_PAIRS = 64, 48


class RoughSavings:
    def __init__(self, sample: Pool) -> None:
        settings, value_of_time = sample.settings, sample.promises.value_of_time
        self._sample, self._places, self._figures = sample, _places(sample), _figures(sample)
        self._column = {rider.id: i for i, rider in enumerate(sample.riders)}
        rates = *self._fit(), settings.sharing.stop_minutes, *markup(settings), value_of_time, 0
        self._rates = np.array(rates, dtype=float)
        self._rates[-1] = self._least_share()

    def savings(self, pool: Pool) -> Floats:
        """A row for each rider of `pool`, and a column for each of the sample.

        Zero for two who may not share, seats aside.
        """
        savings = np.empty((len(pool), len(self._sample)))
        _estimate(_figures(pool), self._figures, self._rates, savings)
        for row, rider in enumerate(pool.riders):
            if rider.id in self._column:
                savings[row, self._column[rider.id]] = 0
        return savings

    def _fit(self) -> tuple[float, float]:
        """On legs between neighbours, which are the ones that decide."""
        sample, places = self._sample, self._places
        served = np.flatnonzero(~np.isnan(sample.fares.alone.fare))
        origins = served[-_FITTED_LEGS:]
        if not len(origins):
            return 0, 0
        by_distance = np.abs(places[origins, None] - places[served]).argsort(kind="stable")
        ends = served[by_distance[:, len(served) // 16]]
        onward, alone = sample.fares.onward(origins, ends), sample.fares.alone
        known = ~np.isnan(onward.fare + onward.minutes)
        # One mean trip from the terminal gives an answer even where all go to one place.
        km = np.abs(places[origins] - places[ends])[known].sum() + np.abs(places[served]).mean()
        moves = places[origins] != places[ends]
        driving = onward.minutes - sample.settings.sharing.stop_minutes * moves
        return (
            float((onward.fare[known].sum() + alone.fare[served].mean()) / km),
            float((driving[known].clip(0).sum() + alone.minutes[served].mean()) / km),
        )

    def _least_share(self) -> float:
        """Of its solo fares, what a pair must save if the model is to allow it.

        A model may refuse a ride that keeps every promise on average, as `chance` does when the
        saving would not outlast a jam. It is tried on pairs from the worst to the best, and as
        many of the worst are ruled out as it refused.
        """
        sample, solo = self._sample, self._sample.fares.alone.fare
        everyone = np.arange(len(sample))
        savings = np.triu(self.savings(sample) * sample.fit_in_pairs(everyone, everyone))
        pairs = np.argwhere(savings)
        if len(pairs) < _TRIED_PAIRS:
            return 0
        shares = savings[savings > 0] / solo[pairs].sum(axis=1)
        evenly = (2 * np.arange(_TRIED_PAIRS) + 1) * len(pairs) // (2 * _TRIED_PAIRS)
        rows = shares.argsort(kind="stable")[evenly]
        refused = int(np.isnan(sample.best(pairs[rows])[0]).sum())
        return float(shares[rows[refused - 1]]) if refused else 0


def warm_up() -> None:
    _estimate(np.empty((6, 0)), np.empty((6, 0)), np.zeros(7), np.empty((0, 0)))


@compiled
def _estimate(ours: Floats, theirs: Floats, rates: Floats, savings: Floats) -> None:
    fare_per_km, minutes_per_km, stop_minutes, margin, bonus, value_of_time, least_share = rates
    for row in range(savings.shape[0]):
        east, north, fare, minutes = ours[0, row], ours[1, row], ours[2, row], ours[3, row]
        most_minutes, least = ours[4, row], ours[5, row]
        for column in range(savings.shape[1]):
            km = math.sqrt((east - theirs[0, column]) ** 2 + (north - theirs[1, column]) ** 2)
            leg_fare = km * fare_per_km * (1 + margin) + bonus
            leg_minutes = km * minutes_per_km + (stop_minutes if km > 0 else 0.0)
            their_fare, their_minutes = theirs[2, column], theirs[3, column]
            needed = least + theirs[5, column]

            saving = their_fare - margin * fare - leg_fare
            arrives = minutes + leg_minutes
            kept = saving >= needed + value_of_time * max(arrives - their_minutes, 0.0)
            best = saving if kept & (arrives <= theirs[4, column]) else 0.0

            saving = fare - margin * their_fare - leg_fare
            arrives = their_minutes + leg_minutes
            kept = saving >= needed + value_of_time * max(arrives - minutes, 0.0)
            best = saving if kept & (arrives <= most_minutes) & (saving > best) else best
            savings[row, column] = best if best >= least_share * (fare + their_fare) else 0.0


def _figures(pool: Pool) -> Floats:
    """Rows of km east and north, solo fares and minutes, most minutes and least savings."""
    places, alone, promises = _places(pool), pool.fares.alone, pool.promises
    least = np.where(pool.can_share, alone.fare - promises.most_cost, np.inf)
    rows = places.real, places.imag, alone.fare, alone.minutes, promises.most_minutes, least
    return np.array(rows)


def _places(pool: Pool) -> NDArray[np.complex128]:
    """Kilometres east and north of the terminal, as complex numbers."""
    points = np.array([(rider.lat, rider.lon) for rider in pool.riders])
    return np.asarray(km_east_north(points, pool.settings.terminal.point) @ (1, 1j))
