"""One step's records and offsets, committed together or not at all."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import AbstractAsyncContextManager

from aiokafka import AIOKafkaProducer, TopicPartition, errors

from taxishare.runtime.kafka import clients
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.wire import RawRecord

TIMEOUT_S = 10
"""After this the broker aborts a dead worker's transaction, and readers can go on."""


class TooLargeError(Exception):
    def __init__(self, record: RawRecord) -> None:
        place, _, value = record
        self.topic: str = place.topic
        self.size = len(value or b"")
        super().__init__(f"{self.topic} does not take a record of {self.size} bytes")


def producing(
    kafka: Kafka, name: str, batch_bytes: int = clients.BATCH_BYTES
) -> AbstractAsyncContextManager[AIOKafkaProducer]:
    """Starting it fences the last producer of this name, and aborts what that left open."""
    return clients.producing(
        kafka,
        batch_bytes,
        transactional_id=name,
        transaction_timeout_ms=TIMEOUT_S * 1000,
        # A busy broker often asks for a retry, and each rider in the step waits for it.
        retry_backoff_ms=25,
    )


async def end_of(producer: AIOKafkaProducer, mark: RawRecord) -> int:
    """Where a partition ends, found by writing a record to it and aborting that.

    A broker that wakes from a pause takes itself for the leader, and if it is merely asked, it
    gives the end that it last knew. It can't have a write acknowledged.
    """
    async with asyncio.timeout(TIMEOUT_S):
        await producer.begin_transaction()
        stored = await (await clients.send(producer, mark))
        await producer.abort_transaction()
    if stored.offset < 0:  # a broker may give none for a write that was sent twice
        raise errors.KafkaError("the broker gave no offset")
    return int(stored.offset)


async def commit(
    producer: AIOKafkaProducer,
    records: Sequence[RawRecord],
    offsets: Mapping[TopicPartition, int],
    group: str,
) -> None:
    """After any error the producer is spent. Starting the next one aborts what this left open."""
    sent = []
    try:
        async with asyncio.timeout(TIMEOUT_S):
            await producer.begin_transaction()
            for record in records:
                sent.append(await clients.send(producer, record))
            if offsets:
                await producer.send_offsets_to_transaction(offsets, group)
            # aiokafka would commit even though one of these had failed.
            for record, future in zip(records, sent, strict=True):  # noqa: B007
                await future
            await producer.commit_transaction()
    except errors.MessageSizeTooLargeError:
        raise TooLargeError(record) from None
    finally:
        for future in sent:
            future.cancel()
