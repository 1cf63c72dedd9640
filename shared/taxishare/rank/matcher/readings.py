"""The meter and the tolls at each stop: read, closed early, and amended afterwards."""

from decimal import Decimal
from itertools import combinations

from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency
from taxishare.rank.commands import Amend, Close, ReadMeter, UndoStop
from taxishare.rank.lifecycle import require
from taxishare.rank.matcher.lookup import standing_ride, taken_by
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.records import Amendment, Closing, RideRecord, StopReading


def read_meter(state: MatcherState, command: ReadMeter, now: float) -> None:
    """Readings may come in any order, so long as the meter never falls from stop to stop."""
    booking, rider = standing_ride(state, command, command.rider), command.rider
    money, earlier = state.currency_of(booking), booking.readings.get(rider)
    meter = command.meter if command.amount is None else money.minor(command.amount)
    reading = StopReading(
        meter=meter, at=command.at, tolls=_minor(command.tolls, money), reordered=command.reordered
    )
    order = booking.drop_order
    if earlier:
        if (reading := _corrected(earlier, reading, booking, command, money)) == earlier:
            return
    elif booking.finished and not reading.tolls:  # a firm ride's earlier stop, which adds nothing
        _check_rising(order, booking.readings | {rider: reading}, rider, money)
        return
    if reading.reordered and not (earlier and earlier.reordered):
        order = _with_next(booking, rider)
    last = rider == order[-1]
    if reading.meter is None and (last or not booking.firm):
        raise RefusedError("meter: it may be left out only at a firm ride's earlier stops")
    readings = booking.readings | {rider: reading}
    _check_rising(order, readings, rider, money)
    if not command.confirm:
        _check_likely(booking, money, reading.meter if last else None, reading.tolls)
    changes = taken_by(command, booking) | {"boarded": True, "accept_by": None}
    new_order = None if order == booking.riders else order
    state.progress(booking, "read_meter", now, readings=readings, new_order=new_order, **changes)


def with_unmetered_stop(
    state: MatcherState, booking: RideRecord, rider: str, tolls: Decimal | None, now: float
) -> dict[str, StopReading]:
    """The readings of a firm ride, once a payment has shown that this rider got out."""
    money = state.currency_of(booking)
    reading = StopReading(meter=None, at=now, tolls=_minor(tolls, money))
    readings = booking.readings | {rider: reading}
    _check_rising(booking.drop_order, readings, rider, money)
    _check_likely(booking, money, None, reading.tolls)
    return readings


def undo_stop(state: MatcherState, command: UndoStop, now: float) -> None:
    """For a stop that was entered under the wrong rider, or on the wrong ride."""
    booking, rider = standing_ride(state, command, command.rider), command.rider
    if rider not in require(booking, "undo_stop").readings:
        return
    readings = {other: x for other, x in booking.readings.items() if other != rider}
    order = tuple(other for other in booking.riders if other in booking.drop_order)
    if jumped := [r for r in booking.drop_order if r in readings and readings[r].reordered]:
        gone = [
            r for r in booking.drop_order[: booking.drop_order.index(jumped[-1]) + 1] if r != rider
        ]
        order = (*gone, *(other for other in order if other not in gone))
    changes: dict[str, object] = {"new_order": None if order == booking.riders else order}
    if booking.payments.get(rider) == "paid_to_driver":
        for name in "payments", "paid", "tips":
            changes[name] = {r: x for r, x in getattr(booking, name).items() if r != rider}
    state.progress(booking, "undo_stop", now, readings=readings, **changes)


def close(state: MatcherState, command: Close, now: float) -> None:
    booking = standing_ride(state, command)
    money = state.currency_of(booking)
    meter = money.minor(command.amount)
    if booking.closing and booking.final_meter == meter:
        return
    require(booking, "close")
    out = tuple(rider for rider in booking.drop_order if rider in booking.readings)
    inside = tuple(rider for rider in booking.drop_order if rider not in out)
    if not inside:  # a firm ride that lacks only its final meter
        out, inside = out[:-1], out[-1:]
    reading = StopReading(meter=meter, at=now, tolls=_minor(command.tolls, money))
    readings = booking.readings | dict.fromkeys(inside, reading)
    _check_rising(out + inside, readings, inside[0], money)
    # A ride that is cut short may show anything down to nothing.
    if not command.confirm and booking.terms:
        _check_likely(booking, money, max(meter, booking.terms.flag_fall), reading.tolls)
    closing = Closing(reason=command.reason, by=command.by, riders=inside)
    changes = taken_by(command, booking) | {"readings": readings, "new_order": out + inside}
    state.progress(booking, "close", now, closing=closing, **changes)


