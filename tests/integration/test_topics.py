import asyncio

import pytest
from confluent_kafka.admin import AdminClient, NewPartitions

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.runtime.kafka.topic_setup import prepare_topics
from tests.support.kafka import (
    client_config,
    create_topics,
    handle,
    produce,
    read_topic,
    topic_setting,
)
from tests.support.processes import wait_until
from tests.support.stages import Numberer, stage_of

DAY_MS = 86_400_000
STAGE = stage_of(Numberer, "matcher")


def setting(broker, topic, name):
    return topic_setting(broker.address, topic, name)


async def test_workers_that_start_together_make_each_topic_with_its_retention(broker):
    await asyncio.gather(*(prepare_topics(handle(broker.address), STAGE) for _ in range(3)))
    assert int(setting(broker, topics.REQUESTS, "retention.ms")) == 7 * DAY_MS
    assert int(setting(broker, topics.REPLIES, "retention.ms")) == DAY_MS
    assert int(setting(broker, topics.TRIP_HISTORY, "retention.ms")) == 400 * DAY_MS
    assert setting(broker, topics.state_of("matcher"), "cleanup.policy") == "compact"
    assert int(setting(broker, topics.state_of("matcher"), "max.compaction.lag.ms")) == DAY_MS


async def test_an_administrators_retention_stands_unless_the_setting_names_the_topic(broker):
    theirs = {"retention.ms": 2 * DAY_MS, "max.message.bytes": 5000}
    create_topics(broker.address, topics.REQUESTS, topics.ASSIGNMENTS, config=theirs)
    await prepare_topics(handle(broker.address, retention_days={"assignments": 3}))
    wait_until(lambda: int(setting(broker, topics.ASSIGNMENTS, "retention.ms")) == 3 * DAY_MS)
    assert int(setting(broker, topics.REQUESTS, "retention.ms")) == 2 * DAY_MS
    assert setting(broker, topics.ASSIGNMENTS, "max.message.bytes") == "5000"


AS_RELEASED = {
    "cleanup.policy": "delete",
    "retention.ms": 7 * DAY_MS,
    "segment.ms": DAY_MS,
    "message.timestamp.type": "LogAppendTime",
    "min.insync.replicas": 1,
}


@pytest.mark.parametrize(
    ("existing", "chosen", "days"),
    [
        (None, {}, 400),
        (AS_RELEASED, {}, 400),
        (AS_RELEASED, {"settlements": 7}, 7),
        (AS_RELEASED | {"retention.ms": 30 * DAY_MS}, {}, 30),
        ({"retention.ms": 7 * DAY_MS}, {}, 7),
        ({"max.message.bytes": 5000}, {}, 400),
    ],
)
async def test_settlements_are_kept_400_days_unless_somebody_chose(broker, existing, chosen, days):
    if existing:
        create_topics(broker.address, topics.SETTLEMENTS, partitions=1, config=existing)
    await prepare_topics(handle(broker.address, partitions=1, retention_days=chosen))
    wait_until(lambda: int(setting(broker, topics.SETTLEMENTS, "retention.ms")) == days * DAY_MS)


async def test_another_partition_count_is_refused_even_if_every_topic_has_grown(broker):
    await prepare_topics(handle(broker.address, partitions=1))
    with pytest.raises(TaxishareError, match="has 1 partitions but TAXISHARE_PARTITIONS is 2"):
        await prepare_topics(handle(broker.address, partitions=2))
    admin = AdminClient(client_config(broker.address))
    ours = [name for name in admin.list_topics(timeout=30).topics if name.startswith("taxishare")]
    for future in admin.create_partitions([NewPartitions(name, 2) for name in ours]).values():
        future.result(30)
    wait_until(
        lambda: {len(admin.list_topics(timeout=30).topics[x].partitions) for x in ours} == {2}
    )
    with pytest.raises(TaxishareError, match="began with 1 partitions and now has 2"):
        await prepare_topics(handle(broker.address, partitions=2))


async def test_a_topic_that_a_producer_made_by_accident_is_named_with_a_remedy(broker):
    produce(broker.address, topics.REQUESTS, ["early"])
    with pytest.raises(TaxishareError, match=r"taxishare.requests has 1 .* make it with 4"):
        await prepare_topics(handle(broker.address))


async def test_a_state_topic_that_would_expire_its_records_is_refused(broker):
    create_topics(broker.address, topics.state_of("matcher"), partitions=1)
    with pytest.raises(TaxishareError, match="set it to compact"):
        await prepare_topics(handle(broker.address, partitions=1), STAGE)


async def test_more_replicas_than_brokers_is_refused(broker):
    with pytest.raises(TaxishareError, match="TAXISHARE_REPLICATION"):
        await prepare_topics(handle(broker.address, replication=3))


def test_a_terminals_partition_is_the_one_that_java_clients_choose(broker):
    names = ["wuxi", "lga", "jfk-t4", "PEK.3", "a"]
    create_topics(broker.address, "keys", partitions=7)
    for name in names:
        produce(broker.address, "keys", [name], name, -1, partitioner="murmur2")
    found = {x.key().decode(): x.partition() for x in read_topic(broker.address, "keys")}
    assert found == {x: handle(broker.address, partitions=7).partition_of(x) for x in names}
