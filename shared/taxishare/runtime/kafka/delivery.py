"""One partition of one stage, delivered exactly once. The five steps are numbered below."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypeVar

import structlog
from aiokafka import AIOKafkaProducer, TopicPartition, errors

from taxishare.events import topics
from taxishare.runtime.kafka import clients, metrics, transaction
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.failures import RETRY_S, Wait, pause_after
from taxishare.runtime.kafka.inbox import Inbox
from taxishare.runtime.kafka.pace import GroupOffsets, StepPace
from taxishare.runtime.kafka.poison import PoisonIsolator
from taxishare.runtime.kafka.position import Position
from taxishare.runtime.kafka.retention import STATE_SEGMENT_S
from taxishare.runtime.kafka.state import read_stored, state_records
from taxishare.runtime.kafka.wire import record_of
from taxishare.runtime.stage import Message, Stage, Step, Worker

_T = TypeVar("_T")

_BACKLOG_S = 3
_MOST_FAILURES = 3
IDLE_WRITE_S = STATE_SEGMENT_S
"""Kafka compacts only closed segments, and closes one only when it is written to. So a quiet
partition writes its position again this often, or its last riders would never be erased."""


def group_of(service: str) -> str:
    return f"taxishare.{service}"


def transactional_id(service: str, partition: int) -> str:
    """The same for every owner of the partition, which is what makes one fence another."""
    return f"{group_of(service)}.{partition}"


class _SetAsideError(Exception):
    """The step failed in a way that the next try will get round."""


class _WorkerError(Exception):
    """Keeps what a worker raised apart from our own timeouts and Kafka's errors."""

    def __init__(self, cause: Exception) -> None:
        self.cause = cause


