"""What goes on top of the plain meter: multipliers, fees, and the rates for more passengers.

The plain meter is what a `Tariff` or history gives. These depend on who rides and where each one
goes, so they are worked out here, once for every fare model and every kind of tariff.
"""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from taxishare.domain.arrays import Floats, Ints, Points
from taxishare.domain.money import EPSILON, half_up
from taxishare.fares.stops import meter_with_stops
from taxishare.fares.tariff import MeteredTariff, Tariff
from taxishare.settings.terminal import Settings


class Supplements:
    """For one batch at one moment. `loads` are as `Rider.load`, and `orders` index the batch."""

    def __init__(
        self, settings: Settings, tariff: Tariff, points: Points, loads: Ints, at: float
    ) -> None:
        stated, self._scaled = settings.at(at).tariff, settings.currency.scaled
        self._points, self._loads, self._at = points, loads, at
        self._steps = stated.passenger_steps
        self._rates = [settings.rates_at(at, passengers) for passengers in self._steps]
        self._tariffs = [
            tariff.with_passengers(passengers) if isinstance(tariff, MeteredTariff) else tariff
            for passengers in self._steps
        ]
        self._surcharges = [each.surcharges(at) for each in self._tariffs]
        self._by_zone, self._zone_multipliers = [], np.ones(len(points))
        for zone in stated.zones:
            inside = zone.covers(points)
            self._by_zone.append(inside * self._scaled(sum(zone.surcharges.values(), Decimal(0))))
            self._zone_multipliers = np.maximum(self._zone_multipliers, inside * zone.multiplier)
        self._flat = tariff.is_flat(points, at)

    def multipliers(self, orders: Ints) -> Floats:
        return np.where(
            self._flat[orders], 1, self._by_period(orders) * self._zone_multipliers[orders]
        )

    def rise(self, orders: Ints, km: Floats, minutes: Floats, at_stops: Floats) -> Floats | float:
        """What the rates for all these passengers add to the plain meter of one, given the legs."""
        if len(self._steps) == 1:
            return 0
        legs = self._points[orders], km, minutes, at_stops
        meters = [meter_with_stops(tariff, *legs, self._at) for tariff in self._tariffs]
        return self._for_those_aboard(orders, meters) - meters[0]

    def meter(self, orders: Ints, plain: Floats) -> Floats:
        """The whole reading at each stop. `plain` includes the `rise`."""
        by_period = self._surplus(orders, self._by_period(orders), plain)
        return half_up(plain + (by_period + sum(self._fees(orders, plain))))

    def caused(self, orders: Ints, plain: Floats, plain_alone: Floats) -> tuple[Floats, Floats]:
        """The fees that each rider would pay alone, and their own part of the ride's fees.

        Riders who cause the same fee divide it. What only sharing causes is nobody's own.
        """
        alone = np.array(self._fees(orders[..., None], plain_alone[..., None]))[..., 0]
        together = np.array(self._fees(orders, plain))[..., -1:]
        part = np.minimum(together / np.maximum(alone.sum(axis=-1, keepdims=True), EPSILON), 1)
        return alone.sum(axis=0), (alone * part).sum(axis=0)

    def plain(self, order: Ints, meter: Floats) -> Floats:
        """Undoes `meter` for one ride. NaN if its stops have different multipliers.

        NaN too under the rates for more passengers, which say nothing of a ride of one.
        """
        multipliers, surcharges = self.multipliers(order), self._surcharges[0]
        fixed = surcharges + sum(self._fixed_fees(order))
        usual = self._for_those_aboard(order, [rates == self._rates[0] for rates in self._rates])
        alike = (multipliers == multipliers[0]).all() & usual
        return np.where(alike, (meter - fixed) / multipliers + surcharges, np.nan)

    def _for_those_aboard(self, orders: Ints, values: Sequence[Floats | float]) -> Floats | float:
        """Of one value for each step in the number of passengers."""
        found = values[0]
        for least, value in zip(self._steps[1:], values[1:], strict=True):
            found = np.where(self._aboard(orders, 0) >= least, value, found)
        return found

    def _aboard(self, orders: Ints, kind: int) -> Ints:
        return np.asarray(self._loads[orders, kind].sum(axis=-1, keepdims=True))

    def _by_period(self, orders: Ints) -> Floats:
        multiplier = self._for_those_aboard(orders, [rates.multiplier for rates in self._rates])
        return np.where(self._flat[orders], 1, multiplier)

    def _fees(self, orders: Ints, plain: Floats) -> list[Floats]:
        """Each kind of fee that a rider can cause, as it stands at each stop."""
        by_period = self._surplus(orders, self._by_period(orders), plain)
        by_zone = self._surplus(orders, self.multipliers(orders), plain) - by_period
        return [*self._fixed_fees(orders), by_zone]

    def _fixed_fees(self, orders: Ints) -> list[Floats]:
        people, bags = self._aboard(orders, 0), self._aboard(orders, 1)
        by_count = (
            [self._for_so_many(rates.passenger_fees, people) for rates in self._rates],
            [self._for_so_many(rates.bag_fees, bags) for rates in self._rates],
        )
        return [
            *(np.broadcast_to(self._for_those_aboard(orders, x), orders.shape) for x in by_count),
            *(np.maximum.accumulate(fee[orders], axis=-1) for fee in self._by_zone),
        ]

    def _for_so_many(self, fees: Sequence[Decimal], counts: Ints) -> Floats:
        """The last fee of the list holds for every further one."""
        each = [0.0, *map(self._scaled, fees)]
        listed = np.minimum(counts, len(fees))
        return np.asarray(np.cumsum(each)[listed] + (counts - listed) * each[-1])

    def _surplus(self, orders: Ints, multipliers: Floats, plain: Floats) -> Floats:
        """A stop's multiplier counts on the whole way to it. A leg has only its highest."""
        legs = np.diff(plain, prepend=self._for_those_aboard(orders, self._surcharges))
        highest, surplus = np.ones(plain.shape), np.empty(plain.shape)
        for stop in range(plain.shape[-1]):
            so_far = np.s_[..., : stop + 1]
            highest[so_far] = np.maximum(highest[so_far], multipliers[..., stop, None])
            surplus[..., stop] = (legs[so_far] * (highest[so_far] - 1)).sum(axis=-1)
        return surplus
