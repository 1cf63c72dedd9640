"""One terminal as the notifier's stored records show it."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from taxishare.domain.ride import Ride
from taxishare.domain.settlement import Payment
from taxishare.rank.access import plate
from taxishare.rank.record_store import Record
from taxishare.rank.records import QueuedRequest, Rejection, RideRecord, Ticket
from taxishare.settings.terminal import Settings
from taxishare_notifier.status.line import Line
from taxishare_notifier.status.records import QuotedRide, RideDues, TerminalStatus


@dataclass(frozen=True, slots=True)
class StandingRide:
    ride: Ride
    booking: RideRecord
    bill: RideDues | None

    def due_of(self, request_id: str) -> Payment | None:
        dues = self.bill.dues if self.bill else ()
        return next((due for due in dues if due.id == request_id), None)


class RankView:
    def __init__(self, settings: Settings) -> None:
        self.requests: dict[str, QueuedRequest] = {}
        self.rejections: dict[str, Rejection] = {}
        self.tickets: dict[str, Ticket] = {}
        self.bookings: dict[str, RideRecord] = {}
        self._offers: dict[str, QuotedRide] = {}
        self._bills: dict[str, RideDues] = {}
        self._switches: dict[str, TerminalStatus] = {}
        self._tables: dict[str, dict[str, Any]] = {
            "requests": self.requests,
            "rejections": self.rejections,
            "tickets": self.tickets,
            "rides": self.bookings,
            "offers": self._offers,
            "bills": self._bills,
            "switches": self._switches,
        }
        self.waiting: dict[str, QueuedRequest] = {}
        self.with_problems: dict[str, QueuedRequest] = {}
        self._ride_of: dict[str, str] = {}
        self.line = Line(settings)
        self.on_the_road: dict[str, RideRecord] = {}
        """Boarded, and not yet settled."""
        self._of_taxi: defaultdict[str, dict[str, RideRecord]] = defaultdict(dict)
        self._changed = asyncio.Event()

    @property
    def paused(self) -> bool:
        return any(switch.paused for switch in self._switches.values())

    @property
    def forgotten_to(self) -> float:
        return max((status.forgotten_to for status in self._switches.values()), default=0)

    def ride(self, ride_id: str) -> StandingRide | None:
        booking, offer = self.bookings.get(ride_id), self._offers.get(ride_id)
        if booking is None or offer is None:
            return None
        return StandingRide(offer.ride, booking, self._bills.get(ride_id))

    def ride_of(self, request_id: str) -> StandingRide | None:
        return self.ride(self._ride_of.get(request_id, ""))

    def rides_of_taxi(self, taxi: str) -> list[StandingRide]:
        """In the order in which it took them."""
        own = self._of_taxi.get(plate(taxi), {}).values()
        in_order = sorted(own, key=lambda ride: ride.boarded_at or ride.decided_at)
        return [standing for ride in in_order if (standing := self.ride(ride.id))]

    def apply(self, table: str, record_id: str, record: Record | None) -> None:
        earlier = self._tables[table].pop(record_id, None)
        if record is not None:
            self._tables[table][record_id] = record
        if isinstance(earlier, RideRecord):
            self._unindex_ride(earlier)
        if isinstance(record, RideRecord):
            self._index_ride(record)
        if table == "requests":
            self._index_request(record_id)
            self.with_problems.pop(record_id, None)
            if isinstance(record, QueuedRequest) and record.problems:
                self.with_problems[record_id] = record

    def _index_ride(self, booking: RideRecord) -> None:
        for rider in booking.drop_order:
            self._ride_of[rider] = booking.id
            self._index_request(rider)
        self.line.add(booking)
        if booking.on_the_road:
            self.on_the_road[booking.id] = booking
        if booking.taxi:
            self._of_taxi[plate(booking.taxi)][booking.id] = booking

    def _unindex_ride(self, booking: RideRecord) -> None:
        for rider in booking.drop_order:
            if self._ride_of.get(rider) == booking.id:
                del self._ride_of[rider]
                self._index_request(rider)
        self.line.remove(booking)
        self.on_the_road.pop(booking.id, None)
        if booking.taxi:
            del (own := self._of_taxi[plate(booking.taxi)])[booking.id]
            if not own:
                del self._of_taxi[plate(booking.taxi)]

    def _index_request(self, request_id: str) -> None:
        entry = self.requests.get(request_id)
        if entry and entry.ending is None and request_id not in self._ride_of:
            self.waiting[request_id] = entry
        else:
            self.waiting.pop(request_id, None)

    @property
    def next_change(self) -> asyncio.Event:
        """Take it before reading the view, and no change is missed."""
        return self._changed

    def announce(self) -> None:
        changed, self._changed = self._changed, asyncio.Event()
        changed.set()
