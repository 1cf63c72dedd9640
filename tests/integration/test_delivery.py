"""The delivery promise, on the real broker, with small stages."""

import asyncio
import json
import threading
import time

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient
from prometheus_client import REGISTRY

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.runtime.kafka import delivery, inbox, membership
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.stage import Outgoing, Step
from tests.support.kafka import client_config, create_topics, handle, produce, read_topic
from tests.support.processes import GIVE_UP_S
from tests.support.stages import IN, OUT, Numberer, eventually, serving, stage_of


@pytest.fixture
def kafka(broker):
    return handle(broker.address, partitions=2)


async def send(kafka, *values, **options):
    await asyncio.to_thread(produce, kafka.settings.kafka, IN, values, **options)


async def received(kafka, count, topic=OUT, **options):
    messages = await asyncio.to_thread(
        read_topic, kafka.settings.kafka, topic, lambda got: len(got) >= count, **options
    )
    return [message.value() for message in messages]


def members_of(kafka, group):
    admin = AdminClient(client_config(kafka.settings.kafka))
    return admin.describe_consumer_groups([group])[group].result(30).members


def transactional(kafka, name):
    producer = Producer(client_config(kafka.settings.kafka, **{"transactional.id": name}))
    producer.init_transactions(30)
    return producer


async def test_an_aborted_record_is_never_acted_on(kafka):
    def abort_one_and_commit_one():
        producer = transactional(kafka, "outsider")
        for value, end in (("aborted", "abort"), ("committed", "commit")):
            producer.begin_transaction()
            producer.produce(IN, value, partition=0)
            producer.flush(30)
            getattr(producer, f"{end}_transaction")(30)

    async with serving(kafka, stage_of(Numberer)):
        await asyncio.to_thread(abort_one_and_commit_one)
        assert await received(kafka, 1) == [b"1 committed"]
    assert len(read_topic(kafka.settings.kafka, IN, isolation="read_uncommitted")) == 2


async def test_any_compression_is_read_and_so_is_a_null_value(kafka):
    codecs = ["gzip", "snappy", "lz4", "zstd"]
    async with serving(kafka, stage_of(Numberer)):
        for codec in codecs:
            await send(kafka, codec * 200, **{"compression.type": codec})
        await send(kafka, None)
        texts = [value.split()[1].decode() for value in await received(kafka, 5)]
    assert texts == [codec * 200 for codec in codecs] + ["null"]


@pytest.mark.parametrize("fencing", [True, False])
async def test_an_owner_that_wakes_after_its_successor_commits_nothing(kafka, fencing, monkeypatch):
    """With fencing off the message is served twice, which shows that this test can fail."""
    asleep, wake, woke = threading.Event(), threading.Event(), threading.Event()

    class Sleeper(Numberer):
        def text(self, message):
            if not asleep.is_set():
                asleep.set()
                wake.wait(GIVE_UP_S)
                self.close = woke.set
            return message.value

    if not fencing:
        monkeypatch.setattr(delivery, "transactional_id", lambda *_: f"id-{time.monotonic_ns()}")
    stage = stage_of(Sleeper)
    async with serving(kafka, stage) as old:
        await send(kafka, "a")
        await eventually(asleep.is_set)
        # In another group, the old owner never hears that it has lost the partition.
        monkeypatch.setattr(membership, "group_of", lambda _: f"{stage.service}-successor")
        async with serving(kafka, stage):
            await received(kafka, 1)
        wake.set()
        if fencing:
            await eventually(lambda: woke.is_set() and old.ready)
        await send(kafka, "b")
        expected = [b"1 a", b"2 b"] if fencing else [b"1 a", b"1 a", b"2 b"]
        assert await received(kafka, len(expected)) == expected


async def test_state_and_position_outlive_the_worker_and_the_groups_offsets(kafka):
    opened = {}

    class Keeper(Numberer):
        def __init__(self, partition, state):
            super().__init__(partition, state)
            opened[partition] = dict(state)

        def step(self, messages, now):
            step = super().step(messages, now)
            for message in messages:
                step.changes["a/名"] = None if message.value == b"forget" else b""
            return step

    stage = stage_of(Keeper)
    async with serving(kafka, stage):
        await send(kafka, "keep")
        await send(kafka, "keep", partition=1)
        await received(kafka, 2)
        await send(kafka, "forget", partition=1)
        await received(kafka, 3)
    group = {"group.id": delivery.group_of(stage.service)}
    rewinder = Consumer(client_config(kafka.settings.kafka, **group))
    async with serving(kafka, stage):  # with no message, it tells what the last owner did not
        await eventually(lambda: rewinder.committed([TopicPartition(IN, 0)], 30)[0].offset == 1)
    # Kafka takes offsets from outside only for an empty group.
    await eventually(lambda: not members_of(kafka, group["group.id"]))
    rewinder.commit(offsets=[TopicPartition(IN, 0, 0)], asynchronous=False)
    rewinder.close()
    async with serving(kafka, stage) as member:
        await eventually(lambda: member.ready)
        await send(kafka, "next")
        assert (await received(kafka, 4))[3:] == [b"2 next"]
    assert opened == {0: {"count": b"1", "a/名": b""}, 1: {"count": b"2"}}


async def test_a_message_that_makes_the_step_raise_is_a_dead_letter_and_the_rest_go_on(kafka):
    class Fussy(Numberer):
        def text(self, message):
            if message.value == b"poison":
                raise TimeoutError("can't stomach it")
            return message.value

    stage = stage_of(Fussy)
    await prepare_topics(kafka, stage)
    await send(kafka, "a", "poison", "b")
    async with serving(kafka, stage) as member:
        assert await received(kafka, 2) == [b"1 a", b"2 b"]
        assert member.trouble() is None
    (letter,) = [json.loads(x)["data"] for x in await received(kafka, 1, topics.DEAD_LETTERS)]
    assert (letter["topic"], letter["offset"], letter["value"]) == (IN, 1, "poison")
    assert "can't stomach it" in letter["cause"]


