"""No service exits because a broker is away, slow or cut off."""

import asyncio
import json
import threading
import time
from contextlib import asynccontextmanager, suppress
from types import SimpleNamespace

import confluent_kafka
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.fetch import FetchRequest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient
from structlog.testing import capture_logs

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.runtime import host, tasks
from taxishare.runtime.kafka import (
    aiokafka_patches,
    clients,
    failures,
    membership,
    position,
    reachability,
    stalls,
)
from taxishare.runtime.kafka.delivery import transactional_id
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.kafka.transport import StageApp
from taxishare.runtime.ports import LOOPBACK, listen
from taxishare.runtime.service import Service
from tests.support.kafka import client_config, handle, produce, read_topic
from tests.support.stages import IN, OUT, Numberer, eventually, in_background, serving, stage_of


@asynccontextmanager
async def proxy_before(broker):
    """Accepts and hangs up until its `broker_is_up` is set."""
    proxy = SimpleNamespace(broker_is_up=False, hang_ups=0)

    async def copy(reader, writer):
        with suppress(OSError):
            while data := await reader.read(2**16):
                writer.write(data)
        writer.close()

    async def accept(reader, writer):
        if proxy.broker_is_up:
            answers, questions = await asyncio.open_connection("127.0.0.1", broker.port)
            await asyncio.gather(copy(reader, questions), copy(answers, writer))
        proxy.hang_ups += 1
        writer.close()

    server = await asyncio.start_server(accept, "127.0.0.1", 0)
    proxy.address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
    yield proxy
    server.close()


async def served(broker, count):
    found = await asyncio.to_thread(read_topic, broker.address, OUT, lambda x: len(x) >= count)
    return [message.value() for message in found]


@pytest.mark.parametrize("tls", [False, True])
async def test_a_proxy_before_a_dead_broker_is_waited_for(shared_broker, tls, monkeypatch):
    monkeypatch.setattr(reachability, "_RETRY_S", 0)
    async with proxy_before(shared_broker) as proxy:
        waiting = reachability.wait_for_broker(handle(proxy.address, kafka_tls=tls))
        with capture_logs() as logged:
            async with in_background(waiting):
                await eventually(lambda: proxy.hang_ups > 5 * reachability._HANG_UPS)
    assert ["as a proxy does" in line["cause"] for line in logged] == [True]


async def test_a_stage_whose_broker_dies_as_it_starts_serves_once_it_is_back(broker, monkeypatch):
    class Hasty(StageApp):
        """Its timers, which take a quarter of a minute to fire, fire at once."""

        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.conf.broker_commit_interval = 0.05

    monkeypatch.setattr(membership, "StageApp", Hasty)
    stage = stage_of(Numberer)
    await prepare_topics(handle(broker.address, partitions=1), stage)
    produce(broker.address, IN, ["a"])
    async with proxy_before(broker) as proxy:
        member = membership.Membership(handle(proxy.address, partitions=1), stage)
        async with in_background(member.run()):
            await eventually(lambda: proxy.hang_ups >= 5)
            proxy.broker_is_up = True
            assert await served(broker, 1) == [b"1 a"]


async def test_a_transaction_that_fails_between_two_sends_is_done_again(broker, monkeypatch):
    stage, send, raised = stage_of(Numberer), AIOKafkaProducer.send, []
    rival = {"transactional.id": transactional_id(stage.service, 0)}

    async def send_after_being_fenced(producer, topic, *arguments, **options):
        if topic == OUT and not raised:
            await asyncio.to_thread(
                Producer(client_config(broker.address, **rival)).init_transactions, 30
            )
            with suppress(errors.ProducerFenced):
                await (await send(producer, topic, *arguments, **options))
        try:
            return await send(producer, topic, *arguments, **options)
        except Exception as error:
            raised.append(type(error))
            raise

    monkeypatch.setattr(AIOKafkaProducer, "send", send_after_being_fenced)
    async with serving(handle(broker.address, partitions=1), stage):
        produce(broker.address, IN, ["a"])
        assert await served(broker, 1) == [b"1 a"]
    assert raised == [errors.IllegalOperation]


