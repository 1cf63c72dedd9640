"""Faust, made to read only what was committed and to leave offsets and state to us.

Its agent is handed a whole fetch at a time, because Faust starts several tasks for each event.
"""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from typing import Any, cast

import faust
from aiokafka import TopicPartition, errors
from faust.app.base import BootStrategy
from faust.tables import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from taxishare.runtime.kafka import clients
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.failures import RETRY_S, as_kafka_errors
from taxishare.runtime.kafka.inbox import MOST_MESSAGES, Fetched


class _Listener(driver.ConsumerRebalanceListener):
    async def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        cast(_Thread, self._thread).hold_all(assigned)
        await super().on_partitions_assigned(assigned)


class _NeverJoined(driver.AIOKafkaConsumerThread.Worker):  # type: ignore[misc,valid-type]
    def stop(self) -> None:
        """Faust would block the service's loop until the last of the client's tasks had ended."""


class _Thread(driver.AIOKafkaConsumerThread):
    """Fetches a partition only from where its owner says, never from the group's offset."""

    Worker = _NeverJoined

    def __post_init__(self) -> None:
        super().__post_init__()
        self._next: dict[TopicPartition, int] = {}

    async def on_start(self) -> None:
        app = cast(StageApp, self.app)
        while not self.should_stop:
            consumer = clients.new_consumer(
                app.kafka, app.conf.id, group_instance_id=app.kafka.settings.worker_id
            )
            try:
                with as_kafka_errors():
                    await consumer.start()
            except errors.KafkaError:
                await clients.close_consumer(consumer)
                await asyncio.sleep(RETRY_S)
            else:
                self._consumer = consumer
                return

    async def on_thread_stop(self) -> None:
        if self._consumer is not None:
            await clients.close_consumer(self._consumer)
        await super().on_thread_stop()

    def set_shutdown(self) -> None:
        # A client that was cut off can take longer to close than the service's loop.
        with suppress(RuntimeError):
            super().set_shutdown()

    def hold_all(self, places: Iterable[TopicPartition]) -> None:
        self._next.clear()
        self._ensure_consumer().pause(*places)

    def steer(self, place: TopicPartition, offset: int | None) -> None:
        consumer = self._ensure_consumer()
        self._next.pop(place, None)
        if place not in consumer.assignment():
            return
        if offset is None:
            consumer.pause(place)
        else:
            self._next[place] = offset
            consumer.seek(place, offset)
            consumer.resume(place)

    async def fetch(self) -> list[Fetched]:
        consumer = self._ensure_consumer()
        messages = await clients.fetch(consumer, MOST_MESSAGES)
        fetched = []
        for place, start in self._next.items():
            stop = clients.position_of(consumer, place)
            if stop is not None and stop < start:
                # Reading the stored state again tells a deleted topic from a broker that is behind.
                raise errors.OffsetOutOfRangeError({place: start})
            if stop is not None and stop > start:
                end = consumer.last_stable_offset(place) or stop
                fetched.append(Fetched(place, start, stop, end, messages.get(place, ())))
                self._next[place] = stop
        return fetched


class _Consumer(driver.Consumer):
    RebalanceListener = _Listener
    _thread: _Thread

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def getmany(self, *_: Any, **__: Any) -> AsyncIterator[tuple[TP, ConsumerMessage]]:
        for fetched in await self._thread.call_thread(self._thread.fetch):
            tp = TP(*fetched.place)
            # The offset is always 0, or Faust would drop what an owner has asked for again.
            message = ConsumerMessage(*tp, 0, 0.0, 0, None, None, fetched, None, 0, 0, tp)
            message.generation_id = self.app.consumer_generation_id
            yield tp, message

    # Faust calls the next three from timers and callbacks, whether or not the thread is up.

    async def verify_all_partitions_active(self) -> None:
        """Faust would warn of a partition that is held, or whose offsets it doesn't commit."""

    async def commit(self, *_: Any, **__: Any) -> bool:
        """Offsets are committed in a step's transaction."""
        return False

    def close(self) -> None:
        """Faust would close the client from the wrong thread. Its own closes it as it stops."""


class _Transport(driver.Transport):
    Consumer = _Consumer


class _NoTables(TableManager):
    """Faust starts and resumes its flow from its tables' recovery, with seconds of sleep."""

    async def on_start(self) -> None:
        self._tables_registered.set()
        await cast(StageApp, self.app)._fetcher.start()

    def on_partitions_revoked(self, revoked: set[TP]) -> None:
        pass

    async def on_rebalance(self, *_: Any, **__: Any) -> None:
        self.app.flow_control.resume()
        self.app.consumer.resume_flow()


class _AsIs(faust.Schema[Any, Any]):
    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value


class _ConsumerOnly(BootStrategy):
    enable_kafka_producer = False
    enable_web = False


class StageApp(faust.App):
    BootStrategy = _ConsumerOnly

    def __init__(self, group: str, kafka: Kafka) -> None:
        self.kafka = kafka
        super().__init__(
            group,
            loop=asyncio.get_running_loop(),
            TableManager=_NoTables,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            broker_session_timeout=kafka.settings.session_timeout_s,
        )

    def fetches_of(self, topics: Iterable[str]) -> faust.TopicT:
        return self.topic(*topics, schema=_AsIs(), acks=False)

    def fetch_from(self, place: TopicPartition, offset: int) -> None:
        self._steer(place, offset)

    def hold(self, place: TopicPartition) -> None:
        self._steer(place, None)

    def on_rebalance_return(self) -> None:
        self.on_rebalance_end()

    def _steer(self, place: TopicPartition, offset: int | None) -> None:
        thread = cast(_Consumer, self.consumer)._thread
        # If the thread has ended, its loop is closed, and the app is about to be replaced.
        with suppress(RuntimeError):
            thread.thread_loop.call_soon_threadsafe(thread.steer, place, offset)

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Kafka is the only store, and the working folder may be read-only."""
