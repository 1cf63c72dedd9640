"""What pricing hears from the accounts, and tells them. A site may lack both topics."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from datetime import UTC, datetime
from decimal import Decimal

from taxishare.books.entries import CardPayment, Entry, RefundDue, RefundNews, for_the_books
from taxishare.events import topics
from taxishare.events.envelope import decode
from taxishare.events.message import Message
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.effects import run_effects
from taxishare.runtime.kafka.publisher import Publisher
from taxishare_pricing.payments import telemetry
from taxishare_pricing.payments.records import RefundOutcome, RiderCard

_NO_KEY = "pricing has no Stripe key; see in Stripe's dashboard whether any of it was sent"


class Books:
    def __init__(self, kafka: Kafka, publisher: Publisher) -> None:
        self._kafka, self._publisher = kafka, publisher

    async def note_payment(self, claim: RiderCard, payment: str) -> None:
        """If this is lost, a refund finds the payment in the ledger, or by Stripe's search."""
        entry = CardPayment(
            id=f"payment.{payment}",
            at=datetime.now(UTC),
            terminal=claim.terminal,
            ride=claim.ride,
            rider=claim.rider,
            payment=payment,
        )
        await self._write(entry)

    async def note_refund(self, terminal: str, due: RefundDue, outcome: RefundOutcome) -> bool:
        """False if the books may not have heard."""
        telemetry.refund(terminal, due, outcome)
        for news in news_of(terminal, due, outcome):
            if not await self._write(news):
                return False
        return True

    async def _write(self, entry: Entry) -> bool:
        """One try, so that no payment waits for the books."""
        if topics.BOOKS not in self._kafka.lacking:
            try:
                await self._publisher.publish(for_the_books(entry, "pricing"))
            except BrokerUnavailableError as error:
                telemetry.not_in_the_books(entry.id, str(error))
                return False
        return True


def news_of(terminal: str, due: RefundDue, outcome: RefundOutcome) -> Iterator[RefundNews]:
    """A refund that failed in part is told as two, so that the office hands over only the rest."""
    parts = [(due.refund, due.amount, outcome)]
    if outcome.state == "failed" and outcome.made:
        rest = f"{due.refund}.rest", due.amount - outcome.made, outcome
        parts = [rest, (due.refund, outcome.made, RefundOutcome("made", outcome.made))]
    for refund, amount, (state, _, cause) in parts:
        yield RefundNews(
            id=".".join(filter(None, (refund, state, cause))),
            at=datetime.now(UTC),
            terminal=terminal,
            ride=due.ride,
            rider=due.rider,
            refund=refund,
            amount=amount,
            state=state,
            cause=cause,
        )


async def hear_refunds(kafka: Kafka, serve: Callable[[str, RefundDue], Awaitable[object]]) -> None:
    """In a group of their own, so that no refund holds up a payment."""

    async def handle(message: Message) -> None:
        received = decode(message.value, [RefundDue])
        await serve(received.terminal, received.data)

    if kafka.lacking & {topics.BOOKS, topics.REFUNDS}:
        await asyncio.Event().wait()
    await run_effects(kafka, "refunds", [topics.REFUNDS], handle)


async def refuse_refunds(kafka: Kafka) -> None:
    """Says that each has failed, so that the office can pay it in another way."""

    async def refuse(terminal: str, due: RefundDue) -> None:
        async with Publisher(kafka) as publisher:
            outcome = RefundOutcome("failed", Decimal(0), _NO_KEY)
            await Books(kafka, publisher).note_refund(terminal, due, outcome)

    await hear_refunds(kafka, refuse)
