"""Publishes what ingest has checked, and waits for the matcher's verdict where one is needed."""

import asyncio
import time
import uuid
from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, Request

from taxishare.domain.errors import RefusedError
from taxishare.domain.event import Event
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Outgoing
from taxishare.events.replies import Verdict
from taxishare.events.requests import REQUEST_EVENTS
from taxishare.runtime.http.guard import Caller
from taxishare.runtime.http.problems import try_later
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.replies import Replies

SERVICE = "ingest"
_VERDICT_S = 3
# A refusal decided after `replyby` also becomes a dead letter. This is its time to travel.
_RETURN_TRIP_S = 1


class Outbox:
    def __init__(self, kafka: Kafka, replies: Replies) -> None:
        self._kafka, self._replies = kafka, replies
        self._publisher: Publisher | None = None

    @property
    def ready(self) -> bool:
        return self._publisher is not None and self._publisher.ready

    async def run(self) -> None:
        async with Publisher(self._kafka) as self._publisher:
            await asyncio.Future()

    async def publish(self, caller: Caller, event: Event) -> int:
        """Returns the event's offset, once the broker has it."""
        return await self._send(caller, event, uuid.uuid4().hex, None)

    async def request(
        self, caller: Caller, event: Event, stored: Callable[[int], None] = lambda _offset: None
    ) -> Verdict | None:
        """Raises the matcher's refusal. None if it is slow: the broker has the command by then."""
        command, wait_s = uuid.uuid4().hex, self._kafka.timeouts.scaled(_VERDICT_S)
        with self._replies.awaiting(command) as awaited:
            stored(await self._send(caller, event, command, time.time() + wait_s - _RETURN_TRIP_S))
            try:
                verdict = await asyncio.wait_for(awaited, wait_s)
            except TimeoutError:
                return None
        if verdict.cause:
            raise RefusedError(
                verdict.reason, verdict.cause, verdict.retry_after_s, verdict.details
            )
        return verdict

    async def require_reply(
        self, caller: Caller, event: Event, stored: Callable[[int], None] = lambda _offset: None
    ) -> Verdict:
        """For a command whose caller can't be answered without the verdict."""
        if verdict := await self.request(caller, event, stored):
            return verdict
        raise try_later(503, "the matcher has not answered; it is safe to send this again")

    async def _send(
        self, caller: Caller, event: Event, event_id: str, reply_by: float | None
    ) -> int:
        if self._publisher is None:
            raise try_later(503, "ingest is waiting for the broker", 2)
        topic = topics.REQUESTS if isinstance(event, REQUEST_EVENTS) else topics.COMMANDS
        terminal, key, call = caller.terminal, caller.key, caller.call
        value = encode(
            event,
            terminal=terminal,
            service=SERVICE,
            id=event_id,
            reply_by=reply_by,
            keyname=key.name if key else None,
            keylabel=key.recorded_as if key else None,
            keyrole=key.role if key else None,
            callid=call.id if call else None,
            callhash=call.hash if call else None,
        )
        _partition, offset = await self._publisher.publish(Outgoing(topic, terminal, value))
        return offset


async def _outbox(request: Request) -> Outbox:
    outbox: Outbox = request.app.state.outbox
    return outbox


CurrentOutbox = Annotated[Outbox, Depends(_outbox)]
