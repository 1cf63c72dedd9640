"""Which key sent each recent request, and under which idempotency key.

Ingest answers a plain request without waiting for the matcher. This shows which few may clash
with an earlier one, so that their senders wait for the verdict. It decides nothing itself.
"""

import time
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress

from pydantic_core import from_json

from taxishare.events import topics
from taxishare.events.message import Message
from taxishare.events.replies import KEY_LIFE_S
from taxishare.events.requests import RequestSubmitted
from taxishare.runtime.http.guard import Caller
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.service import Context

_MOST = 100_000


class RecentRequests:
    def __init__(self, context: Context) -> None:
        self._senders: OrderedDict[int, int] = OrderedDict()
        """Hashes alone are kept, as a false match costs only a wait."""
        remember_s = max(settings.queue.remember_s for settings in context.terminals.values())
        self.follower = Follower(
            context.kafka,
            topics.REQUESTS,
            map(context.kafka.partition_of, context.terminals),
            self._hear,
            since=time.time() - max(remember_s, KEY_LIFE_S),
        )

    def has_heard(self, caller: Caller) -> bool:
        """Whether a request has already come under this call's idempotency key."""
        call = caller.call
        return call is not None and hash((caller.terminal, "call", call.id)) in self._senders

    def may_clash(self, caller: Caller, request_id: str) -> bool:
        """Any may, until the recent ones are read. It also notes this one, for the next."""
        call = caller.call.id if caller.call else None
        seen = hash((caller.terminal, "id", request_id)), hash((caller.terminal, "call", call))
        repeats_a_call = call is not None and any(each in self._senders for each in seen)
        sender = self._note(caller.terminal, request_id, caller.sender.name, call)
        return repeats_a_call or sender != hash(caller.sender.name) or not self.follower.ready

    def _note(self, terminal: str, request_id: str, name: object, call: object) -> int:
        """Returns the first sender of this id."""
        if call is not None:
            self._senders[hash((terminal, "call", call))] = 0
        first = self._senders.setdefault(hash((terminal, "id", request_id)), hash(name))
        while len(self._senders) > _MOST:
            self._senders.popitem(last=False)
        return first

    async def _hear(self, messages: Sequence[Message]) -> None:
        for message in messages:
            with suppress(ValueError, LookupError, TypeError):  # the matcher makes the dead letter
                event = from_json(message.value or b"")
                if event["type"] == RequestSubmitted.event_type:
                    sent = str(event["data"]["id"]), event.get("keyname"), event.get("callid")
                    self._note(event["subject"], *sent)
