"""All that happened to a ride, in words and in the order of time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from taxishare.books import entries
from taxishare.domain.doubts import DOUBTS
from taxishare.domain.ride import Ride
from taxishare.domain.settlement import Settlement
from taxishare.events.rides import RideWithdrawn
from taxishare_accounts.database import Db
from taxishare_accounts.ledger import entries_of
from taxishare_accounts.office.words import REFUND_STATES, money
from taxishare_accounts.rides import MadeMove, RideStory
from taxishare_accounts.story import told

MOVES = {
    "accept": "Offer accepted",
    "amend": "Correction entered",
    "board": "Boarded",
    "call": "Called",
    "cancel": "Request cancelled",
    "change": "Trip changed",
    "close": "Ended early",
    "decline": "Offer declined",
    "extend": "Offer extended",
    "go_alone": "Chose to go alone",
    "go_now": "Chose not to wait for another rider",
    "pay": "Payment noted",
    "read_meter": "Meter read",
    "release": "Boarding undone",
    "remove_absent": "Marked absent",
    "report_problem": "Report entered",
    "tip": "Tip set",
    "uncall": "Call taken back",
    "undo_stop": "Stop undone",
}
_FLAGS = {
    "confirm": "Confirmed though unlikely",
    "correction": "A correction",
    "reordered": "Out of turn",
}
_UNSAID = {"rider", "id", "state", "only_if_free"}
_SETTLED = {
    "settled": "Settled",
    "amended": "Settlement corrected",
    "collected": "Payments changed",
}


@dataclass(frozen=True, slots=True)
class Happening:
    at: datetime
    what: str
    by: str | None = None
    facts: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    entry: int | None = None
    """Its place in the books, by which its postings are found."""


class Timeline:
    def __init__(self, db: Db, ride: RideStory) -> None:
        self._ride = ride
        self._numbers = {x.id: x.number for x in ride.quote.riders} if ride.quote else {}
        self._numbers |= {x.id: x.number for x in ride.riders}
        found = [self._quoted(ride.quote)] if ride.quote else []
        found += map(self._moved, ride.moves)
        for problem in ride.problems:
            found.append(
                Happening(problem.at, f"Report from {problem.number}", None, (problem.text,))
            )
        for at, gone in told(db, ride.id, RideWithdrawn):
            why = f"Reason: {(gone.detail or gone.reason).replace('_', ' ')}"
            found.append(
                Happening(datetime.fromtimestamp(at, ride.at.tzinfo), "Withdrawn", None, (why,))
            )
        for serial, entry in entries_of(db, ride.id):
            what, *facts = self._entered(entry)
            doubts = entry.doubts if isinstance(entry, entries.Settled) else ()
            held = tuple(DOUBTS.get(doubt, doubt) for doubt in doubts)
            by = getattr(entry, "by", None)
            found.append(Happening(entry.at, what, by, tuple(facts), held, serial))
        self.happenings = sorted(found, key=lambda each: each.at)

    def name(self, rider: str) -> str:
        return self._numbers.get(rider) or rider

    def _money(self, amount: Any) -> str:
        return money(amount, self._ride.currency)

    def _quoted(self, quote: Ride) -> Happening:
        facts = [
            f"{self.name(x.id)} {self._money(x.fare)} (alone {self._money(x.solo_fare)})"
            for x in quote.riders
        ]
        if quote.expected_meter is not None:
            facts.append(f"Meter {self._money(quote.expected_meter)} over {quote.km:.1f} km")
        what = "Quoted at firm fares" if quote.charge == "firm" else "Quoted on the meter"
        return Happening(quote.decided_at, what, None, tuple(facts))

    def _moved(self, made: MadeMove) -> Happening:
        """A move or a field that is not known here is shown under its own name."""
        what = MOVES.get(made.move) or made.move.replace("_", " ").capitalize()
        if rider := made.given.get("rider") or made.given.get("id"):
            what += f" for {self.name(rider)}"
        return Happening(made.at, what, made.by, tuple(self._given(made.given)))

    def _given(self, given: Mapping[str, Any]) -> Iterator[str]:
        for field, value in given.items():
            label = field.replace("_", " ").capitalize()
            if field in _FLAGS:
                yield _FLAGS[field]
            elif field in ("readings", "tolls") and isinstance(value, dict):
                kind = "Meter" if field == "readings" else label
                yield from (f"{kind} at {self.name(x)} {self._money(value[x])}" for x in value)
            elif field in ("amount", "tolls", "tip"):
                yield f"{label} {self._money(value)}"
            elif field == "order":
                yield f"Order {', '.join(map(self.name, value))}"
            elif field not in _UNSAID:
                yield f"{label}: {value}"

    def _entered(self, entry: entries.RideEntry) -> Iterator[str]:
        """What happened, and then its facts."""
        match entry:
            case entries.Settled():
                yield _SETTLED[entry.event]
                yield from self._settlement(entry.settlement)
            case entries.Adjusted():
                yield f"{self._money(entry.amount)} refunded to {self.name(entry.rider)}"
                yield f"At the cost of the {entry.borne_by}"
            case entries.Reviewed():
                yield "Reviewed"
                yield f"Balance claimed {self._money(entry.claimed)}"
                yield f"Granted {self._money(entry.balance)}"
            case entries.HandedOver():
                refund = next(x for x in self._ride.refunds if x.id == entry.refund)
                yield f"{self._money(refund.amount)} handed over to {self.name(refund.rider)}"
                yield f"Reference: {entry.reference}"
            case entries.RefundNews():
                yield f"Card refund of {self._money(entry.amount)} for {self.name(entry.rider)}"
                yield from filter(None, (REFUND_STATES[entry.state], entry.cause))
            case entries.CardPayment():
                yield f"Card payment for {self.name(entry.rider)}"
                yield f"The provider's id: {entry.payment}"
            case _:
                yield entry.event_type
        if reason := getattr(entry, "reason", None):
            yield f"Reason: {reason}"

    def _settlement(self, paid: Settlement) -> Iterator[str]:
        yield f"Meter {self._money(paid.meter)}"
        for due in paid.riders:
            noted = "" if due.paid is None else f", paid {self._money(due.paid)}"
            tip = f", tip {self._money(due.tip)}" if due.tip else ""
            yield f"{self.name(due.id)} {self._money(due.fare)}{noted}{tip}"