async def close(consumer):
    await consumer.stop()


async def end_its_fetcher(consumer):
    consumer._fetcher.error_future.cancel()


async def cancel_its_coordinator(consumer):
    consumer._coordinator._coordination_task.cancel()


async def send_it_back_to_the_beginning(consumer):
    """As aiokafka does when a broker that is behind says that the offset is out of range."""
    consumer.seek(TopicPartition(IN, 0), 0)
    consumer.pause(TopicPartition(IN, 0))


@pytest.mark.parametrize(
    "harm", [close, end_its_fetcher, cancel_its_coordinator, send_it_back_to_the_beginning]
)
async def test_a_stage_whose_consumer_fails_joins_again_and_serves_each_once(
    broker, harm, monkeypatch
):
    getmany, harmed = AIOKafkaConsumer.getmany, []

    async def getmany_after_the_harm(consumer, **options):
        if consumer._group_id and not harmed:
            harmed.append(await harm(consumer))
        return await getmany(consumer, **options)

    async with serving(handle(broker.address, partitions=1, worker_id="w"), stage_of(Numberer)):
        produce(broker.address, IN, ["a"])
        await served(broker, 1)
        monkeypatch.setattr(AIOKafkaConsumer, "getmany", getmany_after_the_harm)
        await eventually(lambda: harmed)
        # A fetch that was under way may still bring the first of these.
        for count, value in enumerate("bc", 2):
            produce(broker.address, IN, [value])
            await served(broker, count)
        assert await served(broker, 3) == [b"1 a", b"2 b", b"3 c"]


async def test_a_consumer_whose_brokers_have_all_moved_says_so_and_starts_afresh(
    broker, monkeypatch
):
    send, cut_off, heard = AIOKafkaClient.send, [], []

    async def send_unless_first(client, node, request, **options):
        if isinstance(request, FetchRequest):
            cut_off[:] = cut_off or [client]
            if client in cut_off:
                raise errors.KafkaConnectionError
        return await send(client, node, request, **options)

    async def hear(messages):
        heard.extend(message.value for message in messages)

    await prepare_topics(kafka := handle(broker.address, partitions=1))
    kafka.reachable_since = time.monotonic()
    produce(broker.address, IN, ["a"])
    monkeypatch.setattr(AIOKafkaClient, "send", send_unless_first)
    monkeypatch.setattr(stalls, "LOOK_EVERY_S", 0.5)
    with capture_logs() as logged:
        async with in_background(Follower(kafka, IN, [0], hear).run()):
            await eventually(lambda: heard)
    assert heard == [b"a"]
    assert {line["topic"] for line in logged if "leader does not answer" in line["event"]} == {IN}


@pytest.mark.parametrize("rebalancing", [False, True])
async def test_a_member_with_no_partitions_gives_up_brokers_that_have_all_moved(
    broker, monkeypatch, rebalancing
):
    await prepare_topics(kafka := handle(broker.address, partitions=1))
    kafka.reachable_since = time.monotonic()
    monkeypatch.setattr(stalls, "LOOK_EVERY_S", 0.2)
    async with clients.consuming(kafka, "standby") as consumer:
        client = consumer._client
        monkeypatch.setattr(client, "_get_conn", lambda *_, **__: asyncio.sleep(0.05))
        if rebalancing:
            consumer.subscribe([IN])
        else:
            consumer.assign([])
        await client.force_metadata_update()

        async def keep_fetching():
            while True:
                await clients.fetch(consumer, 1, 20)

        with pytest.raises(errors.KafkaError, match="none of the brokers"):
            await asyncio.wait_for(keep_fetching(), 60)


