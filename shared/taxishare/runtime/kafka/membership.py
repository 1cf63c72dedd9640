"""A stage as a Faust app: the group hands out partitions, and each gets a processor."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import structlog
from aiokafka import errors

from taxishare.runtime.kafka import metrics
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.delivery import PartitionProcessor, group_of
from taxishare.runtime.kafka.failures import Wait, as_kafka_errors, pause_after
from taxishare.runtime.kafka.inbox import Fetched, Inbox
from taxishare.runtime.kafka.transport import StageApp
from taxishare.runtime.stage import Stage
from taxishare.runtime.tasks import cancel, until_one_ends

log = structlog.get_logger()

STALL_S = 60
_COMMIT_GRACE_S = 1
_STOP_S = 2
_LOOK_S = 0.05


class Membership:
    def __init__(self, kafka: Kafka, stage: Stage) -> None:
        self._kafka = kafka
        self._stage = stage
        self._processors: dict[int, PartitionProcessor] = {}
        self._app: StageApp | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._joining_since: float | None = None
        self._joining = Wait(kafka, "a place in the group", group=group_of(stage.service))
        # A thread a partition, so an old worker has closed before its successor opens.
        self._threads: dict[int, ThreadPoolExecutor] = defaultdict(lambda: ThreadPoolExecutor(1))

    @property
    def ready(self) -> bool:
        joined = self._app is not None and self._joining_since is None
        return joined and all(x.serving for x in self._processors.values())

    def trouble(self) -> str | None:
        """Why a restart is called for. A broker that is away is no such reason."""
        waits = {"joining the group": self._joining_since}
        for partition, processor in self._processors.items():
            if processor.failing:
                return f"the worker of partition {partition} keeps failing"
            waits[f"partition {partition}"] = processor.busy_since
        reachable_since = self._kafka.reachable_since
        for what, since in waits.items():
            if since and reachable_since:
                stalled_s = time.monotonic() - max(since, reachable_since)
                if stalled_s > STALL_S:
                    return f"{what} has made no progress for {stalled_s:.0f} s"
        return None

    async def run(self) -> None:
        """Any error of its client stops a Faust app for good, so a new app takes its place."""
        while not self._stage.prepared():  # noqa: ASYNC110
            await asyncio.sleep(_LOOK_S)
        self._joining_since = time.monotonic()
        with self._joining:
            while True:
                try:
                    with as_kafka_errors():
                        await self._run_app()
                except errors.KafkaError as error:
                    await pause_after(error, self._kafka)

    async def _run_app(self) -> None:
        app = self._app = StageApp(group_of(self._stage.service), self._kafka)
        self._fatal: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        async def deliver(fetches: AsyncIterable[Fetched]) -> None:
            async for fetched in fetches:
                if processor := self._processors.get(fetched.place.partition):
                    processor.inbox.put(fetched)

        app.agent(app.fetches_of(self._stage.inputs), name=self._stage.service)(deliver)
        app.on_partitions_assigned.connect(self._take)
        app.on_partitions_revoked.connect(self._give_back)
        try:
            await app.start()
            await until_one_ends(self._fatal, app.wait_until_stopped())
            raise app._crash_reason or RuntimeError("Faust stopped by itself")
        finally:
            self._app = None
            await self._release()
            await asyncio.wait([asyncio.ensure_future(app.stop())], timeout=_STOP_S)

    async def _take(self, app: StageApp, /, *signalled: Any, **_: Any) -> None:
        (assigned,) = signalled
        if app is not self._app:
            return  # A rebalance can end after its app was given up.
        await self._release()
        for partition in sorted({place.partition for place in assigned}):
            inbox, thread = Inbox(partition, app), self._threads[partition]
            processor = PartitionProcessor(self._kafka, self._stage, partition, inbox, thread)
            self._processors[partition] = processor
            self._tasks.append(asyncio.create_task(processor.run()))
            self._tasks[-1].add_done_callback(self._give_up)
        self._joining_since = None
        self._joining.end()
        metrics.PARTITIONS_OWNED.set(len(self._processors))
        log.info("took partitions", partitions=list(self._processors))

    async def _give_back(self, app: StageApp, /, *_: Any, **__: Any) -> None:
        if app is self._app:
            await self._release()

    async def _release(self) -> None:
        self._joining_since = self._joining_since or time.monotonic()
        self._joining.begin()
        processors, tasks, self._processors, self._tasks = self._processors, self._tasks, {}, []
        metrics.PARTITIONS_OWNED.set(0)
        # Cutting a commit short is safe, but its readers would wait for the next owner.
        with suppress(TimeoutError):
            async with asyncio.timeout(_COMMIT_GRACE_S):
                for processor in processors.values():
                    await processor.committing.acquire()
        await cancel(tasks)
        for processor in processors.values():
            processor.inbox.close()

    def _give_up(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) and not self._fatal.done():
            self._fatal.set_exception(error)
