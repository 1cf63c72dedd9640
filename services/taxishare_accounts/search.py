"""Finding rides, the newest first."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Literal

from pydantic import AwareDatetime, Field

from taxishare.books.ride_account import Refund
from taxishare.domain.errors import RefusedError
from taxishare.domain.ride import Amount, Document, Ride
from taxishare.domain.settlement import Settlement, SignedAmount
from taxishare.events.rides import RideAssigned
from taxishare.rank.access import plate
from taxishare_accounts.database import Db
from taxishare_accounts.ledger import account_of
from taxishare_accounts.scope import Condition, Terminals, within
from taxishare_accounts.story import told

_DAY_S = 86_400
Bound = AwareDatetime | date | None


@dataclass(frozen=True, slots=True)
class Search:
    terminals: Terminals
    first: Bound = None
    last: Bound = None
    taxi: str | None = None
    driver: str | None = None
    number: str | None = None
    rider: str | None = None
    receipt: str | None = None
    """Its beginning."""
    only: Literal["held", "owes_refund"] | None = None


class ListedRider(Document):
    id: str
    number: str | None
    fare: Amount


class ListedRide(Document):
    id: str
    terminal: str
    at: AwareDatetime = Field(description="When it was settled, or else decided")
    state: Literal["unsettled", "settled", "withdrawn"]
    taxi: str | None
    currency: str
    riders: list[ListedRider]
    meter: Amount | None
    expected_meter: Amount | None
    balance: SignedAmount = Field(description="What the taxi gets for it, after any refund")
    held: bool
    reasons: list[str] = Field(description="Why it is held")
    refunds: list[Refund]


def found(db: Db, search: Search, after: str | None, most: int) -> list[str]:
    """Their ids. `after` is the last ride of the page before."""
    # SQLite has no statistics here, and would rather read every ride in order than sort a few.
    # A plus keeps it from using a column's index.
    by_rider = search.number or search.rider or search.receipt
    is_narrow = by_rider or search.taxi or search.driver or search.only
    order = "+at" if by_rider else "at"
    conditions = [within(search.terminals, "+terminal" if is_narrow else "terminal")]
    conditions += [("state != 'withdrawn'", []), *period(search.first, search.last, order)]
    conditions += _conditions(search)
    if after is not None:
        if not (row := db.execute("SELECT at FROM rides WHERE id = ?", [after]).fetchone()):
            raise RefusedError("after: follow the `next` of an earlier page")
        conditions.append((f"({order}, id) < (?, ?)", [row[0], after]))
    where = " AND ".join(sql for sql, _ in conditions)
    rows = db.execute(
        f"SELECT id FROM rides WHERE {where} ORDER BY {order} DESC, id DESC LIMIT ?",
        [*(value for _, values in conditions for value in values), most],
    )
    return [ride for (ride,) in rows]


def period(first: Bound, last: Bound, at: str = "at") -> list[Condition]:
    """A day is local to each ride. The wider bound on the time lets an index serve."""
    conditions: list[Condition] = []
    for bound, sign, slack in (first, ">=", -_DAY_S), (last, "<=", 2 * _DAY_S):
        if isinstance(bound, datetime):
            conditions.append((f"{at} {sign} ?", [bound.timestamp()]))
        elif bound:
            near = datetime.combine(bound, time(), UTC).timestamp() + slack
            conditions.append((f"{at} {sign} ? AND day {sign} ?", [near, bound.isoformat()]))
    return conditions


def _conditions(search: Search) -> list[Condition]:
    conditions: list[Condition] = []
    of_rider = "id IN (SELECT ride FROM riders WHERE {})".format
    if search.taxi:
        conditions.append(("plate = ?", [plate(search.taxi)]))
    if search.driver:
        conditions.append(("driver = ?", [search.driver]))
    if search.number:
        conditions.append((of_rider("number = ?"), [search.number.strip().upper()]))
    if search.rider:
        conditions.append((of_rider("riders.id = ?"), [search.rider]))
    if search.receipt:
        start = plate(search.receipt)
        # A rider who had no ticket has only the ride's id.
        either = "receipt BETWEEN ? AND ? OR ride BETWEEN ? AND ?"
        conditions.append((of_rider(either), [start, f"{start}~"] * 2))
    if search.only:
        conditions.append((search.only, []))
    return conditions


def quote_of(db: Db, ride: str) -> Ride | None:
    return next((quote for _, quote in told(db, ride, RideAssigned)), None)


def listed(db: Db, ride: str) -> ListedRide:
    terminal, state = db.execute(
        "SELECT terminal, state FROM rides WHERE id = ?", [ride]
    ).fetchone()
    numbers = dict(db.execute("SELECT id, number FROM riders WHERE ride = ?", [ride]).fetchall())
    account = account_of(db, ride)
    paid = account.settlement
    known: Settlement | Ride | None = paid or quote_of(db, ride)
    assert known is not None
    return ListedRide(
        id=ride,
        terminal=terminal,
        at=known.settled_at if isinstance(known, Settlement) else known.decided_at,
        state=state,
        taxi=paid.taxi if paid else None,
        currency=known.currency,
        riders=[ListedRider(id=x.id, number=numbers.get(x.id), fare=x.fare) for x in known.riders],
        meter=paid.meter if paid else None,
        expected_meter=known.expected_meter,
        balance=account.granted - account.borne_by_taxi,
        held=bool(account.doubts),
        reasons=account.doubts,
        refunds=list(account.refunds.values()),
    )


def page(db: Db, search: Search, after: str | None, most: int) -> list[ListedRide]:
    return [listed(db, ride) for ride in found(db, search, after, most)]
