"""Tells the matcher, while it asks, that riders can reach this service."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Outgoing
from taxishare.rank.commands import Heartbeat
from taxishare.runtime.kafka.connection import BrokerUnavailableError
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.replies import Replies
from taxishare.runtime.service import Context

_BEAT_S = 0.5


async def send_heartbeats(
    context: Context, service: str, replies: Replies, ready: Callable[[], bool]
) -> None:
    def asking() -> list[str]:
        reports = replies.reports if ready() else {}
        own = reports.keys() & context.terminals.keys()
        return [terminal for terminal in own if service in reports[terminal][0].heartbeats_of]

    while not asking():  # noqa: ASYNC110
        await asyncio.sleep(_BEAT_S)  # most sites time no offer, and need no connection for this
    async with Publisher(context.kafka) as publisher:
        while True:
            beat = Heartbeat(service=service, at=time.time())
            with suppress(BrokerUnavailableError):
                await publisher.publish_all(
                    Outgoing(topics.COMMANDS, x, encode(beat, terminal=x, service=service))
                    for x in asking()
                )
            await asyncio.sleep(_BEAT_S)
