"""What one terminal's facts make public. A fact may come twice, or after one that was lost."""

from collections.abc import Iterator, Sequence

from taxishare.domain.settlement import Payment, Settlement
from taxishare.events import rides, topics
from taxishare.rank import facts
from taxishare.rank.record_store import Record
from taxishare.rank.records import RideRecord
from taxishare_notifier.status.records import RideDues, TerminalStatus

PublicEvent = tuple[str, str, rides.RideEvent]
"""Its topic, its id and its data."""
_APART_S = 1e-5


class Published:
    """What has been said so far, so that each thing is said once and in order."""

    TABLES = ("rides", "bills", "switches")

    def __init__(self) -> None:
        self.status = TerminalStatus()
        self._riders: dict[str, tuple[str, ...]] = {}
        self._ride_of: dict[str, str] = {}
        self._bills: dict[str, RideDues] = {}

    def stands(self, ride: str) -> bool:
        return ride in self._riders

    def next_time(self, now: float) -> float:
        """An event's time is how the next one names it, so no two of one step share theirs."""
        last = self.status.published_at
        return last + _APART_S if 0 <= last + _APART_S - now < 1 else now

    def is_early(self, fact: facts.Fact) -> bool:
        """It follows a fact that was lost. Left unconfirmed, it is sent again after that one."""
        match fact:
            case facts.RideQuoted(booking=booking):
                return any(self._ride_of.get(r, booking.id) != booking.id for r in booking.riders)
            case facts.RideProgressed(booking=booking) | facts.RideCharged(booking=booking):
                return not self.stands(booking.id)
        return False

    def events(self, fact: facts.Fact) -> Iterator[PublicEvent]:
        match fact:
            case facts.RideQuoted(ride=ride) if not self.stands(ride.id):
                yield topics.ASSIGNMENTS, f"{ride.id}.assigned", rides.RideAssigned(**vars(ride))
            case facts.RideTakenBack(booking=booking) if self.stands(booking.id):
                withdrawn = rides.RideWithdrawn.of(booking.id, fact.reason)
                yield topics.ASSIGNMENTS, f"{booking.id}.withdrawn", withdrawn
            case facts.RideCharged(settlement=Settlement() as settlement):
                for name, event in self._news_of(settlement, fact.booking, fact.serial):
                    yield topics.SETTLEMENTS, f"{settlement.id}.{name}", event

    def note(self, table: str, record_id: str, record: Record | None) -> None:
        if isinstance(record, TerminalStatus):
            self.status = record
        elif isinstance(record, RideDues):
            self._bills[record_id] = record
        elif table == "bills":
            self._bills.pop(record_id, None)
        elif table == "rides":
            for rider in self._riders.pop(record_id, ()):
                self._ride_of.pop(rider, None)
            if isinstance(record, RideRecord):
                self._riders[record_id] = record.drop_order
                self._ride_of |= dict.fromkeys(record.drop_order, record_id)

    def _news_of(
        self, now: Settlement, booking: RideRecord, serial: int
    ) -> Iterator[tuple[str, rides.SettlementEvent]]:
        bill = self._bills.get(now.id)
        before = bill.settlement if bill else None
        if bill is None or not bill.settled:
            yield "settled", rides.RideSettled(**vars(now))
        # Amendments that were lost on their way are told too, for the sake of their reasons.
        told = before.amendments if before else 0
        for number, made in enumerate(booking.amendments[told:], told + 1):
            amended = rides.RideAmended(**vars(now), reason=made.reason, amended_by=made.by)
            yield f"amended.{number}", amended
        if bill and bill.settled and told == now.amendments:
            # Version 0.1 stored only the dues, and named no taxi.
            said = _takings(before.taxi if before else None, bill.dues)
            if said != _takings(now.taxi, now.riders):
                # A charge and its refund can fall in one step of the matcher, at one time.
                yield f"collected.{booking.changed_at!r}.{serial}", rides.RideCollected(**vars(now))


def _takings(taxi: str | None, dues: Sequence[Payment]) -> object:
    return taxi, [(x.paid_to, x.collected, x.tip) for x in dues]
