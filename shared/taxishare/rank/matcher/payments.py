"""How each rider paid, how much, and their tip."""

from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import NotePayment, Tip
from taxishare.rank.matcher.lookup import own_request, standing_ride, taken_by
from taxishare.rank.matcher.readings import with_unmetered_stop
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.records import RideRecord


def note_payment(state: MatcherState, command: NotePayment, now: float) -> None:
    booking, rider = standing_ride(state, command), command.rider
    if (
        rider in booking.riders
        and rider not in booking.drop_order
        and command.state != "paid_to_driver"
    ):
        return  # late news of an absent rider's card
    standing_ride(state, command, rider)
    payment, changes = booking.payments.get(rider), taken_by(command, booking)
    if command.state == "paid_to_driver":
        if not booking.has_dropped(rider):
            if not (booking.firm and booking.boarded):
                raise RefusedError("enter the meter at this rider's stop first", "conflict")
            changes["readings"] = with_unmetered_stop(state, booking, rider, command.tolls, now)
        if payment in ("held", "paid_by_card"):
            raise RefusedError("this rider pays by card", "conflict")
    # The provider's news can come twice, or late. It never undoes an outcome.
    elif payment not in (None, "held") and (payment, command.state) != ("paid_by_card",) * 2:
        return
    money = state.currency_of(booking)
    if command.amount is not None and command.state != "held":
        changes["paid"] = booking.paid | {rider: money.minor(command.amount)}
    if command.tip is not None:
        _check_tip(booking, money.minor(command.tip))
        changes["tips"] = booking.tips | {rider: money.minor(command.tip)}
    state.progress(
        booking, "pay", now, payments=booking.payments | {rider: command.state}, **changes
    )


def tip(state: MatcherState, command: Tip, now: float) -> None:
    rider = own_request(state, command).id
    if (booking := state.booking_of(rider)) is None:
        raise RefusedError("a tip needs a ride", "conflict")
    amount, payment = state.currency_of(booking).minor(command.amount), booking.payments.get(rider)
    if amount == booking.tips.get(rider, 0):
        return
    _check_tip(booking, amount)
    if payment in ("paid_by_card", "paid_to_driver") or (
        payment == "held" and booking.has_dropped(rider)
    ):
        raise RefusedError("the payment is made; give the tip to the driver", "conflict")
    state.progress(booking, "pay", now, tips=booking.tips | {rider: amount})


def _check_tip(booking: RideRecord, amount: int) -> None:
    if booking.terms and amount > booking.terms.highest_likely:
        raise RefusedError("a tip can be at most three times the quoted meter")
