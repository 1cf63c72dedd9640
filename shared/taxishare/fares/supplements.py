"""What goes on top of the plain meter: multipliers, and fees for passengers, bags and zones.

The plain meter is what a `Tariff` or history gives. These depend on who rides and where each one
goes, so they are worked out here, once for every fare model and every kind of tariff.
"""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

import numpy as np

from taxishare.domain.arrays import Floats, Ints, Points
from taxishare.domain.money import EPSILON, half_up
from taxishare.fares.tariff import Tariff
from taxishare.settings.terminal import Settings


class Supplements:
    """For one batch at one moment. `loads` are as `Rider.load`, and `orders` index the batch."""

    def __init__(
        self, settings: Settings, tariff: Tariff, points: Points, loads: Ints, at: float
    ) -> None:
        stated, self._scaled = settings.tariff, settings.currency.scaled
        rates = stated.rates(stated.periods_on(datetime.fromtimestamp(at, settings.terminal.zone)))
        self._by_count = [(rates.passenger_fees, loads[:, 0]), (rates.bag_fees, loads[:, 1])]
        self._surcharges = tariff.surcharges(at)
        self._by_zone, by_zone = [], np.ones(len(points))
        for zone in stated.zones:
            inside = zone.covers(points)
            self._by_zone.append(inside * self._scaled(sum(zone.surcharges.values(), Decimal(0))))
            by_zone = np.maximum(by_zone, inside * zone.multiplier)
        flat = tariff.is_flat(points, at)
        self._by_period = np.where(flat, 1, rates.multiplier)
        self.multipliers: Floats = np.where(flat, 1, rates.multiplier * by_zone)

    def meter(self, orders: Ints, plain: Floats) -> Floats:
        """The whole reading at each stop."""
        added = self._surplus(self._by_period[orders], plain) + sum(self._fees(orders, plain))
        return half_up(plain + added)

    def caused(self, orders: Ints, plain: Floats, plain_alone: Floats) -> tuple[Floats, Floats]:
        """The fees that each rider would pay alone, and their own part of the ride's fees.

        Riders who cause the same fee divide it. What only sharing causes is nobody's own.
        """
        alone = np.array(self._fees(orders[..., None], plain_alone[..., None]))[..., 0]
        together = np.array(self._fees(orders, plain))[..., -1:]
        part = np.minimum(together / np.maximum(alone.sum(axis=-1, keepdims=True), EPSILON), 1)
        return alone.sum(axis=0), (alone * part).sum(axis=0)

    def plain(self, order: Ints, meter: Floats) -> Floats:
        """Undoes `meter` for one ride. NaN if its stops have different multipliers."""
        multipliers = self.multipliers[order]
        fixed = self._surcharges + sum(self._fixed_fees(order))
        alike = (multipliers == multipliers[0]).all()
        return np.where(alike, (meter - fixed) / multipliers + self._surcharges, np.nan)

    def _fees(self, orders: Ints, plain: Floats) -> list[Floats]:
        """Each kind of fee that a rider can cause, as it stands at each stop."""
        by_period = self._surplus(self._by_period[orders], plain)
        by_zone = self._surplus(self.multipliers[orders], plain) - by_period
        return [*self._fixed_fees(orders), by_zone]

    def _fixed_fees(self, orders: Ints) -> list[Floats]:
        for_all = (
            self._for_so_many(fees, counts[orders].sum(axis=-1, keepdims=True))
            for fees, counts in self._by_count
        )
        return [
            *(np.broadcast_to(fee, orders.shape) for fee in for_all),
            *(np.maximum.accumulate(fee[orders], axis=-1) for fee in self._by_zone),
        ]

    def _for_so_many(self, fees: Sequence[Decimal], counts: Ints) -> Floats:
        """The last fee of the list holds for every further one."""
        each = [0.0, *map(self._scaled, fees)]
        listed = np.minimum(counts, len(fees))
        return np.asarray(np.cumsum(each)[listed] + (counts - listed) * each[-1])

    def _surplus(self, multipliers: Floats, plain: Floats) -> Floats:
        """A stop's multiplier counts on the whole way to it. A leg has only its highest."""
        legs = np.diff(plain, prepend=self._surcharges)
        highest, surplus = np.ones(plain.shape), np.empty(plain.shape)
        for stop in range(plain.shape[-1]):
            so_far = np.s_[..., : stop + 1]
            highest[so_far] = np.maximum(highest[so_far], multipliers[..., stop, None])
            surplus[..., stop] = (legs[so_far] * (highest[so_far] - 1)).sum(axis=-1)
        return surplus
