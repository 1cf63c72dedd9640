"""Every worker's own copy of the stored status, so that any worker can answer for any terminal."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.envelope import decode
from taxishare.events.message import Message
from taxishare.events.requests import RequestSubmitted
from taxishare.runtime import records
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.kafka.state import worker_key
from taxishare.runtime.service import Context
from taxishare_notifier.status.records import TABLES
from taxishare_notifier.status.view import RankView
from taxishare_notifier.worker import SERVICE

_LEAST_MEMORY_S = 3600
_CLOCK_SKEW_S = 0.5


@dataclass(frozen=True, slots=True)
class InTransit:
    ticket_id: str | None
    at: float
    senders: frozenset[str | None]
    """The names of the keys that have sent this id."""


class Replica:
    def __init__(self, context: Context) -> None:
        self._kafka = kafka = context.kafka
        self.views = {name: RankView(each) for name, each in context.terminals.items()}
        self._in_transit: OrderedDict[tuple[str, str], InTransit] = OrderedDict()
        remembered_s = (settings.queue.remember_s for settings in context.terminals.values())
        self._memory_s = max(_LEAST_MEMORY_S, *remembered_s)
        partitions = {kafka.partition_of(terminal) for terminal in context.terminals}
        since = time.time() - self._memory_s
        self.followers = (
            Follower(kafka, topics.state_of(SERVICE), partitions, self._hear_state),
            Follower(kafka, topics.REQUESTS, partitions, self._hear_requests, since),
        )

    @property
    def ready(self) -> bool:
        return all(follower.ready for follower in self.followers)

    def in_transit(self, terminal: str, request_id: str) -> InTransit | None:
        """A request that the broker has, but of which no news has come through the matcher."""
        sent = self._in_transit.get((terminal, request_id))
        return (
            sent if sent and sent.at > self.views[terminal].forgotten_to + _CLOCK_SKEW_S else None
        )

    async def catch_up(self, terminal: str) -> None:
        partition = self._kafka.partition_of(terminal)
        await asyncio.gather(*(follower.catch_up(partition) for follower in self.followers))

    async def _hear_state(self, messages: Sequence[Message]) -> None:
        changed = set()
        for message in messages:
            if (key := worker_key(message.key or b"")) is None:
                continue
            terminal, table, record_id = records.parts_of(key)
            if view := self.views.get(terminal):
                record = records.unpack(message.value, TABLES[table]) if message.value else None
                view.apply(table, record_id, record)
                changed.add(view)
                if record and table in ("requests", "rejections"):
                    self._in_transit.pop((terminal, record_id), None)
        for view in changed:
            view.announce()

    async def _hear_requests(self, messages: Sequence[Message]) -> None:
        for message in messages:
            with suppress(RefusedError):  # the matcher makes the dead letter
                received = decode(message.value, [RequestSubmitted])
                by = received.envelope.keyname and str(received.envelope.keyname)
                self._note(received.terminal, received.data, by or None, message.timestamp)
        forgotten = time.time() - self._memory_s
        while self._in_transit and next(iter(self._in_transit.values())).at < forgotten:
            self._in_transit.popitem(last=False)

    def _note(self, terminal: str, request: RequestSubmitted, by: str | None, at: float) -> None:
        view = self.views.get(terminal)
        if view is None or request.id in view.requests:
            return
        rejection = view.rejections.get(request.id)
        if rejection is None or rejection.at < at:
            # An id may be used again once it is forgotten, so the latest sending counts.
            earlier = self._in_transit.pop((terminal, request.id), None)
            senders = frozenset([by, *(earlier.senders if earlier else ())])
            self._in_transit[terminal, request.id] = InTransit(request.ticket_id, at, senders)


async def _replica(request: Request, terminal: str) -> Replica:
    replica: Replica = request.app.state.replica
    if not replica.ready:  # half of the past is no answer
        await replica.catch_up(terminal)
    return replica


CurrentReplica = Annotated[Replica, Depends(_replica)]
