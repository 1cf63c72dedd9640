"""Finds what a command names, and refuses a caller to whom it is not open."""

from taxishare.domain.errors import RefusedError
from taxishare.rank.access import check_driver, phone_request_id
from taxishare.rank.commands import OfRequest, OfRide
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.records import QueuedRequest, RideRecord


def own_request(state: MatcherState, command: OfRequest) -> QueuedRequest:
    if ticket_id := command.ticket_id:
        for request in command.id, phone_request_id(ticket_id, command.id):
            if (entry := state.requests.get(request)) and entry.ticket == ticket_id:
                return entry
        raise RefusedError("a ticket opens only its own request", "forbidden")
    if (entry := state.requests.get(command.id)) is None:
        raise RefusedError(f"there is no request {command.id!r}", "unknown")
    return entry


def standing_ride(state: MatcherState, command: OfRide, *riders: str) -> RideRecord:
    booking = state.rides.get(command.ride)
    if booking is None:
        raise RefusedError(f"there is no standing ride {command.ride!r}", "unknown")
    check_driver(command.driver, booking)
    for rider in riders:
        if rider not in booking.drop_order:
            raise RefusedError(f"rider {rider!r} is not in ride {booking.id}")
    return booking


def taken_by(command: OfRide, booking: RideRecord) -> dict[str, object]:
    """The changes by which a driver's move closes the ride to other drivers."""
    if command.driver is None:
        return {}
    return {
        "driver": booking.driver or command.driver.key,
        "taxi": booking.taxi or command.driver.taxi,
    }