async def test_a_write_with_no_offset_is_not_taken_for_an_empty_state(broker, monkeypatch):
    kafka, stage, send = handle(broker.address, partitions=1), stage_of(Numberer), clients.send
    async with serving(kafka, stage):
        produce(broker.address, IN, ["a"])
        await served(broker, 1)

    async def send_with_no_offset(producer, record):
        monkeypatch.setattr(clients, "send", send)
        return asyncio.sleep(0, (await (await send(producer, record)))._replace(offset=-1))

    monkeypatch.setattr(clients, "send", send_with_no_offset)
    async with serving(kafka, stage):
        produce(broker.address, IN, ["b"])
        assert await served(broker, 2) == [b"1 a", b"2 b"]


async def test_a_broker_that_is_behind_neither_stops_a_stage_nor_has_it_serve_twice(
    broker, monkeypatch
):
    kafka, stage = handle(broker.address, partitions=1), stage_of(Numberer)
    async with serving(kafka, stage):
        produce(broker.address, IN, ["a"])
        await served(broker, 1)
    end_offsets, stale = AIOKafkaConsumer.end_offsets, iter(range(2))

    async def ends_as_they_once_were(consumer, places):
        ends = await end_offsets(consumer, places)
        return ends if next(stale, None) is None else dict.fromkeys(ends, 0)

    monkeypatch.setattr(AIOKafkaConsumer, "end_offsets", ends_as_they_once_were)
    async with in_background(membership.Membership(kafka, stage).run()):
        produce(broker.address, IN, ["b"])
        assert await served(broker, 2) == [b"1 a", b"2 b"]


async def test_an_input_that_stays_short_stops_the_stage_with_the_remedy(broker, monkeypatch):
    monkeypatch.setattr(position, "_LOOKS", 2)
    kafka, stage = handle(broker.address, partitions=1), stage_of(Numberer)
    await prepare_topics(kafka, stage)
    home = topics.state_of(stage.service)
    produce(broker.address, home, [json.dumps({IN: 7})], key="v1/0/position/")
    with pytest.raises(TaxishareError, match=f"{IN} lacks .* delete {home}"):
        await asyncio.wait_for(membership.Membership(kafka, stage).run(), 30)


async def test_an_input_that_was_made_again_stops_the_stage_even_when_it_has_grown(
    broker, monkeypatch
):
    monkeypatch.setattr(position, "_LOOKS", 2)
    kafka, stage = handle(broker.address, partitions=1), stage_of(Numberer)
    async with serving(kafka, stage):
        produce(broker.address, IN, ["a"])
        await served(broker, 1)
    admin = AdminClient(client_config(broker.address))
    admin.delete_topics([IN])[IN].result(30)
    await eventually(lambda: IN not in admin.list_topics(timeout=30).topics)
    await prepare_topics(kafka, stage)
    produce(broker.address, IN, ["would be skipped", "b"])
    with pytest.raises(TaxishareError, match=f"{IN} lacks what was last read"):
        await asyncio.wait_for(membership.Membership(kafka, stage).run(), 60)


async def test_an_input_whose_last_message_has_expired_is_read_on(broker):
    kafka, stage = handle(broker.address, partitions=1), stage_of(Numberer)
    async with serving(kafka, stage):
        produce(broker.address, IN, ["a"])
        await served(broker, 1)
    admin = AdminClient(client_config(broker.address))
    (deleted,) = admin.delete_records([confluent_kafka.TopicPartition(IN, 0, 1)]).values()
    assert deleted.result(30).low_watermark == 1
    async with serving(kafka, stage):
        produce(broker.address, IN, ["b"])
        assert await served(broker, 2) == [b"1 a", b"2 b"]


async def test_a_group_that_formed_with_no_news_of_its_topics_gets_its_partitions(
    broker, monkeypatch
):
    update, news = aiokafka_patches._update_metadata, threading.Event()

    async def lost_at_first(client, *arguments):
        if threading.current_thread() is threading.main_thread() or news.is_set():
            return await update(client, *arguments)
        raise RuntimeError("as uvloop does, on a connection that has just been reset")

    monkeypatch.setattr(aiokafka_patches, "_update_metadata", lost_at_first)
    monkeypatch.setattr(clients, "_METADATA_AGE_MS", 200)
    async with serving(handle(broker.address, partitions=1), stage_of(Numberer)) as member:
        produce(broker.address, IN, ["a"])
        await eventually(lambda: member.ready)
        news.set()
        assert await served(broker, 1) == [b"1 a"]


