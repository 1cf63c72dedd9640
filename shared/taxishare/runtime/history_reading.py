"""From the messages of `taxishare.trip-history` to changes of each terminal's history."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import cast

import numpy as np
import prometheus_client
from aiokafka import AIOKafkaConsumer, TopicPartition, errors

from taxishare.domain.errors import RefusedError
from taxishare.domain.joint import JointRecords
from taxishare.domain.trips import Trips
from taxishare.events import topics
from taxishare.events.envelope import decode, source_of
from taxishare.events.message import Message
from taxishare.events.trips import (
    TOPIC_EVENTS,
    JointRecorded,
    TripsRecorded,
    TripsWithdrawn,
    trips_of,
)
from taxishare.history.changes import Backlog, Changes
from taxishare.history.rows import join, take
from taxishare.runtime.kafka import clients
from taxishare.runtime.kafka.backwards import read_span, spans
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.failures import pause_after
from taxishare.settings.terminal import Settings, Terminal

DROPPED = prometheus_client.Counter(
    "taxishare_history_dropped", "Past trips not kept", ["terminal", "reason"]
)

_CLOCK_SKEW_S = 86_400
_PRICING = source_of("pricing")

_Heard = tuple[TripsRecorded | JointRecorded, float]
"""An event, and when it was published."""


def gather(
    messages: Sequence[Message], terminals: Mapping[str, Settings], into: Mapping[str, Changes]
) -> dict[str, float]:
    """Returns when the last settled ride began, for each subject that has one among them."""
    heard, rides = defaultdict[str, list[_Heard]](list), {}
    for message in messages:
        try:
            event = decode(message.value, TOPIC_EVENTS)
        except RefusedError:
            continue  # ingest makes a dead letter of it
        data = event.data
        heard[event.terminal].append((data, message.timestamp))
        if event.envelope.source == _PRICING and isinstance(data, TripsRecorded) and data.trips[0]:
            rides[event.terminal] = data.trips[0].started_at
    for name in heard.keys() & terminals:
        for kind, run in groupby(heard[name], lambda each: type(each[0])):
            table = _table(list(run), terminals[name].terminal)
            into[name].hear(table, withdrawn=kind is TripsWithdrawn)
    return {name: at.timestamp() for name, at in rides.items() if at.tzinfo}


def _table(run: Sequence[_Heard], terminal: Terminal) -> Trips | JointRecords:
    """Of events of one type."""
    events, published = zip(*run, strict=True)
    table: Trips | JointRecords
    if isinstance(events[0], TripsRecorded):
        table, rows = trips_of(events, terminal), [event.trips for event in events]
    else:
        tables = [cast(JointRecorded, event).table(terminal) for event in events]
        table, rows = join(tables), [event.records for event in events]
    sizes = [sum(row is not None for row in each) for each in rows]
    # Such a trip would stay the newest, and so never make way for a real one.
    past = table.started_at <= np.repeat(published, sizes) + _CLOCK_SKEW_S
    DROPPED.labels(terminal.id, "unreadable").inc(sum(map(len, rows)) - len(table))
    DROPPED.labels(terminal.id, "in the future").inc(int((~past).sum()))
    return take(table, past)


async def read_backlogs(
    kafka: Kafka, terminals: Mapping[str, Settings]
) -> tuple[dict[str, Backlog], dict[int, int]]:
    """What each history needs of the topic so far, and the offsets at which to go on."""
    places = [TopicPartition(topics.TRIP_HISTORY, each) for each in range(kafka.partitions)]
    while True:
        backlogs = {name: Backlog(settings) for name, settings in terminals.items()}
        try:
            async with clients.consuming(kafka) as consumer:
                await clients.learn_topics(consumer, [topics.TRIP_HISTORY])
                ends = await consumer.end_offsets(places)
                for place, first in (await consumer.beginning_offsets(places)).items():
                    await _read_back(consumer, place, range(first, ends[place]), backlogs)
                return backlogs, {place.partition: end for place, end in ends.items()}
        except errors.KafkaError as error:
            await pause_after(error, kafka)


async def _read_back(
    consumer: AIOKafkaConsumer, place: TopicPartition, whole: range, backlogs: dict[str, Backlog]
) -> None:
    """Rides come in order, so once they are too old to keep, the earlier ones need no parsing.

    A file of any age may lie among them, so the reading goes on to the partition's beginning.
    """
    terminals = {name: backlog.settings for name, backlog in backlogs.items()}
    unwanted: set[bytes] = set()
    for span in spans(whole.start, whole.stop):
        changes, rides = defaultdict[str, Changes](Changes), dict[str, float]()
        async for messages in read_span(consumer, place, span, unwanted):
            if messages:
                rides |= await asyncio.to_thread(gather, messages, terminals, changes)
        for name, each in changes.items():
            await asyncio.to_thread(backlogs[name].add_earlier, each)
        for name, began_at in rides.items():
            if name not in backlogs or backlogs[name].has_no_use_before(began_at):
                unwanted.add(_mark_of_a_ride(name))


def _mark_of_a_ride(terminal: str) -> bytes:
    """As `encode` writes it. No JSON string can hold it, since its quotes would be escaped."""
    kind = TripsRecorded.event_type
    return f'"source":"{_PRICING}","type":"{kind}","subject":"{terminal}"'.encode()
