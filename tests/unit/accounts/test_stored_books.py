"""Statements are worked out from the entries, so every later release must work out the same."""

import json

from taxishare.books.entries import ENTRIES
from tests.support.office import Office
from tests.support.terminals import ROOT

STORED = (ROOT / "tests/data/stored/books-1.jsonl").read_bytes().splitlines()


def test_stored_books_give_the_statements_and_balances_that_they_gave():
    assert {json.loads(line)["type"] for line in STORED} == {kind.event_type for kind in ENTRIES}
    office = Office(STORED)
    assert [
        (name, line.taxi, str(line.balance), line.paid and line.paid.reference)
        for name in ("S1", "S2")
        for line in office.statement(name).taxis
    ] == [
        ("S1", "B 7K21", "16.80", "ref"),
        ("S2", "B 7K21", "-1.00", None),
        ("S2", "C 1", "15.00", None),
    ]
    assert {name: str(amount) for name, amount in office.balances().accounts.items()} == {
        **{"riders": "0.00", "taxis": "14.00", "card_provider": "-24.00"},
        **{"fund": "-2.80", "operator": "-6.00", "cash": "18.80"},
    }
