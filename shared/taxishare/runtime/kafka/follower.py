"""Reading a topic alone, with no group, to keep a view of it in memory."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence

from aiokafka import AIOKafkaConsumer, TopicPartition, errors

from taxishare.runtime.kafka import clients
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.failures import Wait, pause_after
from taxishare.runtime.stage import Message
from taxishare.runtime.tasks import until_one_ends

_PATIENCE_S = 3
_MOST_AT_ONCE = 2000


class Follower:
    """Hands over each committed message once, in order, one partition's at a time."""

    def __init__(
        self,
        kafka: Kafka,
        topic: str,
        partitions: Iterable[int],
        on_messages: Callable[[Sequence[Message]], Awaitable[None]],
        since: float | None = None,
        starts: Mapping[int, int] | None = None,
    ) -> None:
        """`starts` gives the first offset of some partitions. The others begin at `since`."""
        self._kafka = kafka
        self._topic = topic
        self._places = [TopicPartition(topic, partition) for partition in set(partitions)]
        self._on_messages = on_messages
        self._since, self._starts = since, dict(starts or {})
        self._handed_over: dict[int, int] = {}
        self._first_ends: dict[int, int] | None = None
        self._first_reading = Wait(kafka, "the end of a topic", topic=topic)
        self._moved = asyncio.Event()
        self._asked = asyncio.Event()
        self._next_ends: asyncio.Future[dict[int, int]] | None = None

    @property
    def ready(self) -> bool:
        ends = self._first_ends
        return ends is not None and all(self._handed_over[x] >= end for x, end in ends.items())

    async def run(self) -> None:
        with self._first_reading:
            while True:
                try:
                    await self._follow()
                except errors.KafkaError as error:
                    await pause_after(error, self._kafka)

    async def catch_up(self, partition: int | None = None) -> dict[int, int]:
        """Returns the partitions' ends, once all before that of one, or of each, is handed over."""
        if self._next_ends is None:
            self._next_ends = asyncio.get_running_loop().create_future()
            self._asked.set()
        try:
            async with asyncio.timeout(self._kafka.timeouts.scaled(_PATIENCE_S)):
                ends = await asyncio.shield(self._next_ends)
                for each in ends if partition is None else [partition]:
                    while self._handed_over[each] < ends[each]:
                        await self._moved.wait()
                return ends
        except TimeoutError:
            raise BrokerUnavailableError from None

    async def _follow(self) -> None:
        # Look-ups have their own connection, or each would wait behind an idle fetch.
        # They count open transactions, behind which a committed message may be hidden.
        async with (
            clients.consuming(self._kafka) as reader,
            clients.consuming(self._kafka, isolation_level="read_uncommitted") as scout,
        ):
            await self._begin(reader, scout)
            await until_one_ends(self._read(reader), self._look_up_ends(scout))

    async def _begin(self, reader: AIOKafkaConsumer, scout: AIOKafkaConsumer) -> None:
        await clients.learn_topics(scout, [self._topic])
        if self._first_ends is None:
            ends = await self._ends(scout)
            since_ms = max(0, int((self._since or 0) * 1000))
            starts = await scout.offsets_for_times(dict.fromkeys(self._places, since_ms))
            self._handed_over = ends | {x.partition: at.offset for x, at in starts.items() if at}
            for partition, start in self._starts.items():
                self._handed_over[partition] = max(self._handed_over[partition], start)
            self._first_ends = ends
        if self._places:
            reader.assign(self._places)
        for place in self._places:
            reader.seek(place, self._handed_over[place.partition])

    async def _read(self, reader: AIOKafkaConsumer) -> None:
        while True:
            fetched = await clients.fetch(reader, _MOST_AT_ONCE)
            # Markers and aborted records move a position too, and hand nothing over.
            for place, position in [(x, clients.position_of(reader, x)) for x in self._places]:
                if messages := fetched.get(place):
                    await self._on_messages(messages)
                if position is not None:
                    self._handed_over[place.partition] = position
            if self.ready:
                self._first_reading.end()
            self._moved.set()
            self._moved.clear()

    async def _look_up_ends(self, scout: AIOKafkaConsumer) -> None:
        """One look-up answers all who asked before it was sent."""
        while True:
            await self._asked.wait()
            self._asked.clear()
            waiting, self._next_ends = self._next_ends, None
            assert waiting is not None
            try:
                waiting.set_result(await self._ends(scout))
            except errors.KafkaTimeoutError:
                # Its callers gave up long ago. Raising would cut a hand-over short.
                continue

    async def _ends(self, scout: AIOKafkaConsumer) -> dict[int, int]:
        return {x.partition: end for x, end in (await scout.end_offsets(self._places)).items()}