async def test_a_worker_that_always_raises_is_unhealthy_and_loses_no_message(kafka):
    broken = [True]

    class Broken(Numberer):
        def step(self, messages, now):
            assert not broken
            return super().step(messages, now)

    stage = stage_of(Broken)
    await prepare_topics(kafka, stage)
    await send(kafka, "a", "b")
    async with serving(kafka, stage) as member:
        await eventually(member.trouble)
        broken.clear()
        assert await received(kafka, 2) == [b"1 a", b"2 b"]
        await eventually(lambda: member.trouble() is None)
    assert await received(kafka, 0, topics.DEAD_LETTERS) == []


async def test_a_step_that_hangs_is_unhealthy(kafka, monkeypatch):
    release = threading.Event()

    class Hanging(Numberer):
        def text(self, message):
            release.wait(60)
            return message.value

    async with serving(kafka, stage_of(Hanging)) as member:
        await eventually(lambda: member.ready)
        monkeypatch.setattr(membership, "STALL_S", 0.2)
        assert member.trouble() is None
        await send(kafka, "a")
        await eventually(member.trouble)
        release.set()
        await eventually(lambda: member.trouble() is None)


async def test_an_output_too_large_for_the_broker_is_a_dead_letter(kafka):
    class Wordy(Numberer):
        def text(self, message):
            return b"x" * int(message.value)

    create_topics(kafka.settings.kafka, OUT, partitions=2, config={"max.message.bytes": 100_000})
    async with serving(kafka, stage_of(Wordy)):
        await send(kafka, "1", "2000000", "200000", "2")
        assert await received(kafka, 2) == [b"1 x", b"4 xx"]
    assert len(await received(kafka, 2, topics.DEAD_LETTERS)) == 2


async def test_small_outputs_get_through_a_topic_that_refuses_their_batch(kafka):
    create_topics(kafka.settings.kafka, OUT, partitions=2, config={"max.message.bytes": 20_000})
    stage, text = stage_of(Numberer), "x" * 1000
    await prepare_topics(kafka, stage)
    await send(kafka, *[text] * 100)
    async with serving(kafka, stage):
        assert await received(kafka, 100) == [f"{n} {text}".encode() for n in range(1, 101)]


async def test_a_backlog_is_seen_whole_at_first_and_then_in_bounded_batches(kafka, monkeypatch):
    monkeypatch.setattr(delivery, "_BACKLOG_S", GIVE_UP_S)
    batches = []
    count = 5 * inbox.MOST_MESSAGES

    class Watcher(Numberer):
        def step(self, messages, now):
            batches.extend([len(messages)] if messages else [])
            return super().step(messages, now)

    def lag():
        return REGISTRY.get_sample_value("taxishare_consumer_lag", {"topic": IN, "partition": "0"})

    stage = stage_of(Watcher)
    await prepare_topics(kafka, stage)
    await send(kafka, *map(str, range(1, count + 1)))
    async with serving(kafka, stage):
        assert await received(kafka, count) == [b"%d %d" % (n, n) for n in range(1, count + 1)]
        await eventually(lambda: lag() == 0)
    assert batches[0] == max(batches) == inbox.MOST_MESSAGES
    assert lag() is None


async def test_a_deadline_is_a_step_with_no_input_and_an_idle_step_writes_nothing(kafka):
    reported = []

    class Alarm(Numberer):
        def step(self, messages, now):
            self.count += 1
            if self.count == 3:
                ring = Outgoing(OUT, "t", b"ring")
                return Step([ring], after_commit=[lambda: reported.append(now)])
            return Step(wake_at=now + 0.01)

    stage = stage_of(Alarm)
    async with serving(kafka, stage):
        assert await received(kafka, 2) == [b"ring"] * 2
        await eventually(lambda: len(reported) == 2)
    assert len(await received(kafka, 0, topics.state_of(stage.service))) == 2


async def test_a_stage_that_the_group_turns_away_stops_with_the_cause(broker):
    kafka = handle(broker.address, partitions=1)
    stage = stage_of(Numberer)
    await prepare_topics(kafka, stage)
    kafka.settings = kafka.settings.model_copy(update={"session_timeout_s": 0.5})
    with pytest.raises(TaxishareError, match="TAXISHARE_SESSION_TIMEOUT_S"):
        await asyncio.wait_for(membership.Membership(kafka, stage).run(), GIVE_UP_S)


async def test_workers_that_join_and_leave_serve_each_message_once(kafka):
    class Tagger(Numberer):
        def text(self, message):
            return b"%d" % message.partition

    async def traffic():
        nonlocal rounds
        while not done.is_set():
            rounds += 1
            for partition in (0, 1):
                await send(kafka, "x", "x", partition=partition)

    rounds, done = 0, asyncio.Event()
    stage = stage_of(Tagger)
    # With so long a session, the test ends in time only if the leaver says goodbye.
    one, other = (
        handle(kafka.settings.kafka, partitions=2, worker_id=name, session_timeout_s=36)
        for name in ("one", "other")
    )
    async with serving(one, stage) as first:
        await eventually(lambda: first.ready)
        sender = asyncio.create_task(traffic())
        async with serving(other, stage) as second:
            await eventually(lambda: second.ready and first.ready)
        done.set()
        await sender
        expected = [b"%d %d" % (n + 1, part) for n in range(2 * rounds) for part in (0, 1)]
        assert sorted(await received(kafka, len(expected), timeout_s=30)) == sorted(expected)
