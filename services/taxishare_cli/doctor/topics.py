"""The broker, and each topic against what the services need of it."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from taxishare.domain import limits
from taxishare.events import topics
from taxishare.files.interpretation import counted
from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
from taxishare.runtime.kafka.retention import LAYOUT, OPTIONAL, wanted_topics, was_chosen
from taxishare.runtime.kafka.wire import OPEN_TO_OTHERS
from taxishare.runtime.stage import Stage, Worker
from taxishare_cli.deployment_options import ServiceName
from taxishare_cli.doctor.finding import Finding
from taxishare_cli.topic_reader import administering, reading

_DAY_MS = 86_400_000
_SAFE_COPIES = 3
_LEAST_MESSAGE_BYTES = 2 * limits.EVENT_BYTES
_CHOOSE = "raise retention.ms, or name the days in TAXISHARE_RETENTION_DAYS"
_BUILT_FROM = {
    topics.ASSIGNMENTS: "accounts",
    topics.SETTLEMENTS: "accounts",
    topics.MOVES: "the names behind moves",
    topics.TRIP_HISTORY: "fares from history",
}

_Trouble = tuple[Literal["warning", "fault"], str]


@dataclass(slots=True)
class _Topic:
    name: str
    wanted: Mapping[str, str]
    partitions: Sequence[Mapping[str, Any]]
    config: Mapping[str, str] = field(default_factory=dict)
    """Empty if we may not read it."""


async def check_topics(kafka: Kafka) -> list[Finding]:
    """Raises `TaxishareError` if the broker can't be asked."""
    settings, wanted = kafka.settings, _wanted(kafka.settings)
    async with administering(kafka) as admin:
        brokers = len((await admin.describe_cluster())["brokers"])
        found = await _describe(admin, wanted)
    findings = [Finding("ok", "broker", f"{counted(brokers, 'broker')} at {settings.kafka}")]
    if (settings.replication or 0) > brokers:
        text = f"TAXISHARE_REPLICATION is {settings.replication}; lower it, or start more brokers"
        findings.append(Finding("fault", "broker", text))

    # A trouble is often every topic's, and is told once.
    troubled = defaultdict[_Trouble, list[str]](list)
    for topic in found:
        for trouble in (
            *_layout(topic, settings, brokers),
            *_keeping(topic, settings),
            *_sizes(topic),
            *_timing(topic),
        ):
            troubled[trouble].append(topic.name)
    if missing := sorted(wanted.keys() - {topic.name for topic in found}):
        text = "missing; a service creates them as it starts, or follow docs/running/kafka.md"
        for name in missing:
            lack = f"; until then, {OPTIONAL[name]}" if name in OPTIONAL and found else ""
            troubled["warning", text + lack].append(name)
    if (began := await _first_count(kafka)) not in (None, kafka.partitions):
        text = f"the deployment began with {began} partitions; set TAXISHARE_PARTITIONS to that"
        troubled["fault", text] = [LAYOUT]
    for (level, text), names in troubled.items():
        findings.append(Finding(level, "topics", f"{', '.join(names)}: {text}"))
    if not troubled:
        findings.append(Finding("ok", "topics", f"all {len(found)} are as the services need"))
    return findings


def _wanted(settings: KafkaSettings) -> dict[str, dict[str, str]]:
    def never_opened(*_: object) -> Worker:
        raise NotImplementedError

    staged = (name.value for name in ServiceName if name != ServiceName.accounts)
    each = (wanted_topics(settings, Stage(name, (), never_opened)) for name in staged)
    return {name: config for wanted in each for name, config in wanted.items()}


async def _describe(
    admin: AIOKafkaAdminClient, wanted: Mapping[str, Mapping[str, str]]
) -> list[_Topic]:
    # Asking for a topic by its name could make the broker create it.
    existing = {each["topic"]: each["partitions"] for each in await admin.describe_topics()}
    found = {
        name: _Topic(name, wanted[name], existing[name]) for name in wanted if name in existing
    }
    asked = [ConfigResource(ConfigResourceType.TOPIC, name) for name in found]
    for answer in await admin.describe_configs(asked) if asked else ():
        for _, _, _, name, entries in answer.resources:
            found[name].config = {key: value for key, value, *_ in entries}
    return list(found.values())


