"""Who pays what when a ride does not go as planned. Alone, a would pay 22.80 and b 27.36."""

from decimal import Decimal

import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import Tip
from taxishare.rank.moves import (
    Amend,
    MarkNoShow,
    NotePayment,
    Release,
    UndoStop,
)
from tests.support.taxi import Taxi


def test_whoever_jumps_the_order_pays_for_the_detour_at_their_own_stop():
    taxi = Taxi()
    taxi.read("b", "27.36", reordered=True)
    told = taxi.dues["b"]
    taxi.rank.restart()
    taxi.read("a", "31.92")
    assert taxi.dues == {"b": told, "a": taxi.quoted["a"]}
    assert not taxi.lessons


def test_whoever_gets_out_early_pays_their_quote_or_else_the_meter_there():
    for meter, due in ("5.00", 5), ("15.00", Taxi().quoted["a"]):
        taxi = Taxi()
        taxi.read("a", meter, reordered=True)
        assert taxi.dues == {"a": due}


def test_two_to_one_door_share_a_jam_in_whichever_order_they_get_out():
    taxi = Taxi(12, 12)
    first, last = taxi.quoted
    taxi.read(last, 40, reordered=True)
    taxi.read(first, 40)
    assert taxi.dues == {"a": 20, "b": 20}


def test_the_others_share_an_absent_riders_part():
    taxi = Taxi(12, 12, 12)
    taxi.do(MarkNoShow, rider="b")
    for rider in taxi.rank.state.rides[taxi.ride.id].drop_order:
        taxi.read(rider, "27.36")
    assert taxi.dues == {"a": Decimal("13.68"), "c": Decimal("13.68")}


def test_the_driver_gets_the_whole_meter_when_the_last_rider_turns_out_absent():
    taxi = Taxi()
    taxi.read("a", "22.80")
    taxi.do(MarkNoShow, rider="b")
    assert taxi.dues == {"a": Decimal("22.80")}
    assert len(taxi.rank.settlements) == 1


def test_a_breakdown_is_shared_as_the_quotes_were():
    taxi = Taxi()
    taxi.close("11.00")
    taxi.close("11.00")
    assert taxi.dues == {"a": 5, "b": 6}
    assert [paid.closed for paid in taxi.rank.settlements] == ["a breakdown"]
    assert not taxi.lessons


def test_a_close_leaves_alone_what_an_earlier_rider_was_told():
    taxi = Taxi(10, 12, 12)
    taxi.read("a", "22.80")
    told = taxi.dues["a"]
    with pytest.raises(RefusedError, match=r"lower than 22\.80"):
        taxi.close(20)
    taxi.close(24)
    assert (taxi.dues["a"], sum(taxi.dues.values())) == (told, 24)


def test_a_toll_is_shared_by_those_in_the_taxi_at_the_time():
    taxi = Taxi(8, 10, 12)
    taxi.read("a", 18, tolls="6.01")
    with pytest.raises(RefusedError, match=r"tolls 5\.00 is lower"):
        taxi.read("b", 23, tolls=5)
    taxi.read("b", 23, tolls="9.01")
    taxi.read("c", 28)
    paid = taxi.account.settlement
    assert [str(rider.tolls) for rider in paid.riders] == ["2.00", "3.50", "3.51"]
    assert (paid.meter, paid.total_fare) == (28, Decimal("37.01"))


def test_an_unlikely_final_reading_needs_confirming_and_teaches_nothing():
    taxi = Taxi(tariff={"base": 3})
    with pytest.raises(RefusedError, match="under the flag fall"):
        taxi.read("b", 0)
    taxi.read("a", 25)
    with pytest.raises(RefusedError, match=r"3036\.00 is over three times the quoted 30\.36"):
        taxi.read("b", 3036)
    taxi.read("b", 3036, confirm=True)
    assert (taxi.account.settlement.meter, taxi.lessons) == (3036, [])


def test_an_amendment_settles_afresh_and_replaces_what_the_ride_taught():
    taxi = Taxi()
    with pytest.raises(RefusedError, match="until it is settled"):
        taxi.amend(b=30)
    taxi.read("a", 23)
    taxi.read("b", 58)
    first = taxi.account.settlement
    taxi.amend(b=28)
    taxi.amend(b=28)
    amended = taxi.account.settlement
    assert (amended.total_fare, amended.amendments, amended.settled_at) == (28, 1, first.settled_at)
    taught, retaught = taxi.lessons
    assert retaught.replaces.fare.tolist() == taught.trips.fare.tolist() == [23, 35]
    assert retaught.trips.fare.tolist() == [23, 5]


