"""A trial of the path that every rider takes, and a search for a transaction that blocks it."""

import asyncio
import time
import uuid

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.replies import Verdict
from taxishare.runtime.kafka import clients, transaction
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.coordinators import coordinated_producer
from taxishare.runtime.kafka.failures import raise_if_denied
from taxishare.runtime.kafka.topic_setup import partition_counts
from taxishare.runtime.kafka.wire import message_of
from taxishare_cli.doctor.finding import Finding
from taxishare_cli.topic_reader import administering, answered

_READ_BACK_S = 20
_HANGING_S = 60
"""The broker would have aborted a transaction of ours long before this."""
_SECOND_LOOK_S = 1


async def check_transactions(kafka: Kafka) -> list[Finding]:
    async with administering(kafka) as admin:
        counts = await partition_counts(admin)
    places = [
        TopicPartition(topic, partition)
        for topic, count in counts.items()
        for partition in range(count if topic.startswith("taxishare.") else 0)
    ]
    findings = []
    try:
        blocked = await _blocked(kafka, places)
        replies = [place for place in places if place.topic == topics.REPLIES]
        findings += [_hanging(place, *found) for place, found in blocked.items()]
        if blocked.keys().isdisjoint(replies):
            findings.append(Finding("ok", "transactions", await _try_one(kafka, replies)))
    except TaxishareError as error:
        findings.append(Finding("fault", "transactions", str(error)))
    return findings


async def _try_one(kafka: Kafka, places: list[TopicPartition]) -> str:
    """Commits a reply to a command that nobody gave, which the services pass over."""
    name = f"taxishare.doctor.{uuid.uuid4().hex}"
    try:
        async with coordinated_producer(kafka, name) as producer:
            if not places:
                return "one can be started; there are no topics yet to try it on"
            await _commit_and_read_back(kafka, producer, name, places)
    except errors.KafkaError as error:
        raise_if_denied(error)
        raise TaxishareError(
            f"a trial on {topics.REPLIES} failed ({error}); check that its min.insync.replicas "
            "and the broker's transaction.state.log.min.isr are no more than the replicas in sync"
        ) from None
    return "one was committed, and a group read it back"


async def _commit_and_read_back(
    kafka: Kafka, producer: AIOKafkaProducer, name: str, places: list[TopicPartition]
) -> None:
    value = encode(Verdict(command=name), terminal="doctor", service="doctor")
    async with (
        clients.consuming(kafka, name, auto_offset_reset="latest", fetch_max_wait_ms=20) as reader,
        asyncio.timeout(_READ_BACK_S),
    ):
        reader.subscribe([topics.REPLIES])
        while not all(x in reader.assignment() and _has_begun(reader, x) for x in places):
            await clients.fetch(reader, 1000, 20)
        await transaction.commit(producer, [(x, b"doctor", value) for x in places], {}, name)
        unread = set(places)
        while unread:
            fetched = await clients.fetch(reader, 1000, 20)
            unread -= {x for x, some in fetched.items() if any(m.value == value for m in some)}


def _has_begun(reader: AIOKafkaConsumer, place: TopicPartition) -> bool:
    return clients.position_of(reader, place) is not None


async def _blocked(
    kafka: Kafka, places: list[TopicPartition]
) -> dict[TopicPartition, tuple[int, float | None]]:
    """Where readers stop short of the end: the offset, and its record's age if that is known."""
    if not places:
        return {}
    async with (
        answered(),
        clients.consuming(kafka) as reader,
        clients.consuming(kafka, isolation_level="read_uncommitted", fetch_max_wait_ms=20) as scout,
    ):
        for consumer in (reader, scout):
            await clients.learn_topics(consumer, {place.topic for place in places})
        ends = await scout.end_offsets(places)
        stops = {x: at for x, at in (await reader.end_offsets(places)).items() if at < ends[x]}
        if not stops:
            return {}
        # A transaction that is in full swing will have ended by then.
        await asyncio.sleep(_SECOND_LOOK_S)
        found: dict[TopicPartition, tuple[int, float | None]] = {}
        for place, stop in (await reader.end_offsets(list(stops))).items():
            if stop == stops[place]:
                scout.assign([place])
                scout.seek(place, stop)
                message = message_of(await scout.getone())
                if message.senders_time is not None:
                    found[place] = stop, None
                elif (age_s := time.time() - message.timestamp) > _HANGING_S:
                    found[place] = stop, age_s
    return found


def _hanging(place: TopicPartition, offset: int, age_s: float | None) -> Finding:
    how_long = "a time that only its sender knows" if age_s is None else f"{age_s / 60:.0f} min"
    return Finding(
        "warning" if age_s is None else "fault",
        "transactions",
        f"one has been open for {how_long}, and nothing after it can be read; if "
        "`kafka-transactions.sh find-hanging` lists it, end it with `kafka-transactions.sh abort "
        f"--topic {place.topic} --partition {place.partition} --start-offset {offset}`, "
        "as docs/how-it-works/delivery.md says",
    )
