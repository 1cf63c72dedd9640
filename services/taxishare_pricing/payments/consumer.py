"""Reads pricing's facts in a consumer group of its own, so Stripe never holds up a quote."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import aclosing
from functools import partial

from taxishare.books.entries import RefundDue
from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.envelope import decode
from taxishare.events.fact_batch import FactBatch
from taxishare.events.message import Message
from taxishare.rank.facts import Fact, Forgotten, RideTakenBack
from taxishare.runtime.kafka.effects import run_effects
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.service import Context
from taxishare.runtime.tasks import until_one_ends
from taxishare_pricing.payments import telemetry
from taxishare_pricing.payments.books import Books, hear_refunds
from taxishare_pricing.payments.cards import Cards
from taxishare_pricing.payments.cashier import Cashier, RideChange
from taxishare_pricing.payments.ledger import Ledger
from taxishare_pricing.payments.records import RiderCard

_RIDERS_AT_ONCE = 8

_Errand = Callable[[], Awaitable[None]]


class PaymentConsumer:
    def __init__(self, context: Context, cards: Cards) -> None:
        self._context, self._cards = context, cards
        self._ledger = Ledger(context)
        self._publisher = Publisher(context.kafka)
        books = Books(context.kafka, self._publisher)
        self._cashier = Cashier(cards, self._ledger, books, context.terminals)
        for terminal in context.terminals:
            telemetry.start(terminal)

    async def run(self) -> None:
        kafka = self._context.kafka
        async with aclosing(self._cards), self._publisher:
            await until_one_ends(
                self._ledger.run(),
                run_effects(kafka, "payments", [topics.QUOTES], self._serve),
                hear_refunds(kafka, self._refund),
                self._cashier.afterwards.keep_trying(),
            )

    async def _refund(self, terminal: str, due: RefundDue) -> None:
        if terminal in self._context.terminals:
            await self._ledger.catch_up(terminal)
        await self._cashier.afterwards.refund(terminal, due)

    async def _serve(self, message: Message) -> None:
        try:
            received = decode(message.value, [FactBatch])
            received.check_terminal(self._context.terminals)
        except RefusedError:
            return  # The notifier reads the same topic, and makes the dead letter.
        terminal, facts = received.terminal, received.data.facts
        if not any(map(_may_concern_a_card, facts)):
            return
        await self._ledger.catch_up(terminal)
        errands = defaultdict[RiderCard, list[_Errand]](list)
        for claim, errand in self._errands(terminal, facts, message.timestamp):
            errands[claim].append(errand)
        turns = asyncio.Semaphore(_RIDERS_AT_ONCE)

        async def in_order(own: list[_Errand]) -> None:
            async with turns:
                for errand in own:
                    await errand()

        # One rider's trouble must not cut another's payment short.
        for error in await asyncio.gather(*map(in_order, errands.values()), return_exceptions=True):
            if error:
                raise error

    def _errands(
        self, terminal: str, facts: Sequence[Fact], at: float
    ) -> Iterator[tuple[RiderCard, _Errand]]:
        withdrawn = {fact.booking.id: fact for fact in facts if isinstance(fact, RideTakenBack)}
        for fact in facts:
            if isinstance(fact, Forgotten) and fact.table == "rides":
                for ride in fact.ids:
                    for note in self._ledger.of_ride(terminal, ride):
                        yield note.claim, partial(self._cashier.wind_up, note.claim, at)
            elif isinstance(fact, RideChange) and withdrawn.get(fact.booking.id, fact) is fact:
                terms, settings = fact.booking.terms, self._context.terminals[terminal]
                for rider, card in fact.booking.cards.items():
                    claim = RiderCard(
                        terminal=terminal,
                        ride=fact.booking.id,
                        rider=rider,
                        card=card,
                        currency=terms.currency if terms else settings.terminal.currency,
                        decided_at=fact.booking.decided_at,
                    )
                    yield claim, partial(self._cashier.follow, claim, fact, at)


def _may_concern_a_card(fact: Fact) -> bool:
    if isinstance(fact, Forgotten):
        return fact.table == "rides"
    return isinstance(fact, RideChange) and bool(fact.booking.cards)
