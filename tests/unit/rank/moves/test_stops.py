"""Stops that are entered out of turn, taken back, closed early or amended."""

import pytest

from taxishare.rank.moves import Amend, Board, MarkNoShow, NotePayment, UndoStop
from taxishare.rank.moves.amounts import likely
from tests.support.taxi import Taxi, refused

FIRM = {"pricing": {"charge": "firm"}}
WHY = {"reason": "a slip", "by": "office"}


def tolls(taxi):
    return [rider.tolls for rider in taxi.account.settlement.riders]


def test_a_rider_out_of_turn_comes_straight_after_the_last_who_got_out():
    taxi = Taxi(6, 8, 10, 12)
    taxi.read("a", 14)
    taxi.read("d", 28, reordered=True)
    assert taxi.record.drop_order == tuple("adbc")


@pytest.mark.parametrize(("undone", "order"), [("c", "dabc"), ("d", "cabd")])
def test_an_undone_stop_leaves_another_riders_jump_in_place(undone, order):
    taxi = Taxi(6, 8, 10, 12)
    taxi.read("c", 23, reordered=True)
    taxi.read("d", 28, reordered=True)
    taxi.do(UndoStop, rider=undone)
    assert taxi.record.drop_order == tuple(order)


def test_a_rider_who_has_got_out_is_no_no_show():
    taxi = Taxi()
    taxi.read("a", 23)
    with refused("conflict", "'a' has already been dropped"):
        taxi.do(MarkNoShow, rider="a")


def test_a_repeated_boarding_keeps_the_time_of_the_first():
    taxi = Taxi()
    boarded_at = taxi.record.boarded_at
    taxi.do(Board, taxi="T")
    assert taxi.record.boarded_at == boarded_at < taxi.rank.now


def test_a_reading_changes_by_a_correction_until_the_ride_is_settled():
    taxi = Taxi()
    taxi.read("a", 23)
    with refused("conflict", "meter at this stop was given as 23.00; send a correction"):
        taxi.read("a", 22)
    taxi.read("b", 28)
    with refused("conflict", "meter at this stop was given as 23.00, and needs an amendment"):
        taxi.read("a", 22, correction=True)
    with refused("conflict", "the order at this stop needs an amendment"):
        taxi.read("a", 23, reordered=True)


def test_the_tolls_that_come_with_a_payment_may_not_fall():
    taxi = Taxi(8, 10, 12, **FIRM)
    taxi.do(NotePayment, rider="a", state="paid_to_driver", tolls=6)
    with refused("invalid", "tolls 4.00 is lower than 6.00 at the earlier stop of 'a'"):
        taxi.do(NotePayment, rider="b", state="paid_to_driver", tolls=4)


def test_a_later_stop_may_have_more_tolls_than_the_first():
    taxi = Taxi()
    taxi.read("a", 23, tolls=2), taxi.read("b", 28, tolls=6)
    taxi.do(NotePayment, rider="b", state="paid_to_driver", tolls=6)
    assert tolls(taxi) == [1, 5]


def test_a_confirmed_amount_is_not_asked_about_at_the_next_stop():
    taxi = Taxi(5, 12)
    taxi.read("a", 40, confirm=True), taxi.read("b", 50)
    assert taxi.account.settlement.confirmed == ("meter",)


def test_a_meter_under_the_flag_fall_is_taken_only_where_the_ride_is_closed():
    taxi = Taxi(tariff={"base": 3})
    assert likely(taxi.record, "meter", "a").low == taxi.record.terms.meters["a"] // 3
    with refused("invalid", "under the flag fall of 3.00"):
        taxi.read("a", 1)
    taxi.close(1)
    assert (taxi.account.settlement.total_fare, taxi.account.settlement.confirmed) == (1, ())


@pytest.mark.parametrize(("given", "shares"), [(None, [2, 2, 2]), (9, [2, 2, 5])])
def test_a_firm_ride_whose_riders_have_all_paid_is_closed_at_its_last_stop(given, shares):
    taxi = Taxi(8, 10, 12, **FIRM)
    for rider in "abc":
        taxi.do(NotePayment, rider=rider, state="paid_to_driver", tolls=None if rider == "b" else 6)
    taxi.close(40, tolls=given)
    assert (taxi.record.closing.riders, tolls(taxi)) == (("c",), shares)
    assert [due.rule for due in taxi.account.dues] == ["firm"] * 3


def test_a_closed_ride_cannot_be_closed_again_at_another_meter():
    taxi = Taxi()
    taxi.close(11)
    with refused("conflict", "is settled"):
        taxi.close(12)


def test_those_who_got_out_where_a_ride_was_closed_are_amended_together():
    taxi = Taxi()
    taxi.close(11)
    with refused("invalid", "have one reading"):
        taxi.amend(a=12, b=13)
    with refused("invalid", "closed ride can't change"):
        taxi.do(Amend, order=("b", "a"), **WHY)
    taxi.amend(a=12)
    assert [due.meter for due in taxi.account.dues] == [12, 12]


def test_an_amended_order_needs_every_rider_and_the_meter_at_its_last_stop():
    taxi = Taxi(**FIRM)
    taxi.do(NotePayment, rider="a", state="paid_to_driver")
    taxi.read("b", 28)
    with refused("invalid", "name each rider"):
        taxi.do(Amend, order=("b",), **WHY)
    with refused("invalid", "the meter at the last stop, that of 'a'"):
        taxi.do(Amend, order=("b", "a"), **WHY)


def test_a_meter_that_an_amendment_adds_to_a_firm_ride_moves_no_toll():
    taxi = Taxi(**FIRM)
    taxi.read("b", 28, tolls=6)
    taxi.amend(a=23)
    assert tolls(taxi) == [3, 3]