def _layout(topic: _Topic, settings: KafkaSettings, brokers: int) -> Iterator[_Trouble]:
    partitions = topic.partitions
    if len(partitions) != settings.partitions:
        yield (
            "fault",
            f"{counted(len(partitions), 'partition')}, but TAXISHARE_PARTITIONS is "
            f"{settings.partitions}; make them agree, as docs/running/kafka.md says",
        )
    if not partitions:
        return
    copies = min(len(each["replicas"]) for each in partitions)
    in_sync = min(len(each["isr"]) for each in partitions)
    needed = min(int(topic.config.get("min.insync.replicas", 1)), copies)
    if in_sync < needed or any(each["leader"] < 0 for each in partitions):
        yield "fault", "too few replicas are in sync to take a write; bring the brokers back"
    elif in_sync < copies:
        yield "warning", "a replica is behind or away; bring its broker back"
    if copies < (meant := settings.replication or min(_SAFE_COPIES, brokers)):
        yield "warning", f"{counted(copies, 'replica')}; reassign the partitions to have {meant}"
    elif topic.config and copies >= _SAFE_COPIES and needed < 2:
        yield "warning", "one replica alone may take a write; set min.insync.replicas to 2"


def _keeping(topic: _Topic, settings: KafkaSettings) -> Iterator[_Trouble]:
    policy = topic.wanted["cleanup.policy"]
    if not topic.config:
        yield "warning", "the settings can't be read; grant DescribeConfigs"
    elif topic.config["cleanup.policy"] != policy:
        yield "fault", f"cleanup.policy is {topic.config['cleanup.policy']}; set it to {policy}"
    elif topic.name == topics.BOOKS:
        if any(int(topic.config.get(f"retention.{x}", -1)) >= 0 for x in ("ms", "bytes")):
            yield "fault", "the books would be lost; set retention.ms and retention.bytes to -1"
    elif policy == "delete":
        days, meant = (int(x["retention.ms"]) / _DAY_MS for x in (topic.config, topic.wanted))
        if days < 0:
            yield "warning", "kept for ever, and destinations are personal data; set retention.ms"
        elif days != meant and was_chosen(settings, topic.name):
            yield (
                "warning",
                f"kept for {days:g} days, where TAXISHARE_RETENTION_DAYS says {meant:g}; "
                "restart a service that has AlterConfigs, or set retention.ms",
            )
        elif (built := _BUILT_FROM.get(topic.name)) and days < meant:
            yield "warning", f"kept for {days:g} days, and {built} reach back no further; {_CHOOSE}"
        elif days < 1 and topic.name != topics.REPLIES:
            yield "warning", "kept for under a day, which an outage could pass; raise the retention"


def _sizes(topic: _Topic) -> Iterator[_Trouble]:
    if int(topic.config.get("max.message.bytes", _LEAST_MESSAGE_BYTES)) < _LEAST_MESSAGE_BYTES:
        yield (
            "warning",
            f"a large event would be refused; raise max.message.bytes to {_LEAST_MESSAGE_BYTES}",
        )
    if (
        topic.wanted["cleanup.policy"] == "delete"
        and int(topic.config.get("retention.bytes", -1)) >= 0
    ):
        yield "warning", "records may be deleted early, and unread; set retention.bytes to -1"


def _timing(topic: _Topic) -> Iterator[_Trouble]:
    if topic.name in OPEN_TO_OTHERS and topic.config.get("message.timestamp.type") == "CreateTime":
        yield (
            "warning",
            "a sender's clock decides when its message is deleted, and an outside request's wait "
            "counts only from when it is read; set message.timestamp.type to LogAppendTime",
        )
    meant, lag = (x.get("max.compaction.lag.ms") for x in (topic.wanted, topic.config))
    if meant and lag and int(lag) > int(meant):
        yield (
            "warning",
            f"forgotten riders may stay past their time; set max.compaction.lag.ms to {meant}",
        )


async def _first_count(kafka: Kafka) -> int | None:
    async with reading(kafka) as reader:
        counts = [json.loads(m.value or "{}").get("partitions") async for m in reader.read(LAYOUT)]
    return counts[0] if counts else None
