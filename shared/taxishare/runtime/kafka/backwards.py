"""Reading a partition from its end to its beginning, and passing over most of it unparsed.

A consumer spends tens of microseconds on each transaction, and a year has millions. So this
fetches the batches itself, and gives aiokafka's parser only those that may be wanted.
"""

import struct
from collections.abc import AsyncIterator, Collection, Iterator

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.memory_records import MemoryRecords

from taxishare.events.message import Message
from taxishare.runtime.kafka.wire import message_of

_SPAN = 2000
_FETCH_BYTES = 2**20
# Of a batch's header: base offset, length, attributes, last offset's delta and count of records.
_HEADER = struct.Struct(">qi9xhi30xi")
_BEFORE_LENGTH_ENDS = 12
_CONTROL = 0x20
_WITH_READ_REPLICA = 11


def spans(first: int, end: int) -> Iterator[range]:
    """Runs of offsets, the newest first."""
    return (range(max(stop - _SPAN, first), stop) for stop in range(end, first, -_SPAN))


async def read_span(
    consumer: AIOKafkaConsumer, place: TopicPartition, span: range, unwanted: Collection[bytes]
) -> AsyncIterator[list[Message]]:
    """Its committed messages in order, but for those that hold one of the `unwanted` texts."""
    offset = span.start
    while offset < span.stop:
        data, aborted = await _fetch(consumer, place, offset)
        # A transaction's marker matters only where it ends an aborted one.
        wanted, after = _wanted_batches(data, span.stop, unwanted, with_markers=bool(aborted))
        if after <= offset:
            raise errors.KafkaError(f"{place} gave nothing at offset {offset}")
        records = PartitionRecords(
            place, MemoryRecords(wanted), aborted, offset, None, None, True, READ_COMMITTED
        )
        yield [
            message_of(record)
            for record in records
            if record.offset < span.stop and not any(x in (record.value or b"") for x in unwanted)
        ]
        offset = after


async def _fetch(
    consumer: AIOKafkaConsumer, place: TopicPartition, offset: int
) -> tuple[bytes, list[tuple[int, int]]]:
    """Batches, of which the last may be cut short, and the aborted transactions among them."""
    client = consumer._client
    if (leader := client.cluster.leader_for_partition(place)) in (None, -1):
        raise errors.LeaderNotAvailableError(place)
    wanted = [(place.topic, [(place.partition, offset, _FETCH_BYTES)])]
    response = await client.send(leader, FetchRequest(500, 1, _FETCH_BYTES, READ_COMMITTED, wanted))
    ((_, ((_, code, *rest),)),) = response.topics
    if code:
        raise errors.for_code(code)(place)
    return rest[-1], rest[-3 if response.API_VERSION >= _WITH_READ_REPLICA else -2]


def _wanted_batches(
    data: bytes, stop: int, unwanted: Collection[bytes], *, with_markers: bool
) -> tuple[bytes, int]:
    """With the offset that follows those that were looked at."""
    kept, at, after, last_header = [], 0, 0, len(data) - _HEADER.size
    while at <= last_header and after < stop:
        base, length, attributes, delta, count = _HEADER.unpack_from(data, at)
        if (end := at + _BEFORE_LENGTH_ENDS + length) > len(data):
            break
        if attributes & _CONTROL:
            keep = with_markers
        elif count == 1:
            keep = True
            for text in unwanted:
                keep = keep and data.find(text, at, end) < 0
        else:  # in a compressed batch no text is found, so it is kept
            keep = sum(data.count(text, at, end) for text in unwanted) != count
        if keep:
            kept.append(data[at:end])
        at, after = end, base + delta + 1
    return b"".join(kept), after
