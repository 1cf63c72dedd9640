"""What the matcher makes public: a ride's way into its taxi, and who made each move."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from taxishare.domain.event import Event
from taxishare.rank.records import RideRecord


class Progress(Event):
    by: str | None = Field(description="The name of the key that made the move, if one did")
    id: str = Field(description="The ride's id")


class RideCalled(Progress):
    """Its riders should go to this bay. It comes again if the call is moved."""

    event_type = "taxishare.ride.called.v1"
    bay: str


class RideUncalled(Progress):
    """The call to this bay is taken back."""

    event_type = "taxishare.ride.uncalled.v1"
    bay: str


class RideBoarded(Progress):
    """Its riders are in a taxi."""

    event_type = "taxishare.ride.boarded.v1"
    taxi: str | None = Field(description="Null if only a meter reading showed that it had left")


class RideReleased(Progress):
    """The boarding is undone, and the taxi is free."""

    event_type = "taxishare.ride.released.v1"
    taxi: str | None


class RequestEnded(Progress):
    """The request was cancelled or refused, and gets no ride."""

    event_type = "taxishare.request.ended.v1"
    id: str = Field(description="The request's id")
    reason: str = Field(description="`refused`, or why it was cancelled, such as `no_show`")


PROGRESS_EVENTS = (RideCalled, RideUncalled, RideBoarded, RideReleased, RequestEnded)


class MoveMade(Event):
    """A key's holder changed something at the rank."""

    event_type = "taxishare.move.made.v1"

    move: str = Field(description="Such as `call`, `board`, `read_meter`, `pause` or `clear`")
    by: str = Field(description="The name of the key")
    ride: str | None = Field(default=None, description="The ride that it was made on, if any")
    given: dict[str, Any] = Field(description="What came with it, without places and cards")


class ProblemReported(Event):
    """A rider has reported a problem or a lost item."""

    event_type = "taxishare.problem.reported.v1"

    ride: str
    rider: str = Field(description="The request's id")
    number: str = Field(description="The queue number")
    text: str = Field(description="As the rider wrote it. It may say who they are", repr=False)


News = Progress | MoveMade | ProblemReported


def progress_between(
    before: RideRecord, after: RideRecord | None, by: str | None
) -> Iterator[Progress]:
    """`after` is None for a ride that is withdrawn."""
    ride = before.id
    if not before.in_line:
        if after is None or after.in_line:
            yield RideReleased(id=ride, taxi=before.taxi, by=by)
    elif after and not after.in_line:
        yield RideBoarded(id=ride, taxi=after.taxi, by=by)
    # A ride that takes over another's bay is called to it as it is published.
    elif (bay := _called_to(after)) != (was := _called_to(before)):
        if bay is not None:
            yield RideCalled(id=ride, bay=bay, by=by)
        elif was is not None:
            yield RideUncalled(id=ride, bay=was, by=by)


def _called_to(ride: RideRecord | None) -> str | None:
    return ride.bay if ride and ride.published else None
