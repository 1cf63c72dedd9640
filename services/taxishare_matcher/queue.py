"""One terminal's matcher, and what each step of it writes."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.fact_batch import batch_facts
from taxishare.events.message import Message, Outgoing
from taxishare.events.replies import QueueReport
from taxishare.rank.fare_models import FareModels
from taxishare.rank.matcher.machine import Matcher
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.progress import Progress
from taxishare.rank.record_store import RecordStore
from taxishare.runtime import records
from taxishare.runtime.stage import Step
from taxishare.wiring import Rules
from taxishare_matcher.outcomes import Outcomes
from taxishare_matcher.telemetry import QueueTelemetry

SERVICE = "matcher"
# Ingest needs the queue's length only roughly, so the report stays off a rider's path.
_REPORT_AFTER_S = 0.5


class LiveQueue:
    def __init__(
        self, state: MatcherState, rules: Rules, models: FareModels, stored: Mapping[str, bytes]
    ) -> None:
        self.state, self.outcomes = state, Outcomes()
        self._terminal = rules.settings.terminal.id
        self._tables: dict[str, RecordStore[Any]] = state.tables | {"outcomes": self.outcomes}
        records.load(stored, {self._terminal: self._tables})
        self.outcomes.sort()
        self.matcher = Matcher(state, rules.router, models, rules.new_policy())
        self._telemetry = QueueTelemetry(state)
        self._position = 0
        self._wake_at: float | None = 0
        self._report_at: float | None = None

    def saw(self, message: Message) -> None:
        self._wake_at = 0
        if message.topic == topics.REQUESTS:
            self._position = message.offset + 1

    def advance(self, now: float, read_to: float, step: Step) -> float | None:
        """Adds this terminal's part to the step, and says when it next needs one."""
        terminal, state, matcher = self._terminal, self.state, self.matcher
        if self._wake_at is not None and self._wake_at <= now:
            started = time.perf_counter()
            facts = matcher.resender.send(matcher.advance(now), now)
            seconds = time.perf_counter() - started
            step.outputs += batch_facts(topics.MATCHES, terminal, SERVICE, facts, state.serving)
            for event in matcher.news:
                topic = topics.PROGRESS if isinstance(event, Progress) else topics.MOVES
                value = encode(event, terminal=terminal, service=SERVICE, at=now)
                step.outputs.append(Outgoing(topic, terminal, value))
            self.outcomes.forget(read_to)
            step.changes |= records.changes(terminal, self._tables)
            step.after_commit.append(partial(self._telemetry.record, facts, matcher.news, seconds))
            self._wake_at = _earliest(matcher.wake_at, self.outcomes.next_at(now))
            self._report_at = self._report_at or now + _REPORT_AFTER_S
        if self._report_at is not None and self._report_at <= now:
            report = QueueReport(
                waiting=len(state.waiting),
                position=self._position,
                heartbeats_of=matcher.offer_clock.wants_heartbeats_of,
            )
            value = encode(report, terminal=terminal, service=SERVICE)
            step.outputs.append(Outgoing(topics.REPLIES, terminal, value))
            self._report_at = None
        return _earliest(self._wake_at, self._report_at)

    def close(self) -> None:
        self._telemetry.close()


def _earliest(*times: float | None) -> float | None:
    return min((at for at in times if at is not None), default=None)
