"""The matcher's metrics and logs. They tell only of steps that were committed."""

import time
from collections.abc import Sequence
from typing import get_args

import structlog
from prometheus_client import Counter, Gauge, Histogram

from taxishare.domain.errors import Cause
from taxishare.domain.event import Event
from taxishare.events.replies import Verdict
from taxishare.rank.access import Sender
from taxishare.rank.facts import Fact, RequestNoted, RideProposed, RideTakenBack
from taxishare.rank.line import place_of
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.progress import MoveMade, RideBoarded
from taxishare.rank.records import Ending, Withdrawal

WAITING = Gauge("taxishare_queue_length", "Requests that wait for a ride", ["terminal"])
OLDEST = Gauge("taxishare_queue_oldest_wait_seconds", "The longest wait now", ["terminal"])
PAUSED = Gauge("taxishare_matching_paused", "1 while a marshal has paused matching", ["terminal"])
PATIENCE = Gauge("taxishare_patience_seconds", "The terminal's patience_s", ["terminal"])
JOINED = Counter("taxishare_requests_joined", "Requests that joined the queue", ["terminal"])
CANCELLED = Counter("taxishare_requests_cancelled", "Requests cancelled", ["terminal", "reason"])
WITHDRAWN = Counter(
    "taxishare_withdrawals", "Rides taken back: declines, vetoes and so on", ["terminal", "reason"]
)
REFUSED = Counter("taxishare_commands_refused", "Commands not carried out", ["terminal", "cause"])
SOLVING = Histogram(
    "taxishare_solver_seconds",
    "Time to decide, in the steps that formed a ride",
    ["terminal"],
    buckets=(0.001, 0.005, 0.02, 0.1, 0.5, 2, 10),
)
LINE_RIDES = Gauge("taxishare_line_rides", "Rides that have not boarded", ["terminal"])
LINE_PEOPLE = Gauge("taxishare_line_people", "People who wait or have not boarded", ["terminal"])
LINE_OLDEST = Gauge(
    "taxishare_line_oldest_wait_seconds", "The longest wait of a ride for a taxi now", ["terminal"]
)
TO_BOARDING = Histogram(
    "taxishare_boarding_wait_seconds",
    "From a request until its ride boards",
    ["terminal"],
    buckets=(30, 60, 120, 180, 300, 450, 600, 900, 1200, 1800, 2700, 3600),
)
RESENT = Counter("taxishare_facts_resent", "Facts sent again after they were lost", ["terminal"])

log = structlog.get_logger()


class QueueTelemetry:
    def __init__(self, state: MatcherState) -> None:
        self._state = state
        self._terminal = terminal = state.settings.terminal.id
        self._log = log.bind(terminal=terminal)
        self._oldest_at: float | None = None
        OLDEST.labels(terminal).set_function(self._oldest_wait_s)
        # Where nobody boards rides the line is a whole day's, so it is counted only when asked.
        LINE_RIDES.labels(terminal).set_function(lambda: len(state.line))
        LINE_PEOPLE.labels(terminal).set_function(self._people_in_line)
        LINE_OLDEST.labels(terminal).set_function(self._longest_in_line_s)
        # A counter that starts at zero shows its first increase.
        for metric in JOINED, SOLVING, TO_BOARDING, RESENT:
            metric.labels(terminal)
        for counter, labels in ((CANCELLED, Ending), (WITHDRAWN, Withdrawal), (REFUSED, Cause)):
            for label in get_args(labels):
                counter.labels(terminal, label)

    def record(self, facts: Sequence[Fact], news: Sequence[Event], solver_s: float) -> None:
        state = self._state
        terminal, waiting = self._terminal, state.waiting.values()
        WAITING.labels(terminal).set(len(waiting))
        PAUSED.labels(terminal).set(state.terminal.paused)
        PATIENCE.labels(terminal).set(max(x.patience_s for x in state.settings.stated("sharing")))
        self._oldest_at = min((entry.rider.requested_at for entry in waiting), default=None)
        if any(isinstance(fact, RideProposed) for fact in facts):
            SOLVING.labels(terminal).observe(solver_s)
        for fact in facts:
            self._tell(fact)
        for event in news:
            if isinstance(event, MoveMade):
                self._log.info("move made", move=event.move, by=event.by, ride_id=event.ride)
            elif isinstance(event, RideBoarded) and (ride := state.rides.get(event.id)):
                for entry in filter(None, map(state.requests.get, ride.riders)):
                    if ride.boarded_at is not None:
                        wait_s = ride.boarded_at - entry.rider.requested_at
                        TO_BOARDING.labels(terminal).observe(wait_s)

    def close(self) -> None:
        for gauge in (WAITING, OLDEST, PAUSED, PATIENCE, LINE_RIDES, LINE_PEOPLE, LINE_OLDEST):
            gauge.remove(self._terminal)

    def _tell(self, fact: Fact) -> None:
        match fact:
            case _ if fact.attempt:
                RESENT.labels(self._terminal).inc()
                self._log.warning("a lost fact is sent again", fact=fact.fact, attempt=fact.attempt)
            case RequestNoted(entry=entry) if entry.ending:
                CANCELLED.labels(self._terminal, entry.ending).inc()
                self._log.info("request cancelled", request_id=entry.id, reason=entry.ending)
            case RequestNoted(joined=True):
                JOINED.labels(self._terminal).inc()
                self._log.info("request joined the queue", request_id=fact.entry.id)
            case RideProposed(booking=ride):
                self._log.info("ride proposed", ride_id=ride.id, request_ids=ride.riders)
            case RideTakenBack(booking=ride, reason=reason):
                WITHDRAWN.labels(self._terminal, reason).inc()
                self._log.info(
                    "ride withdrawn", ride_id=ride.id, request_ids=ride.riders, reason=reason
                )

    def _people_in_line(self) -> int:
        """On the HTTP thread, so from copies."""
        state = self._state
        ids = [*state.waiting, *(r for ride in [*state.line.values()] for r in ride.riders)]
        return sum(entry.rider.party for entry in map(state.requests.get, ids) if entry)

    def _longest_in_line_s(self) -> float:
        now = time.time()
        return now - min((place_of(ride)[0] for ride in [*self._state.line.values()]), default=now)

    def _oldest_wait_s(self) -> float:
        return 0 if self._oldest_at is None else time.time() - self._oldest_at


def refused(terminal: str, command: Event, sender: Sender, verdict: Verdict) -> None:
    REFUSED.labels(terminal, verdict.cause).inc()
    log.info(
        "command refused",
        terminal=terminal,
        command=command.event_type,
        by=sender.by,
        request_id=getattr(command, "id", None) or getattr(command, "rider", None),
        cause=verdict.reason,
    )
