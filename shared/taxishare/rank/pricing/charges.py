"""What each rider owes at their own stop, whatever became of the plan. All is in minor units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from taxishare.fares.settlement import planned_fare, settle
from taxishare.rank.records import RideRecord, StopReading


@dataclass(frozen=True, slots=True)
class QuotedAmounts:
    """What a ride's quote said, by rider."""

    fares: Mapping[str, int]
    meter_shares: Mapping[str, float]
    extras: Mapping[str, int]
    expected_meter: int
    driver_bonus: int
    cash_unit: int

    def in_cash(self, amount: Fraction | int) -> int:
        return int(Fraction(amount, self.cash_unit) + Fraction(1, 2)) * self.cash_unit


@dataclass(frozen=True, slots=True)
class Charges:
    fares: dict[str, int]
    """Without tolls, for those who have got out."""
    tolls: dict[str, int]
    driver_bonus: int


class FareShownAtStop(NamedTuple):
    """What a rider was shown at their stop. It stands until the stop itself is changed."""

    reading: StopReading
    after: tuple[str, ...]
    """Who had got out before."""
    fare: int
    tolls: int


Onward = Callable[[Sequence[str]], Sequence[int]]
"""What the meter is expected to add on each leg through these riders' stops."""


def charges(
    booking: RideRecord, agreed: QuotedAmounts, told: Mapping[str, FareShownAtStop], onward: Onward
) -> Charges:
    # A ride that is closed early earns the part of its quote that was driven.
    final, driven = booking.final_meter, Fraction(1)
    if booking.closing and final is not None and final < agreed.expected_meter:
        driven = Fraction(final, agreed.expected_meter)
    stops = Fraction(len(booking.drop_order) - 1, max(len(booking.riders) - 1, 1))
    bonus = agreed.in_cash(agreed.driver_bonus * stops * driven)
    if booking.firm:
        cut_short = booking.closing.riders if booking.closing else ()
        fares = {
            rider: agreed.in_cash(fare * driven) if rider in cut_short and driven < 1 else fare
            for rider in booking.drop_order
            if booking.has_dropped(rider)
            for fare in [agreed.fares[rider]]
        }
    else:
        fares = _earlier_fares(booking, agreed, bonus, told, onward)
        if final is not None:
            in_order = settle([*fares.values()], final, bonus)
            fares = dict(zip(booking.drop_order, in_order, strict=True))
            bonus = sum(fares.values()) - final
    tolls, last = _toll_shares(booking, agreed.cash_unit), booking.drop_order[-1]
    if len(booking.drop_order) < len(booking.riders):
        # An absent rider's part of a toll can't be asked of someone who has left.
        for rider in told.keys() & tolls.keys() - {last}:
            unasked = max(tolls[rider] - told[rider].tolls, 0)
            tolls[rider], tolls[last] = tolls[rider] - unasked, tolls[last] + unasked
    return Charges(fares, {rider: tolls[rider] for rider in fares}, bonus)


def _earlier_fares(
    booking: RideRecord,
    agreed: QuotedAmounts,
    bonus: int,
    told: Mapping[str, FareShownAtStop],
    onward: Onward,
) -> dict[str, int]:
    order, quoted, fares = booking.drop_order, agreed.fares, dict[str, int]()
    closed = booking.closing.riders if booking.closing else ()
    for place, rider in enumerate(order[:-1]):
        reading, later = booking.readings.get(rider), order[place + 1 :]
        if reading is None or reading.meter is None:
            continue
        if rider in told:
            fares[rider] = told[rider].fare
            continue
        fare: Fraction | int
        planned = booking.riders[place + 1 :]
        if (
            order[: place + 1] == booking.riders[: place + 1]
            and len(later) == len(planned)
            and rider not in closed
        ):
            share, extra = agreed.meter_shares[rider], agreed.extras[rider]
            fare = planned_fare(reading.meter, share, extra, agreed.cash_unit)
        else:
            legs = onward(order[place:])
            end = reading.meter + sum(legs) if booking.final_meter is None else booking.final_meter
            unpaid = max(end + bonus - sum(fares.get(r, quoted[r]) for r in order[:place]), 0)
            others = sum(quoted[other] for other in later)
            fare = Fraction(unpaid * quoted[rider], max(quoted[rider] + others, 1))
            jumped = any(booking.riders.index(r) < booking.riders.index(rider) for r in later)
            if reading.reordered and jumped and legs[0] > 0:
                fare = max(unpaid - others, 0)  # so that the others still pay their quotes
        if reading.reordered:
            fare = max(fare, quoted[rider])
        fares[rider] = min(agreed.in_cash(fare), reading.meter)
    return fares


def _toll_shares(booking: RideRecord, cash_unit: int) -> dict[str, int]:
    """A toll is shared by all who had not got out at the reading before. The last pays the odd."""
    order = booking.drop_order
    shares, paid, first_aboard = dict.fromkeys(order, 0), 0, 0
    for place, rider in enumerate(order):
        if reading := booking.readings.get(rider):
            toll, aboard = max((reading.tolls or 0) - paid, 0), order[first_aboard:]
            each = toll // (len(aboard) * cash_unit) * cash_unit
            for other in aboard:
                shares[other] += each
            shares[order[-1]] += toll - each * len(aboard)
            paid, first_aboard = paid + toll, place + 1
    return shares
