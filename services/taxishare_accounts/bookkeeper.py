"""Keeps the file in step with Kafka, copies settlements into the books, and records decisions.

Any number of workers may do all of this at once. The books' one partition puts their entries in
one order, in which a repeat counts for nothing, and nor does a decision that another got in before.
"""

import asyncio
import uuid
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import TypeVar, cast

import structlog

from taxishare.books.decisions import Stamp
from taxishare.books.entries import BOOKS_KEY, Decision, for_the_books
from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.message import Message
from taxishare.events.replies import KEY_REUSED
from taxishare.runtime.http.problems import try_later
from taxishare.runtime.http.writes import Call
from taxishare.runtime.kafka.connection import BrokerUnavailableError
from taxishare.runtime.kafka.failures import RETRY_S
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.service import Context
from taxishare.runtime.tasks import until_one_ends
from taxishare_accounts import ledger, positions, story
from taxishare_accounts.database import Database, Db
from taxishare_accounts.upkeep import Upkeep

SERVICE = "accounts"
_START_S = 10
_FRESH_S = 1
_GIVE_WAY_S = 0.5
_MOST_TRIES = 20

log = structlog.get_logger()
D = TypeVar("D", bound=Decision)


class Bookkeeper:
    def __init__(self, context: Context, database: Database) -> None:
        self._kafka, self.database = context.kafka, database
        self._zones = {name: each.terminal.zone for name, each in context.terminals.items()}
        self._partition = self._kafka.partition_of(BOOKS_KEY)
        self.publisher = Publisher(self._kafka)
        self.upkeep = Upkeep(self._kafka, database)
        self.changed = asyncio.Event()
        """Set whenever the books have grown."""
        self._followers: dict[str, Follower] = {}
        self._deciding = asyncio.Lock()
        self._is_outrun = False

    @property
    def lacks_the_books(self) -> bool:
        return topics.BOOKS in self._kafka.lacking

    @property
    def ready(self) -> bool:
        return bool(self._followers) and all(each.ready for each in self._followers.values())

    async def run(self) -> None:
        if self.lacks_the_books:
            await asyncio.Future()
        everywhere = range(self._kafka.partitions)
        takers: dict[str, Callable[[Sequence[Message]], Awaitable[None]]] = {
            topics.BOOKS: self._enter,
            topics.SETTLEMENTS: self._copy,
            **{topic: self._follow for topic in story.TOPICS if topic not in self._kafka.lacking},
        }
        starts = await self.upkeep.starts(takers)
        for topic, take in takers.items():
            partitions = [self._partition] if topic == topics.BOOKS else everywhere
            self._followers[topic] = Follower(
                self._kafka, topic, partitions, take, starts=starts[topic]
            )
        async with self.publisher:
            await until_one_ends(
                *(follower.run() for follower in self._followers.values()),
                self.upkeep.run(takers),
                self.database.until_it_fails(),
            )

    async def catch_up(self) -> None:
        """Before an answer. While Kafka is away, or a transaction hangs, the file will do."""
        if self.lacks_the_books:
            mend = "have an administrator create it, and restart the services"
            raise try_later(503, f"the topic {topics.BOOKS} is missing; {mend}", 60)
        scaled = self._kafka.timeouts.scaled
        with suppress(TimeoutError):
            async with asyncio.timeout(scaled(_START_S)):
                while not self.ready:  # noqa: ASYNC110
                    await asyncio.sleep(0.05)
        if not self.ready:
            raise try_later(503, "the accounts are still being read from Kafka", _START_S)
        with suppress(TimeoutError):
            async with asyncio.timeout(scaled(_FRESH_S)):
                await asyncio.gather(*map(_caught_up, self._followers.values()))

    async def decide(self, by: str, call: Call | None, make: Callable[[Db, Stamp], D]) -> D:
        """`make` sees every earlier decision, and is asked again if another gets in first."""
        if cause := self.upkeep.why_not_decide:
            raise RefusedError(cause, "conflict")
        books = self._followers[topics.BOOKS]
        async with self._deciding:
            await self.upkeep.catch_up_with(books)
            for _ in range(_MOST_TRIES):
                entry, is_new = await self.database.run(next_decision, by, call, make)
                if not is_new:
                    return entry
                await self.publisher.publish(for_the_books(entry, SERVICE))
                await books.catch_up()
                if await self.database.run(ledger.offset_of, entry.id) is not None:
                    log.info("decided", type=entry.event_type, number=entry.number, by=by)
                    return entry
        raise try_later(503, "other decisions keep getting in first; send it again")

    async def _enter(self, messages: Sequence[Message]) -> None:
        await self.database.run(ledger.enter, messages)
        self.changed.set()

    async def _follow(self, messages: Sequence[Message]) -> None:
        await self.database.run(story.follow, messages)

    async def _copy(self, messages: Sequence[Message]) -> None:
        # Or two workers would each write every copy, and the books would be twice their size.
        if self._is_outrun and self.ready:
            await asyncio.sleep(_GIVE_WAY_S)
        while True:
            try:
                await self._copy_once(messages)
            except BrokerUnavailableError:
                await asyncio.sleep(RETRY_S)
            else:
                return await self.database.run(positions.note_read, messages[-1])

    async def _copy_once(self, messages: Sequence[Message]) -> None:
        books = self._followers[topics.BOOKS]
        await self.upkeep.catch_up_with(books)
        if due := await self.database.run(ledger.copies_due, messages, self._zones):
            *earlier, last = (for_the_books(entry, SERVICE) for entry in due)
            await self.publisher.publish_all(earlier)
            _, offset = await self.publisher.publish(last)
            await books.catch_up()
            self._is_outrun = await self.database.run(ledger.offset_of, due[-1].id) != offset


def next_decision(
    db: Db, by: str, call: Call | None, make: Callable[[Db, Stamp], D]
) -> tuple[D, bool]:
    """The entry, and whether it is new. A repeated call gets its first."""
    if call and (first := ledger.decision_of_call(db, call.id)):
        if first.call_hash != call.hash:
            raise RefusedError(KEY_REUSED, details={"reused_key": True})
        return cast(D, first), False
    stamp = Stamp(
        id=uuid.uuid4().hex,
        at=datetime.now(UTC),
        number=ledger.last_number(db) + 1,
        by=by,
        call=call.id if call else None,
        call_hash=call.hash if call else None,
    )
    return make(db, stamp), True


async def _caught_up(follower: Follower) -> None:
    with suppress(BrokerUnavailableError):
        await follower.catch_up()