class PartitionProcessor:
    def __init__(self, kafka: Kafka, stage: Stage, partition: int, inbox: Inbox, thread: Executor):
        self.inbox = inbox
        self.serving = False
        self.busy_since: float | None = None
        """Since when there has been work and no progress, on the monotonic clock."""
        self.committing = asyncio.Lock()
        self._kafka = kafka
        self._stage = stage
        self._home = TopicPartition(topics.state_of(stage.service), partition)
        self._thread = thread
        self._worker: Worker | None = None
        self._position = Position({})
        self._poison = PoisonIsolator(stage.service)
        self._group_offsets = GroupOffsets()
        self._pace = StepPace()
        self._write_by = time.time() + IDLE_WRITE_S
        self._batch_limit = clients.BatchLimit()
        self._failures = 0
        self._log = structlog.get_logger(partition=partition)

    @property
    def failing(self) -> bool:
        return self._failures >= _MOST_FAILURES

    async def run(self) -> None:
        while True:
            self.busy_since = self.busy_since or time.monotonic()
            # 5. Whatever goes wrong, drop what is in memory and begin again at 1.
            try:
                await self._serve()
            except _SetAsideError:
                continue
            except errors.KafkaError as error:
                # If we were fenced, the next heartbeat says that the partition has moved.
                pause_s = self._kafka.settings.session_timeout_s / 8
                await pause_after(error, self._kafka, pause_s)
            except _WorkerError as error:
                self._failures += 1
                self._poison.note_worker_failure()
                self._log.error("the worker failed, with no message to blame", exc_info=error.cause)
                await asyncio.sleep(min(RETRY_S * self._failures, 10))

    async def _serve(self) -> None:
        stage, partition = self._stage, self._home.partition
        # 1. Starting the producer fences the last owner, and aborts what it left open.
        name = transactional_id(stage.service, partition)
        async with transaction.producing(self._kafka, name, self._batch_limit.bytes) as producer:
            try:
                # 2. Only now is it safe to read where the last owner stopped, and its state.
                with Wait(self._kafka, "the stored state", partition=partition):
                    stored = await read_stored(self._kafka, producer, self._home, stage.inputs)
                # 3. Fetch from there, and skip anything older that is still on its way.
                self._position = stored.position
                if stored.position.last:  # the last owner may not have told the group
                    self._group_offsets.fall_behind()
                self.inbox.start_at(stored.position.offsets, stored.ends)
                await self._off_the_loop(self._open, stored.state)
                del stored
                # Riders who came during an outage meet each other before any deadline fires.
                await self.inbox.wait_for_backlog(_BACKLOG_S)
                while True:
                    began = time.monotonic()
                    wake_at = await self._step(producer)
                    self.serving, self.busy_since, self._failures = True, None, 0
                    await self._rest(self._pace.rest_s(began, time.monotonic()), wake_at)
                    self.busy_since = time.monotonic()
            finally:
                self.serving = False
                self._thread.submit(self._close)

    async def _rest(self, least_s: float, wake_at: float | None) -> None:
        if least_s and not self._poison.searching and not self.inbox.has_a_batch:
            await asyncio.sleep(least_s)
        wakes = (wake_at, self._group_offsets.due_at, self._write_by)
        await self.inbox.wait_for_message(min(x for x in wakes if x is not None) - time.time())

    async def _step(self, producer: AIOKafkaProducer) -> float | None:
        """4. Take what has arrived, and the time. Commit all that follows from it at once."""
        began = time.monotonic()
        batch, letters = self._poison.choose(self.inbox)
        shown = [] if letters else batch
        assert self._worker is not None
        try:
            step = await self._off_the_loop(self._worker.step, shown, time.time())
            step.outputs += letters
            due = self._group_offsets.due or self._write_by <= time.time()
            if batch or step.outputs or step.changes or due:
                await self._commit(producer, step, batch)
                metrics.STEP_SECONDS.observe(time.monotonic() - began)
        except _WorkerError as error:
            if not shown:
                raise
            self._log.error("a step failed", **_place(shown), exc_info=error.cause)
            self._poison.note_failure(shown, error.cause)
            raise _SetAsideError from None
        if letters:
            self._log.error("set aside as a dead letter", **_place(batch))
        self._poison.note_success(batch)
        self.inbox.remove(batch)
        self._report(step, batch)
        return step.wake_at

    async def _commit(self, producer: AIOKafkaProducer, step: Step, batch: list[Message]) -> None:
        kafka, partition, now = self._kafka, self._home.partition, time.time()
        if batch:
            self._position.move(batch, self.inbox.offsets_after(batch))
            self._group_offsets.fall_behind()
        step.outputs = [
            self._poison.fitting(each, partition, now)
            for each in step.outputs
            if each.topic not in kafka.lacking
        ]
        records = [record_of(kafka, output) for output in step.outputs]
        records += state_records(self._home, step.changes, self._position)
        told = self._group_offsets.take(self._position.offsets)
        # Of an input that has brought nothing, 0 would show its expired messages as lag.
        offsets = {TopicPartition(topic, partition): at for topic, at in told.items() if at}
        try:
            async with self.committing:
                await transaction.commit(producer, records, offsets, group_of(self._stage.service))
        except transaction.TooLargeError as error:
            if self._batch_limit.lower(self._batch_limit.bytes, error.size):
                self._log.warning("a batch is too large; sending smaller ones", topic=error.topic)
                raise _SetAsideError from None
            self._log.error("a record is too large", topic=error.topic, bytes=error.size)
            if error.topic in (self._home.topic, topics.DEAD_LETTERS):
                raise _WorkerError(error) from None
            self._poison.note_refusal(error.topic, error.size)
            raise _SetAsideError from None
        self._write_by = now + IDLE_WRITE_S

    def _report(self, step: Step, batch: list[Message]) -> None:
        for topic in self._stage.inputs:
            metrics.MESSAGES.labels(topic).inc(sum(each.topic == topic for each in batch))
        metrics.DEAD_LETTERS.inc(sum(each.topic == topics.DEAD_LETTERS for each in step.outputs))
        for report in step.after_commit:
            try:
                report()
            except Exception:
                self._log.exception("a report after the commit failed")

    async def _off_the_loop(self, call: Callable[..., _T], *arguments: Any) -> _T:
        try:
            return await asyncio.wrap_future(self._thread.submit(call, *arguments))
        except Exception as error:
            raise _WorkerError(error) from None

    def _open(self, state: dict[str, bytes]) -> None:
        self._worker = self._stage.open(self._home.partition, state)

    def _close(self) -> None:
        worker, self._worker = self._worker, None
        if worker is not None:
            worker.close()


def _place(batch: list[Message]) -> dict[str, object]:
    return {"topic": batch[0].topic, "offset": batch[0].offset, "messages": len(batch)}
