"""A partition's messages that have been fetched and not yet committed."""

import asyncio
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from heapq import merge
from typing import Protocol

from aiokafka import TopicPartition

from taxishare.runtime.kafka import metrics
from taxishare.runtime.stage import Message

MOST_MESSAGES = 2000
_MOST_BYTES = 8 * 2**20


@dataclass(frozen=True, slots=True)
class Fetched:
    """Every committed message of a topic's partition from `start` up to `stop`."""

    place: TopicPartition
    start: int
    stop: int
    end: int
    """How far the partition goes."""
    messages: Sequence[Message]


class Fetcher(Protocol):
    def fetch_from(self, place: TopicPartition, offset: int) -> None: ...

    def hold(self, place: TopicPartition) -> None: ...


class Inbox:
    """Takes each offset once and leaves none out, whatever was fetched twice or dropped."""

    def __init__(self, partition: int, source: Fetcher) -> None:
        self._partition = partition
        self._source = source
        self._queues: dict[str, deque[Message]] = {}
        self._next: dict[str, int] = {}
        self._ends: dict[str, int] = {}
        self._held: set[str] = set()
        self._arrived = asyncio.Event()

    @property
    def has_a_batch(self) -> bool:
        return any(_fills(queue, batches=1) for queue in self._queues.values())

    def start_at(self, offsets: Mapping[str, int], ends: Mapping[str, int]) -> None:
        self._queues = {topic: deque() for topic in offsets}
        self._next, self._ends, self._held = dict(offsets), dict(ends), set()
        for topic in offsets:
            self._fetch(topic)
            self._report_lag(topic)

    def put(self, fetched: Fetched) -> None:
        topic = fetched.place.topic
        if topic not in self._next or topic in self._held:
            return
        expected = self._next[topic]
        if fetched.start > expected:
            self._fetch(topic)
            return
        queue = self._queues[topic]
        queue.extend(message for message in fetched.messages if message.offset >= expected)
        self._next[topic] = max(expected, fetched.stop)
        self._ends[topic] = max(self._ends[topic], fetched.end)
        if _fills(queue, batches=3):
            self._held.add(topic)
            self._source.hold(fetched.place)
        self._report_lag(topic)
        self._arrived.set()

    def peek(self, most: int = MOST_MESSAGES) -> list[Message]:
        """The oldest first, and each topic's in its own order."""
        batch: list[Message] = []
        size = 0
        for message in merge(*self._queues.values(), key=_sent_at):
            if len(batch) == most or size >= _MOST_BYTES:
                break
            batch.append(message)
            size += _size(message)
        return batch

    def offsets_after(self, batch: Sequence[Message]) -> dict[str, int]:
        last = {message.topic: message.offset for message in batch}
        # Past the last one there may be markers, which would show as lag for ever.
        return {
            topic: self._next[topic] if self._queues[topic][-1].offset == offset else offset + 1
            for topic, offset in last.items()
        }

    def remove(self, batch: Sequence[Message]) -> None:
        for message in batch:
            self._queues[message.topic].popleft()
        for topic, queue in self._queues.items():
            if topic in self._held and not _fills(queue, batches=2):
                self._held.remove(topic)
                self._fetch(topic)
            self._report_lag(topic)

    async def wait_for_message(self, timeout_s: float | None) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not any(self._queues.values()):
                    await self._arrival()

    async def wait_for_backlog(self, timeout_s: float) -> None:
        """Until what there was at the start is here, or as much of it as is held at once."""
        ends = dict(self._ends)
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while any(self._next[x] < end and x not in self._held for x, end in ends.items()):
                    await self._arrival()

    def close(self) -> None:
        for topic in self._queues:
            metrics.LAG.remove(topic, self._partition)
        self._queues, self._next = {}, {}

    async def _arrival(self) -> None:
        self._arrived.clear()
        await self._arrived.wait()

    def _fetch(self, topic: str) -> None:
        self._source.fetch_from(TopicPartition(topic, self._partition), self._next[topic])

    def _report_lag(self, topic: str) -> None:
        queue = self._queues[topic]
        served = queue[0].offset if queue else self._next[topic]
        metrics.LAG.labels(topic, self._partition).set(max(0, self._ends[topic] - served))


def _sent_at(message: Message) -> float:
    """In a backlog, a request that was timed as it was read must still precede its cancel."""
    return min(message.stored_time, message.timestamp)


def _size(message: Message) -> int:
    return len(message.key or b"") + len(message.value or b"")


def _fills(queue: deque[Message], batches: int) -> bool:
    return len(queue) >= batches * MOST_MESSAGES or sum(map(_size, queue)) >= batches * _MOST_BYTES
