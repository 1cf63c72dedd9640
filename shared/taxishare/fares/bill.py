"""From the meter to what the riders owe together: supplements, cash, margin and bonus."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints, Points
from taxishare.domain.money import half_up, in_cash
from taxishare.domain.ride import Charge
from taxishare.domain.rider import Rider
from taxishare.fares.split import fair_split
from taxishare.fares.supplements import Supplements
from taxishare.fares.tariff import Tariff
from taxishare.settings.terminal import Settings

# Enough that the share of the quoted meter gives back the quoted fare.
SHARE_DIGITS = 8


@dataclass(frozen=True, slots=True)
class Bill:
    """For one ride, or a row for each of many. Stops run over the last axis."""

    meter: Floats
    total: Floats
    bonus: int
    fees_alone: Floats
    own_fees: Floats
    """As `Supplements.caused` gives them."""
    unit: int
    firm: bool

    @property
    def charge(self) -> Charge:
        return "firm" if self.firm else "meter"

    def fair_fares(
        self, solo_fares: Floats, most_fares: Floats, detour_costs: Floats, first_drop_factor: float
    ) -> Floats:
        """For one ride. Each rider pays their own fees, and the rest is split fairly."""
        unit = self.unit
        own = np.minimum(self.own_fees, most_fares - unit)
        fares = fair_split(
            int(self.total) // unit,
            np.maximum((solo_fares - self.fees_alone) / unit, 1).tolist(),
            (most_fares / unit).tolist(),
            ((detour_costs - own) / unit).tolist(),
            first_drop_factor,
        )
        return np.array([fare * unit for fare in fares], dtype=float)

    def extras(self, fares: Floats) -> Floats:
        """The part of each fare that does not move with the meter."""
        extras = self.own_fees
        if self.bonus:
            running = in_cash(self.bonus * fares.cumsum(axis=-1) / self.total[..., None], self.unit)
            extras = extras + np.diff(running, prepend=0)
        # Nobody's share is more than the whole meter, or less than none of it.
        return np.minimum(np.maximum(extras, fares - self.meter), fares)

    def meter_shares(self, fares: Floats) -> Floats:
        """As they are published, for all riders but the last."""
        return ((fares - self.extras(fares)) / self.meter)[..., :-1].round(SHARE_DIGITS)


class Billing:
    """For one batch at one moment. A `plain` meter is one without supplements."""

    def __init__(
        self,
        settings: Settings,
        tariff: Tariff,
        riders: Sequence[Rider],
        points: Points,
        now: float,
    ) -> None:
        self.unit, self._margin = settings.cash_unit, settings.pricing.firm_margin
        self._bonus = int(settings.currency.scaled(settings.pricing.driver_bonus))
        self.supplements: Supplements | None = None
        if settings.tariff.has_supplements:
            loads = np.array([rider.load for rider in riders], dtype=np.int64).reshape(-1, 3)
            self.supplements = Supplements(settings, tariff, points, loads, now)

    def meter(self, orders: Ints, plain: Floats) -> Floats:
        meter = self.supplements.meter(orders, plain) if self.supplements else plain
        return meter if self.unit == 1 else in_cash(meter, self.unit)

    def rise(self, orders: Ints, km: Floats, minutes: Floats, at_stops: Floats) -> Floats | float:
        """As `Supplements.rise`. It is part of the plain meter."""
        return self.supplements.rise(orders, km, minutes, at_stops) if self.supplements else 0

    def rise_alone(self, riders: Ints, km: Floats, minutes: Floats) -> Floats | float:
        rise = self.rise(riders[:, None], km[:, None], minutes[:, None], np.zeros(1))
        return rise[:, 0] if isinstance(rise, np.ndarray) else rise

    def alone(self, riders: Ints, plain: Floats) -> Floats:
        return self.meter(riders[..., None], plain[..., None])[..., 0]

    def total(self, meter: Floats, firm: Flags | bool) -> Floats:
        """What the fares add up to."""
        total = meter[..., -1]
        if firm is not False:
            total = in_cash(total * (1 + self._margin * firm), self.unit)
        return np.asarray(total + self._bonus * (meter.shape[-1] - 1))

    def bill(self, orders: Ints, plain: Floats, plain_alone: Floats, firm: bool) -> Bill:
        further, meter = orders.shape[-1] - 1, self.meter(orders, plain)
        firm = firm and further > 0
        alone = own = np.zeros(meter.shape)
        if self.supplements and further:
            alone, own = self.supplements.caused(orders, plain, plain_alone)
            alone, own = half_up(alone), in_cash(own, self.unit)
        total = self.total(meter, firm)
        return Bill(meter, total, self._bonus * further, alone, own, self.unit, firm)


def markup(settings: Settings) -> tuple[float, float]:
    """For estimates: the margin as a share of the meter, and the bonus for each further rider."""
    pricing = settings.pricing
    margin = pricing.firm_margin if pricing.charge == "firm" else 0
    return margin, settings.currency.scaled(pricing.driver_bonus)
