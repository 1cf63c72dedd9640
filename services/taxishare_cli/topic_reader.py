"""Reading a topic for a command: it joins no group, creates nothing, and ends."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient

from taxishare.events.message import Message
from taxishare.runtime.kafka import clients
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.failures import as_kafka_errors, raise_if_denied
from taxishare.runtime.kafka.reachability import probe
from taxishare.runtime.kafka.topic_setup import partition_counts

_PATIENCE_S = 15


@asynccontextmanager
async def answered() -> AsyncIterator[None]:
    """A service waits for its broker, but a person should hear that it is not there."""
    try:
        with as_kafka_errors():
            async with asyncio.timeout(_PATIENCE_S):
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
    def __init__(self, consumer: AIOKafkaConsumer, partitions: dict[str, int]) -> None:
        self._consumer = consumer
        self.partitions = partitions
        """Of each topic that exists."""

    async def read(self, topic: str, since: float = 0) -> AsyncIterator[Message]:
        """To where it ends now, one partition after another."""
        for partition in range(self.partitions.get(topic, 0)):
            place = TopicPartition(topic, partition)
            self._consumer.assign([place])
            async with answered():
                starts = await self._consumer.offsets_for_times({place: int(since * 1000)})
                end = (await self._consumer.end_offsets([place]))[place]
            position = starts[place].offset if starts[place] else end
            while position < end:
                messages, position = await self._fetch(place, position)
                for message in messages:
                    yield message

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
        async with answered():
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
        yield TopicReader(consumer, partitions)
    finally:
        await clients.close_consumer(consumer)
