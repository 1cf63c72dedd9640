"""aiokafka's clients as we need them."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import CoordinationType
from aiokafka.coordinator.assignors.range import RangePartitionAssignor

from taxishare.runtime.kafka import aiokafka_patches, stalls
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.failures import Wait, as_kafka_errors
from taxishare.runtime.kafka.wire import RawRecord, headers_for, message_of
from taxishare.runtime.stage import Message
from taxishare.runtime.tasks import cancel

BATCH_BYTES = 64 * 1024
_FETCH_WAIT_MS = 250
"""A fetch returns as soon as there is a message. This only bounds a seek that waits behind it."""
_CLOSE_S = 1
_METADATA_AGE_MS = 10_000
"""A group's leader that failed to look up the topics hands out no partitions until it next does."""

aiokafka_patches.apply()


class _Consumer(AIOKafkaConsumer):  # type: ignore[misc]
    def __init__(self, kafka: Kafka, **options: Any) -> None:
        super().__init__(**kafka.client_options() | options)
        self._watch = stalls.StallWatch(kafka)

    async def getmany(self, **options: Any) -> Any:
        # Before the fetch, since records that have been taken must not be lost to an error.
        self._watch.look(self)
        # Whatever its own timeout, it waits for a rebalance to end, and the watch would not look.
        with suppress(TimeoutError):
            async with asyncio.timeout(stalls.LOOK_EVERY_S):
                return await super().getmany(**options)
        self._subscription._fetch_count = 0  # or it would for ever seem to be polled
        return {}


def new_consumer(kafka: Kafka, group: str | None = None, **options: Any) -> AIOKafkaConsumer:
    session_ms = int(kafka.settings.session_timeout_s * 1000)
    defaults = {
        "group_id": group,
        "isolation_level": "read_committed",
        "auto_offset_reset": "earliest",
        "enable_auto_commit": False,
        "fetch_max_wait_ms": _FETCH_WAIT_MS,
        "metadata_max_age_ms": _METADATA_AGE_MS,
        "session_timeout_ms": session_ms,
        "rebalance_timeout_ms": session_ms,
        "heartbeat_interval_ms": session_ms // 12,
        # Of aiokafka's assignors, only this one keeps a partition of every topic together.
        "partition_assignment_strategy": [RangePartitionAssignor],
    }
    return _Consumer(kafka, **defaults | options)


@asynccontextmanager
async def consuming(
    kafka: Kafka, group: str | None = None, **options: Any
) -> AsyncIterator[AIOKafkaConsumer]:
    consumer = new_consumer(kafka, group, **options)
    try:
        with as_kafka_errors():
            await consumer.start()
            yield consumer
    finally:
        await close_consumer(consumer)


@asynccontextmanager
async def administering(kafka: Kafka) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**kafka.client_options())
    try:
        with as_kafka_errors():
            await admin.start()
            yield admin
    finally:
        await _close(admin.close(), admin._client)


async def close_consumer(consumer: AIOKafkaConsumer) -> None:
    if consumer._group_instance_id and consumer._coordinator:
        # A member with a fixed id would not say goodbye, and the others would wait for it.
        consumer._coordinator._group_instance_id = None
    await _close(consumer.stop(), consumer._client, consumer._coordinator, consumer._fetcher)


@asynccontextmanager
async def producing(
    kafka: Kafka, batch_bytes: int = BATCH_BYTES, **options: Any
) -> AsyncIterator[AIOKafkaProducer]:
    """What has not been acknowledged on the way out is dropped, never sent later."""
    producer = AIOKafkaProducer(
        **kafka.client_options(), enable_idempotence=True, max_batch_size=batch_bytes, **options
    )
    try:
        with as_kafka_errors():
            with Wait(kafka, "a producer's id", transactional_id=options.get("transactional_id")):
                await producer.start()
            yield producer
    finally:
        # Left alone, an idempotent producer tries a dead broker for ever, and `stop` waits.
        producer.client.ready = _refuse
        unsent = producer._message_accumulator
        unsent.fail_all(errors.ProducerClosed())
        # Its sender would trip over the failed batches, and log a traceback.
        unsent._pending_batches.update(*unsent._batches.values())
        unsent._batches.clear()
        unsent.reenqueue = lambda _: None
        await _close(producer.stop(), producer.client, producer._sender)


class BatchLimit:
    """A topic's limit is on a batch. We may not be allowed to ask it, so refusals teach it."""

    def __init__(self) -> None:
        self.bytes = BATCH_BYTES

    def lower(self, refused_at: int, record_bytes: int) -> bool:
        """False if the record travelled alone under that limit, and so is itself to blame."""
        if with_others := record_bytes < refused_at:
            self.bytes = min(self.bytes, refused_at // 4)
        return with_others


async def _refuse(*_: object, **__: object) -> bool:
    raise errors.ProducerClosed


async def _close(stopping: Any, client: Any, *parts: Any) -> None:
    """A stop that fails, or waits for a broker, leaves the tasks of the client's parts running."""
    try:
        await _briefly(stopping)
    finally:
        await _briefly(cancel([task for part in parts if part for task in _tasks_of(part)]))
        await _briefly(client.close())
        if client._md_update_fut:
            client._md_update_fut.cancel()


def _tasks_of(part: object) -> Iterator[asyncio.Task[Any]]:
    for held in vars(part).values():
        for each in held if isinstance(held, set) else [held]:
            if isinstance(each, asyncio.Task):
                yield each


async def _briefly(work: Any) -> None:
    task = asyncio.ensure_future(work)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    await asyncio.wait([task], timeout=_CLOSE_S)
    task.cancel()


async def fetch(
    consumer: AIOKafkaConsumer, most: int | None, wait_ms: int = _FETCH_WAIT_MS
) -> dict[TopicPartition, list[Message]]:
    # If its fetcher has ended, a consumer just goes on returning nothing.
    if (fetcher := consumer._fetcher.error_future).done():
        cause = None if fetcher.cancelled() else fetcher.exception()
        raise cause or errors.KafkaError("the fetcher has ended")
    # Faust would take the cancellation of one of aiokafka's tasks for an order to stop fetching.
    with as_kafka_errors():
        fetched = await consumer.getmany(timeout_ms=wait_ms, max_records=most)
    return {place: [message_of(each) for each in records] for place, records in fetched.items()}


async def learn_topics(consumer: AIOKafkaConsumer, topics: Iterable[str]) -> None:
    """Lets a consumer that is assigned nothing look up offsets without a first failed try."""
    await consumer._client.set_topics(list(topics))


def position_of(consumer: AIOKafkaConsumer, place: TopicPartition) -> int | None:
    """As `consumer.position`, but it never waits, so no fetch or rebalance can come between."""
    assignment = consumer._subscription.subscription.assignment
    state = assignment and assignment.state_value(place)
    return int(state.position) if state and state.has_valid_position else None


async def send(producer: AIOKafkaProducer, record: RawRecord) -> asyncio.Future[Any]:
    """Returns once the record is queued, with a future of the broker's answer."""
    (topic, partition), key, value = record
    sent: asyncio.Future[Any] = await producer.send(
        topic, value, key, partition, headers=headers_for(topic)
    )
    return sent


async def find_group_coordinator(producer: AIOKafkaProducer, group: str) -> None:
    """Waits until there is one."""
    await producer._sender._find_coordinator(CoordinationType.GROUP, group)
