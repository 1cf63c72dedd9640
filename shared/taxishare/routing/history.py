"""Distances and times as past trips drove them."""

from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Points
from taxishare.history.store import History
from taxishare.routing.router import Legs, Router, RouterKind
from taxishare.routing.straight import straight_lines


@dataclass(frozen=True, slots=True)
class HistoryRouter:
    """The fallback measures the legs for which history is too thin."""

    history: History
    fallback: Router

    def legs(self, origins: Points, destinations: Points, at: float) -> Legs:
        snapshot = self.history.snapshot
        if not len(snapshot) > len(snapshot.records):
            return self.fallback.legs(origins, destinations, at)
        starts, ends = np.broadcast_arrays(origins, destinations)
        shape, starts, ends = starts.shape[:-1], starts.reshape(-1, 2), ends.reshape(-1, 2)
        km, minutes = snapshot.estimates.roads(starts, ends, at)
        thin = np.isnan(km + minutes)
        if not thin.any():
            return Legs(km.reshape(shape), minutes.reshape(shape), "history")
        road = self.fallback.legs(starts[thin], ends[thin], at)
        for values, by_road in (km, road.km), (minutes, road.minutes):
            values[thin] = np.where(np.isnan(values[thin] + by_road), by_road, values[thin])
        return Legs(km.reshape(shape), minutes.reshape(shape), road.engine)


HISTORY = RouterKind(
    lambda settings, history: HistoryRouter(history, straight_lines(settings)), needs_history=True
)
