"""Keeps the state bounded: nobody waits for ever, and what has finished is soon forgotten."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable

from taxishare.domain.rider import Rider
from taxishare.rank.facts import (
    Fact,
    Forgotten,
    RequestNoted,
    RequestRejected,
    RideProgressed,
    RideProposed,
    TableName,
    TicketNoted,
)
from taxishare.rank.matcher.state import DAY_S, MatcherState
from taxishare.rank.records import QueuedRequest, Rejection, RideRecord, Ticket

_TABLES: tuple[TableName, ...] = ("rides", "requests", "rejections", "tickets")
_SWEEP_S = 60
# After a long outage a whole day falls due at once, and is spread over many steps.
_MOST_A_STEP = 100


class Expiry:
    def __init__(self, state: MatcherState) -> None:
        self._state = state
        self._remember_s = state.settings.queue.remember_s
        self._due: list[tuple[float, TableName, str]] = []
        for table in _TABLES:
            for record_id in state.tables[table]:
                self._watch(table, record_id)

    @property
    def next_at(self) -> float | None:
        stale = map(self._state.stale_at, self._state.waiting.values())
        return min([*stale, *(due for due, *_ in self._due[:1])], default=None)

    def watch(self, facts: Iterable[Fact]) -> None:
        for fact in facts:
            match fact:
                case RequestNoted():
                    self._watch("requests", fact.entry.id)
                case RequestRejected():
                    self._watch("rejections", fact.rejection.id)
                case RideProposed() | RideProgressed():
                    self._watch("rides", fact.booking.id)
                case TicketNoted():
                    self._watch("tickets", fact.ticket.id)

    def end_stale(self, now: float) -> None:
        state = self._state
        for request in [r for r, entry in state.waiting.items() if state.stale_at(entry) <= now]:
            state.end(request, "stale", now)

    def sweep(self, now: float) -> None:
        gone: defaultdict[TableName, dict[str, float]] = defaultdict(dict)
        for _ in range(_MOST_A_STEP):
            if not self._due or self._due[0][0] > now:
                break
            _, table, record_id = heapq.heappop(self._due)
            if (due := self._forget_at(table, record_id)) is not None and due <= now:
                self._forget(table, record_id, gone)
            else:  # it has changed since
                self._watch(table, record_id)
        self._state.facts += [
            Forgotten(table=table, ids=tuple(gone[table]), asked_at=max(gone[table].values()))
            for table in _TABLES
            if gone[table]
        ]

    def _forget(
        self, table: TableName, record_id: str, gone: dict[TableName, dict[str, float]]
    ) -> None:
        state = self._state
        gone[table][record_id] = 0
        match state.tables[table][record_id]:
            case RideRecord() as booking:
                state.drop_ride(booking)
                for request in booking.drop_order:
                    self._forget("requests", request, gone)
            case Ticket() as ticket:
                state.drop_ticket(ticket)
            case QueuedRequest(rider=Rider(requested_at=asked_at)) | Rejection(at=asked_at):
                state.tables[table].drop(record_id)
                gone[table][record_id] = asked_at

    def _watch(self, table: TableName, record_id: str) -> None:
        if (due := self._forget_at(table, record_id)) is not None:
            heapq.heappush(self._due, (due, table, record_id))

    def _forget_at(self, table: TableName, record_id: str) -> float | None:
        """None for a request that has not ended: it goes with its ride."""
        remember_s = self._remember_s
        match self._state.tables[table].get(record_id):
            case RideRecord(changed_at=since) as booking:
                # Where staff board the rides, one that is not settled is still someone's concern.
                if not booking.settled and self._state.terminal.staffed_at > since - DAY_S:
                    remember_s = max(remember_s, DAY_S)
            case (
                QueuedRequest(ended_at=float(since))
                | Rejection(at=since)
                | Ticket(expires_at=since)
            ):
                pass
            case _:
                return None
        sweep_s = min(_SWEEP_S, self._remember_s)
        return math.ceil((since + remember_s) / sweep_s) * sweep_s