def test_a_correction_does_not_change_what_was_paid():
    taxi = Taxi()
    taxi.read("a", 23)
    taxi.do(NotePayment, rider="a", state="paid_to_driver", tip=2)
    paid = taxi.dues["a"]
    taxi.read("a", 32, correction=True)
    (due,) = taxi.account.dues
    assert (due.paid, due.tip, due.fare > paid) == (paid, 2, True)
    taxi.do(NotePayment, rider="a", state="paid_to_driver", amount=due.fare)
    assert taxi.account.dues[0].paid == due.fare


def test_a_tip_by_card_may_change_until_the_ride_is_settled_and_stands_outside_the_sum():
    taxi = Taxi()
    taxi.do(NotePayment, rider="a", state="held")
    taxi.rank.do(Tip(id="a", amount=4))
    taxi.read("a", 23)
    taxi.rank.do(Tip(id="a", amount=3))
    taxi.read("b", 28)
    paid = taxi.account.settlement
    assert (paid.total_fare, paid.owed_to_driver) == (28, 31)
    assert paid.collected_by_driver == taxi.dues["b"]


def test_a_stop_under_the_wrong_rider_is_undone_or_amended():
    right, undone, amended = (Taxi(8, 10, 12) for _ in range(3))
    undone.read("c", 18, reordered=True)
    undone.do(NotePayment, rider="c", state="paid_to_driver")
    undone.do(UndoStop, rider="c")
    assert undone.dues == {}
    for taxi in right, undone:
        taxi.read("a", 18), taxi.read("b", 23), taxi.read("c", 28)
    amended.read("c", 18, reordered=True), amended.read("a", 18), amended.read("b", 23)
    amended.do(Amend, readings={"c": 28}, order=("a", "b", "c"), reason="a slip", by="operator")
    assert undone.account.dues == right.account.dues
    assert amended.dues.keys() == right.dues.keys()
    assert amended.dues == right.dues


def test_an_absence_neither_settles_at_a_typo_nor_raises_a_toll_that_was_paid():
    taxi = Taxi(8, 10, 12)
    taxi.read("a", 1800, tolls=9, confirm=True)
    taxi.read("a", 18, correction=True)
    told = taxi.dues["a"]
    taxi.do(MarkNoShow, rider="b")
    assert taxi.dues == {"a": told}
    taxi.read("a", 1800, correction=True, confirm=True)
    with pytest.raises(RefusedError, match=r"1800\.00 is over .* would settle the ride"):
        taxi.do(MarkNoShow, rider="c")


def test_a_toll_or_a_tip_with_its_point_left_out_is_refused():
    taxi = Taxi()
    with pytest.raises(RefusedError, match="tolls: 694"):
        taxi.read("a", 23, tolls=694)
    with pytest.raises(RefusedError, match="tip: 500"):
        taxi.rank.do(Tip(id="a", amount=500))


def test_a_ride_that_lost_a_rider_is_priced_afresh_when_it_is_released():
    taxi = Taxi(12, 12, 12)
    taxi.do(MarkNoShow, rider="b")
    taxi.do(Release)
    assert [stop.fare for stop in taxi.rank.ride_of("a").riders] == [Decimal("13.68")] * 2


def test_a_rider_out_of_turn_pays_what_the_earlier_fares_and_the_others_quotes_leave():
    taxi = Taxi(8, 10, 12, pricing={"driver_bonus": 2})
    taxi.read("a", "18.24")
    taxi.read("c", "27.36", reordered=True)
    taxi.read("b", "31.92")
    paid = taxi.account.settlement
    assert (taxi.dues["a"], taxi.dues["b"]) == (taxi.quoted["a"], taxi.quoted["b"])
    assert (paid.charge, paid.total_fare) == ("meter", Decimal("35.92"))


def test_a_rider_hears_their_fare_although_an_earlier_stop_is_still_to_be_entered():
    taxi = Taxi(8, 10, 12)
    taxi.read("b", "22.80")
    assert taxi.dues == {"b": taxi.quoted["b"]}
