"""The records on `taxishare.books`. They are kept for ever, so a field never changes its meaning.

Each is a fact. Whatever a rule decided is written into it, so that a later release with other rules
builds the same books.
"""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import AwareDatetime

from taxishare.domain.event import Event
from taxishare.domain.settlement import Settlement
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Outgoing

BOOKS_KEY = "books"
"""Every entry has this key, so that all terminals' entries are in one partition, in one order."""

BorneBy = Literal["operator", "taxi"]


class Entry(Event):
    id: str
    """A second entry with this id is a repeat."""
    at: AwareDatetime


class RideEntry(Entry):
    terminal: str
    ride: str


class Settled(RideEntry):
    """A copy of an event on `taxishare.settlements`. It always has `settled_at`."""

    event_type = "taxishare.books.settled.v1"

    event: Literal["settled", "amended", "collected"]
    settlement: Settlement
    by: str | None = None
    reason: str | None = None
    doubts: tuple[str, ...] = ()
    """Why it holds the ride out of the payout."""
    previous_at: AwareDatetime | None = None
    """The event's `previoustime`."""


class CardPayment(RideEntry):
    """Pricing's note of where a rider's card is charged, so that it can be refunded at any age."""

    event_type = "taxishare.books.card-payment.v1"

    rider: str
    payment: str
    """The provider's id."""


class RefundNews(RideEntry):
    """Pricing's word on a refund to a card: an adjustment's, or its own after an amendment."""

    event_type = "taxishare.books.refund-news.v1"

    refund: str
    rider: str
    amount: Decimal
    state: Literal["pending", "made", "failed"]
    cause: str | None = None


class Decision(Entry):
    """What an operator did in the office."""

    number: int
    """It counts only if no earlier entry has a number this high, so its writer knew them all."""
    by: str
    call: str | None = None
    call_hash: str | None = None
    """Of the idempotency key, and of what was sent with it."""


class Adjusted(Decision, RideEntry):
    event_type = "taxishare.books.adjusted.v1"

    rider: str
    amount: Decimal
    borne_by: BorneBy
    reason: str
    to_return: Decimal
    """The part that the rider had paid. The rest is taken off what they still owe."""
    to_card: bool
    taxi: str | None = None
    currency: str | None = None
    """Both are the ride's, so that a day's report need not read back as far as the ride."""


class HandedOver(Decision, RideEntry):
    """A refund was paid from the office's own till or bank."""

    event_type = "taxishare.books.handed-over.v1"

    refund: str
    reference: str


class Reviewed(Decision, RideEntry):
    event_type = "taxishare.books.reviewed.v1"

    reason: str
    claimed: Decimal
    balance: Decimal
    settlements: int
    """How many versions of the settlement had been seen. A later one's doubts still stand."""


class Closed(Decision):
    """A statement. It takes the taxis' postings that are unclosed, and not held, at this point."""

    event_type = "taxishare.books.closed.v1"

    statement: str
    terminals: tuple[str, ...] | None
    """None for all."""
    until_day: date | None = None
    until: AwareDatetime | None = None


class Paid(Decision):
    event_type = "taxishare.books.paid.v1"

    statement: str
    plate: str
    currency: str
    reference: str


ENTRIES = (Settled, CardPayment, RefundNews, Adjusted, HandedOver, Reviewed, Closed, Paid)


class RefundDue(Event):
    """On `taxishare.refunds`, from accounts to pricing. It is repeated until it has an outcome."""

    event_type = "taxishare.refund.due.v1"

    refund: str
    ride: str
    rider: str
    amount: Decimal
    currency: str
    payments: tuple[str, ...]
    """Empty for a card that an earlier release charged."""


def for_the_books(entry: Entry, service: str) -> Outgoing:
    terminal = entry.terminal if isinstance(entry, RideEntry) else "*"
    value = encode(entry, terminal=terminal, service=service, id=entry.id)
    return Outgoing(topics.BOOKS, BOOKS_KEY, value)
