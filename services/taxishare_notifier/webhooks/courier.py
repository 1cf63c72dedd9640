"""Takes the public events to one receiver, in a consumer group of its own."""

import asyncio
import random
import time
from typing import get_args

import httpx
import structlog
from prometheus_client import Counter

from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.dead_letter import NO_TERMINAL, dead_letter
from taxishare.events.envelope import decode
from taxishare.events.message import Message
from taxishare.events.rides import RideEvent
from taxishare.rank.progress import PROGRESS_EVENTS
from taxishare.runtime.kafka import metrics
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.effects import run_effects
from taxishare.runtime.kafka.failures import RETRY_S
from taxishare.runtime.kafka.publisher import Publisher
from taxishare_notifier.webhooks.post import post
from taxishare_notifier.webhooks.receivers import Receiver
from taxishare_notifier.webhooks.start import start_new_group

DELIVERIES = Counter("taxishare_webhook_deliveries", "Events that a receiver took", ["receiver"])
FAILURES = Counter("taxishare_webhook_failures", "Tries that failed", ["receiver"])
ABANDONED = Counter("taxishare_webhook_abandoned", "Events made dead letters", ["receiver"])

_EVENTS = (*get_args(RideEvent), *PROGRESS_EVENTS)
_FIRST_PAUSE_S = 0.5
_LONGEST_PAUSE_S = 60

log = structlog.get_logger()


class Courier:
    def __init__(self, kafka: Kafka, receiver: Receiver, of_progress: bool = False) -> None:
        """Progress has its own group, so a receiver that asks for it later is not sent the past."""
        self._kafka, self._receiver = kafka, receiver
        self._group = f"webhook.{receiver.name}{'.progress' if of_progress else ''}"
        self._topics = (
            [topics.PROGRESS] if of_progress else [topics.ASSIGNMENTS, topics.SETTLEMENTS]
        )
        self._started_at = time.time()
        self._client = httpx.AsyncClient(
            follow_redirects=False, headers={"user-agent": "taxishare"}
        )
        self._publisher = Publisher(kafka)
        self._failure: str | None = None
        """Why the latest try failed, if it did."""
        for counter in (DELIVERIES, FAILURES, ABANDONED):
            counter.labels(receiver.name)

    async def run(self) -> None:
        if self._kafka.lacking.intersection(self._topics):
            await asyncio.Future()
        async with self._client, self._publisher:
            await start_new_group(self._kafka, self._group, self._topics, self._started_at)
            await run_effects(self._kafka, self._group, self._topics, self._deliver)

    async def _deliver(self, message: Message) -> None:
        try:
            envelope = decode(message.value, _EVENTS).envelope
        except RefusedError as error:
            return await self._abandon(message, str(error))
        receiver, pause_s = self._receiver, _FIRST_PAUSE_S
        if not receiver.wants(envelope.subject, envelope.type):
            return None
        # From the event's own time, so a restart does not start the count again.
        deadline = message.timestamp + receiver.give_up_after_s
        # An overdue event is tried unless the receiver is down: a backlog can't afford time-outs.
        while time.time() < deadline or self._failure is None:
            self._failure = await post(self._client, receiver, envelope.id, message.value or b"")
            if self._failure is None:
                return DELIVERIES.labels(receiver.name).inc()
            FAILURES.labels(receiver.name).inc()
            log.warning(
                "a webhook failed",
                receiver=receiver.name,
                event_id=envelope.id,
                cause=self._failure,
            )
            await asyncio.sleep(min(random.uniform(pause_s / 2, pause_s), deadline - time.time()))
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        cause = f"{receiver.name} did not take it in {receiver.give_up_after_s:g} s"
        return await self._abandon(message, f"{cause}: {self._failure}", envelope.subject)

    async def _abandon(self, message: Message, cause: str, terminal: str = NO_TERMINAL) -> None:
        while True:
            try:
                await self._publisher.publish(dead_letter(message, self._group, cause, terminal))
                break
            except BrokerUnavailableError:
                await asyncio.sleep(RETRY_S)
        ABANDONED.labels(self._receiver.name).inc()
        metrics.DEAD_LETTERS.inc()
        log.error("a webhook was given up", receiver=self._receiver.name, cause=cause)
