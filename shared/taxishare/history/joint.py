"""Finds the joint records of a pair of places."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from taxishare.domain.arrays import Flags, Floats, Points
from taxishare.domain.geo import great_circle_km, km_east_north
from taxishare.domain.joint import JointRecords
from taxishare.history.rows import take
from taxishare.history.scheduled_rates import ScheduledRates
from taxishare.settings.terminal import Settings

# A record is of a pair if each stop is this near, both east to west and north to south.
_SAME_PLACE_KM = 0.25


class JointIndex:
    """`pairs` have the axes: pair, stop, and (latitude, longitude)."""

    def __init__(self, records: JointRecords, settings: Settings) -> None:
        self._records, self._settings = records, settings
        self._rates = ScheduledRates(settings)
        self._tree = cKDTree(self._flat(np.stack([records.first, records.second], axis=1)))

    def covers(self, pairs: Points) -> Flags:
        least = [self._settings.history.min_trips]
        away, _ = self._tree.query(
            self._flat(pairs), least, p=np.inf, distance_upper_bound=_SAME_PLACE_KM
        )
        return np.asarray(np.isfinite(away)).ravel()

    def of(self, pair: Points, at: float) -> JointRecords:
        """With their fares as the rates in force at that time would have them."""
        rows = self._tree.query_ball_point(self._flat(pair)[0], _SAME_PLACE_KM, p=np.inf)
        records = take(self._records, np.sort(rows))
        if not self._rates.change:
            return records
        straight = great_circle_km(self._settings.terminal.point, pair)
        straight = np.append(straight, straight[0] + great_circle_km(pair[0], pair[1]))
        km, minutes = self._settings.routing.circuity * straight, records.minutes.mean(axis=0)
        minutes[2] += minutes[0]
        then = [self._rates.rise_of_meter(km, minutes, x) for x in records.started_at.tolist()]
        rise = self._rates.rise_of_meter(km, minutes, at) / np.array(then)
        return replace(records, fares=records.fares * rise)

    def _flat(self, pairs: Points) -> Floats:
        return km_east_north(pairs, self._settings.terminal.point).reshape(-1, 4)
