"""The office's files: a row for each rider, and a statement's payments for the bank."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from taxishare.domain.spreadsheet import inert
from taxishare_accounts import search
from taxishare_accounts.database import Db
from taxishare_accounts.ledger import account_of
from taxishare_accounts.statements import Statement

RIDER_COLUMNS = (
    *("terminal", "ride", "rider", "number", "stop", "party", "taxi", "decided_at", "boarded_at"),
    *("settled_at", "wait_s", "solo_km", "charge", "currency", "solo_fare", "quoted_fare", "meter"),
    *("fare", "tolls", "tip", "paid_to", "paid", "refunded", "held"),
)
BANK_COLUMNS = ("statement", "taxi", "currency", "amount", "reference")
Row = Mapping[str, object]


def as_csv(columns: Iterable[str], rows: Iterable[Row], header: bool = True) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), extrasaction="ignore")
    if header:
        writer.writeheader()
    writer.writerows({name: _cell(row.get(name)) for name in writer.fieldnames} for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return inert(value) if isinstance(value, str) else value


def riders_csv(db: Db, rides: Iterable[str]) -> bytes:
    return as_csv(RIDER_COLUMNS, (row for ride in rides for row in _riders(db, ride)), False)


def _riders(db: Db, ride: str) -> Iterator[Row]:
    """Of a ride that is not settled, only what was quoted."""
    (terminal,) = db.execute("SELECT terminal FROM rides WHERE id = ?", [ride]).fetchone()
    account, quote = account_of(db, ride), search.quote_of(db, ride)
    stops = {stop.id: stop for stop in quote.riders} if quote else {}
    paid = account.settlement
    dues = {due.id: due for due in paid.riders} if paid else {}
    whole = (vars(quote) if quote else {}) | (vars(paid) if paid else {})
    for place, rider in enumerate(dues or stops, 1):
        row = whole | {"meter": None, "tolls": None}
        if stop := stops.get(rider):
            row |= vars(stop) | {"quoted_fare": stop.fare, "fare": None}
        if due := dues.get(rider):
            row |= {name: value for name, value in vars(due).items() if value is not None}
            row |= {"refunded": account.given_back(rider)}
        held = str(bool(account.doubts)).lower()
        yield row | {
            "terminal": terminal,
            "ride": ride,
            "rider": rider,
            "stop": place,
            "held": held,
        }


def bank_csv(statement: Statement) -> bytes:
    """Only what is still to be paid, so that a second copy of the file pays nobody twice."""
    return as_csv(
        BANK_COLUMNS,
        (
            vars(line)
            | {"statement": statement.id, "amount": line.balance}
            | {"reference": f"{statement.id} {line.taxi}"}
            for line in statement.taxis
            if line.taxi and line.balance > 0 and not line.paid
        ),
    )
