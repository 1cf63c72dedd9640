"""Which past times are like a given one: by the time of day, and by the kind of day."""

from datetime import datetime
from typing import NamedTuple, get_args

import numpy as np

from taxishare.domain.arrays import Floats, Ints
from taxishare.settings.history import Day
from taxishare.settings.terminal import Settings

SLOT_S = 1800
_A_DAY = 86_400 // SLOT_S
PERIODS = 2 * _A_DAY
"""The half hours of a working day, and then those of a weekend day."""

_LIKE_HOURS = 0.5
_OTHER_KIND_OF_DAY = 0.05


class Slots(NamedTuple):
    """The half hours in which some trips began, numbered in order."""

    of_trips: Ints
    starts: Floats
    periods: Ints


class Periods:
    def __init__(self, settings: Settings) -> None:
        self._zone = settings.terminal.zone
        self._weekend = [day in settings.history.weekend for day in get_args(Day)]

    def period(self, at: float) -> int:
        local = datetime.fromtimestamp(at - at % SLOT_S, self._zone)
        seconds = local.hour * 3600 + local.minute * 60
        return seconds // SLOT_S + _A_DAY * self._weekend[local.weekday()]

    def slots(self, times: Floats) -> Slots:
        starts, slots = np.unique(times - times % SLOT_S, return_inverse=True)
        periods = np.array([self.period(start) for start in starts.tolist()], dtype=np.int64)
        return Slots(slots, starts, periods)


def likeness(one: Ints | int, other: Ints) -> Floats:
    """Of two periods: 1 for the same, and never quite 0."""
    hours = abs((one - other + _A_DAY // 2) % _A_DAY - _A_DAY // 2) * (SLOT_S / 3600)
    kind = np.where(one // _A_DAY == other // _A_DAY, 1, _OTHER_KIND_OF_DAY)
    return np.asarray(kind * np.exp(-0.5 * (hours / _LIKE_HOURS) ** 2))


def on_the_dial(periods: Ints) -> Floats:
    """Points on a circle, one for each kind of day. Opposite hours lie 2 apart, and the kinds 1."""
    angle = periods * (2 * np.pi / _A_DAY)
    return np.stack([np.cos(angle), np.sin(angle), periods // _A_DAY], axis=-1)
