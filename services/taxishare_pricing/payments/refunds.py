"""The one way in which money goes back to a card, for an amendment or for the office."""

from collections.abc import Sequence
from decimal import Decimal

from taxishare.books.entries import RefundDue
from taxishare_pricing.payments import telemetry
from taxishare_pricing.payments.amounts import from_stripe_units, stripe_units
from taxishare_pricing.payments.cards import CardRefusedError, Cards, StripeAwayError, Taken
from taxishare_pricing.payments.records import PaymentUpdate, RefundOutcome

_NOTHING = Decimal(0)


async def try_refund(
    cards: Cards, terminal: str, due: RefundDue, note: PaymentUpdate | None
) -> RefundOutcome:
    """One attempt. It asks only for what Stripe does not list under this refund's id."""
    if note and (note.state == "held" or note.charging):
        return RefundOutcome("pending", _NOTHING, "the card is still to be charged")
    try:
        known = dict.fromkeys((*due.payments, *(note.payments if note else ())))
        payments = [*known] or await cards.search(terminal, due.ride, due.rider)
        return await _refund(cards, due, [await cards.taken(x) for x in payments], note)
    except StripeAwayError as error:
        telemetry.unanswered(terminal, due.ride, due.rider, str(error))
        return RefundOutcome("pending", _NOTHING, f"Stripe gave no clear answer ({error})")
    except CardRefusedError as error:
        return RefundOutcome("failed", _NOTHING, f"Stripe can't show the payment ({error})")


async def _refund(
    cards: Cards, due: RefundDue, payments: Sequence[Taken], note: PaymentUpdate | None
) -> RefundOutcome:
    if any(payment.hold_state == "held" for payment in payments):
        return RefundOutcome("pending", _NOTHING, "the card is still to be charged")
    units = stripe_units(due.amount, due.currency) - _sent_unmarked(due, payments, note)
    own = [x for payment in payments for x in payment.refunds if x.refund == due.refund]
    # A part that has failed counts as asked for: the office may have handed it over since.
    left, cause = units - sum(x.units for x in own), "the card has not paid that much"
    for payment in payments:
        if (part := min(left, payment.refundable)) > 0:
            try:
                own.append(await cards.refund(payment.id, part, due.refund))
            except CardRefusedError as error:
                cause = f"Stripe refused it ({error})"
                break
            left -= part
    if any(x.state == "pending" for x in own):
        return RefundOutcome("pending", _NOTHING, "Stripe has yet to send it")
    lacking = units - sum(x.units for x in own if x.state == "made")
    if lacking <= 0:
        return RefundOutcome("made", due.amount)
    cause = next((f"it failed at Stripe ({x.cause})" for x in own if x.state == "failed"), cause)
    made = stripe_units(due.amount, due.currency) - lacking
    return RefundOutcome("failed", from_stripe_units(made, due.currency), cause)


def _sent_unmarked(due: RefundDue, payments: Sequence[Taken], note: PaymentUpdate | None) -> int:
    """What an earlier release, which marked no refund, had sent of this one and never noted."""
    for excess in note.excesses if note else ():
        if excess.id == due.refund and excess.noted_units is not None:
            hold = next(x for x in payments if note and x.id == note.payments[0])
            marked = sum(x.units for x in hold.refunds if x.refund and x.state != "failed")
            unnoted = max(excess.noted_units - hold.refundable - marked, 0)
            return min(unnoted, stripe_units(due.amount, due.currency))
    return 0
