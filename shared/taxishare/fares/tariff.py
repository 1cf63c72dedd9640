"""What the meter shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints, Points
from taxishare.domain.errors import TaxishareError
from taxishare.domain.geo import great_circle_km
from taxishare.domain.money import half_up
from taxishare.settings.tariff import Rates
from taxishare.settings.terminal import Settings, Terminal
from taxishare.settings.window import Held
from taxishare.settings.zones import FlatFare, ZoneRule
from taxishare.taximeter import Taximeter


class Tariff(Protocol):
    """Amounts are in minor units. The rates in force at `at` hold for the whole ride."""

    def meter(self, stops: Points, km: Floats, minutes: Floats, at: float) -> Floats:
        """Whole minor units at each stop of rides that leave the terminal at `at`.

        The last axis of `km` and `minutes` runs over a ride's legs, and `stops` are their ends.
        Readings never fall along a ride, and are NaN from the first leg that is NaN.
        """
        ...

    def flag_fall(self, at: float) -> float:
        """What every metered ride pays once, surcharges apart."""
        ...

    def surcharges(self, at: float) -> float:
        """What turns a trip's bare time-and-distance charge into the whole meter."""
        ...

    def is_flat(self, stops: Points, at: float) -> Flags:
        """For each point, whether a ride straight to it has a flat fare."""
        ...


@dataclass(frozen=True, slots=True)
class _InForce:
    taximeter: Taximeter
    surcharges: float
    zones: tuple[FlatFare, ...]
    flat_fares: Floats
    """By zone, with their surcharges."""
    restarts: Flags


class MeteredTariff:
    def __init__(self, settings: Settings, passengers: int = 1) -> None:
        self._settings, self._currency, self._passengers = settings, settings.currency, passengers
        for tariff in settings.stated("tariff"):
            _refuse_swapped_corners("flat_fares", tariff.flat_fares, settings.terminal)
            _refuse_swapped_corners("zones", tariff.zones, settings.terminal)
        self._by_rules: dict[tuple[Held, Held], _InForce] = {}
        self._latest: tuple[float, _InForce] | None = None
        self._by_passengers = {passengers: self}

    def with_passengers(self, passengers: int) -> "MeteredTariff":
        if passengers not in self._by_passengers:
            self._by_passengers[passengers] = MeteredTariff(self._settings, passengers)
        return self._by_passengers[passengers]

    def meter(self, stops: Points, km: Floats, minutes: Floats, at: float) -> Floats:
        in_force = self._in_force(at)
        meter = in_force.taximeter.readings(km, minutes) + in_force.surcharges
        if not in_force.zones:
            return meter
        zones = self._zone_of(stops, at)
        zones, km, minutes, meter = np.broadcast_arrays(zones, km, minutes, meter)
        return self._with_flat_fares(meter, zones, km, minutes, in_force)

    def bounds(self, km: Floats, minutes: Floats, at: float) -> tuple[Floats, Floats]:
        """The least and the greatest that `meter` could really be, where no flat fare applies."""
        in_force = self._in_force(at)
        least, greatest = in_force.taximeter.bounds(km, minutes)
        return least + in_force.surcharges, greatest + in_force.surcharges

    def flag_fall(self, at: float) -> float:
        return self._in_force(at).taximeter.flag_fall

    def surcharges(self, at: float) -> float:
        return self._in_force(at).surcharges

    def is_flat(self, stops: Points, at: float) -> Flags:
        return self._zone_of(stops, at) >= 0

    def _zone_of(self, stops: Points, at: float) -> Ints:
        """The first zone that holds each stop, or -1."""
        found = np.full(stops.shape[:-1], -1)
        for index, zone in reversed(list(enumerate(self._in_force(at).zones))):
            found[zone.covers(stops)] = index
        return found

    def _with_flat_fares(
        self, meter: Floats, zones: Ints, km: Floats, minutes: Floats, in_force: _InForce
    ) -> Floats:
        stop, inside = np.arange(meter.shape[-1]), zones >= 0
        first = inside.argmax(axis=-1, keepdims=True)
        zone = np.take_along_axis(zones, first, axis=-1)
        # Earlier riders have paid their share of an earlier reading, so it can't be taken back.
        before = np.where(stop < first, meter, 0).max(axis=-1, keepdims=True)
        due = np.maximum(in_force.flat_fares[zone], before)

        km, minutes = km * (stop > first), minutes * (stop > first)
        further = np.where(
            in_force.restarts[zone],
            # Riders who get out at the same place start no second meter.
            in_force.taximeter.readings(km, minutes) * (km.cumsum(axis=-1) > 0),
            meter - np.take_along_axis(meter, first, axis=-1),
        )
        return np.where(np.logical_or.accumulate(inside, axis=-1), due + further, meter)

    def _in_force(self, at: float) -> _InForce:
        # One moment is asked about many times in a row.
        if (latest := self._latest) is None or latest[0] != at:
            latest = self._latest = at, self._look_up(at)
        return latest[1]

    def _look_up(self, at: float) -> _InForce:
        if (rules := self._settings.rules_at(at)) not in self._by_rules:
            rates = self._settings.rates_at(at, self._passengers)
            flats = self._settings.at(at).tariff.flat_fares
            self._by_rules[rules] = _InForce(
                Taximeter(rates, self._currency),
                self._whole(sum(rates.surcharges.values(), Decimal(0))),
                flats,
                np.array([self._flat_fare(flat, rates) for flat in flats]),
                np.array([flat.further_stops == "restart" for flat in flats]),
            )
        return self._by_rules[rules]

    def _flat_fare(self, flat: FlatFare, rates: Rates) -> float:
        extras = (flat.surcharges.get(name, usual) for name, usual in rates.surcharges.items())
        return self._whole(sum(extras, flat.fare))

    def _whole(self, amount: Decimal) -> float:
        return float(half_up(np.array(self._currency.scaled(amount))))


def _refuse_swapped_corners(key: str, rules: Sequence[ZoneRule], terminal: Terminal) -> None:
    """Map tools write longitude first, and such a zone would silently hold nobody."""
    for index, rule in enumerate(rules):
        corners = np.array(rule.zone)
        km, swapped_km = great_circle_km(terminal.point, np.stack([corners, corners[:, ::-1]]))
        if swapped_km.min() <= terminal.service_radius_km < km.min():
            raise TaxishareError(
                f"tariff.{key}.{index}.zone: lat and lon look swapped; a corner is [lat, lon], "
                "but in a GeoJSON file [lon, lat]"
            )
