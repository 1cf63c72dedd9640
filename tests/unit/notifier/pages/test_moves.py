"""What the screens offer, ask again about and tell, as a ride is moved along."""

import re

import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.access import Driver
from taxishare.rank.moves import (
    MOVES,
    Amend,
    Board,
    Call,
    MarkNoShow,
    NotePayment,
    ReadMeter,
    Release,
    Uncall,
)
from taxishare_notifier.pages.catalogues import catalogues
from taxishare_notifier.pages.screens.driver import jobs_of_taxi, rides_to_take
from taxishare_notifier.pages.screens.hall import TAKEN_SHOWN_S, board
from taxishare_notifier.pages.screens.marshal import marshal
from taxishare_notifier.pages.screens.rider import trip
from tests.support.screens import ShownRank

DYNAMIC = {"matching": {"policy": "dynamic"}}


def drivers(rank):
    return rank.text(jobs_of_taxi, "B-1", None)


def most_unasked(html, field):
    return re.search(rf'<input name="{field}"[^>]* data-most="([\d.]+)"', html)[1]


def test_every_move_that_can_get_there_first_has_its_words():
    by_staff = {f"script.made_{name}" for name, move in MOVES.items() if move.for_staff}
    assert by_staff == {name for name in catalogues()["en"] if name.startswith("script.made_")}


@pytest.mark.parametrize("field", ["meter", "tolls", "amount", "tip"])
def test_the_drivers_page_asks_again_from_the_very_amount_that_the_matcher_refuses(rank, field):
    ride = rank.pair()
    is_payment = field in ("amount", "tip")
    rank.drive(ride, *[2500] * is_payment)

    def move(amount):
        if is_payment:
            return NotePayment(ride=ride, rider="a", state="paid_to_driver", **{field: amount})
        typed = {"amount": amount} if field == "meter" else {"amount": 25, "tolls": amount}
        return ReadMeter(ride=ride, rider="a", at=rank.now, **typed)

    most = most_unasked(rank.html(jobs_of_taxi, "B-1", None), field)
    with pytest.raises(RefusedError, match="over three times"):
        rank.do(move(f"{float(most) + 0.01:.2f}"))
    rank.do(move(most))


def test_a_riders_tip_is_asked_about_above_three_times_their_fare(rank):
    rank.drive(ride := rank.pair())
    fare = rank.rides[ride].riders[0].fare
    assert most_unasked(rank.html(trip, "own"), "amount") == str(3 * fare)


def test_a_rides_controls_stand_inside_the_version_that_is_shown(rank):
    rank.do(Call(ride=(ride := rank.pair()), bay="1"))
    seen = f'data-ride="{ride}" data-version="%d"'
    assert seen % 2 in rank.html(marshal, "", True)
    assert seen % 2 in rank.html(rides_to_take)
    for version, meters in (3, ()), (5, (2500, 3000)):
        rank.drive(ride, *meters)
        assert seen % version in rank.html(marshal, "", True)
        assert seen % version in rank.html(jobs_of_taxi, "B-1", None)


def test_a_call_that_is_moved_or_taken_back_is_told_on_the_phone_and_the_board(rank):
    ride = rank.pair()
    assert "Take the call back" not in rank.marshal()
    rank.do(Call(ride=ride, bay="2"), Call(ride=ride, bay="2"))
    assert "Take the call back" in rank.marshal()
    assert rank.text(board) == "Go to your bay A001 A002 Bay 2"
    rank.do(Call(ride=ride, bay="5"))
    assert "Go to bay 5 Your bay has changed. Leave bay 2." in rank.text(trip, "own")
    assert rank.text(board) == "Go to your bay A001 A002 Moved from bay 2 Bay 5"
    rank.do(Uncall(ride=ride))
    assert "Your call to bay 5 was taken back" in rank.text(trip, "own")
    assert "A001 A002 Call taken back" in rank.text(board)
    rank.do(Board(ride=ride, taxi="B-1"), Release(ride=ride))
    assert "taken back" not in rank.text(trip, "own") + rank.text(board)


def test_riders_whose_ride_a_driver_took_uncalled_are_told_which_taxi(rank):
    rank.drive(rank.pair(), driver=Driver(key="d"))
    assert "This taxi has taken your ride. Go to it now. B-1" in rank.text(trip, "own")
    assert rank.text(board) == "Go to your bay A001 A002 Taxi B-1"
    rank.wait(TAKEN_SHOWN_S)
    assert "A001" not in rank.text(board)


