"""How far a partition's inputs have been read, and whether they are still the same topics."""

import asyncio
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from aiokafka import AIOKafkaConsumer, TopicPartition

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.kafka import clients
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.failures import RETRY_S
from taxishare.runtime.stage import Message

_LOOKS = 12
_LAST = "last"


@dataclass(slots=True)
class Position:
    offsets: dict[str, int]
    """Of each input's next message. Kafka forgets an idle group's offsets, so these are used."""
    last: dict[str, tuple[int, float]] = field(default_factory=dict)
    """The offset and the stored time of each input's last message. Version 0.1 kept none."""

    @classmethod
    def read(cls, value: bytes, inputs: Iterable[str]) -> Self:
        stored = json.loads(value)
        last = {topic: (offset, at) for topic, (offset, at) in stored.get(_LAST, {}).items()}
        return cls({topic: stored.get(topic, 0) for topic in inputs}, last)

    def pack(self) -> bytes:
        return json.dumps({**self.offsets, _LAST: self.last}).encode()

    def move(self, batch: Sequence[Message], offsets: Mapping[str, int]) -> None:
        self.offsets |= offsets
        self.last |= {message.topic: _mark_of(message) for message in batch}


async def input_ends(kafka: Kafka, home: TopicPartition, position: Position) -> dict[str, int]:
    """An input also looks short to a broker that is behind, so several new clients must agree."""
    places = [TopicPartition(topic, home.partition) for topic in position.offsets]
    for _ in range(_LOOKS):
        async with clients.consuming(
            kafka, isolation_level="read_uncommitted", fetch_max_wait_ms=20
        ) as scout:
            await clients.learn_topics(scout, position.offsets)
            ends = {place.topic: end for place, end in (await scout.end_offsets(places)).items()}
            starts = await scout.beginning_offsets(places)
            lost = [
                place.topic
                for place in places
                if position.offsets[place.topic] > ends[place.topic]
                or await _was_replaced(scout, place, starts[place], position.last.get(place.topic))
            ]
        if not lost:
            return ends
        await asyncio.sleep(RETRY_S)
    raise TaxishareError(
        f"partition {home.partition} of {lost[0]} lacks what was last read from it, "
        f"so it was deleted or lost data; to start afresh, delete {home.topic} too"
    )


async def _was_replaced(
    scout: AIOKafkaConsumer, place: TopicPartition, start: int, last: tuple[int, float] | None
) -> bool:
    """A topic that was made again soon grows past the position, and its length tells nothing."""
    if last is None or last[0] < start:
        return False
    scout.assign([place])
    scout.seek(place, last[0])
    while not (found := (await clients.fetch(scout, 1, 20)).get(place)):
        if clients.position_of(scout, place) != last[0]:
            return True
    return _mark_of(found[0]) != last


def _mark_of(message: Message) -> tuple[int, float]:
    return message.offset, message.stored_time
