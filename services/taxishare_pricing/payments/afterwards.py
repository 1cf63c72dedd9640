"""What a card is charged, or gets back, once its hold is spent.

Each such task is noted in the ledger first, and then tried once. If it has no outcome yet, it is
tried again from the ledger, so it outlives a crash and holds up no other rider.
"""

import asyncio
import time
from collections.abc import Mapping
from decimal import Decimal

from taxishare.books.entries import RefundDue
from taxishare.domain.money import Currency
from taxishare.rank.facts import RideCharged, RideProgressed
from taxishare.rank.records import RideRecord
from taxishare.settings.terminal import Settings
from taxishare_pricing.payments import telemetry
from taxishare_pricing.payments.amounts import from_stripe_units, least_charge, stripe_units
from taxishare_pricing.payments.books import Books
from taxishare_pricing.payments.cards import CardRefusedError, Cards, StripeAwayError
from taxishare_pricing.payments.ledger import Ledger
from taxishare_pricing.payments.records import (
    Excess,
    Hold,
    PaymentUpdate,
    RefundOutcome,
    RiderCard,
    SecondCharge,
)
from taxishare_pricing.payments.refunds import try_refund

FIRST_PAUSE_S = 2.0
_LONGEST_PAUSE_S = 900
_NOTHING = Decimal(0)


class Afterwards:
    def __init__(
        self, cards: Cards, ledger: Ledger, books: Books, terminals: Mapping[str, Settings]
    ) -> None:
        self._cards, self._ledger, self._books, self._terminals = cards, ledger, books, terminals

    async def follow(self, claim: RiderCard, turn: RideProgressed | RideCharged, at: float) -> None:
        """Takes on a late tip, or an amendment's excess. A higher fare stays owed."""
        while (note := self._ledger.latest(claim)) and note.hold:
            paid = _in_full(note, turn)
            task = self._tipping(paid, turn.booking, at) or _refunding(paid, turn)
            if task is None:
                return
            if await self._ledger.write(task, note):
                await self.finish(claim)

    async def finish(self, claim: RiderCard) -> None:
        """One try at each task. A note that loses to another worker's leaves its task open."""
        if (note := self._ledger.latest(claim)) and note.charging:
            await self._charge(note, note.charging)
        for excess in note.excesses if note else ():
            if excess.made is None:
                await self._give_back(claim, excess)

    async def keep_trying(self) -> None:
        tries: dict[RiderCard, tuple[float, float]] = {}
        while True:
            await asyncio.sleep(FIRST_PAUSE_S)
            first = time.monotonic() + FIRST_PAUSE_S, FIRST_PAUSE_S
            tries = {claim: tries.get(claim, first) for claim in self._ledger.unfinished}
            for claim, (due_at, pause_s) in tries.items():
                if due_at <= time.monotonic():
                    await self._ledger.catch_up(claim.terminal)
                    try:
                        await self.finish(claim)
                    except Exception:  # one rider's trouble must not stop pricing
                        telemetry.went_wrong(claim)
                    tries[claim] = time.monotonic() + pause_s, min(2 * pause_s, _LONGEST_PAUSE_S)

    async def refund(self, terminal: str, due: RefundDue) -> RefundOutcome | None:
        """One try, whose outcome goes to the books. None if it has to be told again."""
        notes = self._ledger.of_ride(terminal, due.ride)
        note = next((each for each in notes if each.rider == due.rider), None)
        outcome = await try_refund(self._cards, terminal, due, note)
        told = await self._books.note_refund(terminal, due, outcome)
        return outcome if told or outcome.state == "made" else None

    def last_moment(self, claim: RiderCard, changed_at: float) -> float:
        return changed_at + self._terminals[claim.terminal].queue.remember_s / 2

    def _tipping(self, paid: PaymentUpdate, booking: RideRecord, at: float) -> PaymentUpdate | None:
        """While another charge is open it waits, for that one's note brings the ride here again."""
        asked = booking.late_tips.get(paid.rider)
        if asked is None or asked.number <= paid.late_tip or paid.charging:
            return None
        charge = SecondCharge(
            name=f"tip.{asked.number}",
            tip=asked.amount - (paid.tip or 0),
            late_tip=asked.number,
            until=self.last_moment(paid.claim, at),
        )
        return _next(paid, charging=charge)

    async def _charge(self, note: PaymentUpdate, charge: SecondCharge) -> None:
        claim, cause = note.claim, None
        try:
            payment = await self._take(claim, charge)
        except StripeAwayError as error:
            telemetry.unanswered(claim.terminal, claim.ride, claim.rider, str(error))
            return
        except CardRefusedError as error:
            after, cause = _next(note), str(error)
        else:
            await self._books.note_payment(claim, payment.id)
            after = _next(note, charge.fare, charge.tip, charged=(*note.charged, payment.id))
        done = {"charging": None, "late_tip": max(note.late_tip, charge.late_tip)}
        if await self._ledger.write(after.model_copy(update=done), note):
            telemetry.record(claim, "declined_again" if cause else "charged_again", cause)

    async def _take(self, claim: RiderCard, charge: SecondCharge) -> Hold:
        units = stripe_units(charge.fare + charge.tip, claim.currency)
        if units < least_charge(claim.currency):
            raise CardRefusedError("under the least charge")
        if time.time() < charge.until:
            payment, hold_state = await self._cards.charge(claim, units, charge.name)
        elif found := await self._cards.find(claim, charge.name):
            payment, hold_state = found
        else:
            raise CardRefusedError("too late")
        if hold_state != "captured":
            raise CardRefusedError("declined")
        return payment

    async def _give_back(self, claim: RiderCard, excess: Excess) -> None:
        due = RefundDue(
            refund=excess.id,
            ride=claim.ride,
            rider=claim.rider,
            amount=excess.amount,
            currency=claim.currency,
            payments=(),
        )
        outcome, note = await self.refund(claim.terminal, due), self._ledger.latest(claim)
        if outcome and outcome.state != "pending" and note and excess in note.excesses:
            done = excess.model_copy(update={"made": outcome.made})
            excesses = tuple(done if each == excess else each for each in note.excesses)
            await self._ledger.write(_next(note, -outcome.made, excesses=excesses), note)


