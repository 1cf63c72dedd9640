"""The real matcher, pricing and payments, with lists for topics and a paper Stripe."""

import asyncio
import time
from contextlib import suppress
from decimal import Decimal
from types import SimpleNamespace

import pytest
import stripe
from pydantic import SecretStr

from taxishare.books.entries import ENTRIES, RefundDue
from taxishare.books.ride_account import RideAccount
from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.envelope import decode
from taxishare.events.fact_batch import batch_facts
from taxishare.rank.commands import Accept
from taxishare.rank.facts import Numbered
from taxishare.rank.moves import Amend, NotePayment, ReadMeter
from taxishare_pricing.payments import consumer, ledger
from taxishare_pricing.payments.cards import Cards
from tests.support.paper_stripe import Crash, PaperStripe
from tests.support.rank import Rank


class Till(Rank):
    """a, who would pay 22.80 alone, shares with b. Only b has a card, with 41.04 held."""

    def __init__(self, paper):
        self.batches = []
        super().__init__(terminal={"id": "t", "currency": "USD"}, matching={"policy": "dynamic"})
        self.stripe, self.now, self.lacking = paper, time.time(), set()
        self.topics = {topics.COMMANDS: [], topics.BOOKS: []}
        self._served = self._noted = 0

    def begin(self):
        self.start_payments()
        self.join("a", 10, 0), self.join("b", 12, 0)
        self.ride = self.ride_of("a").id
        self.go(Accept(id="b", ride=self.ride, card="pm_b"))

    def start_payments(self):
        kafka = SimpleNamespace(partition_of=lambda _: 0, lacking=self.lacking)
        context = SimpleNamespace(kafka=kafka, terminals={"t": self.settings})
        self.payments = consumer.PaymentConsumer(context, Cards(SecretStr("sk_test_1")))

    def follower(self, kafka, topic, partitions, hear, since):
        heard = []

        async def catch_up(partition):
            fresh = self.topics[topic][len(heard) :]
            heard.extend(fresh)
            await hear(fresh)

        return SimpleNamespace(catch_up=catch_up)

    async def publish(self, outgoing):
        assert outgoing.topic not in self.lacking
        self.topics[outgoing.topic].append(
            SimpleNamespace(value=outgoing.value, timestamp=self.now)
        )

    def _hear(self, fact):
        super()._hear(fact)
        for batch in batch_facts(
            topics.QUOTES, "t", "pricing", [fact] * isinstance(fact, Numbered)
        ):
            self.batches.append(SimpleNamespace(value=batch.value, timestamp=self.now))

    def go(self, *commands):
        """Until neither side has more to tell the other. A crash replays every fact."""
        self.do(*commands)
        notes = self.topics[topics.COMMANDS]
        while self._served < len(self.batches) or self._noted < len(notes):
            if self._noted < len(notes):
                self._noted += 1
                with suppress(RefusedError):
                    self.do(decode(notes[self._noted - 1].value, [NotePayment]).data)
                continue
            try:
                self._served += 1
                asyncio.run(self.payments._serve(self.batches[self._served - 1]))
            except Crash:
                self.crash()

    def crash(self):
        self.start_payments()
        self._served = 0

    def later(self):
        """What the payments do by themselves, after a pause."""
        for claim in list(self.payments._ledger.unfinished):
            asyncio.run(self.payments._cashier.afterwards.finish(claim))
        self.go()

    def finish(self, last=29):
        for rider, meter in ("a", min(23, last)), ("b", last):
            self.go(ReadMeter(ride=self.ride, rider=rider, amount=meter, at=self.now, confirm=True))

    def amend(self, meter):
        self.go(Amend(ride=self.ride, readings={"b": meter}, reason="a typo", by="office"))

    def ask(self, amount, refund="r1", payments=None):
        """As accounts does, once. Gives the refund's state in the books."""
        known = [x.payment for x in self.books.card_payments] if payments is None else payments
        asked = {"refund": refund, "ride": self.ride, "rider": "b", "payments": known}
        due = RefundDue(amount=Decimal(f"{amount}.00"), currency="USD", **asked)
        asyncio.run(self.payments._refund("t", due))
        return self.books.refunds[refund].state

    @property
    def books(self):
        entries = (decode(x.value, ENTRIES).data for x in self.topics[topics.BOOKS])
        return RideAccount({entry.id: entry for entry in entries}.values())

    @property
    def refunds(self):
        return sorted((x.state, str(x.amount)) for x in self.books.refunds.values())

    @property
    def due(self):
        """b's line of the settlement: the fare, what is paid of it, and the tip."""
        due = self.pricing.accounts[self.ride].settlement.riders[-1]
        assert due.paid_to == "operator"
        return str(due.fare), str(due.paid), str(due.tip)

    @property
    def net(self):
        return self.stripe.net("b")


@pytest.fixture
def till(monkeypatch):
    till = Till(PaperStripe())
    monkeypatch.setattr(stripe, "HTTPXClient", lambda timeout: till.stripe)
    monkeypatch.setattr(ledger, "Follower", till.follower)
    for module in ledger, consumer:
        monkeypatch.setattr(module, "Publisher", lambda kafka: till)
    till.begin()
    return till