def amend(state: MatcherState, command: Amend, now: float) -> None:
    booking = standing_ride(state, command, *command.readings, *command.tolls)
    money, readings = state.currency_of(require(booking, "amend")), dict(booking.readings)
    together = booking.closing.riders if booking.closing else ()
    for field, amounts in ("meter", command.readings), ("tolls", command.tolls):
        if len({amounts[rider] for rider in together if rider in amounts}) > 1:
            raise RefusedError("the riders who got out where the ride was closed have one reading")
        for named, amount in amounts.items():
            for rider in together if named in together else (named,):
                earlier = readings.get(rider) or StopReading(meter=None, at=now)
                readings[rider] = earlier.model_copy(update={field: money.minor(amount)})
    order = command.order or booking.drop_order
    if order != booking.drop_order:
        readings = _in_another_order(booking, order, readings)
    changed = [rider for rider in readings if readings[rider] != booking.readings.get(rider)]
    for rider in readings:
        _check_rising(order, readings, rider, money)
    if changed or order != booking.drop_order:
        replaced = {r: booking.readings[r] for r in changed if r in booking.readings}
        amendment = Amendment(reason=command.reason, by=command.by, at=now, replaced=replaced)
        amendments = (*booking.amendments, amendment)
        changes = {
            "amendments": amendments,
            "new_order": None if order == booking.riders else order,
        }
        state.progress(booking, "amend", now, readings=readings, **changes)


def _in_another_order(
    booking: RideRecord, order: tuple[str, ...], readings: dict[str, StopReading]
) -> dict[str, StopReading]:
    if sorted(order) != sorted(booking.drop_order):
        raise RefusedError("order: name each rider who was in the taxi, once")
    if booking.closing:
        raise RefusedError("order: that of a closed ride can't change")
    if order[-1] not in readings or readings[order[-1]].meter is None:
        raise RefusedError(f"readings: give the meter at the last stop, that of {order[-1]!r}")
    planned = booking.riders.index
    return {
        rider: reading.model_copy(update={"reordered": jumped})
        for rider, reading in readings.items()
        for jumped in [any(planned(r) < planned(rider) for r in order[order.index(rider) :])]
    }


def _minor(amount: Decimal | None, money: Currency) -> int | None:
    return None if amount is None else money.minor(amount)


def _corrected(
    earlier: StopReading, new: StopReading, booking: RideRecord, command: ReadMeter, money: Currency
) -> StopReading:
    """What a second reading at one stop leaves. It may fill in a value, or correct one."""
    for field, name in ("meter", "meter"), ("tolls", "toll"):
        before, value = getattr(earlier, field), getattr(new, field)
        if value is None or value == before or (field == "tolls" and value == (before or 0)):
            continue
        if booking.finished:
            given = "" if before is None else f" was given as {money.decimal(before)}, and"
            reason = f"the ride is settled; the {name} at this stop{given} needs an amendment"
            raise RefusedError(reason, "conflict")
        if before is not None and not command.correction:
            reason = f"the {name} at this stop was given as {money.decimal(before)}"
            raise RefusedError(f"{reason}; send a correction to change it", "conflict")
        earlier = earlier.model_copy(update={field: value})
    if new.reordered and not earlier.reordered and not booking.finished:
        earlier = earlier.model_copy(update={"reordered": True})
    return earlier


def _with_next(booking: RideRecord, rider: str) -> tuple[str, ...]:
    """The drop order in which this rider comes straight after the last one who got out."""
    others = [other for other in booking.drop_order if other != rider]
    gone = max((i + 1 for i, other in enumerate(others) if other in booking.readings), default=0)
    return (*others[:gone], rider, *others[gone:])


def _check_rising(
    order: tuple[str, ...], readings: dict[str, StopReading], rider: str, money: Currency
) -> None:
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


def _check_likely(
    booking: RideRecord, money: Currency, final: int | None, tolls: int | None
) -> None:
    if (terms := booking.terms) is None:
        return
    high = f"over three times the quoted {money.decimal(terms.expected_meter)}"
    if final is not None and terms.is_unlikely(final):
        low = f"under the flag fall of {money.decimal(terms.flag_fall)}"
        fault = f"meter: {money.decimal(final)} is {low if final < terms.flag_fall else high}"
    elif tolls is not None and tolls > terms.highest_likely:
        fault = f"tolls: {money.decimal(tolls)} is {high}"
    else:
        return
    raise RefusedError(f"{fault}; if it is meant, send confirm")
