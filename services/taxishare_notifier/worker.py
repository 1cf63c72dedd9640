"""Publishes what integrators read and stores what the pages show, in one transaction.

It then confirms each fact to the matcher, which sends again any that is left unconfirmed.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial

from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.dead_letter import dead_letter
from taxishare.events.envelope import decode, encode
from taxishare.events.fact_batch import FactBatch
from taxishare.events.message import Message, Outgoing
from taxishare.rank.commands import Confirm
from taxishare.rank.facts import Fact, Probe, RideQuoted
from taxishare.rank.moves.offer import published
from taxishare.rank.record_store import Record
from taxishare.rank.records import ReadingLimits
from taxishare.runtime import records
from taxishare.runtime.stage import Step
from taxishare_notifier import telemetry
from taxishare_notifier.publishing import Published
from taxishare_notifier.status.records import TABLES, notices

SERVICE = "notifier"
# Each confirmation costs the matcher a step, so one that nobody waits for gathers others.
_CONFIRM_AFTER_S = 1
_MOST_SERIALS = 500


@dataclass(slots=True)
class _Heard:
    """Held in memory only. If it is lost, the facts come again."""

    confirm_at: float
    serials: list[int] = field(default_factory=list)
    published: dict[str, ReadingLimits] = field(default_factory=dict)


class NotifierWorker:
    def __init__(self, _partition: int, state: Mapping[str, bytes]) -> None:
        self._published: defaultdict[str, Published] = defaultdict(Published)
        self._heard: dict[str, _Heard] = {}
        for key, value in state.items():
            terminal, table, record_id = records.parts_of(key)
            if table in Published.TABLES:
                record = records.unpack(value, TABLES[table])
                self._published[terminal].note(table, record_id, record)

    def step(self, messages: Sequence[Message], now: float) -> Step:
        step = Step()
        for message in messages:
            try:
                received = decode(message.value, [FactBatch])
            except RefusedError as error:
                step.outputs.append(dead_letter(message, SERVICE, str(error)))
                continue
            for fact in received.data.facts:
                if not self._published[received.terminal].is_early(fact):
                    self._publish(received.terminal, _as_seen(fact, now), now, step)
                    self._hear(received.terminal, fact, now, step)
        for terminal in [x for x, heard in self._heard.items() if heard.confirm_at <= now]:
            self._confirm(terminal, step)
        step.wake_at = min((heard.confirm_at for heard in self._heard.values()), default=None)
        return step

    def close(self) -> None:
        pass

    def _publish(self, terminal: str, fact: Fact, now: float, step: Step) -> None:
        said = self._published[terminal]

        def store(table: str, record_id: str, record: Record | None) -> None:
            said.note(table, record_id, record)
            step.changes[records.key_of(terminal, table, record_id)] = records.pack(record)

        for topic, event_id, event in said.events(fact):
            previous = datetime.fromtimestamp(said.status.published_at, UTC).isoformat()
            at = said.next_time(now)
            store("switches", said.status.id, said.status.changed(published_at=at))
            value = encode(
                event, terminal=terminal, service=SERVICE, id=event_id, at=at, previoustime=previous
            )
            step.outputs.append(Outgoing(topic, terminal, value))
            step.after_commit.append(partial(telemetry.published, terminal, event))
        for notice in notices(fact, said.status):
            store(*notice)

    def _hear(self, terminal: str, fact: Fact, now: float, step: Step) -> None:
        if not fact.serial:
            return
        heard = self._heard.setdefault(terminal, _Heard(now + _CONFIRM_AFTER_S))
        heard.serials.append(fact.serial)
        if isinstance(fact, RideQuoted) and fact.booking.terms:
            # In the assignment's own transaction, so the matcher hears before any answer to it.
            heard.published[fact.ride.id], heard.confirm_at = fact.booking.terms, now
        elif isinstance(fact, Probe):
            heard.confirm_at = now
        if len(heard.serials) >= _MOST_SERIALS:
            self._confirm(terminal, step)

    def _confirm(self, terminal: str, step: Step) -> None:
        heard = self._heard.pop(terminal)
        confirm = Confirm(serials=tuple(heard.serials), published=heard.published)
        value = encode(confirm, terminal=terminal, service=SERVICE)
        step.outputs.append(Outgoing(topics.COMMANDS, terminal, value))


def _as_seen(fact: Fact, now: float) -> Fact:
    """An offer that comes late shows its whole time to answer, as the matcher is about to set."""
    if not isinstance(fact, RideQuoted) or (booking := fact.booking).published:
        return fact
    return fact.model_copy(update={"booking": booking.changed(**published(booking, now))})
