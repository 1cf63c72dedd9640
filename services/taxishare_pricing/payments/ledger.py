"""What the matcher has been told of each payment, read back from the commands' own topic.

A fact shows a payment as it once stood. Notes may be on their way since, and after a crash the
fact is old. This has every note, in the order in which the matcher takes them.
"""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress

from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.envelope import decode, encode
from taxishare.events.message import Message, Outgoing
from taxishare.runtime.kafka.connection import BrokerUnavailableError
from taxishare.runtime.kafka.failures import RETRY_S
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.service import Context
from taxishare_pricing.payments.records import PaymentUpdate, RiderCard

# Stripe has let every hold lapse by then.
_KEPT_S = 8 * 86_400
_NOTE = PaymentUpdate.event_type.encode()


class Ledger:
    def __init__(self, context: Context) -> None:
        self._kafka = kafka = context.kafka
        self._publisher = Publisher(kafka)
        self._rides: dict[tuple[str, str], dict[str, PaymentUpdate]] = {}
        self._opened_at: OrderedDict[tuple[str, str], float] = OrderedDict()
        self.unfinished: set[RiderCard] = set()
        """Those with a second charge or a refund that has no outcome yet."""
        partitions = map(kafka.partition_of, context.terminals)
        self._follower = Follower(
            kafka, topics.COMMANDS, partitions, self._hear, since=time.time() - _KEPT_S
        )

    async def run(self) -> None:
        async with self._publisher:
            await self._follower.run()

    def of_ride(self, terminal: str, ride: str) -> list[PaymentUpdate]:
        return list(self._rides.get((terminal, ride), {}).values())

    def latest(self, claim: RiderCard) -> PaymentUpdate | None:
        return self._rides.get((claim.terminal, claim.ride), {}).get(claim.rider)

    async def catch_up(self, terminal: str) -> None:
        while True:
            try:
                await self._follower.catch_up(self._kafka.partition_of(terminal))
                return
            except BrokerUnavailableError:
                await asyncio.sleep(RETRY_S)

    async def write(self, note: PaymentUpdate, after: PaymentUpdate | None) -> bool:
        """Whether it now stands. It is not sent if another worker has written since `after`."""
        terminal = note.claim.terminal
        # The ride may be withdrawn while Stripe answers. Asking for a verdict, which we don't
        # need, keeps the matcher from making a dead letter of the note.
        value = encode(note, terminal=terminal, service="pricing", reply_by=time.time() + _KEPT_S)
        await self.catch_up(terminal)
        while self.latest(note.claim) == after != note:
            try:
                await self._publisher.publish(Outgoing(topics.COMMANDS, terminal, value))
            except BrokerUnavailableError:
                await asyncio.sleep(RETRY_S)
            await self.catch_up(terminal)
        return self.latest(note.claim) == note

    async def _hear(self, messages: Sequence[Message]) -> None:
        for at, note in await asyncio.to_thread(_notes_among, messages):
            ride = note.claim.terminal, note.ride
            self._opened_at.setdefault(ride, at)
            notes = self._rides.setdefault(ride, {})
            earlier = notes.get(note.rider)
            if (
                earlier
                and earlier.state == "held"
                and note.state == "paid_by_card"
                and not note.step
            ):
                # Version 0.1 gave the amount only in the note before.
                note = note.model_copy(update={"due_units": note.due_units or earlier.due_units})
            if earlier is None or note.follows(earlier):
                notes[note.rider] = note
                if note.is_unfinished:
                    self.unfinished.add(note.claim)
                else:
                    self.unfinished.discard(note.claim)
        lapsed = time.time() - _KEPT_S
        while self._opened_at and next(iter(self._opened_at.values())) < lapsed:
            notes = self._rides.pop(self._opened_at.popitem(last=False)[0])
            self.unfinished -= {note.claim for note in notes.values()}


def _notes_among(messages: Sequence[Message]) -> list[tuple[float, PaymentUpdate]]:
    notes = []
    for message in messages:
        if _NOTE in (message.value or b""):
            with suppress(RefusedError):  # A driver's note has no claim.
                notes.append((message.timestamp, decode(message.value, [PaymentUpdate]).data))
    return notes
