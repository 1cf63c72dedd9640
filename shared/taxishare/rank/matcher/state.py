"""One terminal's records, and the few ways in which they change.

Who waits is never stored: it follows from the requests and the rides. So no stored state can
have a rider both waiting and riding.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from string import ascii_uppercase
from typing import Any

from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency
from taxishare.rank.access import NOBODY
from taxishare.rank.facts import (
    Fact,
    RequestNoted,
    RideProposed,
    RideTakenBack,
    TicketNoted,
)
from taxishare.rank.line import place_of
from taxishare.rank.matcher.handover import taken_along
from taxishare.rank.matcher.sent import DelayedRetry, SentFacts
from taxishare.rank.progress import News, RequestEnded
from taxishare.rank.record_store import RecordStore
from taxishare.rank.records import (
    Ending,
    QueuedRequest,
    Rejection,
    RideRecord,
    TerminalState,
    Ticket,
    Withdrawal,
)
from taxishare.settings.terminal import Settings

DAY_S = 86_400
_NUMBERS_A_LETTER = 999


class MatcherState:
    def __init__(self, settings: Settings, serving: bool = True) -> None:
        self.settings = settings
        self.serving = serving
        """False for a terminal that is no longer in the settings, whose records only expire."""
        self.requests = RecordStore(QueuedRequest)
        self.rejections = RecordStore(Rejection)
        self.rides = RecordStore(RideRecord)
        self.tickets = RecordStore(Ticket)
        self.sent = RecordStore(SentFacts)
        self.put_off = RecordStore(DelayedRetry)
        self._terminal = RecordStore(TerminalState)
        self.tables: dict[str, RecordStore[Any]] = {
            "requests": self.requests,
            "rejections": self.rejections,
            "rides": self.rides,
            "tickets": self.tickets,
            "sent": self.sent,
            "put_off": self.put_off,
            "desk": self._terminal,
        }
        self.facts: list[Fact] = []
        self.news: list[News] = []
        self.sender = NOBODY
        """Of the command at hand."""
        self.ride_of: dict[str, str] = {}
        self.waiting: dict[str, QueuedRequest] = {}
        self.line: dict[str, RideRecord] = {}
        """The rides that have not boarded, in no order."""
        self.on_the_road: dict[str, RideRecord] = {}
        self.tickets_at: defaultdict[str, set[str]] = defaultdict(set)
        """By the address that took them."""
        self.fresh: set[str] = set()
        self.answers_due: dict[str, float] = {}

    def index(self) -> None:
        """Derives the rest, once the tables are loaded."""
        rides = self.rides.values()
        self.ride_of = {rider: ride.id for ride in rides for rider in ride.drop_order}
        for ride in rides:
            self._index_ride(ride)
        for ticket in self.tickets.values():
            self._index_ticket(ticket)
        self.waiting = {
            entry.id: entry
            for entry in self.requests.values()
            if entry.ending is None and entry.id not in self.ride_of
        }

    @property
    def terminal(self) -> TerminalState:
        return self._terminal.get("desk") or TerminalState()

    def change_terminal(self, **changes: object) -> TerminalState:
        return self._terminal.put(self.terminal, **changes)

    def next_sequence(self) -> int:
        return self.change_terminal(sequence=self.terminal.sequence + 1).sequence

    def next_number(self) -> str:
        """A001 to Z999, then round again."""
        given = self.terminal.numbers_given
        self.change_terminal(numbers_given=given + 1)
        letter, digits = divmod(given, _NUMBERS_A_LETTER)
        return f"{ascii_uppercase[letter % len(ascii_uppercase)]}{digits + 1:03}"

    def note(self, entry: QueuedRequest, **changes: object) -> QueuedRequest:
        joined = entry.id not in self.requests
        entry = self.requests.put(entry, **changes)
        if entry.id in self.waiting:
            self.waiting[entry.id] = entry
        self.facts.append(RequestNoted(entry=entry, joined=joined))
        return entry

    def note_ticket(self, ticket: Ticket, **changes: object) -> None:
        self._index_ticket(ticket)
        self.facts.append(TicketNoted(ticket=self.tickets.put(ticket, **changes)))

    def booking_of(self, request: str) -> RideRecord | None:
        return self.rides.get(self.ride_of.get(request, ""))

    def currency_of(self, ride: RideRecord) -> Currency:
        if ride.lacks_digits(self.settings.terminal.currency):
            reason = f"pricing has yet to reopen ride {ride.id}; try again in a moment"
            raise RefusedError(reason, "conflict")
        return ride.terms.money if ride.terms else self.settings.currency

    def stale_at(self, entry: QueuedRequest) -> float:
        """When a rider who still waits has surely gone."""
        return entry.rider.leaves_at + (DAY_S if self.serving else 0)

    def queue(self, request: str) -> None:
        self.waiting[request] = self.requests[request]
        self.fresh.add(request)

    def end(self, request: str, ending: Ending, now: float) -> None:
        """The request must be waiting: its ride, if it had one, is withdrawn first."""
        self.fresh.discard(request)
        self.note(self.waiting.pop(request), ending=ending, ended_at=now)
        self.news.append(RequestEnded(id=request, reason=ending, by=self.sender.by))

    def propose(self, requests: Sequence[str], now: float, after: RideRecord | None = None) -> None:
        """A ride that comes `after` another takes over its bay and its place in the line."""
        entries = tuple(self.waiting.pop(request) for request in requests)
        self.fresh.difference_update(requests)
        accepted = tuple(entry.id for entry in entries if entry.auto_accept or entry.alone)
        within_s = self.settings.queue.accept_within_s
        booking = RideRecord(
            id=ride_id(self.settings, self.next_sequence(), now),
            riders=tuple(requests),
            decided_at=now,
            place=min(*map(arrival, entries), place_of(after) if after else (math.inf, 0)),
            published=False,
            accept_by=now + within_s if within_s and len(accepted) < len(entries) else None,
            accepted=accepted,
            bay=after.bay if after else None,
            changed_at=now,
        )
        self.ride_of.update(dict.fromkeys(requests, booking.id))
        self.facts.append(RideProposed(booking=self.book(booking), entries=entries))

    def withdraw(self, booking: RideRecord, reason: Withdrawal, leavers: Collection[str]) -> None:
        """All its riders go back to the queue, with the time that they have waited."""
        self.drop_ride(booking)
        self.facts.append(RideTakenBack(booking=booking, reason=reason))
        for request in booking.drop_order:
            self.queue(request)
            entry, why = self.requests[request], None if request in leavers else reason
            if booking.published and (left := taken_along(entry, booking, why)) != entry:
                self.note(left)

    def book(self, booking: RideRecord, **changes: object) -> RideRecord:
        booking = self.rides.put(booking, **changes)
        self._index_ride(booking)
        return booking

    def drop_ride(self, booking: RideRecord) -> None:
        self.rides.drop(booking.id)
        self._unindex_ride(booking)
        for request in booking.drop_order:
            del self.ride_of[request]

    def drop_ticket(self, ticket: Ticket) -> None:
        self.tickets.drop(ticket.id)
        if ticket.address:
            self.tickets_at[ticket.address].discard(ticket.id)
            if not self.tickets_at[ticket.address]:
                del self.tickets_at[ticket.address]

    def _index_ride(self, booking: RideRecord) -> None:
        self._unindex_ride(booking)
        if booking.state == "offered" and booking.accept_by is not None:
            self.answers_due[booking.id] = booking.accept_by
        if booking.in_line:
            self.line[booking.id] = booking
        elif booking.on_the_road:
            self.on_the_road[booking.id] = booking

    def _unindex_ride(self, booking: RideRecord) -> None:
        self.answers_due.pop(booking.id, None)
        self.line.pop(booking.id, None)
        self.on_the_road.pop(booking.id, None)

    def _index_ticket(self, ticket: Ticket) -> None:
        if ticket.address:
            self.tickets_at[ticket.address].add(ticket.id)


def arrival(entry: QueuedRequest) -> tuple[float, int]:
    return entry.rider.requested_at, entry.sequence


def ride_id(settings: Settings, sequence: int, now: float) -> str:
    """The same in every run of the same input, and new even after the state was wiped."""
    return hashlib.sha256(f"{settings.terminal.id}/{sequence}/{now!r}".encode()).hexdigest()[:16]