async def test_a_consumer_that_cannot_say_goodbye_leaves_no_task_behind(broker, monkeypatch):
    monkeypatch.setattr(clients, "_CLOSE_S", 0.1)
    await prepare_topics(kafka := handle(broker.address, partitions=1))
    before = asyncio.all_tasks()
    async with clients.consuming(kafka, "cut-off") as consumer:
        consumer.subscribe([IN])
        await eventually(consumer.assignment)
        consumer._coordinator._maybe_leave_group = asyncio.Event().wait
    await eventually(lambda: asyncio.all_tasks() <= before, 10)


async def test_a_task_that_outlives_its_client_does_not_block_the_service(broker):
    let_go = threading.Event()

    async def stubborn():
        while not let_go.is_set():
            with suppress(asyncio.CancelledError):
                await asyncio.sleep(0.02)

    at_last = threading.Timer(60, let_go.set)
    async with serving(handle(broker.address, partitions=1), stage_of(Numberer)) as member:
        await eventually(lambda: member.ready)
        asyncio.run_coroutine_threadsafe(stubborn(), member._app.consumer._thread.thread_loop)
        at_last.start()
    waited_for_it = let_go.is_set()
    let_go.set()
    at_last.cancel()
    assert not waited_for_it


async def test_a_task_that_swallows_its_cancel_is_cancelled_again(monkeypatch):
    async def deaf_at_first():
        with suppress(asyncio.CancelledError):
            await asyncio.sleep(10)
        await asyncio.sleep(10)

    monkeypatch.setattr(tasks, "_INSIST_S", 0.01)
    task = asyncio.create_task(deaf_at_first())
    await asyncio.sleep(0)
    await tasks.cancel([task])
    assert task.cancelled()


async def test_a_service_whose_task_is_cancelled_from_within_ends_as_a_fault(broker, monkeypatch):
    async def cancelled():
        raise asyncio.CancelledError

    monkeypatch.setattr(host, "_exit_soon", lambda _: None)
    monkeypatch.setattr(host._Server, "handle_exit", lambda x, *_: setattr(x, "should_exit", True))
    hosted = host.Host("test", Service(tasks=[cancelled]), handle(broker.address, partitions=1))
    with listen(LOOPBACK, 0) as listener, pytest.raises(RuntimeError, match="was cancelled"):
        await hosted._run(listener)


async def test_a_fault_of_our_own_is_not_taken_for_an_outage(broker):
    async def faulty(_):
        raise KeyError("ours")

    await prepare_topics(kafka := handle(broker.address, partitions=1))
    produce(broker.address, IN, ["a"])
    with pytest.raises(KeyError, match="ours"):
        await asyncio.wait_for(Follower(kafka, IN, [0], faulty).run(), 30)


async def test_a_long_wait_behind_an_open_transaction_is_logged(broker, monkeypatch):
    monkeypatch.setattr(failures, "LONG_WAIT_S", 0.2)
    await prepare_topics(kafka := handle(broker.address, partitions=1))
    kafka.reachable_since = time.monotonic()
    outsider = Producer(client_config(broker.address, **{"transactional.id": "slow"}))
    outsider.init_transactions(30)
    outsider.begin_transaction()
    outsider.produce(IN, "open")
    outsider.flush(30)
    follower = Follower(kafka, IN, [0], lambda _: asyncio.sleep(0))
    with capture_logs() as logged:
        async with in_background(follower.run()):
            await eventually(lambda: any(line.get("topic") == IN for line in logged))
            await asyncio.to_thread(outsider.commit_transaction, 30)
            await eventually(lambda: follower.ready)