def _in_full(note: PaymentUpdate, turn: RideProgressed | RideCharged) -> PaymentUpdate:
    """Earlier releases noted no tip, which could not change after the stop, and 0.1 no fare."""
    if note.step:
        return note
    if isinstance(turn, RideCharged):
        tip = next((due.tip for due in turn.dues if due.id == note.rider), _NOTHING)
    else:
        money = turn.ride.money if turn.ride else Currency.of(note.claim.currency)
        tip = money.decimal(turn.booking.tips.get(note.rider, 0))
    fare = note.amount
    if fare is None and note.due_units:
        fare = from_stripe_units(note.due_units, note.claim.currency) - tip
    return note.model_copy(update={"amount": fare, "tip": tip, "confirm": True})


def _refunding(paid: PaymentUpdate, turn: RideProgressed | RideCharged) -> PaymentUpdate | None:
    settlement = turn.settlement if isinstance(turn, RideCharged) else None
    if settlement is None or paid.amount is None or turn.booking.version < paid.ride_version:
        return None
    fare = next((due.fare for due in settlement.riders if due.id == paid.rider), paid.amount)
    # What has failed is the office's to hand over, so it is not sent to the card a second time.
    amount = paid.amount - fare - sum(x.amount - (x.made or 0) for x in paid.excesses)
    if amount <= 0:
        return None
    assert paid.hold is not None
    excess = Excess(
        id=f"{paid.hold.id}.amended.{len(paid.excesses) + 1}",
        amount=amount,
        noted_units=None if paid.step else paid.due_units,
    )
    return _next(paid, excesses=(*paid.excesses, excess))


def _next(
    note: PaymentUpdate, fare: Decimal = _NOTHING, tip: Decimal = _NOTHING, **changes: object
) -> PaymentUpdate:
    """The note that follows, once the card has paid that much more."""
    changes |= {
        "step": note.step + 1,
        "amount": None if note.amount is None else note.amount + fare,
        "tip": (note.tip or _NOTHING) + tip,
        "due_units": note.due_units + stripe_units(fare + tip, note.claim.currency),
    }
    return note.model_copy(update=changes)
