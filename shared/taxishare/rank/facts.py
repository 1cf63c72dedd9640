"""What has happened at a terminal. Facts go from matcher to pricing to notifier, in order."""

from typing import Annotated, Literal

from pydantic import Field

from taxishare.domain.ride import Amount, Document, Ride
from taxishare.domain.settlement import Payment, Settlement
from taxishare.rank.records import QueuedRequest, Rejection, RideRecord, Ticket, Withdrawal

TableName = Literal["requests", "rejections", "rides", "tickets"]


class Numbered(Document):
    serial: int = 0
    """The matcher's number for it, which the notifier confirms. 0 asks for no confirmation."""
    attempt: int = 0
    """How often it was lost before. A fact that is sent again tells how things stand by then."""


class RequestNoted(Numbered):
    fact: Literal["request"] = "request"
    entry: QueuedRequest
    joined: bool = False
    """True for the first news of it."""


class RequestRejected(Numbered):
    fact: Literal["rejected"] = "rejected"
    rejection: Rejection


class TicketNoted(Numbered):
    fact: Literal["ticket"] = "ticket"
    ticket: Ticket


class Paused(Numbered):
    fact: Literal["paused"] = "paused"
    paused: bool


class RideProposed(Numbered):
    """Pricing turns it into `RideQuoted`, or vetoes it."""

    fact: Literal["proposed"] = "proposed"
    booking: RideRecord
    entries: tuple[QueuedRequest, ...]


class RideQuoted(Numbered):
    fact: Literal["quoted"] = "quoted"
    booking: RideRecord
    ride: Ride
    repeat: bool = False
    """Pricing has quoted it before."""


class RideProgressed(Numbered):
    fact: Literal["progressed"] = "progressed"
    booking: RideRecord
    ride: Ride | None = None
    """Added by pricing once a rider has given a card, so that a hold can be sized."""


class RideCharged(Numbered):
    """What those who have been dropped owe."""

    fact: Literal["charged"] = "charged"
    booking: RideRecord
    quoted: Amount
    """The ride's `total_fare`. Version 0.1 needs it, and may be reading during an upgrade."""
    dues: tuple[Payment, ...]
    settlement: Settlement | None
    repeat: bool = False
    """Pricing has settled it before."""


class RideTakenBack(Numbered):
    fact: Literal["withdrawn"] = "withdrawn"
    booking: RideRecord
    reason: Withdrawal
    ride: Ride | None = None
    """Added by pricing."""


class Forgotten(Numbered):
    """The matcher keeps the time for every stage, so that all forget alike."""

    fact: Literal["forgotten"] = "forgotten"
    table: TableName
    ids: tuple[str, ...]
    asked_at: float = 0
    """Of requests and rejections: when the latest of them was made."""


class Probe(Numbered):
    """No news. When it is confirmed, any earlier fact that is still unconfirmed was lost."""

    fact: Literal["probe"] = "probe"


Fact = Annotated[
    RequestNoted
    | RequestRejected
    | TicketNoted
    | Paused
    | RideProposed
    | RideQuoted
    | RideProgressed
    | RideCharged
    | RideTakenBack
    | Forgotten
    | Probe,
    Field(discriminator="fact"),
]
