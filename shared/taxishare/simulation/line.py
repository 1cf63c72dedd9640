"""The line for taxis, in virtual time."""

import heapq
import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from taxishare.rank.line import LineKey, line_key
from taxishare.rank.records import RideRecord
from taxishare.settings.terminal import Settings
from taxishare.simulation.taxi_supply import TaxiSupply


class _Departure(NamedTuple):
    left_at: float
    taxi_came_at: float
    key: LineKey


class SimulatedLine:
    """Each taxi takes the first ride in the line that has been decided. No supply: no limit."""

    def __init__(
        self, rides: Iterable[RideRecord], settings: Settings, supply: TaxiSupply | None
    ) -> None:
        self._settings = settings
        self._departures: list[_Departure] = []
        self.left_at: dict[str, float] = {}
        """By the rider's id."""
        coming = sorted(rides, key=lambda ride: ride.decided_at, reverse=True)
        ready: list[tuple[LineKey, RideRecord]] = []
        taxi_at = -math.inf
        while coming or ready:
            now = taxi_at if ready else max(taxi_at, coming[-1].decided_at)
            while coming and coming[-1].decided_at <= now:
                ride = coming.pop()
                heapq.heappush(ready, (line_key(ride, settings), ride))
            key, ride = heapq.heappop(ready)
            self._departures.append(_Departure(now, taxi_at, key))
            for rider in ride.riders:
                self.left_at[rider] = now
            taxi_at = supply.next_after(now) if supply else now

    def turn_at(self, alone: RideRecord, until: float) -> float:
        """When this ride, had it been in the line, would have got a taxi. `until` at the latest."""
        key, departures = line_key(alone, self._settings), self._departures
        first = bisect_left(departures, alone.decided_at, key=lambda each: each.left_at)
        for at in range(first, len(departures)):
            left_at, came_at, taken_by = departures[at]
            free_at = max(came_at, alone.decided_at)
            if free_at < left_at or taken_by > key or left_at >= until:
                return min(free_at, until)
        return until
