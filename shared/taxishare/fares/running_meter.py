"""How a leg between two stops differs on the meter from a single trip along it."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.fares.stops import meter_with_stops
from taxishare.fares.tariff import Tariff
from taxishare.settings.terminal import Settings

_LEG_KM = np.array([0, 0.5, 1, 2, 3, 4, 6, 10, 20, 50])
# Uneven, so that a meter's steps average out.
_DRIVEN_KM = np.geomspace(5, 20, 23)


@dataclass(frozen=True, slots=True)
class RunningMeter:
    """In minor units."""

    stop: float
    """What standing at the stop before the leg costs."""
    _free: Floats

    def free(self, km: Floats) -> Floats:
        """What the leg pays for distance that a new flag fall would have included."""
        return np.asarray(np.interp(km, _LEG_KM, self._free))


@dataclass(frozen=True, slots=True)
class _ByIdentity:
    """A package's tariff need not be hashable, and a plain dataclass is not."""

    identity: int
    tariff: Tariff = field(compare=False)


def running_meter(settings: Settings, tariff: Tariff, at: float) -> RunningMeter:
    rank = settings.terminal.lat, settings.terminal.lon
    kmh, stop_minutes = settings.routing.speed_kmh, settings.at(at).sharing.stop_minutes
    return _measured(_ByIdentity(id(tariff), tariff), rank, kmh, stop_minutes, at - at % 60)


@lru_cache(maxsize=64)
def _measured(
    key: _ByIdentity, point: tuple[float, float], kmh: float, stop_minutes: float, at: float
) -> RunningMeter:
    tariff = key.tariff
    km = np.stack(np.broadcast_arrays(_DRIVEN_KM[:, None], _LEG_KM), axis=-1)
    minutes, rank = km * (60 / kmh), np.array([point])
    driven = tariff.meter(rank, km, minutes, at)
    fresh = tariff.meter(rank, km[0, :, 1:], minutes[0, :, 1:], at)[:, 0]
    fresh = fresh - tariff.flag_fall(at) - tariff.surcharges(at)
    stops, at_stops = rank.repeat(2, axis=0), np.array([0, stop_minutes])
    stop = (meter_with_stops(tariff, stops, km, minutes, at_stops, at) - driven)[..., 1].mean()
    return RunningMeter(float(stop), np.maximum(np.diff(driven).mean(axis=0)[:, 0] - fresh, 0))