@pytest.mark.parametrize(("take", "offered"), [("any", [3, 1, 2, 4]), ("next", [3, 1])])
def test_a_driver_is_offered_only_the_rides_that_the_terminal_lets_them_take(take, offered):
    rank = ShownRank.with_rides_of_one(4, queue={"drivers_take": take})
    rank.do(Call(ride=rank.ride_of("r2").id, bay="1"))
    assert re.findall(r"A00(\d)", rank.text(rides_to_take)) == [str(n) for n in offered]
    rank.drive(rank.ride_of("r0").id)
    rank.wait(60)
    rank.drive(rank.ride_of("r1").id, 2500)
    assert ("Finish the earlier ride before" in drivers(rank)) == (take == "next")


@pytest.mark.parametrize("charge", ["meter", "firm"])
def test_a_toll_is_asked_for_at_the_first_stop_and_questioned_at_a_later_one(charge):
    rank = ShownRank(**DYNAMIC, pricing={"charge": charge})
    rank.drive(ride := rank.pair())
    assert re.search("A001.*Tolls so far.*Paid a toll[?] Enter it now.*A002", drivers(rank))
    question = "Was the new toll paid after A001 got out?"
    assert question not in rank.html(jobs_of_taxi, "B-1", None)
    rank.drive(ride, 2500 if charge == "meter" else None)
    assert question in rank.html(jobs_of_taxi, "B-1", None)


def test_a_rider_who_gets_out_of_turn_is_told_why_they_pay_more(rank):
    rank.drive(ride := rank.pair(partner_km=(6, 0.4)))
    quote = rank.rides[ride].riders[1].fare
    rank.do(ReadMeter(ride=ride, rider="a", amount=25, reordered=True, at=rank.now))
    assert rank.view.ride(ride).due_of("a").fare > quote
    assert f"your quote of CN¥{quote} because you got out of turn" in rank.text(trip, "own")
    assert "over their quote, because getting out of turn" in drivers(rank)


def test_cash_to_collect_after_an_amendment_stays_while_the_next_ride_boards(rank):
    rank.drive(ride := rank.pair(), 2500, 3000)
    paid = rank.view.ride(ride).due_of("the-partner").fare
    payment = NotePayment(ride=ride, rider="the-partner", state="paid_to_driver", amount=paid)
    rank.do(payment, Amend(ride=ride, readings={"the-partner": 37}, reason="a slip", by="office"))
    rank.wait(600)
    rank.join("c", -10, 0, party=4)
    rank.wait(rank.settings.sharing.patience_s)
    rank.drive(rank.ride_of("c").id)
    assert re.findall(r"A\d+|Collect \S+ more", drivers(rank)) == [
        "A003",
        "A002",
        "Collect CN¥7.00 more",
    ]
    rank.do(payment.model_copy(update={"amount": paid + 7}))
    assert "A002" not in drivers(rank)


def test_the_marshal_sees_each_fare_on_the_road_and_in_the_amendment_form(rank):
    rank.drive(ride := rank.pair(), 2500)
    due, quote = rank.view.ride(ride).due_of("a").fare, rank.rides[ride].riders[1].fare
    assert re.findall(r"(?:About )?CN¥\S+", rank.marshal()) == [f"CN¥{due}", f"About CN¥{quote}"]
    rank.drive(ride, 2500, 3000)
    shown = re.findall(r"CN¥(\S+)", rank.marshal(may_amend=True))
    assert shown == ["30.00", str(due), str(30 - due)]


def test_the_marshal_is_told_where_a_no_show_has_left_the_others():
    rank = ShownRank(sharing={"max_riders": 3})
    for name, east_km in ("a", 10), ("b", 11), ("c", 12):
        rank.join(name, east_km, 0)
    rank.wait(rank.settings.matching.window_s)
    assert "A no-show has" not in rank.marshal()
    rank.do(MarkNoShow(ride=rank.ride_of("a").id, rider="b"))
    assert "A001 is now at place 1 in the line. A003 is now at place 1" in rank.marshal()
    rank.do(MarkNoShow(ride=rank.ride_of("a").id, rider="a"))
    assert "ride. A003 is waiting for a partner again." in rank.marshal()


def test_bags_and_wheelchairs_show_wherever_staff_see_a_ride():
    rank = ShownRank(**DYNAMIC)
    rank.join("a", 10, 0, bags=2, wheelchairs=1)
    rank.wait(rank.settings.sharing.patience_s)
    load = "1 person · 2 bags · 1 wheelchair"
    assert f"Next: A001 {load}" in rank.marshal()
    assert load in rank.text(rides_to_take)
    rank.drive(rank.ride_of("a").id)
    assert load in rank.marshal()
    assert load in drivers(rank)
