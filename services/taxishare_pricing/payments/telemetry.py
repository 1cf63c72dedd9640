"""The payments' metrics and logs."""

from datetime import UTC, datetime
from typing import Literal, get_args

import structlog
from prometheus_client import Counter

from taxishare.books.entries import RefundDue
from taxishare_pricing.payments.records import Hold, RefundOutcome, RiderCard

Fallback = Literal["declined", "unreachable", "late", "not_captured"]
Second = Literal["charged_again", "declined_again", "too_small"]
PaymentOutcome = Literal[
    "held", "captured", "released", "refunded", "refund_failed", Fallback, Second
]

PAYMENTS = Counter(
    "taxishare_payments",
    "Card payments. After declined, unreachable, late and not_captured, the driver is paid",
    ["terminal", "outcome"],
)
ERRORS = Counter("taxishare_stripe_errors", "Calls with no clear answer from Stripe", ["terminal"])

log = structlog.get_logger()


def start(terminal: str) -> None:
    ERRORS.labels(terminal)
    for outcome in get_args(PaymentOutcome):
        PAYMENTS.labels(terminal, outcome)


def record(claim: RiderCard, outcome: PaymentOutcome, cause: str | None = None) -> None:
    PAYMENTS.labels(claim.terminal, outcome).inc()
    log.info("card payment", outcome=outcome, cause=cause, **_place(claim))


def refund(terminal: str, due: RefundDue, outcome: RefundOutcome) -> None:
    if outcome.state != "pending":
        PAYMENTS.labels(terminal, "refunded" if outcome.state == "made" else "refund_failed").inc()
    say = log.info if outcome.state == "made" else log.warning
    place = {"terminal": terminal, "ride_id": due.ride, "request_id": due.rider}
    say("card refund", outcome=outcome.state, cause=outcome.cause, amount=str(due.amount), **place)


def unanswered(terminal: str, ride: str, rider: str, cause: str) -> None:
    ERRORS.labels(terminal).inc()
    place = {"terminal": terminal, "ride_id": ride, "request_id": rider}
    log.warning("a call to Stripe failed", cause=cause, **place)


def not_in_the_books(entry: str, cause: str) -> None:
    log.warning("an entry could not be written to the books", entry=entry, cause=cause)


def went_wrong(claim: RiderCard) -> None:
    log.exception("a refund or a second charge could not be tried", **_place(claim))


def will_lapse(claim: RiderCard, hold: Hold, at: float) -> None:
    log.warning(
        "a card's hold will lapse unless its ride is settled or closed",
        capture_before=datetime.fromtimestamp(at, UTC).isoformat(),
        payment_intent=hold.id,
        **_place(claim),
    )


def _place(claim: RiderCard) -> dict[str, str]:
    return {"terminal": claim.terminal, "ride_id": claim.ride, "request_id": claim.rider}
