"""The publisher, the follower and the consumer of side effects."""

import asyncio
import json
import sys
import time
from contextlib import suppress

import pytest
from confluent_kafka import Producer
from prometheus_client import REGISTRY

from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.runtime.kafka.connection import BrokerUnavailableError
from taxishare.runtime.kafka.effects import run_effects
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.stage import Outgoing
from taxishare.runtime.timeouts import Timeouts
from tests.support.kafka import (
    client_config,
    create_topics,
    handle,
    produce,
    read_events,
    read_topic,
)
from tests.support.processes import patient
from tests.support.stages import IN, OUT, eventually, in_background


@pytest.fixture
async def kafka(broker):
    # A session that a stall broke would have an effect done again.
    kafka = handle(broker.address, partitions=2, session_timeout_s=30)
    await prepare_topics(kafka)
    return kafka


class Seen(list):
    async def many(self, messages):
        self.extend(message.value for message in messages)

    async def one(self, message):
        self.append(message.value)


async def test_a_follower_has_all_that_was_committed_once_it_has_caught_up(kafka, broker):
    seen = Seen()
    follower = Follower(kafka, IN, range(2), seen.many)
    home = kafka.partition_of("t")
    outsider = Producer(client_config(broker.address, **{"transactional.id": "outsider"}))
    async with Publisher(kafka) as publisher:
        await publisher.publish_all(Outgoing(IN, "t", b"%d" % n) for n in range(1200))
        async with in_background(follower.run()):
            await eventually(lambda: follower.ready)
            assert seen == [b"%d" % n for n in range(1200)]
            with pytest.raises(RefusedError):
                await publisher.publish(Outgoing(IN, "t", b"x" * 2**21))
            assert await publisher.publish(Outgoing(IN, "t", b"next")) == (home, 1200)
            outsider.init_transactions(30)
            outsider.begin_transaction()
            outsider.produce(IN, "aborted", partition=home)
            outsider.flush(30)
            await publisher.publish(Outgoing(IN, "t", b"hidden"))
            callers = asyncio.gather(*(follower.catch_up(home) for _ in range(20)))
            await asyncio.to_thread(outsider.abort_transaction, 30)
            await callers
            assert seen[1200:] == [b"next", b"hidden"]


async def test_only_a_message_that_is_itself_over_a_topics_limit_is_refused(broker):
    create_topics(broker.address, IN, partitions=2, config={"max.message.bytes": 20_000})
    kafka = handle(broker.address, partitions=2)
    await prepare_topics(kafka)
    values = {b"%1000d" % n for n in range(100)}

    async def send(value):
        # Whoever was behind the refused batch is told to try again.
        for _ in range(5):
            with suppress(BrokerUnavailableError):
                return await publisher.publish(Outgoing(IN, "t", value))
        return None

    async with Publisher(kafka) as publisher:
        await asyncio.gather(*map(send, values))
        with pytest.raises(RefusedError):
            await send(b"x" * 30_000)
    assert {message.value() for message in read_topic(broker.address, IN)} == values


async def test_a_follower_can_begin_at_a_time(kafka, broker):
    produce(broker.address, IN, ["old"])
    produce(broker.address, IN, ["old"], partition=1)
    seen = Seen()
    follower = Follower(kafka, IN, range(2), seen.many, since=time.time() + 0.001)
    await asyncio.sleep(0.002)
    produce(broker.address, IN, ["new"])
    async with in_background(follower.run()):
        await eventually(lambda: follower.ready)
    assert seen == [b"new"]


async def test_a_slow_effect_holds_back_only_its_own_partition_and_is_done_once(kafka, broker):
    seen, release = Seen(), asyncio.Event()
    values = [b"%d" % n for n in range(1200)]

    async def slow(message):
        if message.partition == 0:
            await release.wait()
        if message.value == b"bad":
            raise ValueError("can't send it")
        await seen.one(message)

    def lag():
        labels = {"group": "slow", "topic": IN, "partition": "0"}
        return REGISTRY.get_sample_value("taxishare_effects_lag", labels)

    produce(broker.address, IN, values)
    produce(broker.address, IN, ["bad", "other"], partition=1)
    async with in_background(run_effects(kafka, "slow", [IN], slow)):
        await eventually(lambda: seen and lag() == len(values))
        release.set()
        await eventually(lambda: len(seen) > len(values))
    assert lag() is None
    produce(broker.address, IN, ["later"])
    async with in_background(run_effects(kafka, "slow", [IN], slow)):
        await eventually(lambda: b"later" in seen)
    assert seen == [b"other", *values, b"later"]
    (letter,) = read_events(broker.address, topics.DEAD_LETTERS)
    assert letter["data"]["value"] == "bad"


async def test_everything_goes_on_after_the_broker_is_killed(
    own_broker, processes, patient_clients, monkeypatch
):
    broker, kafka = own_broker, handle(own_broker.address, partitions=2, session_timeout_s=2)
    await prepare_topics(kafka)
    env = patient({"TAXISHARE_KAFKA": broker.address, "TAXISHARE_PARTITIONS": "2"})
    command = [sys.executable, "-m", "tests.support.stages", "outage"]
    stage = processes.run("stage", command, env)
    followed, done = Seen(), Seen()
    follower = Follower(kafka, IN, range(2), followed.many)
    effects = run_effects(kafka, "outage", [IN], done.one)
    async with Publisher(kafka) as publisher, in_background(follower.run(), effects):
        await publisher.publish(Outgoing(IN, "t", b"before"))
        await asyncio.to_thread(stage.wait_ready)
        await eventually(lambda: followed and done)
        broker.kill()
        try:
            late = processes.run("late", command, env)
            with monkeypatch.context() as hasty:
                hasty.setattr(kafka, "timeouts", Timeouts(timeout_factor=1))
                failures = await asyncio.gather(
                    publisher.publish(Outgoing(IN, "t", b"during")),
                    follower.catch_up(0),
                    return_exceptions=True,
                )
            assert [type(each) for each in failures] == [BrokerUnavailableError] * 2
            assert not publisher.ready
            await eventually(lambda: stage.answers("/readyz", 503) and late.answers("/healthz"))
            assert stage.answers("/healthz")
            assert "taxishare_broker_reachable 0.0" in stage.get("/metrics").text
            await eventually(lambda: "waiting for the broker" in late.output)
            assert late.stop() == 0
        finally:
            await asyncio.to_thread(broker.start)
        await eventually(lambda: publisher.ready and stage.answers("/readyz"))
        await publisher.publish(Outgoing(IN, "t", b"after"))
        await eventually(lambda: b"after" in followed and b"after" in done)
    assert followed == [b"before", b"after"]
    served = read_topic(broker.address, OUT, lambda messages: len(messages) >= 2)
    assert [message.value() for message in served] == [b"1 before", b"2 after"]
    assert stage.stop() == 0
    events = [json.loads(line)["event"] for line in stage.output.splitlines()]
    assert events.count("the broker is away") == events.count("the broker is back") == 1
    assert late.output.count("waiting for the broker") == 1
