"""A partition that can't be read looks merely quiet, and shows no lag. This tells of it."""

import time

import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition, errors

from taxishare.runtime.kafka.connection import Kafka

log = structlog.get_logger()

LOOK_EVERY_S = 30
"""Longer than the broker takes to abort the transaction of a worker that died."""


class StallWatch:
    """A stall is something that stands just as it did at the last look."""

    def __init__(self, kafka: Kafka) -> None:
        self._kafka = kafka
        self._looked_at = time.monotonic()
        self._open: set[tuple[TopicPartition, int]] = set()
        self._answers: set[tuple[TopicPartition, int | None]] = set()
        self._lost = False

    def look(self, consumer: AIOKafkaConsumer) -> None:
        if time.monotonic() < self._looked_at + LOOK_EVERY_S:
            return
        self._looked_at = time.monotonic()
        # An outage is reported elsewhere. A partition that is paused, or has records waiting to be
        # taken, is not asked for.
        reachable = self._kafka.reachable_since is not None
        places = consumer.assignment() if reachable else set()
        asked_for = places - consumer.paused() - consumer._fetcher._records.keys()
        self._look_for_open_transactions(consumer, asked_for)
        silent = self._look_for_silent_leaders(consumer, asked_for)
        # A standby has no partitions to fall silent, nor has a member in a rebalance.
        was_lost, self._lost = self._lost, reachable and consumer._client.lost
        if (was_lost and self._lost) or 0 < silent == len(places):
            # aiokafka never returns to the addresses that it was given, but a new client does.
            raise errors.KafkaError("none of the brokers that it knows answers")

    def _look_for_open_transactions(
        self, consumer: AIOKafkaConsumer, places: set[TopicPartition]
    ) -> None:
        before, self._open = self._open, set()
        for place in places:
            readable, end = consumer.last_stable_offset(place), consumer.highwater(place)
            if readable is not None and end is not None and 0 <= readable < end:
                self._open.add((place, readable))
        for (topic, partition), offset in self._open & before:
            log.warning(
                "an open transaction holds back a partition; run `taxishare doctor`",
                topic=topic,
                partition=partition,
                offset=offset,
            )

    def _look_for_silent_leaders(
        self, consumer: AIOKafkaConsumer, places: set[TopicPartition]
    ) -> int:
        before = self._answers
        self._answers = {(place, consumer.last_poll_timestamp(place)) for place in places}
        silent = self._answers & before
        for (topic, partition), _ in silent:
            log.warning(
                "a partition's leader does not answer; check that broker, and its "
                "advertised.listeners",
                topic=topic,
                partition=partition,
            )
        return len(silent)
