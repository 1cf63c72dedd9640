"""Whether the brokers can run transactions and groups, and if not, which setting is to blame."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import structlog
from aiokafka import AIOKafkaProducer, errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from taxishare.runtime.kafka import clients, transaction
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.failures import RETRY_S, Wait, as_kafka_errors, raise_if_denied

log = structlog.get_logger()

PATIENCE_S = 10
_NEED_BROKERS = {
    "transactions": ("transaction.state.log.replication.factor", "transaction.state.log.min.isr"),
    "groups": ("offsets.topic.replication.factor",),
}


async def wait_for_coordinators(kafka: Kafka) -> None:
    """Waits rather than stops, since the brokers that are lacking may be on their way."""
    with Wait(kafka, "transactions and groups") as wait:
        while True:
            try:
                async with coordinated_producer(kafka, "taxishare.start"):
                    return
            except BrokerUnavailableError as error:
                if kafka.reachable_since and str(error) != wait.details.get("cause"):
                    wait.details["cause"] = str(error)
                    log.error("can't serve riders yet", cause=str(error))
            await asyncio.sleep(RETRY_S)


@asynccontextmanager
async def coordinated_producer(kafka: Kafka, name: str) -> AsyncIterator[AIOKafkaProducer]:
    """A transactional producer, once both a transaction and a group of this name could run."""
    async with AsyncExitStack() as stack:
        lacking = "transactions"
        try:
            with as_kafka_errors():
                async with asyncio.timeout(kafka.timeouts.scaled(PATIENCE_S)):
                    producer = await stack.enter_async_context(transaction.producing(kafka, name))
                    lacking = "groups"
                    await clients.find_group_coordinator(producer, name)
        except errors.KafkaError as error:
            raise_if_denied(error)
            raise BrokerUnavailableError(await _explain(kafka, lacking, error)) from None
        yield producer


async def _explain(kafka: Kafka, lacking: str, error: Exception) -> str:
    brokers, settings = await _broker_settings(kafka)
    if too_high := list(_above(brokers, settings)):
        return (
            f"Kafka can't run {lacking} on {brokers} broker{'s' * (brokers > 1)}, because "
            f"{' and '.join(too_high)}; start more brokers, or lower each to {brokers}"
        )
    return (
        f"Kafka does not run {lacking} ({error}); check that at least as many brokers are up as "
        f"the broker's {' and '.join(_NEED_BROKERS[lacking])}, and that this machine can reach "
        "their advertised.listeners"
    )


def _above(brokers: int, settings: Mapping[str, str]) -> Iterator[str]:
    for name in (name for names in _NEED_BROKERS.values() for name in names):
        if int(settings.get(name) or 0) > brokers:
            yield f"{name} is {settings[name]}"


async def _broker_settings(kafka: Kafka) -> tuple[int, dict[str, str]]:
    """How many brokers are up, and one's settings. It takes a right that we may not have."""
    with suppress(errors.KafkaError):
        async with clients.administering(kafka) as admin:
            brokers = (await admin.describe_cluster())["brokers"]
            for broker in brokers[:1]:
                asked = ConfigResource(ConfigResourceType.BROKER, str(broker["node_id"]))
                ((*_, entries),) = (await admin.describe_configs([asked]))[0].resources
                return len(brokers), {name: value for name, value, *_ in entries}
    return 0, {}
