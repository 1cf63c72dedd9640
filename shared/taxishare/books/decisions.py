"""What an operator may decide about a ride. Each function refuses, or gives the entry."""

from decimal import Decimal
from typing import TypedDict

from pydantic import AwareDatetime

from taxishare.books.entries import Adjusted, BorneBy, HandedOver, Reviewed
from taxishare.books.ride_account import RideAccount
from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency
from taxishare.domain.settlement import Settlement


class Stamp(TypedDict):
    """The fields that every decision has."""

    id: str
    at: AwareDatetime
    number: int
    by: str
    call: str | None
    call_hash: str | None


def adjust(
    account: RideAccount, stamp: Stamp, rider: str, amount: Decimal, borne_by: BorneBy, reason: str
) -> Adjusted:
    paid = _settlement(account)
    due = next((each for each in paid.riders if each.id == rider), None)
    if due is None:
        raise RefusedError(f"rider: {rider!r} was not charged for ride {paid.id}")
    amount, left = _exact(amount, paid), due.fare + due.tip - account.given_back(rider)
    if amount > left:
        raise RefusedError(
            f"amount: {amount} is more than the {max(left, 0)} that is left of what "
            f"{rider!r} was charged"
        )
    forgiven = sum(x.amount - x.to_return for x in account.adjustments if x.rider == rider)
    unpaid = max(due.fare - due.collected - forgiven, Decimal(0))
    return Adjusted(
        **stamp,
        terminal=account.history[-1].terminal,
        ride=paid.id,
        rider=rider,
        amount=amount,
        borne_by=borne_by,
        reason=reason,
        to_return=amount - min(unpaid, amount),
        to_card=due.paid_to == "operator",
        taxi=paid.taxi,
        currency=paid.currency,
    )


def hand_over(account: RideAccount, stamp: Stamp, refund: str, reference: str) -> HandedOver:
    paid = _settlement(account)
    if refund not in account.refunds:
        raise RefusedError(f"ride {paid.id} has no refund {refund!r}", "unknown")
    if not (due := account.refunds[refund]).is_for_the_office:
        words = "is on its way to the card" if due.state == "pending" else "has already been paid"
        raise RefusedError(f"this refund {words}", "conflict")
    terminal = account.history[-1].terminal
    return HandedOver(**stamp, terminal=terminal, ride=paid.id, refund=refund, reference=reference)


def review(
    account: RideAccount, stamp: Stamp, reason: str, balance: Decimal | None, is_seen: bool
) -> Reviewed:
    """Only someone who has seen the ride as it stands may review one that is not held."""
    paid = _settlement(account)
    if not (account.doubts or is_seen):
        latest = "".join(f": {x.by} has reviewed it" for x in account.reviews[-1:])
        raise RefusedError(f"ride {paid.id} is not held{latest}", "conflict")
    balance = account.claimed if balance is None else _exact(balance, paid)
    most = max(paid.owed_to_driver, 3 * (paid.expected_meter or 0))
    least = -max(paid.collected_by_driver, paid.total_fare)
    if not least <= balance <= most:
        raise RefusedError(f"balance: for this ride it must be between {least} and {most}")
    return Reviewed(
        **stamp,
        terminal=account.history[-1].terminal,
        ride=paid.id,
        reason=reason,
        claimed=account.claimed,
        balance=balance,
        settlements=len(account.history),
    )


def _settlement(account: RideAccount) -> Settlement:
    if account.settlement is None:
        raise RefusedError("this ride has not been settled", "conflict")
    return account.settlement


def _exact(amount: Decimal, paid: Settlement) -> Decimal:
    money = Currency.of(paid.currency)
    return money.decimal(money.minor(amount))
