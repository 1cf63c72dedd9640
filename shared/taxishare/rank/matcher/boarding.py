"""A ride from its place in the line into a taxi, and out of it again."""

from taxishare.domain.errors import RefusedError
from taxishare.rank.access import plate
from taxishare.rank.commands import Board, Call, CallNext, MarkNoShow, Release
from taxishare.rank.lifecycle import require, ride_state
from taxishare.rank.line import line_key
from taxishare.rank.matcher.lookup import standing_ride, taken_by
from taxishare.rank.matcher.offers import Offers
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.records import RideRecord


def call(state: MatcherState, command: Call, now: float) -> None:
    state.progress(standing_ride(state, command), "call", now, bay=command.bay)
    state.change_terminal(staffed_at=now)


def call_next(state: MatcherState, command: CallNext, now: float) -> str:
    """Returns the ride's id."""
    ready = [booking for booking in state.line.values() if ride_state(booking) == "ready"]
    if not ready:
        raise RefusedError("no ride in the line is ready to be called", "conflict")
    first = min(ready, key=lambda booking: line_key(booking, state.settings.queue))
    call(state, Call(ride=first.id, bay=command.bay), now)
    return first.id


def board(state: MatcherState, command: Board, now: float) -> None:
    driver, taxi = command.driver, plate(command.taxi)
    if driver and driver.taxi and plate(driver.taxi) != taxi:
        raise RefusedError(f"this key is for taxi {driver.taxi!r} alone", "forbidden")
    if (taken := state.rides.get(command.ride)) and taken.taxi and plate(taken.taxi) != taxi:
        raise RefusedError(f"taxi {taken.taxi!r} has already taken this ride", "conflict")
    booking = standing_ride(state, command)
    changes = taken_by(command, booking) | {
        "boarded": True,
        "boarded_at": booking.boarded_at if booking.boarded else now,
        "taxi": booking.taxi or command.taxi,
        "bay": command.bay or booking.bay,
        "accept_by": None,
    }
    state.progress(booking, "board", now, **changes)
    state.change_terminal(staffed_at=now)


def release(state: MatcherState, offers: Offers, command: Release, now: float) -> None:
    """The ride is back at its place in the line, to be called again."""
    booking = require(standing_ride(state, command), "release")
    back = dict.fromkeys(("taxi", "driver", "bay", "boarded_at")) | {"boarded": False}
    if len(booking.drop_order) == len(booking.riders):
        state.progress(booking, "release", now, **back)
    else:  # its quote counted on someone who is absent
        offers.price_afresh(booking.model_copy(update=back), now)


def mark_no_show(state: MatcherState, offers: Offers, command: MarkNoShow, now: float) -> None:
    booking, rider = standing_ride(state, command, command.rider), command.rider
    if not booking.boarded:
        if command.driver:
            raise RefusedError("before boarding, only the marshal marks a no-show", "forbidden")
        offers.end([rider], "no_show", "no_show", now)
        return
    require(booking, "remove_absent")
    if rider in booking.readings:
        raise RefusedError(f"rider {rider!r} has already been dropped", "conflict")
    if rest := tuple(other for other in booking.drop_order if other != rider):
        if (final := booking.model_copy(update={"new_order": rest}).final_meter) is not None:
            _check_final(state, booking, final)
        state.progress(booking, "remove_absent", now, new_order=rest, **taken_by(command, booking))
        del state.ride_of[rider]
        state.queue(rider)
    else:
        state.withdraw(booking, "no_show", [rider])
    state.end(rider, "no_show", now)


def _check_final(state: MatcherState, booking: RideRecord, meter: int) -> None:
    if booking.terms and booking.terms.is_unlikely(meter):
        shown = state.currency_of(booking).decimal(meter)
        reason = f"this would settle the ride at an unlikely {shown}; correct that, or close it"
        raise RefusedError(reason, "conflict")
