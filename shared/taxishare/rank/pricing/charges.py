"""What each rider owes at their own stop, whatever became of the plan. All is in minor units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from taxishare.domain.money import rounded_to_cash
from taxishare.domain.ride import Document
from taxishare.domain.settlement import FareRule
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
        return rounded_to_cash(amount, self.cash_unit)


class StopBasis(Document):
    """How things stood when a stop's fare was first worked out.

    A correction or an amendment works it out again on the same basis, so that the fare moves by
    about as much as the meter does, whatever has happened since.
    """

    after: tuple[str, ...]
    """Who had got out before."""
    reordered: bool
    ahead: tuple[str, ...]
    """Who was to get out later, in order."""
    rule: FareRule
    onward: int = 0
    """What the meter was expected to add by the last stop."""
    driver_bonus: int


@dataclass(frozen=True, slots=True)
class Charges:
    fares: dict[str, int]
    """Without tolls, for those who have got out."""
    tolls: dict[str, int]
    driver_bonus: int
    rules: dict[str, FareRule]
    bases: dict[str, StopBasis]


class FareShownAtStop(NamedTuple):
    reading: StopReading
    after: tuple[str, ...]
    """Who had got out before."""
    fare: int
    tolls: int


Onward = Callable[[Sequence[str]], Sequence[int]]
"""What the meter is expected to add on each leg through these riders' stops."""


def charges(
    ride: RideRecord,
    quoted: QuotedAmounts,
    shown: Mapping[str, FareShownAtStop],
    bases: Mapping[str, StopBasis],
    onward: Onward,
) -> Charges:
    """`shown` and `bases` are what this gave before."""
    # A ride that is closed early earns the part of its quote that was driven.
    final, driven, last = ride.final_meter, Fraction(1), ride.drop_order[-1]
    if ride.closing and final is not None and final < quoted.expected_meter:
        driven = Fraction(final, quoted.expected_meter)
    stops = Fraction(len(ride.drop_order) - 1, max(len(ride.riders) - 1, 1))
    bonus = quoted.in_cash(quoted.driver_bonus * stops * driven)
    rules: dict[str, FareRule]
    if ride.firm:
        cut_short = ride.closing.riders if ride.closing and driven < 1 else ()
        out, kept = [*filter(ride.has_dropped, ride.drop_order)], dict[str, StopBasis]()
        rules = {rider: "cut_short" if rider in cut_short else "firm" for rider in out}
        fares = {rider: quoted.fares[rider] for rider in out}
        fares |= {rider: quoted.in_cash(fares[rider] * driven) for rider in cut_short}
    else:
        fares, kept = _earlier_fares(ride, quoted, bonus, shown, bases, onward)
        rules = {rider: basis.rule for rider, basis in kept.items()}
        if final is not None:
            fares = dict(zip(ride.drop_order, settle([*fares.values()], final, bonus), strict=True))
            bonus = sum(fares.values()) - final
            rules[last] = "cut_short" if ride.closing else "rest"
    tolls = _toll_shares(ride, quoted.cash_unit)
    # An absent rider's part of a toll can't be asked of someone who has left.
    for rider in shown.keys() & tolls.keys() - {last} if ride.absent else ():
        unasked = max(tolls[rider] - shown[rider].tolls, 0)
        tolls[rider], tolls[last] = tolls[rider] - unasked, tolls[last] + unasked
    return Charges(fares, {rider: tolls[rider] for rider in fares}, bonus, rules, kept)


def _earlier_fares(
    ride: RideRecord,
    quoted: QuotedAmounts,
    bonus: int,
    shown: Mapping[str, FareShownAtStop],
    bases: Mapping[str, StopBasis],
    onward: Onward,
) -> tuple[dict[str, int], dict[str, StopBasis]]:
    fares, kept = dict[str, int](), dict[str, StopBasis]()
    for place, rider in enumerate(ride.drop_order[:-1]):
        if (reading := ride.readings.get(rider)) is None or reading.meter is None:
            continue
        after, basis = tuple(fares), bases.get(rider)
        if basis is None and rider in shown:  # by an earlier release, which kept no basis
            fares[rider] = shown[rider].fare
            continue
        if basis is None or (basis.after, basis.reordered) != (after, reading.reordered):
            basis = _basis(ride, place, after, bonus, onward)
        gone = (other for other in ride.drop_order[:place] if other not in basis.ahead)
        paid = sum(fares.get(other, quoted.fares[other]) for other in gone)
        fares[rider], kept[rider] = _fare_at_stop(rider, reading.meter, paid, basis, quoted), basis
    return fares, kept


def _basis(
    ride: RideRecord, place: int, after: tuple[str, ...], bonus: int, onward: Onward
) -> StopBasis:
    order, planned = ride.drop_order, ride.riders
    rider, ahead = order[place], order[place + 1 :]
    reordered, legs = ride.readings[rider].reordered, [0]
    rule: FareRule
    if ride.closing and rider in ride.closing.riders:
        rule = "cut_short"
    elif order[: place + 1] == planned[: place + 1] and not ride.absent:
        rule = "share"
    else:
        legs = list(onward(order[place:]))
        jumped = any(planned.index(other) < planned.index(rider) for other in ahead)
        rule = "out_of_turn" if reordered and jumped and legs[0] > 0 else "replanned"
    return StopBasis(
        after=after,
        reordered=reordered,
        ahead=ahead,
        rule=rule,
        onward=sum(legs),
        driver_bonus=bonus,
    )


def _fare_at_stop(
    rider: str, meter: int, paid: int, basis: StopBasis, quoted: QuotedAmounts
) -> int:
    """Of anyone but the last rider. `paid` is what those before them pay."""
    own, others = quoted.fares[rider], sum(quoted.fares[other] for other in basis.ahead)
    unpaid = max(meter + basis.onward + basis.driver_bonus - paid, 0)
    fare: Fraction | int
    if basis.rule == "share":
        share, extra = quoted.meter_shares[rider], quoted.extras[rider]
        fare = planned_fare(meter, share, extra, quoted.cash_unit)
    elif basis.rule == "out_of_turn":
        fare = max(unpaid - others, 0)  # so that the others still pay their quotes
    else:
        fare = Fraction(unpaid * own, max(own + others, 1))
    return min(quoted.in_cash(max(fare, own) if basis.reordered else fare), meter)


def _toll_shares(booking: RideRecord, cash_unit: int) -> dict[str, int]:
    """A toll is shared by all who had not got out at the stop before.

    The last rider pays what is left after rounding.
    """
    order, stops = booking.drop_order, booking.stops
    shares, paid, first_aboard = dict.fromkeys(order, 0), 0, 0
    for place, rider in enumerate(order):
        if reading := stops.get(rider):
            toll, aboard = max((reading.tolls or 0) - paid, 0), order[first_aboard:]
            each = toll // (len(aboard) * cash_unit) * cash_unit
            for other in aboard:
                shares[other] += each
            shares[order[-1]] += toll - each * len(aboard)
            paid, first_aboard = paid + toll, place + 1
    return shares
