"""Whether the latest meters run above or below their quotes, as after a change of tariff."""

from collections import defaultdict, deque
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np

FAR = 0.05
"""The alert `MetersDrifting` has the same limit."""
_RIDES, _FEWEST_RIDES, _FEWEST_TAXIS = 1000, 100, 20
_WILDEST = 1.5


class _Ride(NamedTuple):
    at: float
    taxi: str
    ratio: float


class Change(NamedTuple):
    at: float
    factor: float


class Drift:
    """Each taxi has one vote, so that no one of them can raise the alarm or hide it."""

    def __init__(self) -> None:
        self._rides: deque[_Ride] = deque(maxlen=_RIDES)
        self.ratio = 1.0
        """Of meter to quote. It is 1 until there are enough rides to tell."""

    def hear(self, at: float, taxi: str, ratio: float) -> None:
        self._rides.append(_Ride(at, taxi, min(max(ratio, 1 / _WILDEST), _WILDEST)))
        votes = _votes(self._rides)
        enough = len(self._rides) >= _FEWEST_RIDES and len(votes) >= _FEWEST_TAXIS
        self.ratio = fmean(votes) if enough else 1.0

    @property
    def change(self) -> Change:
        """The likeliest start of the drift, and the ratio since then."""
        rides, half = list(self._rides), (self.ratio - 1) / 2
        beyond = np.sign(half) * (np.array([ride.ratio for ride in rides]) - 1 - half)
        first = int(beyond[::-1].cumsum()[::-1].argmax())
        return Change(rides[first].at, fmean(_votes(rides[first:])))


def _votes(rides: Iterable[_Ride]) -> list[float]:
    by_taxi = defaultdict(list)
    for ride in rides:
        by_taxi[ride.taxi].append(ride.ratio)
    return [sum(ratios) / len(ratios) for ratios in by_taxi.values()]
