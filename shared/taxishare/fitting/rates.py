"""The meter's rates, from what trips paid for their distance and time."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import nnls

from taxishare.domain.arrays import Floats
from taxishare.domain.money import Currency
from taxishare.settings.tariff import Rates
from taxishare.taximeter import Taximeter

_UNROUNDED = Currency("XXX", 6)
_TRIPS_FOR_A_RULE = 30
# A rule is kept only if it takes this share off the error, and a thousandth of the fare.
_WORTH_A_RULE, _NO_ERROR = 0.05, 0.001
_SLOW_BELOW_KMH = (10, 12, 16, 20, 25)
_BASE_KM = (0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5)
_BAND_FROM_KM = (0, 5, 8, 10, 12, 15, 20, 25, 30)


@dataclass(frozen=True, slots=True)
class _Shape:
    """All of a tariff but its amounts, in which the fare is then linear."""

    time: str | None = None
    slow_below_kmh: float = 0
    base_km: float = 0
    band_from_km: float = 0

    @property
    def amounts(self) -> list[str]:
        optional = self.time, "band" if self.band_from_km else None
        return ["base", "per_km", *filter(None, optional)]

    def table(self, amounts: dict[str, float]) -> dict[str, Any]:
        table: dict[str, Any] = {key: amounts[key] for key in amounts if key != "band"}
        table |= {"base_km": self.base_km, "slow_below_kmh": self.slow_below_kmh}
        if self.band_from_km:
            table["bands"] = [{"from_km": self.band_from_km, "per_km": amounts["band"]}]
        return {key: value for key, value in table.items() if value}


def fit_rates(km: Floats, minutes: Floats, fare: Floats, currency: Currency) -> dict[str, Any]:
    """A `[tariff]` table: the simplest that fits. Trips with no time have NaN minutes."""
    timed = np.isfinite(minutes)
    if has_times := timed.mean() > 0.5:
        km, minutes, fare = km[timed], minutes[timed], fare[timed]
    trips = km[:, None], np.nan_to_num(minutes)[:, None], fare
    times = [{"time": "per_slow_minute", "slow_below_kmh": kmh} for kmh in _SLOW_BELOW_KMH]
    plain_times = [{"time": time, "slow_below_kmh": 0} for time in (None, "per_minute")]
    rules: list[list[dict[str, Any]]] = [
        [{"base_km": each} for each in _BASE_KM if not each or _splits(km, each)],
        [*plain_times, *times] if has_times else [],
        [{"band_from_km": each} for each in _BAND_FROM_KM if not each or _splits(km, each)],
    ]
    fit = cache(lambda shape: _fit(shape, *trips))

    def cost(shape: _Shape) -> float:
        count = sum(map(bool, (shape.time, shape.base_km, shape.band_from_km)))
        return fit(shape)[0] / (1 - _WORTH_A_RULE) ** count + _NO_ERROR * count

    shape = _Shape()
    # Twice over, because the best form of one rule depends on the others.
    for forms in 2 * rules if len(fare) >= _TRIPS_FOR_A_RULE else []:
        tried = [shape, *(replace(shape, **form) for form in forms)]
        shape = min((s for s in tried if not 0 < s.band_from_km <= s.base_km), key=cost)
    amounts = fit(shape)[1]
    amounts = {key: float(f"{amount:.3g}") for key, amount in amounts.items()}
    return shape.table(amounts | {"base": round(amounts["base"], currency.digits)})


def _splits(km: Floats, at: float) -> bool:
    return bool(min((km < at).sum(), (km > at).sum()) >= max(_TRIPS_FOR_A_RULE, len(km) / 50))


def _fit(
    shape: _Shape, km: Floats, minutes: Floats, fare: Floats
) -> tuple[float, dict[str, float]]:
    """Least absolute error as a share of the fare, which a few wild fares can't move."""
    nothing = dict.fromkeys(shape.amounts, 0.0)
    # The product's own meter says what one unit of each amount charges.
    meters = (_meter(shape, nothing | {key: 1}) for key in shape.amounts)
    charges = np.hstack([meter.readings(km, minutes) for meter in meters]) / 10**_UNROUNDED.digits
    weights = 1 / np.maximum(fare, np.median(fare))
    for _ in range(12):
        amounts = nnls(charges * weights[:, None], fare * weights)[0]
        usual = np.maximum(charges @ amounts, np.percentile(fare, 5))
        errors = abs(charges @ amounts - fare) / usual
        weights = 1 / (usual * np.sqrt(np.maximum(errors, 0.005)))
    amounts[amounts * charges.mean(axis=0) < _NO_ERROR * np.median(fare)] = 0
    # Published amounts are round, and it is the file's rounded distances that turn 4 into 3.99.
    rounder = np.array([float(f"{amount:.2g}") for amount in amounts])
    if np.mean(abs(charges @ rounder - fare) / usual) < _NO_ERROR / 2:
        amounts = rounder
    return float(np.minimum(errors, 0.5).mean()), dict(zip(nothing, amounts.tolist(), strict=True))


def _meter(shape: _Shape, amounts: dict[str, float]) -> Taximeter:
    rates = Rates.model_validate(shape.table(amounts))
    if shape.slow_below_kmh and not rates.per_slow_minute:
        # With no charge for slow time at all, the meter would count slow distance too.
        rates = Rates.model_validate(shape.table(amounts | {"per_slow_minute": 1e-9}))
    return Taximeter(rates, _UNROUNDED)
