"""One rule for each typed amount, and no amount that is taken and then dropped."""

from decimal import Decimal

import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import Tip
from taxishare.rank.moves import Amend, MarkNoShow, NotePayment, UndoStop
from tests.support.taxi import Taxi

FIRM = {"pricing": {"charge": "firm"}}


def pay(taxi, rider, **given):
    taxi.do(NotePayment, rider=rider, state="paid_to_driver", **given)


def amend(taxi, **given):
    taxi.read("b", 28)
    taxi.do(Amend, reason="a slip", by="office", **given)


SLIPS = {
    "meter": lambda taxi, **meant: taxi.read("a", 2780, correction=True, **meant),
    "tolls": lambda taxi, **meant: pay(taxi, "a", tolls=694, **meant),
    "amount": lambda taxi, **meant: pay(taxi, "a", amount=1244, **meant),
    "tip": lambda taxi, **meant: pay(taxi, "a", tip=200, **meant),
    "tip of a rider": lambda taxi, **meant: taxi.rank.do(Tip(id="b", amount=200, **meant)),
    "meter of an amendment": lambda taxi, **meant: amend(taxi, readings={"b": 2800}, **meant),
    "tolls of an amendment": lambda taxi, **meant: amend(taxi, tolls={"b": 694}, **meant),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_an_amount_with_its_point_left_out_is_refused_until_it_is_confirmed(slip):
    taxi, kind = Taxi(), slip.split()[0]
    taxi.read("a", "22.80")
    with pytest.raises(RefusedError, match=f"{kind}: .* over three times") as refused:
        SLIPS[slip](taxi)
    assert refused.value.details["unlikely"] == kind
    SLIPS[slip](taxi, confirm=True)
    if not taxi.record.settled:
        taxi.read("b", max(28, taxi.record.readings["a"].meter // 100), confirm=True)
    assert taxi.account.settlement.confirmed == (kind,)


def test_a_first_stop_is_held_against_its_own_quote():
    taxi = Taxi(5, 12)
    taxi.read("a", "34.20")
    with pytest.raises(RefusedError, match=r"34\.21 is over three times the quoted 11\.40"):
        taxi.read("a", "34.21", correction=True)


def test_a_payment_of_what_is_really_due_needs_no_confirming():
    taxi = Taxi()
    taxi.read("a", 23)
    taxi.read("b", 80, tolls=30)
    assert taxi.dues["b"] > 3 * taxi.quoted["b"]
    pay(taxi, "b", amount=taxi.dues["b"])
    assert taxi.account.settlement.confirmed == ()


def test_a_toll_that_comes_with_a_repeated_payment_is_charged():
    taxi = Taxi(**FIRM)
    pay(taxi, "a")
    pay(taxi, "a", tolls=6)
    with pytest.raises(RefusedError, match="send a correction"):
        pay(taxi, "a", tolls=7)
    taxi.read("b", 28)
    assert [rider.tolls for rider in taxi.account.settlement.riders] == [3, 3]


@pytest.mark.parametrize("tables", [{}, FIRM])
def test_a_toll_that_comes_with_a_payment_after_the_final_reading_is_refused(tables):
    taxi = Taxi(**tables)
    if not tables:
        taxi.read("a", 23, tolls=4)
    taxi.read("b", 28, tolls=4)
    for rider in "ab":
        with pytest.raises(RefusedError, match="needs an amendment"):
            pay(taxi, rider, tolls=6)
        pay(taxi, rider, tolls=4)
    assert [(x.tolls, x.paid == x.fare) for x in taxi.account.settlement.riders] == [(2, True)] * 2


@pytest.mark.parametrize("with_a_payment", [False, True])
def test_a_restated_total_of_tolls_outlasts_a_correction_of_the_stop_before(with_a_payment):
    taxi = Taxi(8, 10, 12)
    taxi.read("a", 18, tolls=6)
    taxi.read("b", 23)
    if with_a_payment:
        pay(taxi, "b", tolls=6)
    else:
        taxi.read("b", 23, tolls=6)
    taxi.read("a", 18, tolls=0, correction=True)
    taxi.read("c", 28)
    assert [rider.tolls for rider in taxi.account.settlement.riders] == [0, 3, 3]


def test_a_repeated_close_with_other_tolls_is_refused():
    taxi = Taxi()
    taxi.close(11, tolls=4)
    taxi.close(11, tolls=4)
    with pytest.raises(RefusedError, match="is settled"):
        taxi.close(11, tolls=6)


def test_a_firm_rides_late_reading_is_kept_and_moves_no_toll():
    taxi = Taxi(**FIRM)
    taxi.read("b", 28, tolls=6)
    taxi.read("a", 23)
    assert [(x.meter, x.tolls) for x in taxi.account.settlement.riders] == [(23, 3), (28, 3)]


def test_an_amendment_can_take_a_toll_away():
    taxi = Taxi()
    taxi.read("a", 23)
    taxi.read("b", 28, tolls=6)
    taxi.do(Amend, tolls={"b": 0}, reason="no toll", by="office")
    assert taxi.account.settlement.total_fare == 28


@pytest.mark.parametrize("own_tip", [0, 3])
def test_an_undone_stop_drops_the_drivers_tip_and_keeps_the_riders_own(own_tip):
    taxi = Taxi()
    taxi.rank.do(Tip(id="a", amount=own_tip))
    taxi.read("a", 23)
    pay(taxi, "a", tip=5, amount=1)
    taxi.do(UndoStop, rider="a")
    taxi.read("a", 23)
    (due,) = taxi.account.dues
    assert (due.tip, due.paid) == (own_tip, None)


def test_an_amendment_of_a_stop_out_of_turn_moves_the_shares_by_no_more_than_the_meter():
    taxi = Taxi(8, 10, 12)
    taxi.read("c", "27.30", reordered=True)
    taxi.read("a", "39.00")
    taxi.read("b", "49.00")
    before = taxi.dues
    assert [x.rule for x in taxi.account.dues] == ["out_of_turn", "replanned", "rest"]
    taxi.amend(c="27.80")
    assert taxi.dues["c"] >= before["c"]
    assert all(abs(taxi.dues[rider] - before[rider]) <= Decimal("0.50") for rider in before)


def test_an_amendment_after_an_absence_moves_a_share_by_no_more_than_the_meter():
    taxi = Taxi(8, 10, 12)
    taxi.read("a", 18)
    taxi.do(MarkNoShow, rider="b")
    taxi.read("c", 28)
    before = taxi.dues["a"]
    taxi.amend(a="18.50")
    assert 0 < taxi.dues["a"] - before <= Decimal("0.50")


def test_a_corrected_stop_leaves_the_fares_that_a_right_reading_would_have():
    right, slipped = Taxi(8, 10, 12), Taxi(8, 10, 12)
    right.read("c", "27.30", reordered=True)
    slipped.read("c", "7.30", reordered=True)
    for taxi in right, slipped:
        taxi.read("a", 37)
    slipped.read("c", "27.30", correction=True)
    for taxi in right, slipped:
        taxi.read("b", 42)
    assert slipped.dues == right.dues
