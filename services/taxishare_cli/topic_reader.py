"""Reading a topic for a command: it joins no group, creates nothing, and ends."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.events.message import Message
from taxishare.runtime.kafka import clients, layout
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.failures import as_kafka_errors, raise_if_denied
from taxishare.runtime.kafka.reachability import probe
from taxishare.runtime.kafka.retention import LAYOUT
from taxishare.runtime.kafka.topic_setup import partition_counts

_PATIENCE_S = 15
_FETCH_PATIENCE_S = 30
"""The broker takes up to 20 s to abort the transaction of a worker that has died."""


@asynccontextmanager
async def answered(patience_s: float = _PATIENCE_S) -> AsyncIterator[None]:
    """A service waits for its broker, but a person should hear that it is not there."""
    try:
        with as_kafka_errors():
            async with asyncio.timeout(patience_s):
                yield
    except errors.KafkaError as error:
        raise_if_denied(error)
        raise BrokerUnavailableError from None


@asynccontextmanager
async def administering(kafka: Kafka) -> AsyncIterator[AIOKafkaAdminClient]:
    async with answered():
        await probe(kafka)
        async with clients.administering(kafka) as admin:
            yield admin


class TopicReader:
    def __init__(
        self, kafka: Kafka, consumer: AIOKafkaConsumer, partitions: dict[str, int]
    ) -> None:
        self._kafka, self._consumer = kafka, consumer
        self.partitions = partitions
        """Of each topic that exists."""

    def places(self, topic: str) -> list[TopicPartition]:
        return [TopicPartition(topic, each) for each in range(self.partitions.get(topic, 0))]

    def home_of(self, topic: str, key: str) -> TopicPartition:
        """By the topic's own number of partitions, which a command is not told."""
        return TopicPartition(topic, self._kafka.partition_of(key, self.partitions.get(topic)))

    async def being_restored(self) -> str | None:
        """The id of a backup whose restore has begun and not finished."""
        said = [each.value async for each in self.read(LAYOUT)]
        return layout.being_restored(said[-1] if said else None)

    async def check_deployment(self) -> None:
        if topics.ASSIGNMENTS not in self.partitions:
            raise TaxishareError(
                f"the broker has no topic {topics.ASSIGNMENTS}; "
                "is it the one that the services use?"
            )
        if await self.being_restored():
            raise TaxishareError(layout.UNFINISHED)

    async def read(self, topic: str, since: float = 0) -> AsyncIterator[Message]:
        """To where it ends now, one partition after another."""
        for place, end in (await self.ends_of(topic)).items():
            self._consumer.assign([place])
            async with answered():
                start = (await self._consumer.offsets_for_times({place: int(since * 1000)}))[place]
            if start:
                async for message in self.between(place, start.offset, end):
                    yield message

    async def between(self, place: TopicPartition, start: int, end: int) -> AsyncIterator[Message]:
        """It waits for a transaction that is open before `end`."""
        self._consumer.assign([place])
        async with answered():
            position = max(start, (await self._consumer.beginning_offsets([place]))[place])
        while position < end:
            messages, position = await self._fetch(place, position)
            for message in messages:
                if message.offset < end:
                    yield message

    async def ends_of(self, *names: str, with_open: bool = False) -> dict[TopicPartition, int]:
        """With open transactions, they include any whose commit has been seen on another topic."""
        if not (places := [place for topic in names for place in self.places(topic)]):
            return {}
        async with answered(), AsyncExitStack() as stack:
            consumer = self._consumer
            if with_open:
                scout = clients.consuming(self._kafka, isolation_level="read_uncommitted")
                consumer = await stack.enter_async_context(scout)
            await clients.learn_topics(consumer, {place.topic for place in places})
            ends = await consumer.end_offsets(places)
        return {place: ends[place] for place in places}

    async def dropped_before(self, place: TopicPartition) -> float | None:
        """If the partition has deleted records, the time of the oldest that is left."""
        if place.topic not in self.partitions:
            return None
        self._consumer.assign([place])
        async with answered():
            if not (await self._consumer.beginning_offsets([place]))[place]:
                return None
            oldest = (await self._consumer.offsets_for_times({place: 0}))[place]
        return oldest.timestamp / 1000 if oldest else time.time()

    async def message_at(self, topic: str, partition: int, offset: int) -> Message | None:
        """None if the topic does not hold it."""
        if not 0 <= partition < self.partitions.get(topic, 0):
            return None
        place = TopicPartition(topic, partition)
        self._consumer.assign([place])
        async with answered():
            first = (await self._consumer.beginning_offsets([place]))[place]
            end = (await self._consumer.end_offsets([place]))[place]
        if not first <= offset < end:
            return None
        messages, _ = await self._fetch(place, offset)
        return next((message for message in messages if message.offset == offset), None)

    async def _fetch(self, place: TopicPartition, start: int) -> tuple[Sequence[Message], int]:
        """Some messages, and the offset that follows. A transaction's marker gives none."""
        self._consumer.seek(place, start)
        async with answered(_FETCH_PATIENCE_S):
            while True:
                messages = (await clients.fetch(self._consumer, None, 50)).get(place, ())
                if (position := await self._consumer.position(place)) > start:
                    return messages, position


@asynccontextmanager
async def reading(kafka: Kafka) -> AsyncIterator[TopicReader]:
    async with administering(kafka) as admin:
        partitions = await partition_counts(admin)
    consumer = clients.new_consumer(kafka, fetch_max_wait_ms=10)
    try:
        async with answered():
            await consumer.start()
        yield TopicReader(kafka, consumer, partitions)
    finally:
        await clients.close_consumer(consumer)
