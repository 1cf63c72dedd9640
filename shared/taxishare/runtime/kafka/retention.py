"""The topics that a service needs, and how long each keeps what it is given."""

from collections.abc import Mapping

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.runtime.kafka.connection import KafkaSettings
from taxishare.runtime.stage import Stage

LAYOUT = "taxishare.layout"
"""Holds the number of partitions that the deployment began with."""

OPTIONAL = {
    topics.PROGRESS: "no event tells of a call or a boarding",
    topics.MOVES: "only the matcher's log says who made each move",
    topics.BOOKS: "there are no accounts, and no office",
    topics.REFUNDS: "no refund that the office grants reaches a card",
    topics.SETTINGS: "nothing tells when services hold different settings",
}
"""A rank runs without these topics, and then lacks what is said of each."""

ESSENTIAL = frozenset({"cleanup.policy", "retention.ms"})
"""Without any other setting, no record is lost."""
STATE_SEGMENT_S = 600

_DAY_MS = 86_400_000
_USUAL_DAYS = 7
_STATE = "state"
_DAYS = {"replies": 1, "settings": 1, _STATE: 1} | dict.fromkeys(
    ("trip-history", "assignments", "settlements", "progress", "moves"), 400
)
_SHARED = [name for x, name in vars(topics).items() if x.isupper() and name != topics.BOOKS]
# Every statement is worked out from all the entries before it.
_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}


def wanted_topics(settings: KafkaSettings, stage: Stage | None) -> dict[str, dict[str, str]]:
    """Each topic's Kafka settings, by its name."""
    known = [*map(_short, _SHARED), _STATE]
    if unknown := sorted(settings.retention_days.keys() - known):
        raise TaxishareError(
            f"TAXISHARE_RETENTION_DAYS: {unknown[0]!r} is not one of {', '.join(known)}"
        )
    days = _DAYS | settings.retention_days
    names = [*_SHARED, *(stage.inputs if stage else ())]
    wanted = {name: _expiring(days.get(_short(name), _USUAL_DAYS)) for name in names}
    wanted |= {LAYOUT: {"cleanup.policy": "compact"}, topics.BOOKS: _FOR_EVER}
    if stage:
        wanted |= state_topic(settings, stage.service)
    return wanted


def state_topic(settings: KafkaSettings, service: str) -> dict[str, dict[str, str]]:
    return {topics.state_of(service): _compacted((_DAYS | settings.retention_days)[_STATE])}


def was_chosen(settings: KafkaSettings, topic: str) -> bool:
    short = _short(topic)
    return (_STATE if short.endswith(f"-{_STATE}") else short) in settings.retention_days


def is_due_longer_retention(
    topic: str, own: Mapping[str, str], in_force: Mapping[str, str]
) -> bool:
    """Accounts are built from three topics, so a short retention that nobody chose is raised.

    `own` are the settings made on the topic itself. Version 0.1 made it with the usual ones.
    """
    if topic == topics.BOOKS:
        return "retention.ms" not in own
    if topic not in (topics.ASSIGNMENTS, topics.SETTLEMENTS, topics.MOVES):
        return False
    unchosen = "retention.ms" not in own or _expiring(_USUAL_DAYS).items() <= own.items()
    return unchosen and 0 <= int(in_force["retention.ms"]) < _DAYS[_short(topic)] * _DAY_MS


def _short(topic: str) -> str:
    return topic.removeprefix("taxishare.")


def _expiring(days: float) -> dict[str, str]:
    return {
        "cleanup.policy": "delete",
        "retention.ms": str(int(days * _DAY_MS)),
        # Kafka deletes whole segments, so a record outlives its retention by one at most.
        "segment.ms": str(int(days * _DAY_MS / 7)),
        # An outside writer's clock must not decide when its message is deleted.
        "message.timestamp.type": "LogAppendTime",
    }


def _compacted(days: float) -> dict[str, str]:
    return {
        "cleanup.policy": "compact",
        "max.compaction.lag.ms": str(int(days * _DAY_MS)),
        # Only closed segments are compacted, and a new owner reads all that has not been.
        "segment.ms": str(STATE_SEGMENT_S * 1000),
        "segment.bytes": str(16 * 2**20),
        "delete.retention.ms": "3600000",
    }
