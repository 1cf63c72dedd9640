"""Fare models and tariffs that know nothing of the schedule, built anew for each of its states."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from taxishare.domain.arrays import Flags, Floats, Points
from taxishare.domain.rider import Rider
from taxishare.fares.model import FareModel, Fares
from taxishare.fares.tariff import Tariff
from taxishare.settings.terminal import Settings

_Built = TypeVar("_Built")


class _Scheduled(Generic[_Built]):
    def __init__(self, settings: Settings, build: Callable[[Settings], _Built]) -> None:
        self._settings, self._build = settings, build
        self._built: dict[int, _Built] = {}

    def at(self, now: float) -> _Built:
        in_force = self._settings.at(now)
        if id(in_force) not in self._built:
            self._built[id(in_force)] = self._build(in_force)
        return self._built[id(in_force)]


class ScheduledModel(_Scheduled[FareModel]):
    def price(self, riders: Sequence[Rider], now: float) -> Fares:
        return self.at(now).price(riders, now)


class ScheduledTariff(_Scheduled[Tariff]):
    def meter(self, stops: Points, km: Floats, minutes: Floats, at: float) -> Floats:
        return self.at(at).meter(stops, km, minutes, at)

    def flag_fall(self, at: float) -> float:
        return self.at(at).flag_fall(at)

    def surcharges(self, at: float) -> float:
        return self.at(at).surcharges(at)

    def is_flat(self, stops: Points, at: float) -> Flags:
        return self.at(at).is_flat(stops, at)
