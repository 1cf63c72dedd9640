"""Side effects, such as webhooks and payments: at least once, and in a partition's order."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition, errors

from taxishare.events.dead_letter import dead_letter
from taxishare.runtime.kafka import clients, metrics
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.failures import RETRY_S, Wait, pause_after
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.stage import Message
from taxishare.runtime.tasks import cancel, until_one_ends

log = structlog.get_logger()

Handle = Callable[[Message], Awaitable[None]]

_MOST_WAITING = 500
_TRIES = 3
_COMMIT_GAP_S = 0.05
_LAST_COMMIT_S = 1


def effects_group(group: str) -> str:
    return f"taxishare.effects.{group}"


async def run_effects(kafka: Kafka, group: str, topics: Sequence[str], handle: Handle) -> None:
    """`handle` may take hours. A message for which it raises three times is a dead letter."""
    while True:
        try:
            async with clients.consuming(kafka, effects_group(group)) as consumer:
                member = _Member(kafka, group, consumer, handle)
                consumer.subscribe(list(topics), listener=member)
                await member.run()
        except errors.KafkaError as error:
            await pause_after(error, kafka)


class _Member(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, kafka: Kafka, group: str, consumer: AIOKafkaConsumer, handle: Handle):
        self._kafka = kafka
        self._group = group
        self._consumer = consumer
        self._handle = handle
        self._queues: dict[TopicPartition, asyncio.Queue[Message]] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._at_hand: dict[TopicPartition, int] = {}
        self._done: dict[TopicPartition, int] = {}
        self._progress = asyncio.Event()
        self._leaving = False
        self._joining = Wait(kafka, "a place in the group", group=effects_group(group))

    async def run(self) -> None:
        self._joining.begin()
        try:
            await until_one_ends(self._poll(), self._keep_committing())
        finally:
            self._leaving = True
            self._joining.end()
            await self.on_partitions_revoked(())

    async def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        # A rebalance can end after `run` has, and nothing would stop the tasks that it began.
        if self._leaving:
            return
        self._joining.end()
        self._queues = {place: asyncio.Queue() for place in assigned}
        self._tasks = [asyncio.create_task(self._work(*each)) for each in self._queues.items()]

    async def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        if not self._leaving:
            self._joining.begin()
        for place in self._queues:
            metrics.EFFECTS_LAG.remove(self._group, *place)
        tasks, self._tasks, self._queues = self._tasks, [], {}
        await cancel(tasks)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._commit(), self._kafka.timeouts.scaled(_LAST_COMMIT_S))
        self._done.clear()
        self._at_hand.clear()

    async def _poll(self) -> None:
        """Goes on while a handler waits, which is what keeps the member in its group."""
        consumer = self._consumer
        while True:
            fetched = await clients.fetch(consumer, _MOST_WAITING)
            for task in self._tasks:
                if task.done():
                    task.result()
            for place, queue in self._queues.items():
                for message in fetched.get(place, ()):
                    queue.put_nowait(message)
                if queue.qsize() >= _MOST_WAITING:
                    consumer.pause(place)
                end = consumer.last_stable_offset(place) or 0
                lag = end - self._at_hand.get(place, end)
                metrics.EFFECTS_LAG.labels(self._group, *place).set(max(lag, queue.qsize()))

    async def _work(self, place: TopicPartition, queue: asyncio.Queue[Message]) -> None:
        while True:
            message = await queue.get()
            if queue.qsize() == _MOST_WAITING // 2:
                self._consumer.resume(place)
            self._at_hand[place] = message.offset
            await self._do(message)
            del self._at_hand[place]
            self._done[place] = message.offset + 1
            self._progress.set()

    async def _do(self, message: Message) -> None:
        for _ in range(_TRIES):
            try:
                return await self._handle(message)
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                place = {"partition": message.partition, "offset": message.offset}
                log.exception("a side effect failed", topic=message.topic, **place)
                await asyncio.sleep(RETRY_S)
        async with Publisher(self._kafka) as publisher:
            while True:
                with suppress(BrokerUnavailableError):
                    await publisher.publish(dead_letter(message, self._group, cause))
                    return metrics.DEAD_LETTERS.inc()

    async def _keep_committing(self) -> None:
        while True:
            await self._progress.wait()
            self._progress.clear()
            await self._commit()
            await asyncio.sleep(_COMMIT_GAP_S)

    async def _commit(self) -> None:
        # If the group has moved on, the next owner does these again.
        with suppress(errors.CommitFailedError, errors.IllegalStateError):
            if self._done:
                await self._consumer.commit(dict(self._done))
