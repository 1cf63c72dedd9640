"""Gives a topic as many of our settings as the broker's rules allow."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import structlog
from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.kafka.connection import KafkaSettings
from taxishare.runtime.kafka.retention import ESSENTIAL, is_due_longer_retention, was_chosen

log = structlog.get_logger()

Config = dict[str, str]
Ask = Callable[[Config], Awaitable[str | None]]
"""Puts settings to the broker, and gives its reason if it refuses them."""

_SET_ON_THE_TOPIC = 1


async def most_allowed(topic: str, wanted: Config, ask: Ask) -> Config:
    """A refusal names its setting only in free text, so the optional ones are tried in turn."""
    allowed = {name: value for name, value in wanted.items() if name in ESSENTIAL}
    if await ask(allowed):
        return allowed
    refused = {}
    for name in sorted(wanted.keys() - allowed.keys()):
        if reason := await ask(allowed | {name: wanted[name]}):
            refused[name] = reason
        else:
            allowed[name] = wanted[name]
    if refused:
        log.warning("going on without settings that Kafka refuses", topic=topic, refused=refused)
    return allowed


async def check_settings(
    admin: AIOKafkaAdminClient, settings: KafkaSettings, wanted: Mapping[str, Config]
) -> None:
    """An administrator's settings stand, unless TAXISHARE_RETENTION_DAYS names the topic."""
    asked = [ConfigResource(ConfigResourceType.TOPIC, name) for name in wanted]
    described = (await admin.describe_configs(asked))[0].resources
    if unread := {name: _name_of(code) for code, _, _, name, _ in described if code}:
        log.warning("can't check the settings of these topics", topics=unread)
    for _, _, _, name, entries in described:
        if name in unread:
            continue
        in_force = {key: value for key, value, *_ in entries}
        own = _own(entries)
        policy, needed = in_force["cleanup.policy"], wanted[name]["cleanup.policy"]
        if policy != needed:
            raise TaxishareError(
                f"the topic {name} has cleanup.policy={policy}, which would lose riders; "
                f"set it to {needed}"
            )
        ours = not own or was_chosen(settings, name) or is_due_longer_retention(name, own, in_force)
        if ours and own | wanted[name] != own:
            await _change(name, wanted[name], partial(_alter, admin, name, own))


async def own_settings(admin: AIOKafkaAdminClient, topic: str) -> Config | None:
    """Those made on the topic itself. None if we may not ask."""
    (answer,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
    ((code, *_, entries),) = answer.resources
    return None if code else _own(entries)


async def change_settings(admin: AIOKafkaAdminClient, topic: str, changes: Config) -> bool:
    """False if the broker refuses. Otherwise it returns once the broker has heard."""
    if (own := await own_settings(admin, topic)) is None or await _alter(
        admin, topic, own, changes
    ):
        return False
    while not changes.items() <= (await own_settings(admin, topic) or {}).items():  # noqa: ASYNC110
        await asyncio.sleep(0.02)
    return True


def _own(entries: Iterable[Sequence[Any]]) -> Config:
    return {key: value for key, value, _, source, *_ in entries if source == _SET_ON_THE_TOPIC}


async def _change(topic: str, wanted: Config, ask: Ask) -> None:
    if await ask(wanted) and (reason := await ask(await most_allowed(topic, wanted, ask))):
        log.warning("can't set a topic's retention", topic=topic, cause=reason)


async def _alter(admin: AIOKafkaAdminClient, topic: str, own: Config, more: Config) -> str | None:
    (answer,) = await admin.alter_configs(
        [ConfigResource(ConfigResourceType.TOPIC, topic, own | more)]
    )
    ((code, reason, *_),) = answer.resources
    return (reason or _name_of(code)) if code else None


def _name_of(code: int) -> str:
    return str(errors.for_code(code).__name__)
