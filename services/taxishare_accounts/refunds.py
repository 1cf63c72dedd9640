"""Asks pricing, which alone holds the provider's key, for each refund that a card is owed."""

import asyncio
import time
from contextlib import suppress

from taxishare.books.entries import RefundDue
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Outgoing
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare_accounts.bookkeeper import SERVICE, Bookkeeper
from taxishare_accounts.database import Db
from taxishare_accounts.ledger import account_of

_FIRST_PAUSE_S = 2
_LONGEST_PAUSE_S = 3600


def refunds_due(db: Db) -> list[tuple[str, RefundDue]]:
    """Each with its terminal."""
    due = []
    for ride, terminal, currency in db.execute(
        "SELECT id, terminal, currency FROM rides WHERE owes_refund"
    ).fetchall():
        account = account_of(db, ride)
        for refund in account.refunds.values():
            if refund.state == "pending":
                payments = [x.payment for x in account.card_payments if x.rider == refund.rider]
                asked = RefundDue(
                    refund=refund.id,
                    ride=ride,
                    rider=refund.rider,
                    amount=refund.amount,
                    currency=currency,
                    payments=tuple(dict.fromkeys(payments)),
                )
                due.append((terminal, asked))
    return due


async def ask_for_refunds(kafka: Kafka, keeper: Bookkeeper) -> None:
    """Again and again, ever more seldom, until the books have the outcome."""
    asked: dict[str, tuple[float, float]] = {}
    due: list[tuple[str, RefundDue]] = []
    keeper.changed.set()
    while True:
        await asyncio.sleep(0.5)
        if not keeper.ready or topics.REFUNDS in kafka.lacking:
            continue
        if keeper.changed.is_set():
            keeper.changed.clear()
            due = await keeper.database.run(refunds_due)
            asked = {each.refund: asked[each.refund] for _, each in due if each.refund in asked}
        for terminal, each in due:
            again_at, pause_s = asked.get(each.refund, (0, _FIRST_PAUSE_S))
            if again_at <= time.monotonic():
                value = encode(each, terminal=terminal, service=SERVICE)
                with suppress(BrokerUnavailableError):
                    await keeper.publisher.publish(Outgoing(topics.REFUNDS, terminal, value))
                    longer_s = min(2 * pause_s, _LONGEST_PAUSE_S)
                    asked[each.refund] = time.monotonic() + pause_s, longer_s
