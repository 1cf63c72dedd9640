"""Statements: closing one, paying its lines, and reading it back."""

from collections.abc import Sequence
from datetime import date, datetime
from sqlite3 import Row

from pydantic import AwareDatetime, Field

from taxishare.books.decisions import Stamp
from taxishare.books.entries import Closed, Paid
from taxishare.books.units import amount_of
from taxishare.domain.errors import RefusedError
from taxishare.domain.ride import Document
from taxishare.domain.settlement import SignedAmount
from taxishare.rank.access import plate
from taxishare_accounts.database import Db
from taxishare_accounts.scope import Terminals, opens, within

UNCLOSED = "account = 'taxis' AND statement IS NULL"
_FIRST_YEAR = 2000
_LINES = (
    "SELECT statement, plate, currency, min(taxi) AS taxi, sum(rides) AS rides,"
    " sum(amount) AS amount, (SELECT data FROM entries WHERE id = payment) AS paid FROM lines"
)


class StatementPayment(Document):
    at: AwareDatetime
    by: str
    reference: str


class TaxiBalance(Document):
    taxi: str | None = Field(description="Null for the rides whose taxi nobody recorded")
    currency: str
    balance: SignedAmount = Field(description="The operator pays it. A taxi pays back a negative")
    rides: int
    paid: StatementPayment | None = None


class StatementHead(Document):
    id: str
    at: AwareDatetime
    by: str
    until: AwareDatetime | date = Field(description="A day is included")


class Statement(StatementHead):
    taxis: list[TaxiBalance]


class ListedStatement(StatementHead):
    taxis: int
    unpaid: int = Field(description="How many taxis have a balance whose payment is not noted")


class OwnStatement(StatementHead, TaxiBalance):
    pass


def closing(db: Db, stamp: Stamp, terminals: Terminals, until: datetime | date | None) -> Closed:
    if until and until.year < _FIRST_YEAR:  # It would be listed for ever, and may fit no time zone.
        raise RefusedError(f"until: give a day or a time in {_FIRST_YEAR} or later")
    (serial,) = db.execute("SELECT coalesce(max(serial), 0) + 1 FROM statements").fetchone()
    return Closed(
        **stamp,
        statement=f"S{serial}",
        terminals=None if terminals is None else tuple(terminals),
        until=until if isinstance(until, datetime) else None,
        until_day=None if isinstance(until, datetime) else until,
    )


def close(db: Db, entry: Closed) -> None:
    new = "INSERT OR IGNORE INTO statements VALUES (NULL, ?, ?)"
    if not db.execute(new, (entry.statement, entry.id)).rowcount:
        return
    scope, values = within(entry.terminals)
    due = f"{UNCLOSED} AND {scope} AND at <= ? AND day <= ?"
    due += " AND ride NOT IN (SELECT id FROM rides WHERE held)"
    until = entry.until.timestamp() if entry.until else float("inf")
    given = entry.statement, *values, until, (entry.until_day or date.max).isoformat()
    db.execute(
        "INSERT INTO lines SELECT ?, plate, currency, terminal,"
        " coalesce(min((SELECT taxi FROM rides WHERE id = ride AND rides.plate = postings.plate)),"
        " nullif(plate, '')), count(DISTINCT ride), sum(amount), NULL"
        f" FROM postings INDEXED BY unclosed WHERE {due} GROUP BY plate, currency, terminal",
        given,
    )
    db.execute(f"UPDATE postings INDEXED BY unclosed SET statement = ? WHERE {due}", given)


def paying(
    db: Db,
    stamp: Stamp,
    terminals: Terminals,
    statement: str,
    taxi: str | None,
    currency: str | None,
    reference: str,
) -> Paid:
    _head(db, terminals, statement)
    own = plate(taxi or "")
    lines = [x for x in lines_of(db, statement, own) if currency in (None, x.currency)]
    if not lines:
        raise RefusedError(f"taxi: {taxi!r} has no such balance on statement {statement}")
    if len(lines) > 1:
        raise RefusedError(f"currency: say which of {', '.join(x.currency for x in lines)}")
    if paid := lines[0].paid:
        reason = f"{paid.by} has already noted this payment, with the reference {paid.reference!r}"
        raise RefusedError(reason, "conflict")
    currency = lines[0].currency
    return Paid(**stamp, statement=statement, plate=own, currency=currency, reference=reference)


