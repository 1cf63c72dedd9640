"""Makes the topics that are missing, and refuses a layout that would move a terminal."""

import asyncio
from collections.abc import Mapping
from functools import partial
from typing import Any

import structlog
from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.kafka.clients import administering
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.failures import RETRY_S, Wait, raise_if_denied
from taxishare.runtime.kafka.layout import check_layout
from taxishare.runtime.kafka.reachability import wait_for_broker
from taxishare.runtime.kafka.retention import OPTIONAL, wanted_topics
from taxishare.runtime.kafka.topic_settings import Config, check_settings, most_allowed
from taxishare.runtime.stage import Stage

log = structlog.get_logger()

_Topics = Mapping[str, Config]
_TRIES_BEFORE_TELLING = 20


async def prepare_topics(kafka: Kafka, stage: Stage | None = None) -> None:
    """Waits for the broker. Any number of workers may run this at once."""
    await set_up(kafka, wanted_topics(kafka.settings, stage))


async def set_up(kafka: Kafka, wanted: _Topics, restoring: str | None = None) -> None:
    """With a backup's id, it leaves the broker marked so that no service starts on it."""
    tries = 0
    with Wait(kafka, "the topics"):
        while True:
            await wait_for_broker(kafka)
            try:
                async with administering(kafka) as admin:
                    await _create_missing(admin, kafka, wanted)
                    await check_layout(kafka, restoring)
                    there = {x: wanted[x] for x in wanted if x not in kafka.lacking}
                    return await check_settings(admin, kafka.settings, there)
            except errors.KafkaError as error:
                raise_if_denied(error)
                tries += 1
                if tries == _TRIES_BEFORE_TELLING:
                    log.warning("still trying to set up the topics", cause=str(error))
            await asyncio.sleep(RETRY_S)


async def partition_counts(admin: AIOKafkaAdminClient) -> dict[str, int]:
    # Asking for a topic by its name could make the broker create it, with the wrong settings.
    return {found["topic"]: len(found["partitions"]) for found in await admin.describe_topics()}


async def _create_missing(admin: AIOKafkaAdminClient, kafka: Kafka, wanted: _Topics) -> None:
    counts = await partition_counts(admin)
    for name in sorted(wanted.keys() & counts.keys()):
        _check_count(kafka, name, counts[name])
    missing = [name for name in wanted if name not in counts and name not in kafka.lacking]
    if not missing:
        return
    brokers = len((await admin.describe_cluster())["brokers"])
    if not brokers:
        raise errors.BrokerNotAvailableError
    copies = kafka.settings.replication or min(3, brokers)
    in_sync = {"min.insync.replicas": str(copies // 2 + 1 if copies > 2 else 1)}

    async def create(configs: _Topics, validate_only: bool = False) -> dict[str, str]:
        asked = [NewTopic(x, kafka.partitions, copies, topic_configs=configs[x]) for x in configs]
        return _refusals(await admin.create_topics(asked, validate_only=validate_only))

    async def rehearse(name: str, config: Config) -> str | None:
        return (await create({name: config}, validate_only=True)).get(name)

    for name in await create({x: wanted[x] | in_sync for x in missing}):
        allowed = await most_allowed(name, wanted[name] | in_sync, partial(rehearse, name))
        if not (reason := (await create({name: allowed})).get(name)):
            continue
        if name in OPTIONAL:
            kafka.lacking.add(name)
            mend = "have an administrator create it, and restart the services"
            log.warning(
                "a topic is missing", topic=name, so=OPTIONAL[name], cause=reason, mend=mend
            )
            continue
        raise TaxishareError(
            f"can't create the topic {name} with {kafka.partitions} partitions and {copies} "
            f"replicas ({reason}); check TAXISHARE_REPLICATION and "
            "TAXISHARE_RETENTION_DAYS, or have an administrator create "
            f"{', '.join(missing)} as docs/running/kafka.md says"
        )
    # Another worker may have won the race, and brokers take a moment to hear of a new topic.
    await asyncio.sleep(0.05)
    await _create_missing(admin, kafka, wanted)


def _refusals(answer: Any) -> dict[str, str]:
    """The reason for each topic that was refused. Raises what may pass."""
    refusals = {}
    for name, code, reason in answer.topic_errors:
        failure = errors.for_code(code)
        # This is how a cluster whose brokers are all still booting refuses any number of replicas.
        if failure.retriable or "currently fenced" in (reason or ""):
            raise failure(reason or name)
        if failure not in (errors.NoError, errors.TopicAlreadyExistsError):
            refusals[name] = reason or failure.__name__
    return refusals


def _check_count(kafka: Kafka, topic: str, count: int) -> None:
    if count != kafka.partitions:
        raise TaxishareError(
            f"the topic {topic} has {count} partitions but TAXISHARE_PARTITIONS is "
            f"{kafka.partitions}, and every topic must agree with that setting; if riders have "
            "been served, keep the count that they began with, or terminals would lose their "
            f"queues; if not, delete the topic or make it with {kafka.partitions}"
        )
