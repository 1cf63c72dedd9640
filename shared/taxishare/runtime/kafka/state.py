"""A partition's records in its service's state topic: the worker's state, and its position."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from aiokafka import AIOKafkaProducer, TopicPartition

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.kafka import clients, transaction
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.position import Position, input_ends
from taxishare.runtime.kafka.wire import RawRecord

_VERSION = "v1"
_MOST_AT_ONCE = 2000


@dataclass(slots=True)
class Stored:
    position: Position
    state: dict[str, bytes]
    ends: dict[str, int]
    """How far each input went when this was read."""


@dataclass(slots=True)
class _Found:
    position: bytes = b"{}"
    state: dict[str, bytes] = field(default_factory=dict)


def state_records(
    home: TopicPartition, changes: Mapping[str, bytes | None], position: Position
) -> list[RawRecord]:
    prefix = f"{_VERSION}/{home.partition}"
    records: list[RawRecord] = [
        (home, stored_key(home.partition, key), value) for key, value in changes.items()
    ]
    return [*records, (home, f"{prefix}/position/".encode(), position.pack())]


def stored_key(partition: int, key: str) -> bytes:
    return f"{_VERSION}/{partition}/state/{key}".encode()


def worker_key(key: bytes) -> str | None:
    """The key that a worker gave a record of the state topic. None for delivery's own."""
    _version, _partition, kind, name = key.decode().split("/", 3)
    return name if kind == "state" else None


async def read_stored(
    kafka: Kafka, producer: AIOKafkaProducer, home: TopicPartition, inputs: tuple[str, ...]
) -> Stored:
    # The last owner's final commit may not be visible yet, but it is below this end.
    mark = home, f"{_VERSION}/{home.partition}/mark/".encode(), None
    end = await transaction.end_of(producer, mark)
    found = _Found()
    if end:
        async with clients.consuming(kafka, fetch_max_wait_ms=20) as reader:
            reader.assign([home])
            while await reader.position(home) < end:
                for record in (await clients.fetch(reader, _MOST_AT_ONCE, 20)).get(home, ()):
                    _apply(found, home, record.key or b"", record.value)
    position = Position.read(found.position, inputs)
    return Stored(position, found.state, await input_ends(kafka, home, position))


def _apply(found: _Found, home: TopicPartition, key: bytes, value: bytes | None) -> None:
    match key.decode().split("/", 3):
        case [version, _, "state", name] if version == _VERSION:
            if value is None:
                found.state.pop(name, None)
            else:
                found.state[name] = value
        case [version, _, "position", _] if version == _VERSION and value:
            found.position = value
        case [version, _, "mark", _] if version == _VERSION:
            pass  # It shows only if the broker lost its abort.
        case _:
            raise TaxishareError(f"{home.topic} holds a record from a newer release; upgrade")
