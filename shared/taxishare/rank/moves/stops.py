"""What holds for the readings at a ride's stops, whichever move enters them."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import combinations

from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency
from taxishare.rank.records import RideRecord, StopReading


def minor(amount: Decimal | None, money: Currency) -> int | None:
    return None if amount is None else money.minor(amount)


def unless_planned(ride: RideRecord, order: tuple[str, ...]) -> tuple[str, ...] | None:
    return None if order == ride.riders else order


def tolls_by(ride: RideRecord, rider: str) -> int:
    """The total that this rider's stop is charged with."""
    order = ride.drop_order
    place = order.index(rider)
    # A firm ride's stop that was never entered shares all that the next reading holds.
    reach = next((i for i in range(place, len(order)) if order[i] in ride.stops), place)
    return max((ride.stops[r].tolls or 0 for r in order[: reach + 1] if r in ride.stops), default=0)


def merged(
    ride: RideRecord, rider: str, new: StopReading, correction: bool, money: Currency
) -> StopReading:
    """What a further reading leaves at a stop. It may fill in a value, or correct one."""
    reading = ride.readings.get(rider) or StopReading(meter=None, at=new.at, late=True)
    if new.meter not in (None, reading.meter):
        # An earlier stop's meter changes nothing on a firm ride, so it may come at any time.
        if not (ride.firm and reading.meter is None):
            _check_may_change("meter", reading.meter, ride, correction, money)
        reading = reading.model_copy(update={"meter": new.meter})
    if new.tolls not in (None, tolls_by(ride, rider)):
        _check_may_change("toll", reading.tolls, ride, correction, money)
    # The standing total is stored too, so that it outlasts a correction of an earlier stop.
    if new.tolls is not None and not ride.settled:
        reading = reading.model_copy(update={"tolls": new.tolls})
    if new.reordered and not reading.reordered:
        _check_may_change("order", None, ride, correction, money)
        reading = reading.model_copy(update={"reordered": True})
    return reading


def _check_may_change(
    name: str, before: int | None, ride: RideRecord, correction: bool, money: Currency
) -> None:
    if ride.settled:
        given = "" if before is None else f" was given as {money.decimal(before)}, and"
        reason = f"the ride is settled; the {name} at this stop{given} needs an amendment"
        raise RefusedError(reason, "conflict")
    if before is not None and not correction:
        reason = f"the {name} at this stop was given as {money.decimal(before)}"
        raise RefusedError(f"{reason}; send a correction to change it", "conflict")


def check_rising(
    order: Sequence[str], readings: Mapping[str, StopReading], rider: str, money: Currency
) -> None:
    """Neither the meter nor the total of tolls falls from one stop to the next."""
    for field, name in ("meter", "the meter reading"), ("tolls", "the total of tolls"):
        values = {r: getattr(readings[r], field) for r in order if r in readings}
        for first, second in combinations([r for r in values if values[r] is not None], 2):
            if rider in (first, second) and values[second] < values[first]:
                other = first if rider == second else second
                side, when = ("lower", "earlier") if rider == second else ("higher", "later")
                raise RefusedError(
                    f"{name} {money.decimal(values[rider])} is {side} than "
                    f"{money.decimal(values[other])} at the {when} stop of {other!r}"
                )
