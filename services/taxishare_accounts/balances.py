"""Sums over many rides: each account's balance, and each taxi's meters against its quotes."""

from collections import defaultdict
from datetime import date

from pydantic import Field

from taxishare.books.ride_account import AccountName
from taxishare.books.units import amount_of
from taxishare.domain.ride import Document
from taxishare.domain.settlement import SignedAmount
from taxishare_accounts.database import Db
from taxishare_accounts.scope import Terminals, within
from taxishare_accounts.search import Bound, period
from taxishare_accounts.statements import UNCLOSED


class OpenBalance(Document):
    currency: str
    unclosed: SignedAmount = Field(description="What the next statement would take")
    held: SignedAmount


class Balances(OpenBalance):
    accounts: dict[AccountName, SignedAmount] = Field(
        description="What the operator owes each is positive. They add up to nothing"
    )


class TaxiMeters(Document):
    taxi: str | None
    currency: str
    rides: int
    held_rides: int
    meter_over_quote: float = Field(description="The sum of its meters over that of their quotes")
    fleet_over_quote: float | None = Field(
        description="The same for all taxis, without meters over three times their quotes"
    )


def open_balances(
    db: Db, terminals: Terminals, of_plate: str | None = None, until: date | None = None
) -> list[OpenBalance]:
    scope, values = within(terminals)
    if until is not None:
        scope, values = f"{scope} AND day <= ?", [*values, until.isoformat()]
    if of_plate is not None:
        scope, values = f"{scope} AND plate = ?", [*values, of_plate]
    rows = db.execute(
        "SELECT currency, sum(amount), sum(amount * (ride IN (SELECT id FROM rides WHERE held)))"
        f" FROM postings INDEXED BY unclosed WHERE {UNCLOSED} AND {scope} GROUP BY currency",
        values,
    )
    return [
        OpenBalance(
            currency=code, unclosed=amount_of(both - held, code), held=amount_of(held, code)
        )
        for code, both, held in rows
    ]


def balances(db: Db, terminals: Terminals) -> list[Balances]:
    scope, values = within(terminals)
    accounts: defaultdict[str, dict[AccountName, SignedAmount]] = defaultdict(dict)
    for code, account, total in db.execute(
        f"SELECT currency, account, sum(amount) FROM totals WHERE {scope} GROUP BY 1, 2", values
    ):
        accounts[code][account] = amount_of(total, code)
    unclosed = {each.currency: vars(each) for each in open_balances(db, terminals)}
    return [
        Balances(
            **unclosed.get(code)
            or {"currency": code, "unclosed": amount_of(0, code), "held": amount_of(0, code)},
            accounts=own,
        )
        for code, own in accounts.items()
    ]


def taxi_meters(db: Db, terminals: Terminals, first: Bound, last: Bound) -> list[TaxiMeters]:
    """The furthest over first. Rides that were closed early are left out."""
    conditions = [within(terminals), *period(first, last)]
    usual = "FILTER (WHERE meter <= 3 * quote)"  # or one slip would hide every dear taxi
    rows = db.execute(
        "SELECT min(taxi) AS taxi, currency, count(*) AS rides, sum(held) AS held_rides,"
        " round(total(meter) / total(quote), 4) AS meter_over_quote,"
        f" round(sum(total(meter) {usual}) OVER fleet / sum(total(quote) {usual}) OVER fleet, 4)"
        " AS fleet_over_quote"
        f" FROM rides WHERE quote AND {' AND '.join(sql for sql, _ in conditions)}"
        " GROUP BY +plate, currency WINDOW fleet AS (PARTITION BY currency)"
        " ORDER BY meter_over_quote DESC, plate",
        [value for _, values in conditions for value in values],
    )
    return [TaxiMeters(**dict(row)) for row in rows]
