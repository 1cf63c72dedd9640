"""Each worker says which settings it holds, and notices a service that holds others."""

import asyncio
import hashlib
import json
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import structlog
from prometheus_client import Gauge

from taxishare.domain.errors import RefusedError
from taxishare.domain.event import Event
from taxishare.events import topics
from taxishare.events.envelope import decode, encode
from taxishare.events.message import Message, Outgoing
from taxishare.runtime.kafka.connection import BrokerUnavailableError
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.service import Context
from taxishare.runtime.tasks import until_one_ends
from taxishare.settings.terminal import Settings

log = structlog.get_logger()

DIFFER = Gauge(
    "taxishare_settings_differ", "1 while another worker holds other settings", ["terminal"]
)
_SAID_EVERY_S = 30
HEARD_FOR_S = 75
"""A worker that has said nothing for so long has stopped."""


class SettingsHeld(Event):
    event_type = "taxishare.settings.held.v1"

    service: str
    worker: str
    digests: dict[str, str]


def digests(settings: Settings) -> dict[str, str]:
    """By table. Left out are a path and an address, which may differ from host to host."""
    local = {"terminal": {"places"}, "routing": {"url"}}
    stated = settings.model_dump(exclude_unset=True, exclude=local)
    return {
        name: hashlib.sha256(json.dumps(table, sort_keys=True, default=str).encode()).hexdigest()[
            :12
        ]
        for name, table in stated.items()
        if table
    }


class Holders:
    """What each worker last said."""

    def __init__(self) -> None:
        self._said: dict[tuple[str, str, str], tuple[float, Mapping[str, str]]] = {}

    def hear(self, messages: Iterable[Message]) -> None:
        for message in messages:
            with suppress(RefusedError):
                received = decode(message.value, [SettingsHeld])
                key = received.terminal, received.data.service, received.data.worker
                self._said[key] = message.timestamp, received.data.digests

    def differences(self, settings: Settings, now: float) -> dict[str, list[str]]:
        """For each service that runs this terminal, the tables that are not as in `settings`."""
        self._said = {key: said for key, said in self._said.items() if said[0] > now - HEARD_FOR_S}
        own = digests(settings)
        found: dict[str, set[str]] = {}
        for (terminal, service, _), (_, theirs) in self._said.items():
            if terminal == settings.terminal.id:
                unlike = own.items() ^ theirs.items()
                found.setdefault(service, set()).update(table for table, _ in unlike)
        return {service: sorted(tables) for service, tables in sorted(found.items())}

    def disagree(self, terminal: str) -> bool:
        held = [theirs for key, (_, theirs) in self._said.items() if key[0] == terminal]
        return any(theirs != held[0] for theirs in held)


class Agreement:
    def __init__(self, context: Context, service: str) -> None:
        self._kafka, self._terminals, self._service = context.kafka, context.terminals, service
        self._holders = Holders()
        self._told: dict[str, dict[str, list[str]]] = {}

    async def run(self) -> None:
        if topics.SETTINGS in self._kafka.lacking:
            await asyncio.Event().wait()
        partitions = map(self._kafka.partition_of, self._terminals)
        # What was said before this start may be this worker's own, under its earlier settings.
        follower = Follower(self._kafka, topics.SETTINGS, partitions, self._hear, time.time())
        await until_one_ends(follower.run(), self._say())

    async def _say(self) -> None:
        async with Publisher(self._kafka) as publisher:
            while True:
                with suppress(BrokerUnavailableError):
                    await publisher.publish_all(map(self._statement, self._terminals))
                self._compare()
                await asyncio.sleep(_SAID_EVERY_S)

    def _statement(self, terminal: str) -> Outgoing:
        held = SettingsHeld(
            service=self._service,
            worker=self._kafka.settings.worker_id or "",
            digests=digests(self._terminals[terminal]),
        )
        value = encode(held, terminal=terminal, service=self._service)
        return Outgoing(topics.SETTINGS, terminal, value)

    async def _hear(self, messages: Sequence[Message]) -> None:
        self._holders.hear(messages)
        self._compare()

    def _compare(self) -> None:
        for terminal, settings in self._terminals.items():
            found = self._holders.differences(settings, time.time())
            others = {service: tables for service, tables in found.items() if tables}
            DIFFER.labels(terminal).set(bool(others))
            if others and others != self._told.get(terminal):
                mend = "restart every service with the same file"
                log.warning(
                    "services hold other settings", terminal=terminal, tables=others, mend=mend
                )
            elif self._told.get(terminal) and not others:
                log.info("the services hold the same settings again", terminal=terminal)
            self._told[terminal] = others
