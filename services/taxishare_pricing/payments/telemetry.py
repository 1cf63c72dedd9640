"""The payments' metrics and logs."""

from datetime import UTC, datetime
from typing import Literal, get_args

import structlog
from prometheus_client import Counter

from taxishare_pricing.payments.records import Hold, RiderCard

Fallback = Literal["declined", "unreachable", "late", "above_hold", "not_captured"]
PaymentOutcome = Literal["held", "captured", "released", "refunded", Fallback]

PAYMENTS = Counter(
    "taxishare_payments",
    "Card payments. After any outcome but held, captured and released, the driver is paid",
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


def unanswered(claim: RiderCard, cause: str) -> None:
    ERRORS.labels(claim.terminal).inc()
    log.warning("a call to Stripe failed", cause=cause, **_place(claim))


def will_lapse(claim: RiderCard, hold: Hold, at: float) -> None:
    log.warning(
        "a card's hold will lapse unless its ride is settled or closed",
        capture_before=datetime.fromtimestamp(at, UTC).isoformat(),
        payment_intent=hold.id,
        **_place(claim),
    )


def _place(claim: RiderCard) -> dict[str, str]:
    return {"terminal": claim.terminal, "ride_id": claim.ride, "request_id": claim.rider}
