"""One ride's expected values and scenarios, turned into what each rider is quoted."""

from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.fares.bill import Bill
from taxishare.fares.chance import Scenarios, can_reach, fairest_reaching
from taxishare.fares.model import Alone, Share
from taxishare.fares.promises import Promises
from taxishare.settings.pricing import PricingSettings

_LIKELY = (0.05, 0.95)
# No number of past trips makes a thing certain.
_SUREST = 0.999


@dataclass(frozen=True, slots=True)
class ExpectedRide:
    """Everything is in drop order, and `promises` are to these riders alone."""

    alone: Alone
    promises: Promises
    bill: Bill
    minutes: Floats
    pricing: PricingSettings

    def split(self, screen: Scenarios | None) -> Floats | None:
        """Whole expected fares, or None if a promise or the service level can't be kept."""
        bill, level = self.bill, self.pricing.service_level
        stops = np.arange(len(bill.meter))
        if len(stops) == 1:
            return None if np.isnan(bill.total) else bill.meter
        if not self.promises.kept(stops, self.minutes, bill.total):
            return None
        most = self.promises.most_fares(stops, self.minutes)
        if screen and not can_reach(bill, most, screen, level):
            return None
        detour_costs = self.promises.detour_cost(stops, self.minutes)
        fares = bill.fair_fares(self.alone.fare, most, detour_costs, self.pricing.first_drop_factor)
        return fairest_reaching(fares, bill, most, screen, level) if screen else fares

    def shares(
        self, fares: Floats, scenarios: Scenarios | None
    ) -> tuple[tuple[Share, ...], float | None]:
        """And the chance that all gain. Without scenarios, no chance or range is stated."""
        bill, riders = self.bill, len(fares)
        shares, extras = bill.meter_shares(fares), bill.extras(fares)
        likely: list[tuple[int, int] | None] = [None] * riders
        likely_minutes: list[tuple[float, float] | None] = [None] * riders
        chances: list[float | None] = [None] * (riders + 1)
        if scenarios and not bill.firm:
            paid = np.maximum(scenarios.paid(bill, fares), 0)
            likely = [(int(low), int(high)) for low, high in _ranges(paid, fares)]
        if scenarios and scenarios.minutes is not None:
            likely_minutes = [*_ranges(scenarios.minutes, self.minutes)]
        if scenarios and riders > 1:
            gains, surest = scenarios.gains(bill, fares), max(_SUREST, self.pricing.service_level)
            chances = [min(float(gain.mean()), surest) for gain in (*gains, gains.all(axis=0))]
        parts = tuple(
            Share(
                solo_fare=int(self.alone.fare[stop]),
                fare=int(fares[stop]),
                meter_share=float(shares[stop]) if stop < riders - 1 else None,
                solo_minutes=float(self.alone.minutes[stop]),
                minutes=float(self.minutes[stop]),
                solo_km=float(self.alone.km[stop]),
                likely_fare=likely[stop],
                likely_minutes=likely_minutes[stop],
                chance_of_gain=chances[stop],
                expected_meter=int(bill.meter[stop]),
                extra=int(extras[stop]),
            )
            for stop in range(riders)
        )
        return parts, chances[-1]


def _ranges(scenarios: Floats, told: Floats) -> list[tuple[float, float]]:
    """For each rider. A range always holds what the rider is told."""
    low, high = np.sort(scenarios)[:, [int(share * scenarios.shape[1]) for share in _LIKELY]].T
    return list(zip(np.minimum(low, told).tolist(), np.maximum(high, told).tolist(), strict=True))
