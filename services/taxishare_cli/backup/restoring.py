"""Puts a backup into a broker that has none of our records.

The broker is marked until the end, so no service starts on half of it. A file always gives each
partition the same records in the same order, so a restore that was cut off goes on from their ends.
"""

import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from itertools import islice

from aiokafka import AIOKafkaProducer, TopicPartition, errors

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.runtime.kafka import clients, layout
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.retention import state_topic, wanted_topics
from taxishare.runtime.kafka.state import stored_key
from taxishare.runtime.kafka.topic_settings import change_settings
from taxishare.runtime.kafka.topic_setup import set_up
from taxishare.runtime.kafka.wire import headers_for
from taxishare_cli.backup.archive import COPIED, STATES, TOPICS, Archive, Saved
from taxishare_cli.topic_reader import TopicReader, administering, answered, reading

_TIME_TYPE = "message.timestamp.type"
_BROKERS_TIME = 1
_AT_ONCE = 500
_START_AGAIN = "delete the topics, and restore again with nothing else writing to them"


async def check_broker(kafka: Kafka, archive: Archive) -> None:
    async with reading(kafka) as reader:
        await _check_empty(reader, archive)


async def restore(kafka: Kafka, archive: Archive) -> list[str]:
    """After `check_broker`. Gives the topics whose records could not keep their own times."""
    wanted = wanted_topics(kafka.settings, None)
    wanted |= state_topic(kafka.settings, "pricing") | state_topic(kafka.settings, "notifier")
    try:
        await set_up(kafka, wanted, archive.manifest.id)
        if lacking := sorted(kafka.lacking & archive.manifest.records.keys()):
            raise TaxishareError(f"have an administrator create {lacking[0]}, and restore again")
        stamped = [topic for topic in COPIED if _TIME_TYPE in wanted[topic]]
        await check_broker(kafka, archive)  # A service may have started since.
        async with reading(kafka) as reader, _keeping_our_times(kafka, stamped):
            restamped = [
                x for x in TOPICS if await _fill(kafka, reader, archive, x) and x in COPIED
            ]
        async with answered():
            await layout.record_layout(kafka)
    except BrokerUnavailableError:
        reason = "Kafka stopped answering; run the same command again, and it will go on"
        raise TaxishareError(reason) from None
    return restamped


async def _check_empty(reader: TopicReader, archive: Archive) -> None:
    if unfinished := await reader.being_restored():
        if unfinished == archive.manifest.id:
            return
        raise TaxishareError(
            "the restore of another backup into this broker has not finished; finish it with "
            "that file, or delete the topics"
        )
    # An outside producer may already be sending requests, which harms nothing.
    ours = [x for x in reader.partitions if x.startswith("taxishare.") and x != topics.REQUESTS]
    if used := sorted(place.topic for place, end in (await reader.ends_of(*ours)).items() if end):
        raise TaxishareError(
            f"this broker is in use: {used[0]} has records, and nothing is ever overwritten; "
            "restore into a broker on which no service has started"
        )


@asynccontextmanager
async def _keeping_our_times(kafka: Kafka, names: list[str]) -> AsyncIterator[None]:
    """Retention and the report go by a record's time, which the broker would set to now."""
    async with administering(kafka) as admin:
        changed = [x for x in names if await change_settings(admin, x, {_TIME_TYPE: "CreateTime"})]
    yield
    async with administering(kafka) as admin:
        for topic in changed:
            await change_settings(admin, topic, {_TIME_TYPE: "LogAppendTime"})


async def _fill(kafka: Kafka, reader: TopicReader, archive: Archive, topic: str) -> bool:
    """True if the broker gave the records its own time."""
    ends, counts = await reader.ends_of(topic), Counter[TopicPartition]()
    last = {
        x: await reader.message_at(topic, x.partition, end - 1) for x, end in ends.items() if end
    }

    def not_yet_there() -> Iterator[tuple[TopicPartition, Saved]]:
        for place, record in _placed(kafka, archive, topic):
            counts[place] += 1
            if counts[place] > ends[place]:
                yield place, record
            elif counts[place] == ends[place] and (x := last[place]) and x.value != record.value:
                raise TaxishareError(f"{topic} holds other records than the file; {_START_AGAIN}")

    restamped, rest = False, not_yet_there()
    async with clients.producing(kafka) as producer:
        while some := list(islice(rest, _AT_ONCE)):
            restamped |= await _send(producer, some)
    if +Counter(await reader.ends_of(topic)) != counts:
        raise TaxishareError(f"{topic} holds other records than the file; {_START_AGAIN}")
    return restamped


def _placed(kafka: Kafka, archive: Archive, topic: str) -> Iterator[tuple[TopicPartition, Saved]]:
    for record in archive.records(topic):
        key = (record.key or b"").decode(errors="replace")
        if topic in STATES:
            partition = kafka.partition_of(key.partition("/")[0])
            yield TopicPartition(topic, partition), record._replace(key=stored_key(partition, key))
        else:
            yield TopicPartition(topic, kafka.partition_of(key)), record


async def _send(producer: AIOKafkaProducer, some: list[tuple[TopicPartition, Saved]]) -> bool:
    # A new webhook receiver is sent what is stamped after its start, so no time may lie ahead.
    now_ms, topic, sent = int(time.time() * 1000), some[0][0].topic, []
    async with answered():
        try:
            for place, (at_ms, key, value) in some:
                when, headers = min(at_ms, now_ms), headers_for(topic)
                sent.append(await producer.send(topic, value, key, place.partition, when, headers))
            return any([(await each).timestamp_type == _BROKERS_TIME for each in sent])
        except (errors.MessageSizeTooLargeError, errors.InvalidTimestampError) as error:
            raise TaxishareError(
                f"{topic} refuses a record ({type(error).__name__}); raise its max.message.bytes "
                "or message.timestamp.before.max.ms, and restore again"
            ) from None
        finally:
            for each in sent:
                each.cancel()
