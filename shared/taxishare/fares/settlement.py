"""What each rider pays of the real meter (Eq. 16, 17), in minor units."""

from collections.abc import Sequence
from fractions import Fraction

from taxishare.domain.money import rounded_to_cash


def planned_fare(meter: int, meter_share: float, extra: int = 0, cash_unit: int = 1) -> int:
    """Of a rider who gets out in turn and before the last. It is never more than the meter."""
    share = rounded_to_cash(meter * Fraction(str(meter_share)))
    return min(rounded_to_cash(share + extra, cash_unit), meter)


def settle(earlier_fares: Sequence[int], meter: int, driver_bonus: int = 0) -> list[int]:
    """Adds the last rider, who pays the rest of the meter and the bonus, up to the meter.

    Where a ride ends so soon that the earlier fares pass the total, the last rider pays nothing,
    and the latest payments are cut back.
    """
    fares, unpaid = [], meter + driver_bonus
    for fare in earlier_fares:
        fares.append(min(fare, unpaid))
        unpaid -= fares[-1]
    return [*fares, min(unpaid, meter)]
