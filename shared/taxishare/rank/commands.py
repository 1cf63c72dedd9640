"""What the matcher can be told to do."""

from dataclasses import dataclass
from decimal import Decimal

from pydantic import Field

from taxishare.domain.event import Event
from taxishare.domain.rider import Id, Rider
from taxishare.rank.access import Driver
from taxishare.rank.records import PaymentState, ReadingLimits


@dataclass(frozen=True, slots=True)
class Join:
    rider: Rider
    ticket_id: str | None = None
    auto_accept: bool = False
    vetted: bool = False
    """Ingest has found a road and a place in the queue for it, and may have answered 202."""


@dataclass(frozen=True, slots=True)
class Reject:
    """Notes why a request was not admitted, for whoever asks after it."""

    id: str
    reason: str


class OfRequest(Event):
    id: Id = Field(description="The request's id")
    ticket_id: str | None = Field(
        default=None, description="Set by ingest when a rider's token, not a key, gave the command"
    )


class Cancel(OfRequest):
    """Cancels a request, and withdraws its ride unless that has boarded."""

    event_type = "taxishare.request.cancelled.v1"


class Accept(OfRequest):
    event_type = "taxishare.command.accept.v1"

    ride: str
    card: str | None = None


class Decline(OfRequest):
    event_type = "taxishare.command.decline.v1"

    ride: str


class GoAlone(OfRequest):
    event_type = "taxishare.command.go-alone.v1"


class Change(OfRequest):
    """None leaves a value as it is. Ingest has admitted the destination, which is in WGS 84."""

    event_type = "taxishare.command.change.v1"
    destination: tuple[float, float] | None = None
    party: int | None = None
    bags: int | None = None


class Tip(OfRequest):
    event_type = "taxishare.command.tip.v1"
    amount: Decimal


class IssueTicket(Event):
    event_type = "taxishare.command.issue-ticket.v1"
    ticket_id: str
    address: str | None = None


class Pause(Event):
    event_type = "taxishare.command.pause.v1"
    paused: bool


class CallNext(Event):
    event_type = "taxishare.command.call-next.v1"
    bay: str


class Clear(Event):
    event_type = "taxishare.command.clear.v1"
    requests: tuple[str, ...]


class Confirm(Event):
    """From the notifier: these facts have come through, and these rides can now be seen."""

    event_type = "taxishare.command.confirm.v1"
    serials: tuple[int, ...]
    published: dict[str, ReadingLimits] = Field(default_factory=dict)


class SuspendFirmFares(Event):
    """From pricing, which keeps the fund."""

    event_type = "taxishare.command.suspend-firm-fares.v1"
    until: float


class OfRide(Event):
    ride: str
    driver: Driver | None = None
    """Set by ingest when a driver's key gave the command."""


class Veto(OfRide):
    event_type = "taxishare.command.veto.v1"


class Call(OfRide):
    event_type = "taxishare.command.call.v1"
    bay: str


class Board(OfRide):
    event_type = "taxishare.command.board.v1"
    taxi: str
    bay: str | None = None


class Release(OfRide):
    event_type = "taxishare.command.release.v1"


class MarkNoShow(OfRide):
    event_type = "taxishare.command.mark-no-show.v1"
    rider: str


class ReadMeter(OfRide):
    """Amounts stay decimals up to the matcher, which alone knows the ride's currency."""

    event_type = "taxishare.command.read-meter.v1"
    rider: str
    amount: Decimal | None = None
    meter: int | None = None
    """The amount in minor units, as format 1 wrote it."""
    at: float
    tolls: Decimal | None = None
    correction: bool = False
    reordered: bool = False
    confirm: bool = False


class UndoStop(OfRide):
    event_type = "taxishare.command.undo-stop.v1"
    rider: str


class Close(OfRide):
    event_type = "taxishare.command.close.v1"
    amount: Decimal
    tolls: Decimal | None = None
    confirm: bool = False
    reason: str
    by: str


class Amend(OfRide):
    event_type = "taxishare.command.amend.v1"
    readings: dict[str, Decimal] = Field(default_factory=dict)
    tolls: dict[str, Decimal] = Field(default_factory=dict)
    order: tuple[str, ...] | None = None
    reason: str
    by: str


class NotePayment(OfRide):
    event_type = "taxishare.command.note-payment.v1"
    rider: str
    state: PaymentState
    amount: Decimal | None = None
    tip: Decimal | None = None
    tolls: Decimal | None = None


Instruction = (
    Cancel
    | Accept
    | Decline
    | GoAlone
    | Change
    | Tip
    | IssueTicket
    | Pause
    | CallNext
    | Clear
    | Confirm
    | SuspendFirmFares
    | Veto
    | Call
    | Board
    | Release
    | MarkNoShow
    | ReadMeter
    | UndoStop
    | Close
    | Amend
    | NotePayment
)
"""The commands that travel on a topic as they are."""

Command = Join | Reject | Instruction
