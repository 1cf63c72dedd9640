"""Fares that add up leg by leg and are never above a shared ride's, for proofs about many rides."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.domain.rider import Rider
from taxishare.fares.bill import markup
from taxishare.fares.model import FareModel
from taxishare.fares.scheduled import ScheduledModel
from taxishare.fares.tariff import MeteredTariff
from taxishare.fares.tariff_model import TariffModel
from taxishare.taximeter import Taximeter

# Legs are metered at this multiple of their length and time, so that rounding is lost in it.
_MAGNIFIED = 1024


@dataclass(frozen=True, slots=True)
class LowerBound:
    """A row for each rider's stop, then one for the terminal; a column for each next stop."""

    fare: Floats
    minutes: Floats
    """These are exact."""


def meter_lower_bound(model: FareModel, riders: Sequence[Rider], now: float) -> LowerBound | None:
    """None where nothing of the kind holds: under flat fares, rates by passengers, and history."""
    if isinstance(model, ScheduledModel):
        model = model.at(now)
    if not isinstance(model, TariffModel) or not isinstance(model.tariff, MeteredTariff):
        return None
    settings, tariff = model.settings, model.tariff
    points = np.array([(rider.lat, rider.lon) for rider in riders])
    if tariff.is_flat(points, now).any() or len(settings.tariff.passenger_steps) > 1:
        return None

    rates = settings.rates_at(now)
    per_km = min([rates.per_km, *(band.per_km for band in rates.bands)])
    # Steps, supplements and a minimum only ever add to a fare, and no band is cheaper than this.
    nothing = dict.fromkeys(("base", "step", "minimum"), Decimal(0))
    plain = rates.model_copy(
        update=nothing | {"base_km": 0, "bands": (), "discounts": (), "per_km": per_km}
    )
    origins = np.vstack([points, settings.terminal.point])
    legs = model.router.legs(origins[:, None], points, now)
    readings = Taximeter(plain, settings.currency).readings(
        legs.km[..., None] * _MAGNIFIED, legs.minutes[..., None] * _MAGNIFIED
    )
    fare = (readings[..., 0] - 1) / _MAGNIFIED
    included = settings.currency.scaled(per_km) * rates.base_km
    fare[-1] += tariff.flag_fall(now) - included
    fare *= 1 - max((discount.share for discount in rates.discounts), default=0)
    fare[-1] += tariff.surcharges(now) - 0.5

    # The meter is rounded to cash, and again with the margin.
    (margin, bonus), half = markup(settings), settings.cash_unit / 2
    fare[-1] -= half * (settings.cash_unit > 1)
    if model.firm:
        fare *= 1 + margin
        fare[-1] -= half
    fare[:-1] += bonus
    minutes = legs.minutes.copy()
    minutes[:-1] += settings.sharing.stop_minutes * (points[:, None] != points).any(axis=-1)
    return LowerBound(fare, minutes)
