"""One terminal, and its rides with all that is known of each passenger."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from taxishare.domain.money import Currency
from taxishare.domain.ride import Ride, Stop
from taxishare.domain.settlement import Payment, Settlement
from taxishare.rank.moves import MOVES, SetTip
from taxishare.rank.moves.amounts import Kind, likely
from taxishare.rank.records import PaymentState, QueuedRequest, RideRecord
from taxishare.settings.terminal import Settings
from taxishare_notifier.pages.places import Places
from taxishare_notifier.status.view import RankView, StandingRide

Scene = dict[str, object]
"""What a template is given. A screen is drawn again only when this differs."""


def is_taken_uncalled(ride: RideRecord) -> bool:
    """A driver took it from the line, so no bay and no marshal has told its riders."""
    return ride.state == "boarded" and ride.driver is not None and ride.bay is None


@dataclass(frozen=True, slots=True)
class Passenger:
    entry: QueuedRequest
    stop: Stop
    accepted: bool
    dropped: bool
    meter: Decimal | None
    tolls: Decimal | None
    """All that had been paid by this stop, if the driver entered it here."""
    tip: Decimal
    due: Payment | None
    payment: PaymentState | None
    pays_by_card: bool
    may_tip: bool

    @property
    def to_square(self) -> Decimal:
        """Cash that they still owe after a correction. Negative if they are to get some back."""
        if self.due is None or self.due.paid is None or self.pays_by_card:
            return Decimal(0)
        return self.due.fare - self.due.paid


@dataclass(frozen=True, slots=True)
class LikelyRange:
    """The amounts that are taken without a second asking."""

    quoted: Decimal
    least: Decimal
    most: Decimal


@dataclass(frozen=True, slots=True)
class ShownRide:
    ride: Ride
    booking: RideRecord
    passengers: tuple[Passenger, ...]
    """In drop order."""
    settlement: Settlement | None

    @property
    def currency(self) -> Currency:
        return self.ride.money

    @property
    def numbers(self) -> list[str]:
        return [passenger.entry.number for passenger in self.passengers]

    def allows(self, move: str) -> bool:
        return MOVES[move].allows(self.booking)

    def likely(self, kind: Kind, at: Passenger | None = None) -> LikelyRange | None:
        """With no passenger, for a stop that was not planned."""
        if (bounds := likely(self.booking, kind, at.entry.id if at else None)) is None:
            return None
        least = bounds.low if at and kind == "meter" else bounds.least
        return LikelyRange(*map(self.currency.decimal, (bounds.quoted, least, bounds.most)))


@dataclass(frozen=True, slots=True)
class Closed:
    """Sharing is closed."""

    opens_at: float | None
    opens_today: bool


@dataclass(frozen=True, slots=True)
class ShownTerminal:
    settings: Settings
    view: RankView
    places: Places

    @property
    def line(self) -> list[RideRecord]:
        return [self.view.bookings[ride] for ride in self.view.line]

    def closed(self, now: float) -> Closed | None:
        opens_at, zone = self.settings.next_turn(now, to_open=True), self.settings.terminal.zone
        if opens_at is None:
            return Closed(None, opens_today=False)
        day, today = (datetime.fromtimestamp(at, zone).date() for at in (opens_at, now))
        return None if opens_at == now else Closed(opens_at, day == today)

    def entries(self, rides: Iterable[RideRecord]) -> list[QueuedRequest]:
        requests = self.view.requests
        return [requests[r] for ride in rides for r in ride.drop_order if r in requests]

    def jobs(self, rides: Iterable[RideRecord]) -> list[ShownRide]:
        return [job for ride in rides if (job := self.job(self.view.ride(ride.id)))]

    def job(self, standing: StandingRide | None) -> ShownRide | None:
        """None also for the moment in which only some of a ride's records are here."""
        if standing is None or not all(
            r in self.view.requests for r in standing.booking.drop_order
        ):
            return None
        stops = {stop.id: stop for stop in standing.ride.riders}
        passengers = (self._passenger(standing, stops[r]) for r in standing.booking.drop_order)
        settlement = standing.bill.settlement if standing.bill else None
        return ShownRide(standing.ride, standing.booking, tuple(passengers), settlement)

    def _passenger(self, standing: StandingRide, stop: Stop) -> Passenger:
        booking, money = standing.booking, standing.ride.money.decimal
        reading = booking.readings.get(stop.id)
        return Passenger(
            self.view.requests[stop.id],
            stop,
            accepted=stop.id in booking.accepted,
            dropped=booking.has_dropped(stop.id),
            meter=money(reading.meter) if reading and reading.meter is not None else None,
            tolls=money(reading.tolls) if reading and reading.tolls is not None else None,
            tip=money(booking.tips.get(stop.id, 0)),
            due=standing.due_of(stop.id),
            payment=booking.payments.get(stop.id),
            pays_by_card=booking.pays_by_card(stop.id),
            may_tip=not SetTip.is_too_late(booking, stop.id),
        )
