"""Brokers and topics that somebody else set up."""

import asyncio
import json
import subprocess
import time

import pytest
from confluent_kafka import Producer
from structlog.testing import capture_logs

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.runtime.kafka import coordinators, delivery
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.stage import Step
from tests.support.api import Api, write_terminal
from tests.support.compose import need
from tests.support.doctor import doctor
from tests.support.java import compile_java
from tests.support.kafka import (
    broker_settings,
    client_config,
    create_topics,
    delete_topics,
    handle,
    produce,
    read_events,
    read_topic,
    running_broker,
    topic_setting,
)
from tests.support.processes import wait_until
from tests.support.stages import IN, OUT, Numberer, serving, stage_of

DAY_MS = 86_400_000
SENDERS_TIME = {"message.timestamp.type": "CreateTime"}


@pytest.fixture(scope="module")
def strict_broker(tmp_path_factory):
    """One node with a managed Kafka's rules, and Kafka's own defaults for transactions."""
    folder = tmp_path_factory.mktemp("strict")
    properties = {
        "create.topic.policy.class.name": "ManagedRules",
        "alter.config.policy.class.name": "ManagedRules",
        "transaction.state.log.replication.factor": 3,
        "transaction.state.log.min.isr": 2,
    }
    rules = compile_java("ManagedRules", folder / "classes")
    with running_broker(folder, properties=properties, plugins=[rules]) as node:
        yield node


@pytest.fixture
def strict(strict_broker, patient_clients):
    delete_topics(strict_broker.address)
    return strict_broker.address


async def test_topics_are_made_and_changed_without_the_settings_that_are_refused(strict):
    state = topics.state_of("matcher")
    with capture_logs() as logged:
        await prepare_topics(handle(strict), stage_of(Numberer, "matcher"))
    refused = {line["topic"]: set(line["refused"]) for line in logged if "refused" in line}
    assert (refused[state], refused[IN]) == ({"segment.ms", "segment.bytes"}, {"segment.ms"})
    assert topic_setting(strict, state, "cleanup.policy") == "compact"
    assert topic_setting(strict, state, "max.compaction.lag.ms") == str(DAY_MS)
    await prepare_topics(handle(strict, retention_days={"requests": 2}))
    wait_until(lambda: topic_setting(strict, IN, "retention.ms") == str(2 * DAY_MS))
    assert topic_setting(strict, IN, "message.timestamp.type") == "LogAppendTime"


async def test_a_retention_that_is_refused_is_not_swapped_for_a_shorter_one(strict):
    with pytest.raises(TaxishareError, match=r"settlements .*over 1000 days.*RETENTION_DAYS"):
        await prepare_topics(handle(strict, retention_days={"settlements": 2000}))


def test_a_broker_that_cannot_run_transactions_takes_no_rider_and_its_setting_is_named(
    strict, processes, tmp_path, monkeypatch
):
    blame = "transaction.state.log.replication.factor is 3"
    config = write_terminal(tmp_path, "t")
    ingest = processes.serve("ingest", [config], strict)
    monkeypatch.setattr(coordinators, "PATIENCE_S", 0.3)  # times the tests' factor of ten
    status, found = doctor(config, strict)
    assert (status, blame in found["fault transactions"]) == (1, True)
    wait_until(lambda: ingest.answers("/healthz"))
    api = Api(ingest.url, config)
    assert api.call("POST", "requests", api.request("a", 10, 0)).status_code == 503
    wait_until(lambda: blame in ingest.output)
    assert ingest.answers("/readyz", 503)
    # A topic that was made now would keep its one replica when the other brokers came.
    assert topics.REQUESTS not in Producer(client_config(strict)).list_topics(timeout=30).topics
    assert ingest.stop() == 0


def test_riders_from_a_sender_with_a_slow_clock_still_share(broker, processes, tmp_path):
    create_topics(broker.address, topics.REQUESTS, config=SENDERS_TIME)
    config = write_terminal(tmp_path, "t")
    names = ("matcher", "pricing", "notifier")
    for service in [processes.serve(name, [config], broker.address) for name in names]:
        service.wait_ready()
    api, kiosk = Api("", config), Producer(client_config(broker.address))
    for name, east_km in ("a", 10), ("b", 12):
        event = {"specversion": "1.0", "id": name, "source": "/kiosk", "subject": "t"}
        event |= {"type": "taxishare.request.submitted.v1", "data": api.request(name, east_km, 0)}
        kiosk.produce(IN, json.dumps(event), "t", timestamp=int(time.time() - 900) * 1000)
        kiosk.flush(30)
        # The first rider is to have steps of the matcher alone.
        time.sleep(0.5)
    ride = read_events(broker.address, topics.ASSIGNMENTS, until=len)[0]["data"]
    assert {rider["id"] for rider in ride["riders"]} == {"a", "b"}
    assert "set message.timestamp.type" in doctor(config, broker.address)[1]["warning topics"]


async def test_a_poisonous_message_is_set_aside_though_its_time_differs_at_each_reading(broker):
    class Choking(Numberer):
        def text(self, message):
            return b"%d" % int(message.value)

    create_topics(broker.address, IN, partitions=1, config=SENDERS_TIME)
    async with serving(handle(broker.address, partitions=1), stage_of(Choking)):
        produce(broker.address, IN, ["poison", "7"])
        (served,) = await asyncio.to_thread(read_topic, broker.address, OUT, len)
    assert served.value() == b"1 7"


@pytest.mark.parametrize("compression", ["none", "gzip"])
async def test_a_header_whose_name_is_not_utf8_stops_nobody(broker, compression):
    need("kcat")
    text = b"b" * 200
    kcat = ["kcat", "-P", "-b", broker.address, "-t", IN, "-z", compression, "-H", b"\xe9Q=1"]
    async with serving(handle(broker.address, partitions=1), stage_of(Numberer)):
        await asyncio.to_thread(subprocess.run, kcat, input=b"a\n%b\n" % text, check=True)
        produce(broker.address, IN, ["c"])
        served = await asyncio.to_thread(read_topic, broker.address, OUT, lambda x: len(x) == 3)
    assert [message.value() for message in served] == [b"1 a", b"2 " + text, b"3 c"]


async def test_the_last_rider_of_a_quiet_partition_is_erased_from_its_state(broker, monkeypatch):
    class Forgetful(Numberer):
        def step(self, messages, now):
            return Step(changes={"rider": messages[-1].value} if messages else {})

    def stored():
        return [message.value() for message in read_topic(broker.address, state)]

    stage = stage_of(Forgetful)
    state = topics.state_of(stage.service)
    config = {"cleanup.policy": "compact", "max.compaction.lag.ms": 2000}
    create_topics(broker.address, state, partitions=1, config=config)
    monkeypatch.setattr(delivery, "IDLE_WRITE_S", 0.5)
    with broker_settings(broker, {"log.cleaner.backoff.ms": "200"}):
        async with serving(handle(broker.address, partitions=1), stage):
            produce(broker.address, IN, ["a destination"])
            await asyncio.to_thread(wait_until, lambda: b"a destination" in stored())
            produce(broker.address, IN, [None])
            await asyncio.to_thread(wait_until, lambda: b"a destination" not in stored())
