"""What each turn of a ride means for one rider's card.

Nobody pays twice, because of two rules. A card is charged only if the rider was shown `held` at
their stop and the ledger still says so, and the matcher lets no driver take money from such a
rider. And `failed` follows `held` only where the card has not been charged and never will be.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import TypeVar

from taxishare.books.entries import RefundDue
from taxishare.rank.facts import RideCharged, RideProgressed, RideTakenBack
from taxishare.rank.matcher.state import DAY_S
from taxishare.rank.moves.amounts import unlikely_amounts
from taxishare.rank.records import PaymentState, RideRecord
from taxishare.settings.terminal import Settings
from taxishare_pricing.payments import telemetry
from taxishare_pricing.payments.afterwards import Afterwards
from taxishare_pricing.payments.amounts import (
    amount_to_hold,
    from_stripe_units,
    stripe_units,
    units_to_capture,
)
from taxishare_pricing.payments.books import Books
from taxishare_pricing.payments.cards import CardRefusedError, Cards, HoldState, StripeAwayError
from taxishare_pricing.payments.ledger import Ledger
from taxishare_pricing.payments.records import Hold, PaymentUpdate, RiderCard, SecondCharge
from taxishare_pricing.payments.refunds import try_refund

T = TypeVar("T")
RideChange = RideProgressed | RideCharged | RideTakenBack

# All three count from the fact's own time, so neither a backlog nor a restart adds to them.
HOLD_PATIENCE_S = 30
NO_HOLD_AFTER_S = 300
CLOSE_PATIENCE_S = 3600
_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 15


class Cashier:
    def __init__(
        self, cards: Cards, ledger: Ledger, books: Books, terminals: Mapping[str, Settings]
    ) -> None:
        self._cards, self._ledger, self._books, self._terminals = cards, ledger, books, terminals
        self.afterwards = Afterwards(cards, ledger, books, terminals)

    async def follow(self, claim: RiderCard, turn: RideChange, at: float) -> None:
        note = self._ledger.latest(claim)
        if isinstance(turn, RideTakenBack) or claim.rider not in turn.booking.drop_order:
            await self.wind_up(claim, at)
        elif note is None:
            if isinstance(turn, RideProgressed):
                await self._open(claim, turn, at)
        elif note.state == "held":
            if _told_to_pay_the_driver(turn.booking, claim.rider):
                await self._fall_back(claim, note, "late")
            elif isinstance(turn, RideCharged):
                await self._charge(note, turn, at)
        elif note.state == "failed" and isinstance(turn, RideCharged) and turn.settlement:
            await self._release_stray(claim)
        elif note.state == "paid_by_card":
            await self.afterwards.follow(claim, turn, at)

    async def wind_up(self, claim: RiderCard, at: float) -> None:
        """For a rider whose ride went on without them, was withdrawn, or was forgotten."""
        note = self._ledger.latest(claim)
        if note is None or note.state == "failed":
            await self._release_stray(claim)
        elif note.state == "held":
            if note.hold and note.due_units:
                await self._settle(note, note.hold, at)
            else:
                charged = await self._close(note, 0, at)
                telemetry.record(claim, "captured" if charged else "released")

    async def _open(self, claim: RiderCard, turn: RideProgressed, at: float) -> None:
        shown = turn.booking.payments.get(claim.rider)
        if shown not in (None, "held"):
            return

        async def look() -> tuple[Hold, HoldState] | None:
            if turn.ride is None or shown or time.time() > at + NO_HOLD_AFTER_S:
                return await self._cards.find(claim)
            amount = amount_to_hold(turn.ride, claim.rider)
            return await self._cards.hold(claim, stripe_units(amount, claim.currency))

        try:
            found = await _persist(claim, look, at + HOLD_PATIENCE_S)
        except (CardRefusedError, StripeAwayError) as error:
            if shown == "held":
                raise  # Its note has expired, so for all we know the card was charged.
            away = isinstance(error, StripeAwayError)
            why: telemetry.Fallback = "unreachable" if away else "declined"
            await self._fall_back(claim, None, why, str(error))
            return
        match found:
            case hold, "held":
                if await self._ledger.write(_note(claim, "held", hold), None):
                    telemetry.record(claim, "held")
            case hold, "captured":
                await self._ledger.write(_note(claim, "paid_by_card", hold), None)
            case _:
                await self._fall_back(claim, None, "declined" if found else "late")

    async def _charge(self, held: PaymentUpdate, turn: RideCharged, at: float) -> None:
        claim = held.claim
        owing = _owing(held, turn)
        if held.hold is None:
            return
        if await self._ledger.write(owing, held):
            if turn.settlement:
                await self._settle(owing, held.hold, at)
            elif owing.due_units and not held.due_units:
                await self._warn_of_a_lapse(claim, held.hold, at)

    async def _warn_of_a_lapse(self, claim: RiderCard, hold: Hold, at: float) -> None:
        """The rider has gone. If the ride is never settled, they are charged as it is forgotten."""
        forgotten_at = at + max(self._terminals[claim.terminal].queue.remember_s, DAY_S)
        with suppress(CardRefusedError, StripeAwayError):
            lapses_at = await self._cards.lapses_at(hold)
            if lapses_at is not None and lapses_at < forgotten_at + CLOSE_PATIENCE_S:
                telemetry.will_lapse(claim, hold, lapses_at)

    async def _settle(self, owing: PaymentUpdate, hold: Hold, at: float) -> None:
        claim = owing.claim
        units = units_to_capture(owing.due_units, hold.units, claim.currency)
        if charged := await self._close(owing, units, at):
            await self._books.note_payment(claim, hold.id)
        if not charged and units:
            await self._fall_back(claim, owing, "not_captured")
        elif await self._ledger.write(self._paid(owing, units), owing):
            unpaid: telemetry.PaymentOutcome = "too_small" if owing.due_units else "released"
            telemetry.record(claim, "captured" if charged else unpaid)
            await self.afterwards.finish(claim)
        elif charged and (note := self._ledger.latest(claim)) and note.state == "failed":
            # A worker that was paused as it gave up on Stripe has woken, and sent its note.
            await _persist(claim, partial(self._undo, claim, hold, units), at + CLOSE_PATIENCE_S)

    def _paid(self, owing: PaymentUpdate, units: int) -> PaymentUpdate:
        """The hold pays the fare first, and the tip with what is left."""
        claim = owing.claim
        due = from_stripe_units(owing.due_units, claim.currency)
        # Version 0.1 noted only the units, and 0.2 no tip.
        fare = due if owing.amount is None else owing.amount
        tip = max(due - fare, Decimal(0)) if owing.tip is None else owing.tip
        paid = owing.model_copy(
            update={"state": "paid_by_card", "step": 1, "amount": fare, "tip": tip, "confirm": True}
        )
        if units == owing.due_units:
            return paid
        taken = from_stripe_units(units, claim.currency)
        of_fare, rest = min(taken, fare), None
        if units:
            until = self.afterwards.last_moment(claim, time.time())
            of_tip = taken - of_fare
            rest = SecondCharge(name="rest", fare=fare - of_fare, tip=tip - of_tip, until=until)
        return paid.model_copy(
            update={"due_units": units, "amount": of_fare, "tip": taken - of_fare, "charging": rest}
        )

    async def _undo(self, claim: RiderCard, hold: Hold, units: int) -> None:
        due = RefundDue(
            refund=f"{hold.id}.undone",
            ride=claim.ride,
            rider=claim.rider,
            amount=from_stripe_units(units, claim.currency),
            currency=claim.currency,
            payments=(hold.id,),
        )
        outcome = await try_refund(self._cards, claim.terminal, due, None)
        telemetry.refund(claim.terminal, due, outcome)
        if outcome.state == "pending":
            raise StripeAwayError(outcome.cause)

    async def _close(self, held: PaymentUpdate, units: int, at: float) -> bool:
        """Takes that much and releases the rest. True if the card was charged."""
        assert held.hold is not None
        capture = partial(self._cards.capture, held.hold, units)
        return await _persist(held.claim, capture, at + CLOSE_PATIENCE_S) == "captured"

    async def _fall_back(
        self,
        claim: RiderCard,
        after: PaymentUpdate | None,
        why: telemetry.Fallback,
        cause: str | None = None,
    ) -> None:
        if await self._ledger.write(_note(claim, "failed", after.hold if after else None), after):
            telemetry.record(claim, why, cause)
            await self._release_stray(claim)

    async def _release_stray(self, claim: RiderCard) -> None:
        """One try, and another when the ride ends: such a hold is never captured, and lapses."""
        note = self._ledger.latest(claim)

        async def release() -> None:
            if note and note.hold:
                await self._cards.release(note.hold)
            elif found := await self._cards.find(claim):
                await self._cards.release(found[0])

        with suppress(CardRefusedError, StripeAwayError):
            await _persist(claim, release, deadline=0)


def _told_to_pay_the_driver(booking: RideRecord, rider: str) -> bool:
    return booking.has_dropped(rider) and not booking.pays_by_card(rider)


def _owing(note: PaymentUpdate, turn: RideCharged) -> PaymentUpdate:
    """The note with what its rider owes now, tip included."""
    due = next((each for each in turn.dues if each.id == note.rider), None)
    if due is None:  # still aboard, perhaps because their stop was undone
        return note.model_copy(update={"due_units": 0, "amount": None, "tip": None})
    fare, currency = due.fare, note.claim.currency
    if note.hold and _is_unlikely_dear(turn.booking):
        # It was the driver who confirmed it. The rider agreed to no more than the hold.
        fare = min(fare, from_stripe_units(note.hold.units, currency))
    owed = {"due_units": stripe_units(fare + due.tip, currency), "amount": fare, "tip": due.tip}
    return note.model_copy(update=owed | {"ride_version": turn.booking.version})


def _is_unlikely_dear(booking: RideRecord) -> bool:
    return any(
        typed.kind in ("meter", "tolls") and typed.value > likely.most
        for typed, likely in unlikely_amounts(booking)
    )


def _note(claim: RiderCard, state: PaymentState, hold: Hold | None) -> PaymentUpdate:
    return PaymentUpdate(ride=claim.ride, rider=claim.rider, state=state, claim=claim, hold=hold)


async def _persist(claim: RiderCard, call: Callable[[], Awaitable[T]], deadline: float) -> T:
    pause_s = _FIRST_PAUSE_S
    while True:
        try:
            return await call()
        except StripeAwayError as error:
            telemetry.unanswered(claim.terminal, claim.ride, claim.rider, str(error))
            if time.time() + pause_s > deadline:
                raise
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