def pay(db: Db, entry: Paid, serial: int | None) -> None:
    line = "statement = :statement AND plate = :plate AND currency = :currency AND payment IS NULL"
    given = vars(entry) | {"serial": serial, "at": entry.at.timestamp(), "day": f"{entry.at:%F}"}
    for account, party, amount in ("taxis", "plate", "-amount"), ("cash", "''", "amount"):
        db.execute(
            f"INSERT INTO postings SELECT :serial, NULL, terminal, :at, :day, '{account}', {party},"
            f" currency, {amount}, statement FROM lines WHERE {line}",
            given,
        )
    db.execute(f"UPDATE lines SET payment = :id WHERE {line}", given)


def lines_of(db: Db, statement: str, of_plate: str | None = None) -> list[TaxiBalance]:
    own, values = ("1", []) if of_plate is None else ("plate = ?", [of_plate])
    rows = db.execute(
        f"{_LINES} WHERE statement = ? AND {own} GROUP BY plate, currency", [statement, *values]
    )
    return [_line(row) for row in rows]


def statement_of(db: Db, terminals: Terminals, statement: str) -> Statement:
    return Statement(**vars(_head(db, terminals, statement)), taxis=lines_of(db, statement))


def listed(db: Db, terminals: Terminals, before: str | None, most: int) -> list[ListedStatement]:
    """The newest first."""
    rows = db.execute(
        "SELECT id FROM statements WHERE serial <"
        " coalesce((SELECT serial FROM statements WHERE id = ?), 1e18) ORDER BY serial DESC",
        [before],
    )
    found: list[ListedStatement] = []
    for (statement,) in rows.fetchall():
        if len(found) < most and _is_open_to(db, terminals, closed := _entry(db, statement)):
            taxis, unpaid = db.execute(
                "SELECT count(*), coalesce(sum(owing), 0) FROM (SELECT sum(amount) != 0 AND"
                " payment IS NULL AS owing FROM lines"
                " WHERE statement = ? GROUP BY plate, currency)",
                [statement],
            ).fetchone()
            found.append(ListedStatement(**vars(_head_of(closed)), taxis=taxis, unpaid=unpaid))
    return found


def of_taxi(db: Db, terminals: Terminals, own: str, most: int) -> Sequence[OwnStatement]:
    """The newest first, and only the part that is of these terminals."""
    scope, values = within(terminals)
    rows = db.execute(
        f"{_LINES} WHERE plate = ? AND {scope} GROUP BY statement, currency"
        " ORDER BY length(statement) DESC, statement DESC LIMIT ?",
        [own, *values, most],
    )
    return [
        OwnStatement(**vars(_head_of(_entry(db, row["statement"]))), **vars(_line(row)))
        for row in rows.fetchall()
    ]


def _line(row: Row) -> TaxiBalance:
    return TaxiBalance(
        taxi=row["taxi"],
        currency=row["currency"],
        balance=amount_of(row["amount"], row["currency"]),
        rides=row["rides"],
        paid=StatementPayment.model_validate_json(row["paid"]) if row["paid"] else None,
    )


def _entry(db: Db, statement: str) -> Closed:
    row = db.execute(
        "SELECT data FROM entries WHERE id = (SELECT entry FROM statements WHERE id = ?)",
        [statement],
    ).fetchone()
    if row is None:
        raise RefusedError(f"there is no statement {statement!r}", "unknown")
    return Closed.model_validate_json(row[0])


def _is_open_to(db: Db, terminals: Terminals, closed: Closed) -> bool:
    if terminals is None:
        return True
    rows = db.execute("SELECT DISTINCT terminal FROM lines WHERE statement = ?", [closed.statement])
    covered = [terminal for (terminal,) in rows] or closed.terminals
    return covered is not None and all(opens(terminals, terminal) for terminal in covered)


def _head(db: Db, terminals: Terminals, statement: str) -> StatementHead:
    if not _is_open_to(db, terminals, closed := _entry(db, statement)):
        raise RefusedError("this statement has terminals that this key is not for", "forbidden")
    return _head_of(closed)


def _head_of(closed: Closed) -> StatementHead:
    until = closed.until_day or min(closed.until or closed.at, closed.at)
    return StatementHead(id=closed.statement, at=closed.at, by=closed.by, until=until)
