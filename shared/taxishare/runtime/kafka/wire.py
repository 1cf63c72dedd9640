"""Between Kafka's records and our messages. Whoever wrote a record, its message reads alike."""

import time

from aiokafka import ConsumerRecord, TopicPartition

from taxishare.events import topics
from taxishare.events.binary_mode import CONTENT_TYPE, STRUCTURED, as_structured
from taxishare.events.envelope import source_of
from taxishare.events.message import Message, Outgoing
from taxishare.runtime.kafka.connection import Kafka

RawRecord = tuple[TopicPartition, bytes, bytes | None]
"""A place, a key and a value."""

OPEN_TO_OTHERS = frozenset({topics.REQUESTS, topics.TRIP_HISTORY})
_PUBLIC = OPEN_TO_OTHERS | {
    topics.ASSIGNMENTS,
    topics.SETTLEMENTS,
    topics.PROGRESS,
    topics.MOVES,
    topics.DEAD_LETTERS,
}
_BROKERS_TIME = 1
_OUR_SOURCE = f'"source":"{source_of("")}'.encode()
_SOURCE_WITHIN_BYTES = 128


def message_of(record: ConsumerRecord) -> Message:
    value = as_structured(record.value, record.headers) if record.headers else record.value
    stamped = max(record.timestamp or 0, 0) / 1000
    place = record.topic, record.partition, record.offset
    if _has_a_trusted_time(record):
        return Message(*place, stamped, record.key, value)
    return Message(*place, time.time(), record.key, value, senders_time=stamped)


def _has_a_trusted_time(record: ConsumerRecord) -> bool:
    """The broker's clock and our own are trusted. A kiosk's is not."""
    return (
        record.timestamp_type == _BROKERS_TIME
        or record.topic not in OPEN_TO_OTHERS
        or _OUR_SOURCE in (record.value or b"")[:_SOURCE_WITHIN_BYTES]
    )


def record_of(kafka: Kafka, outgoing: Outgoing) -> RawRecord:
    place = TopicPartition(outgoing.topic, kafka.partition_of(outgoing.terminal))
    key = outgoing.terminal if outgoing.key is None else outgoing.key
    return place, key.encode(errors="replace"), outgoing.value


def headers_for(topic: str) -> list[tuple[str, bytes]]:
    """Without this header, a CloudEvents reader takes a record to be in binary mode."""
    return [(CONTENT_TYPE, STRUCTURED.encode())] if topic in _PUBLIC else []
