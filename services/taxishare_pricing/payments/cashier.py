"""What each turn of a ride means for one rider's card.

Nobody pays twice, because of two rules. A card is charged only if the rider was shown `held` at
their stop and the ledger still says so, and the matcher lets no driver take money from such a
rider. And `failed` follows `held` only where the card has not been charged and never will be.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TypeVar

from taxishare.rank.facts import RideCharged, RideProgressed, RideTakenBack
from taxishare.rank.matcher.state import DAY_S
from taxishare.rank.records import PaymentState, RideRecord
from taxishare.settings.terminal import Settings
from taxishare_pricing.payments import telemetry
from taxishare_pricing.payments.amounts import amount_to_hold, stripe_units
from taxishare_pricing.payments.cards import CardRefusedError, Cards, Standing, StripeAwayError
from taxishare_pricing.payments.ledger import Ledger
from taxishare_pricing.payments.records import Hold, PaymentUpdate, RiderCard

T = TypeVar("T")
RideChange = RideProgressed | RideCharged | RideTakenBack

# All three count from the fact's own time, so neither a backlog nor a restart adds to them.
HOLD_PATIENCE_S = 30
NO_HOLD_AFTER_S = 300
CLOSE_PATIENCE_S = 3600
_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 15


class Cashier:
    def __init__(self, cards: Cards, ledger: Ledger, terminals: Mapping[str, Settings]) -> None:
        self._cards, self._ledger, self._terminals = cards, ledger, terminals

    async def follow(self, claim: RiderCard, turn: RideChange, at: float) -> None:
        note = self._ledger.standing(claim)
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
        elif note.state == "paid_by_card" and isinstance(turn, RideCharged):
            await self._refund_excess(note, turn, at)

    async def wind_up(self, claim: RiderCard, at: float) -> None:
        """For a rider whose ride went on without them, was withdrawn, or was forgotten."""
        note = self._ledger.standing(claim)
        if note is None or note.state == "failed":
            await self._release_stray(claim)
        elif note.state == "held":
            charged = await self._close(note, at)
            telemetry.record(claim, "captured" if charged else "released")

    async def _open(self, claim: RiderCard, turn: RideProgressed, at: float) -> None:
        shown = turn.booking.payments.get(claim.rider)
        if shown not in (None, "held"):
            return

        async def look() -> tuple[Hold, Standing] | None:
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
        # With no due the rider is still aboard, perhaps because their stop was undone.
        owing = _owing(held, turn) or held.model_copy(update={"due_units": 0, "amount": None})
        if held.hold is None:
            return
        if owing.due_units > held.hold.units:
            # At the rider's own stop, while they can still pay the driver.
            await self._fall_back(claim, held, "above_hold")
        elif await self._ledger.write(owing, held):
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
        claim, charged = owing.claim, await self._close(owing, at)
        if not charged and owing.due_units:
            await self._fall_back(claim, owing, "not_captured")
        elif await self._ledger.write(owing.model_copy(update={"state": "paid_by_card"}), owing):
            telemetry.record(claim, "captured" if charged else "released")
        elif charged and (note := self._ledger.standing(claim)) and note.state == "failed":
            # A worker that was paused as it gave up on Stripe has woken, and sent its note.
            await _persist(claim, partial(self._cards.refund, hold), at + CLOSE_PATIENCE_S)
            telemetry.record(claim, "refunded")

    async def _refund_excess(self, paid: PaymentUpdate, turn: RideCharged, at: float) -> None:
        """After an amendment. A card can't be charged again, so a higher fare stays owed."""
        owing = _owing(paid, turn)
        if owing and paid.hold and (excess := paid.due_units - owing.due_units) > 0:
            refund = partial(self._cards.refund, paid.hold, excess, owing.due_units)
            await _persist(paid.claim, refund, at + CLOSE_PATIENCE_S)
            if await self._ledger.write(owing, paid):
                telemetry.record(paid.claim, "refunded")

    async def _close(self, held: PaymentUpdate, at: float) -> bool:
        """Takes what is due and releases the rest. True if the card was charged."""
        assert held.hold is not None
        capture = partial(self._cards.capture, held.hold, held.due_units)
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
        note = self._ledger.standing(claim)

        async def release() -> None:
            if note and note.hold:
                await self._cards.release(note.hold)
            elif found := await self._cards.find(claim):
                await self._cards.release(found[0])

        with suppress(CardRefusedError, StripeAwayError):
            await _persist(claim, release, deadline=0)


def _told_to_pay_the_driver(booking: RideRecord, rider: str) -> bool:
    return booking.has_dropped(rider) and not booking.pays_by_card(rider)


def _owing(note: PaymentUpdate, turn: RideCharged) -> PaymentUpdate | None:
    """The note with what its rider owes now, tip included. None before their stop."""
    due = next((each for each in turn.dues if each.id == note.rider), None)
    if due is None:
        return None
    units = stripe_units(due.fare + due.tip, note.claim.currency)
    return note.model_copy(update={"due_units": units, "amount": due.fare})


def _note(claim: RiderCard, state: PaymentState, hold: Hold | None) -> PaymentUpdate:
    return PaymentUpdate(ride=claim.ride, rider=claim.rider, state=state, claim=claim, hold=hold)


async def _persist(claim: RiderCard, call: Callable[[], Awaitable[T]], deadline: float) -> T:
    pause_s = _FIRST_PAUSE_S
    while True:
        try:
            return await call()
        except StripeAwayError as error:
            telemetry.unanswered(claim, str(error))
            if time.time() + pause_s > deadline:
                raise
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
