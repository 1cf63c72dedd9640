"""What a rider is told of the line, the price and what they paid."""

import html
import re
from decimal import Decimal

from taxishare.rank.commands import Cancel, Tip
from taxishare.rank.moves import Amend, Close, NotePayment, ReadMeter
from taxishare_notifier.pages.screens.rider import trip
from tests.support.screens import ShownRank

DYNAMIC = {"matching": {"policy": "dynamic"}}


def test_a_rider_sees_their_place_and_a_wait_once_the_line_has_a_pace():
    rank = ShownRank.with_rides_of_one(7)
    rank.ticket("own")
    rank.join("a", 10, 0, ticket="own", party=3)
    assert "line for taxis 8" in rank.text(trip, "own")
    for number in range(3):
        rank.wait(120)
        rank.drive(rank.ride_of(f"r{number}").id)
    assert "line for taxis About 10 min to wait 5" in rank.text(trip, "own")


def test_a_new_price_comes_with_its_cause_and_a_free_decline():
    rank = ShownRank(sharing={"max_riders": 3}, queue={"max_declines": 1})
    rank.ticket("own")
    rank.join("a", 10, 0, ticket="own")
    rank.join("b", 11, 0)
    rank.join("c", 12, 0)
    rank.wait(rank.settings.matching.window_s)
    assert "Declining again cancels" in rank.html(trip, "own")
    rank.do(Cancel(id="b"))
    told = "left the queue. This is your new price. Declining it does not count against you."
    assert told in rank.text(trip, "own")
    assert "Declining again cancels" not in rank.html(trip, "own")


def price(rank):
    return re.search(r'class="amount fare \w+">([^<]*)', rank.html(trip, "own"))[1].strip()


def test_only_a_firm_fare_is_shown_as_one_bare_amount(rank):
    firm = ShownRank(**DYNAMIC, pricing={"charge": "firm"})
    firm.pair()
    assert price(firm) == f"CN¥{firm.ride_of('a').riders[0].fare}"

    ride = rank.rides[rank.pair()]
    assert price(rank) == f"About CN¥{ride.riders[0].fare}"
    ranged = ride.riders[0].model_copy(update={"likely_fare": (Decimal(9), Decimal(14))})
    rank.requote(ride, riders=(ranged, ride.riders[1]))
    assert price(rank) == "CN¥9.00–CN¥14.00"
    assert all("Tolls are extra" in each.text(trip, "own") for each in (rank, firm))


def test_a_firm_terminal_says_when_a_shared_ride_goes_by_the_meter():
    rank = ShownRank(**DYNAMIC, pricing={"charge": "firm"})
    ride = rank.rides[rank.pair()]
    assert "no firm fare" not in rank.text(trip, "own")
    rank.requote(ride, charge="meter")
    assert "no firm fare" in rank.text(trip, "own")


def test_a_receipt_offers_a_tip_by_card_and_says_how_it_went(rank):
    ride = rank.pair()
    rank.drive(ride, 2500, 3000)
    paid = NotePayment(ride=ride, rider="a", state="paid_by_card")
    rank.do(paid)
    assert "Add a tip" in rank.text(trip, "own")
    rank.do(Tip(id="a", amount=2))
    assert "2.00 is being charged" in rank.text(trip, "own")
    rank.do(paid.model_copy(update={"late_tip": 1}))
    assert "2.00 could not be charged" in rank.text(trip, "own")


def test_a_receipt_is_itemised_and_an_amendment_leaves_what_was_paid(rank):
    ride = rank.pair()
    rank.drive(ride)
    rank.do(Tip(id="a", amount=2), ReadMeter(ride=ride, rider="a", amount=25, tolls=6, at=rank.now))
    paid = rank.view.ride(ride).due_of("a").fare
    rank.do(NotePayment(ride=ride, rider="a", state="paid_to_driver", amount=paid))
    rank.do(ReadMeter(ride=ride, rider="the-partner", amount=30, at=rank.now))
    rank.do(Amend(ride=ride, readings={"a": 20}, reason="a slip", by="office"))
    due = rank.view.ride(ride).due_of("a").fare
    receipt = html.unescape(rank.text(trip, "own")).replace("CN¥", "")
    assert due < paid
    assert (
        f"corrected this ride. Fare {due - 3} Your share of tolls 3.00 Tip 2.00 Total {due + 2} "
        f"Paid {paid + 2} Owed back to you {paid - due} Meter at your stop 20.00 "
        f"Operator {rank.settings.terminal.title} Taxi B-1"
    ) in receipt


def test_a_closed_rides_receipt_says_why(rank):
    ride = rank.pair()
    rank.drive(ride)
    rank.do(Close(ride=ride, amount=8, reason="<b>Puncture", by="driver"))
    assert "The ride ended early: &lt;b&gt;Puncture" in rank.text(trip, "own")


def test_a_firm_rider_has_a_receipt_though_nobody_entered_their_stop():
    rank = ShownRank(**DYNAMIC, pricing={"charge": "firm"})
    ride = rank.pair()
    rank.do(ReadMeter(ride=ride, rider="the-partner", amount=37, at=rank.now))
    assert f"Firm fare CN¥{rank.rides[ride].riders[0].fare}" in rank.text(trip, "own")


def test_money_is_in_the_rides_own_currency_after_the_terminal_changes_its(rank):
    rank.drive(rank.pair(), 2500, 3000)
    later = ShownRank(terminal={"currency": "JPY"})
    later.show(rank.view)
    assert "Meter at your stop CN¥25.00" in later.text(trip, "own")
