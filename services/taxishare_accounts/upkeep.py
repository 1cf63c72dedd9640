"""Checks that Kafka still holds what the file was built from, and says what is amiss."""

import asyncio
from collections.abc import Collection, Iterable
from math import inf

import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from taxishare.books.entries import BOOKS_KEY
from taxishare.events import topics
from taxishare.runtime.kafka import clients
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.failures import pause_after
from taxishare.runtime.kafka.follower import Follower
from taxishare_accounts import ledger, positions, story
from taxishare_accounts.database import Database, Db

_EVERY_S = 60
_PATIENCE_S = 10
_REMADE = (
    "{} is no longer the topic that the accounts' file was built from; start the service again"
)

log = structlog.get_logger()


class Upkeep:
    def __init__(self, kafka: Kafka, database: Database) -> None:
        self._kafka, self._database = kafka, database
        self.why_not_decide: str | None = None
        self._will_expire: str | None = None

    async def starts(self, followed: Collection[str]) -> dict[str, dict[int, int]]:
        """Where to go on in each partition. What was read from a remade topic is dropped."""
        while True:
            try:
                remade = await self._remade(followed)
                await self._check_retention()
                break
            except errors.KafkaError as error:
                await pause_after(error, self._kafka)
        if any(place.topic == topics.BOOKS for place in remade):
            # It may now be the only record of what was refunded and paid.
            keep = await self._database.run(ledger.last_number) > 0
            log.warning("Kafka's books are not those of the file; building it again", kept=keep)
            self._database.start_afresh(keep)
        for topic, partition in remade:
            await self._database.run(story.drop_before, topic, partition, inf)
            await self._database.run(positions.forget, topic, partition)
        read = {topic: await self._database.run(positions.last_read, topic) for topic in followed}
        return {topic: {p: at + 1 for p, (at, _) in read[topic].items()} for topic in followed}

    async def run(self, followed: Collection[str]) -> None:
        while True:
            await asyncio.sleep(_EVERY_S)
            try:
                if remade := await self._remade(followed):
                    self._database.fail(_REMADE.format(remade[0].topic))
            except errors.KafkaError:
                continue  # The followers tell of a broker that is away.

    async def catch_up_with(self, books: Follower) -> None:
        """A decision must not go into other books than those that it was made on."""
        read = await self._database.run(positions.last_read, topics.BOOKS)
        ends = await books.catch_up()
        if any(offset >= ends[partition] for partition, (offset, _) in read.items()):
            raise BrokerUnavailableError(str(self._database.fail(_REMADE.format(topics.BOOKS))))

    def warnings(self, db: Db) -> list[str]:
        found = [each for each in (self.why_not_decide, self._will_expire) if each]
        found += [
            f"The books in Kafka were replaced. {path.name}, in the service's data folder, is the "
            "file from before. Check which of its refunds and payments are missing here, so that "
            "nobody is paid twice, and then delete it."
            for path in self._database.set_aside
        ]
        for topic, count, partition, offset, cause in db.execute(
            "SELECT topic, count(*), part, min(offset), cause FROM unreadable GROUP BY topic"
        ):
            found.append(
                f"Records of {topic} that could not be read are left out: {count}. One is at "
                f"partition {partition}, offset {offset}: {cause}"
            )
        return found

    async def _check_retention(self) -> None:
        """An administrator's settings stand, so we can only warn of them."""
        async with clients.administering(self._kafka) as admin:
            asked = [ConfigResource(ConfigResourceType.TOPIC, topics.BOOKS)]
            ((*_, entries),) = (await admin.describe_configs(asked))[0].resources
        for name, value, *_ in entries:
            if name in ("retention.ms", "retention.bytes") and int(value) >= 0:
                self._will_expire = (
                    f"Kafka will delete the books. Set {name} of {topics.BOOKS} to -1, "
                    "and restart accounts."
                )
                log.error("the books will expire", mend=self._will_expire)

    async def _remade(self, followed: Iterable[str]) -> list[TopicPartition]:
        """It also drops what has expired from the topics."""
        remade: list[TopicPartition] = []
        async with (
            clients.consuming(self._kafka, fetch_max_wait_ms=10, max_partition_fetch_bytes=1) as at,
            asyncio.timeout(self._kafka.timeouts.scaled(_PATIENCE_S)),
        ):
            for topic in followed:
                remade += await self._look_at(at, topic)
        return remade

    async def _look_at(self, consumer: AIOKafkaConsumer, topic: str) -> list[TopicPartition]:
        read = await self._database.run(positions.last_read, topic)
        own = range(self._kafka.partitions)
        if topic == topics.BOOKS:
            own = range(first := self._kafka.partition_of(BOOKS_KEY), first + 1)
        remade = [TopicPartition(topic, partition) for partition in read if partition not in own]
        places = [TopicPartition(topic, partition) for partition in own]
        consumer.assign(places)
        starts, ends = await consumer.beginning_offsets(places), await consumer.end_offsets(places)
        for place in places:
            offset, digest = read.get(place.partition, (-1, ""))
            if topic != topics.BOOKS:
                await self._database.run(story.drop_before, topic, place.partition, starts[place])
            elif starts[place] > 0:
                self.why_not_decide = (
                    f"Kafka has deleted the oldest records of {topic}, so a taxi could be paid "
                    "twice. Restore a backup, and set the topic's retention to -1."
                )
            if offset >= starts[place] and not (
                offset < ends[place] and await _digest_at(consumer, place, offset) == digest
            ):
                remade.append(place)
        return remade


async def _digest_at(consumer: AIOKafkaConsumer, place: TopicPartition, offset: int) -> str | None:
    consumer.assign([place])
    consumer.seek(place, offset)
    while await consumer.position(place) <= offset:
        for message in (await clients.fetch(consumer, 1, 50)).get(place, ()):
            return positions.digest_of(message) if message.offset == offset else None
    return None
