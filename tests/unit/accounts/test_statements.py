from datetime import date, timedelta
from decimal import Decimal

import pytest

from taxishare.books.entries import Closed, Settled
from taxishare.domain.errors import RefusedError
from taxishare.domain.settlement import Payment
from taxishare.events import topics
from taxishare.events.rides import RideAmended, RideCollected
from taxishare.runtime.http.writes import Call
from taxishare_accounts import exports, statements
from tests.support.office import NOON, settlement


def lines(statement):
    return [(line.taxi, line.currency, str(line.balance)) for line in statement.taxis]


def amended(ride="r1", meter="43.80"):
    return settlement(ride, meter, kind=RideAmended, reason="a slip", amended_by="office")


def test_a_ride_is_posted_to_the_taxi_the_card_provider_and_the_fund(office):
    office.settle(settlement())
    assert {name: str(x) for name, x in office.balances().accounts.items()} == {
        "taxis": "16.80",
        "card_provider": "-15.00",
        "fund": "-1.80",
    }


def test_one_taxi_at_three_terminals_has_one_balance(office):
    for terminal, taxi in ("lga", "B 7K21"), ("jfk", "b-7k21"), ("ewr", "B7K21"):
        office.settle(settlement(terminal, taxi=taxi), terminal)
    assert lines(office.close()) == [("B 7K21", "USD", "50.40")]


def test_a_change_after_the_closing_goes_on_the_next_statement(office):
    office.settle(settlement())
    first = office.close()
    office.settle(amended())
    office.adjust("r1", "r1-b", "0.50", "taxi")
    assert office.statement(first.id) == first
    assert (lines(office.close()), lines(office.close())) == ([("B 7K21", "USD", "1.50")], [])


def test_a_statement_ends_at_a_time_or_with_a_local_day(office):
    for ride, hours in ("noon", 0), ("late", 11), ("next-day", 13):
        office.settle(settlement(ride, taxi=ride, settled_at=NOON + timedelta(hours=hours)))
    office.settle(amended("noon").model_copy(update={"taxi": "noon"}))
    assert lines(office.close(NOON)) == [("noon", "USD", "18.80")]
    assert lines(office.close(date(2026, 3, 2))) == [("late", "USD", "16.80")]
    assert str(office.balances().unclosed) == "16.80"


def test_no_statement_ends_at_a_time_that_the_office_could_not_show(office):
    with pytest.raises(RefusedError, match="2000 or later"):
        office.close(NOON.replace(year=1, month=1, day=1, hour=0))


def test_a_key_closes_and_sees_only_its_own_terminals(office):
    office.settle(settlement("r1"), "lga"), office.settle(settlement("r2"), "jfk")
    own, rest = office.close(terminals=["lga"]), office.close()
    assert lines(own) == lines(rest) == [("B 7K21", "USD", "16.80")]
    assert [x.id for x in statements.listed(office.db, ["lga"], None, 10)] == [own.id]
    with pytest.raises(RefusedError, match="not for"):
        office.statement(rest.id, ["lga"])
    with pytest.raises(RefusedError, match="no ride"):
        office.story("r2", ["lga"])


def test_a_balance_is_paid_once_and_then_leaves_the_file_for_the_bank(office):
    office.settle(settlement()), office.settle(settlement("r2", taxi="=1+1"))
    office.settle(settlement("owes", "30.00", card=False, taxi="C"))
    closed = office.close().id
    office.pay(closed, "b7k21")
    with pytest.raises(RefusedError, match="already noted"):
        office.pay(closed, "B 7K21")
    assert exports.bank_csv(office.statement(closed)).decode().splitlines()[1:] == [
        "S1,'=1+1,USD,16.80,S1 =1+1"
    ]
    assert str(office.balances().accounts["cash"]) == "16.80"
    assert lines(office.close()) == []


def test_each_currency_has_its_own_line_and_its_own_digits(office):
    yen = (Payment(id="y", fare=4000, paid_to="operator"),)
    office.settle(settlement())
    office.settle(settlement("r2", 4100, riders=yen, currency="JPY", expected_meter=4000))
    closed = office.close()
    assert lines(closed) == [("B 7K21", "JPY", "4100"), ("B 7K21", "USD", "16.80")]
    with pytest.raises(RefusedError, match="currency: say which"):
        office.pay(closed.id, "B 7K21")
    office.pay(closed.id, "B 7K21", "JPY")
    assert [line.paid is None for line in office.statement(closed.id).taxis] == [False, True]


def test_a_taxi_that_is_named_late_takes_over_the_balance(office):
    office.settle(settlement(taxi=None, driver=None))
    assert lines(office.close()) == [(None, "USD", "16.80")]
    office.settle(settlement(kind=RideCollected, driver=None))
    assert lines(office.close()) == [(None, "USD", "-16.80"), ("B 7K21", "USD", "16.80")]


def test_of_two_workers_decisions_on_the_same_books_only_the_first_counts(office):
    office.settle(settlement())
    closed = office.close().id

    def pay(db, stamp):
        return statements.paying(db, stamp, None, closed, "B7K21", None, stamp["by"])

    office.write(office.decided(pay, by="one"), office.decided(pay, by="two"))
    assert office.statement(closed).taxis[0].paid.by == "one"
    assert office.balances().accounts["cash"] == Decimal("16.80")


def test_a_repeated_call_gets_its_first_decision_and_another_body_is_refused(office):
    def close(db, stamp):
        return statements.closing(db, stamp, None, None)

    first = office.decide(close, Call("key", "body", ""))
    assert office.decided(close, Call("key", "body", "")) == first
    with pytest.raises(RefusedError, match="another call"):
        office.decided(close, Call("key", "other", ""))


def test_a_repeated_settlement_counts_once_and_undoes_no_amendment(office):
    office.settle(settlement(), id="r1.settled"), office.settle(amended(), id="r1.amended.1")
    office.append(*office.books)
    office.settle(settlement(), id="r1.settled"), office.settle(settlement(), id="another")
    assert lines(office.close()) == [("B 7K21", "USD", "18.80")]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"fund": "5.00"}, "don't add up"),
        ({"currency": "XYZ"}, "ISO 4217"),
        ({"meter": "1e30"}, "no amount of money"),
        ({"meter": "41.800001"}, "no amount of money"),
        ({"expected_meter": "9e999999"}, "out of range"),
    ],
)
def test_a_settlement_that_cannot_be_posted_is_named_and_stops_no_other(office, fault, cause):
    office.hear(topics.SETTLEMENTS, b"not JSON")
    office.settle(settlement("bad", **fault)), office.settle(settlement())
    assert lines(office.close()) == [("B 7K21", "USD", "16.80")]
    (_, first), (offset, second) = office.db.execute("SELECT offset, cause FROM unreadable")
    assert ("not JSON" in first, offset, cause in second) == (True, 1, True)


@pytest.mark.parametrize("fault", [{"currency": "XYZ"}, {"expected_meter": "1e30"}])
def test_an_entry_that_fails_half_way_leaves_nothing_in_the_books(office, fault):
    bad = {"terminal": "lga", "ride": "bad", "settlement": settlement("bad", **fault)}
    office.write(
        Settled(id="a", at=NOON, event="settled", **bad),
        Closed(id="b", at=NOON, number=2**70, by="office", statement="S1", terminals=None),
    )
    office.settle(settlement())
    assert lines(office.close()) == [("B 7K21", "USD", "16.80")]
    assert len(office.db.execute("SELECT cause FROM unreadable").fetchall()) == 2
