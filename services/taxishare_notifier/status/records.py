"""The records that the notifier stores, and which of them each fact changes."""

from collections.abc import Iterator

from pydantic import Field

from taxishare.domain.ride import Ride
from taxishare.domain.settlement import Payment, Settlement
from taxishare.rank import facts
from taxishare.rank.record_store import Record
from taxishare.rank.records import QueuedRequest, Rejection, RideRecord, Ticket


class QuotedRide(Record):
    ride: Ride


class RideDues(Record):
    dues: tuple[Payment, ...]
    settled: bool
    settlement: Settlement | None = None


class TerminalStatus(Record):
    id: str = "matching"
    paused: bool = False
    forgotten_to: float = 0
    """The matcher has dealt with every request made up to then, and may have forgotten it."""
    published_at: float = 0
    """The time of the latest assignment or settlement, by which a report knows if it is lost."""
    dropped_before: dict[str, float] = Field(default_factory=dict)
    """From a restore: the oldest time of each topic that had expired records when it was saved."""


TABLES: dict[str, type[Record]] = {
    "requests": QueuedRequest,
    "rejections": Rejection,
    "tickets": Ticket,
    "rides": RideRecord,
    "offers": QuotedRide,
    "bills": RideDues,
    "switches": TerminalStatus,
}
_OF_A_RIDE = ("rides", "offers", "bills")


def notices(fact: facts.Fact, status: TerminalStatus) -> Iterator[tuple[str, str, Record | None]]:
    """Table, id and record, or None to delete it."""
    match fact:
        case facts.RequestNoted(entry=entry):
            yield "requests", entry.id, entry
        case facts.RequestRejected(rejection=rejection):
            yield "rejections", rejection.id, rejection
        case facts.TicketNoted(ticket=ticket):
            yield "tickets", ticket.id, ticket
        case facts.Paused(paused=paused):
            yield "switches", status.id, status.model_copy(update={"paused": paused})
        case facts.RideQuoted(booking=booking, ride=ride):
            yield "offers", ride.id, QuotedRide(id=ride.id, ride=ride)
            yield "rides", ride.id, booking
        case facts.RideProgressed(booking=booking):
            yield "rides", booking.id, booking
        case facts.RideCharged(booking=booking, dues=dues, settlement=paid):
            yield "rides", booking.id, booking
            yield (
                "bills",
                booking.id,
                RideDues(id=booking.id, dues=dues, settled=bool(paid), settlement=paid),
            )
        case facts.RideTakenBack(booking=booking):
            yield from ((table, booking.id, None) for table in _OF_A_RIDE)
        case facts.Forgotten(table=table, ids=ids, asked_at=asked_at):
            tables = _OF_A_RIDE if table == "rides" else (table,)
            yield from ((name, record_id, None) for record_id in ids for name in tables)
            latest = max(asked_at, status.forgotten_to)
            yield "switches", status.id, status.model_copy(update={"forgotten_to": latest})
