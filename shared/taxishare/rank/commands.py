"""What the matcher can be told to do, besides the `moves` on a ride."""

from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar, get_args

from pydantic import Field

from taxishare.domain import limits
from taxishare.domain.event import Event
from taxishare.domain.rider import ChangedNeeds, Id, Rider
from taxishare.rank.moves import MOVES, Move
from taxishare.rank.records import ReadingLimits


@dataclass(frozen=True, slots=True)
class Join:
    rider: Rider
    ticket_id: str | None = None
    auto_accept: bool = False
    vetted: bool = False
    """Ingest has found a road and a place in the queue for it, and may have answered 202."""
    must_be_new: bool = False
    """It came under a new idempotency key, so it is no repeat of a request with another trip."""


@dataclass(frozen=True, slots=True)
class Reject:
    """Notes why a request was not admitted, for whoever asks after it."""

    id: str
    reason: str


class NamedCommand(Event):
    name: ClassVar[str]
    """As the log of moves calls it."""


class OfRequest(NamedCommand):
    id: Id = Field(description="The request's id")
    ticket_id: str | None = Field(
        default=None, description="Set by ingest when a rider's token, not a key, gave the command"
    )


class Cancel(OfRequest):
    """Cancels a request, and withdraws its ride unless that has boarded."""

    event_type = "taxishare.request.cancelled.v1"
    name = "cancel"


class Accept(OfRequest):
    event_type = "taxishare.command.accept.v1"
    name = "accept"

    ride: str
    card: str | None = None


class Decline(OfRequest):
    event_type = "taxishare.command.decline.v1"
    name = "decline"

    ride: str


class GoAlone(OfRequest):
    event_type = "taxishare.command.go-alone.v1"
    name = "go_alone"


class GoNow(OfRequest):
    event_type = "taxishare.command.go-now.v1"
    name = "go_now"


class Change(OfRequest, ChangedNeeds):
    """None leaves a value as it is. Ingest has admitted the destination, which is in WGS 84."""

    event_type = "taxishare.command.change.v1"
    name = "change"

    destination: tuple[float, float] | None = None


class Tip(OfRequest):
    event_type = "taxishare.command.tip.v1"
    name = "tip"

    amount: Decimal
    confirm: bool = False


class BeginCardSetup(OfRequest):
    event_type = "taxishare.command.begin-card-setup.v1"
    name = "begin_card_setup"


class AddCard(OfRequest):
    """Ingest has checked with Stripe that this ticket's holder saved the card."""

    event_type = "taxishare.command.add-card.v1"
    name = "add_card"

    card: str


class ReportProblem(OfRequest):
    event_type = "taxishare.command.report-problem.v1"
    name = "report_problem"

    text: str = Field(min_length=1, max_length=limits.PROBLEM_LENGTH, repr=False)


class IssueTicket(Event):
    event_type = "taxishare.command.issue-ticket.v1"
    ticket_id: str
    address: str | None = None
    salt: str | None = None
    """With it, ingest can make the same token again for the caller who repeats the call."""


class OpenTicket(Event):
    event_type = "taxishare.command.open-ticket.v1"
    ticket_id: str


class Pause(NamedCommand):
    event_type = "taxishare.command.pause.v1"
    name = "pause"

    paused: bool


class CallNext(Event):
    event_type = "taxishare.command.call-next.v1"
    bay: str
    only_if_free: bool = False


class Clear(NamedCommand):
    event_type = "taxishare.command.clear.v1"
    name = "clear"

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


class Heartbeat(Event):
    """From ingest and the notifier, while an offer is open: riders can reach us."""

    event_type = "taxishare.command.heartbeat.v1"
    service: str
    at: float


class Veto(Event):
    """From pricing, for a ride that it can't quote."""

    event_type = "taxishare.command.veto.v1"
    ride: str


_OfTheRank = (
    Cancel
    | Accept
    | Decline
    | GoAlone
    | GoNow
    | Change
    | Tip
    | BeginCardSetup
    | AddCard
    | ReportProblem
    | IssueTicket
    | OpenTicket
    | Pause
    | Clear
    | Confirm
    | SuspendFirmFares
    | Heartbeat
    | Veto
)
Instruction = _OfTheRank | CallNext | Move
INSTRUCTIONS: tuple[type[Instruction], ...] = (
    *get_args(_OfTheRank | CallNext),
    *(move for move in MOVES.values() if hasattr(move, "event_type")),
)
"""The commands that travel on a topic as they are."""

Plain = Join | Reject | _OfTheRank | Move
Command = Plain | CallNext
