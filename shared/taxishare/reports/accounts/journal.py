"""What the topics say of each ride in the range, by the books' own rules."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any, get_args

from pydantic import ValidationError

from taxishare.books.copies import copy_of, time_in
from taxishare.books.entries import ENTRIES, Adjusted, Decision, Reviewed, Settled
from taxishare.books.ride_account import RideAccount
from taxishare.books.units import amount_of
from taxishare.domain.errors import RefusedError
from taxishare.events.envelope import Envelope, Received
from taxishare.events.json import explain
from taxishare.events.message import Message
from taxishare.events.rides import RideAssigned, RideEvent, RideWithdrawn
from taxishare.reports.accounts import entries
from taxishare.reports.accounts.chain import Chain
from taxishare.reports.accounts.entries import AssignedRide, Takings
from taxishare.reports.accounts.figures import Amendment
from taxishare.settings.terminal import Settings

_DAY_S = 86_400
_EVENTS: dict[str, Any] = {kind.event_type: kind for kind in get_args(RideEvent)}
_DECISIONS: dict[str, Any] = {x.event_type: x for x in ENTRIES if issubclass(x, Decision)}
_COPY = Settled.event_type.encode()


@dataclass(slots=True)
class Spoilt:
    count: int = 0
    first: str = ""


class Journal:
    """Give it the assignments, then the books, then the settlements.

    A settlement of version 0.1 does not repeat its quote, and the books may lack the latest ones.
    """

    def __init__(self, settings: Settings, first: date, last: date) -> None:
        self.settings, self.first, self.last = settings, first, last
        self.assigned: dict[str, AssignedRide] = {}
        self.settled: dict[str, Takings] = {}
        self.settled_later: set[str] = set()
        """Rides that were decided in the range, and settled after it."""
        self.amendments: list[Amendment] = []
        self.spoilt, self.chain = Spoilt(), Chain()
        self.billed: dict[str, datetime | None] = {}
        """The rides that the notifier remembers as settled, and when, if it knows."""
        self._adjustments: list[Takings] = []
        self._entries: dict[str, list[tuple[type[Settled | Reviewed], bytes]]] = {}
        """Compressed: a month has 170,000 rides, and few of them are looked at again."""
        self._copied: set[str] = set()
        self._last_decision = 0
        self._terminal, self._zone = settings.terminal.id, settings.terminal.zone
        self._key = self._terminal.encode()
        self.starts_at = datetime.combine(first, time(), self._zone).timestamp()
        # A ride may be decided, or first settled, for as long before as it is remembered.
        self.reads_from = max(self.starts_at - max(settings.queue.remember_s, _DAY_S), 0)

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    def takings(self) -> Iterator[Takings]:
        """Those of the range. An adjustment follows its ride to another taxi, and into a hold."""
        yield from (each for each in self.settled.values() if self.covers(each.day))
        for each in self._adjustments:
            ride = self.settled.get(each.ride, each)
            yield each._replace(taxi=ride.taxi, doubts=ride.doubts)

    def lost_rides(self) -> list[str]:
        """Those of `billed` that belong in the range, and whose settlement was not found."""
        lost = []
        for ride in self.billed.keys() - self.settled.keys() - self.settled_later:
            at, quote = self.billed[ride], self.assigned.get(ride)
            if (at and self.covers(self._day_of(at))) or (quote and self.covers(quote.day)):
                lost.append(ride)
        return lost

    def add(self, message: Message) -> None:
        value = message.value or b""
        # Every terminal's decisions are numbered together, so all of them are read.
        may_decide = b'"taxishare.books.' in value and _COPY not in value
        if message.key not in (self._key, None) and self._key not in value and not may_decide:
            return
        try:
            self._read(Envelope.model_validate_json(value), message.timestamp)
        except (RefusedError, ValueError, ArithmeticError) as error:
            place = f"{message.topic}, partition {message.partition}, offset {message.offset}"
            cause = explain(error) if isinstance(error, ValidationError) else error
            self.spoilt.count += 1
            self.spoilt.first = self.spoilt.first or f"{place}: {cause}"

    def _read(self, envelope: Envelope, stored_at: float) -> None:
        if kind := _DECISIONS.get(envelope.type):
            self._decide(kind.model_validate(envelope.data))
        elif envelope.subject != self._terminal:
            return
        elif envelope.type == Settled.event_type:
            entry = Settled.model_validate(envelope.data)
            self.chain.link(entry.at, entry.previous_at)
            if entry.id not in self._copied:
                self._settle(entry, self._account(entry.ride))
        elif (kind := _EVENTS.get(envelope.type)) and envelope.id not in self._copied:
            at = time_in(envelope.time) or datetime.fromtimestamp(stored_at, UTC)
            self.chain.link(at, time_in(envelope.previoustime))
            self._hear(Received(envelope, kind.model_validate(envelope.data)), stored_at)

    def _hear(self, received: Received[Any], stored_at: float) -> None:
        event = received.data
        if isinstance(event, RideAssigned):
            if (at := event.decided_at.astimezone(self._zone)).date() <= self.last:
                self.assigned[event.id] = entries.assigned_ride(event, at)
        elif isinstance(event, RideWithdrawn):
            self.assigned.pop(event.id, None)
        else:
            account = self._account(event.id)
            if entry := copy_of(received, stored_at, self._zone, account.settlement):
                self._settle(entry, account)

    def _settle(self, entry: Settled, account: RideAccount) -> None:
        paid, before = entry.settlement, self.settled.get(entry.ride)
        day = self._day_of(paid.settled_at or entry.at)
        if day <= self.last:
            self._enter(entry, account, day)
        elif entry.ride in self.assigned:
            self.settled_later.add(entry.ride)
        self._copied.add(entry.id)
        if entry.event == "amended" and self.covers(day):
            amendment = Amendment(
                at=entry.at.astimezone(self._zone).replace(microsecond=0),
                ride=entry.ride,
                taxi=paid.taxi,
                by=entry.by or "",
                reason=entry.reason or "",
                currency=paid.currency,
                fares_before=amount_of(before.fares, before.currency) if before else None,
                fares=paid.total_fare,
            )
            self.amendments.append(amendment)

    def _decide(self, entry: Decision) -> None:
        if entry.number <= self._last_decision:
            return
        self._last_decision = entry.number
        if isinstance(entry, Reviewed) and (ride := self.settled.get(entry.ride)):
            self._enter(entry, self._account(entry.ride), ride.day)
        elif isinstance(entry, Adjusted) and entry.terminal == self._terminal:
            day, currency = self._day_of(entry.at), self.settings.terminal.currency
            if self.covers(day):
                self._adjustments.append(entries.of_adjustment(entry, day, currency))

    def _enter(self, entry: Settled | Reviewed, account: RideAccount, day: date) -> None:
        account.enter(entry)
        self.settled[entry.ride] = entries.of_ride(account, day, self.assigned.get(entry.ride))
        packed = zlib.compress(entry.model_dump_json().encode(), 1, wbits=10)
        self._entries.setdefault(entry.ride, []).append((type(entry), packed))

    def _account(self, ride: str) -> RideAccount:
        stored = self._entries.get(ride, ())
        return RideAccount(kind.model_validate_json(zlib.decompress(x)) for kind, x in stored)

    def _day_of(self, moment: datetime) -> date:
        return moment.astimezone(self._zone).date()
