"""Each screen tells a traveller what is true of their own trip."""

import pytest

from taxishare.places.search.matches import Match
from taxishare.rank.commands import Cancel, GoAlone, OpenTicket
from taxishare.rank.moves import Call, Close, ReadMeter
from taxishare_notifier.pages.screens import hall
from taxishare_notifier.pages.screens.rider import trip
from tests.support.rank import HOLDING, hold_a_pair
from tests.support.screens import ShownRank


def test_a_held_rider_is_told_of_the_partner_for_as_long_as_the_partner_waits():
    rank = hold_a_pair(ShownRank(**HOLDING))
    assert "Someone going your way is here" in rank.text(trip, "own")
    assert "requests/a/go-now" in rank.html(trip, "own")
    rank.do(Cancel(id="b"))
    assert "go-now" not in rank.html(trip, "own")


def test_an_offer_gives_a_range_of_minutes_beside_the_time_and_price_alone(rank):
    ride = rank.rides[rank.pair()]
    own = ride.riders[0].model_copy(update={"likely_minutes": (17.6, 31.2), "solo_minutes": 20})
    rank.requote(ride, riders=(own, ride.riders[1]))
    offer = rank.text(trip, "own")
    assert f"18–31 min to your stop · Alone: about CN¥{own.solo_fare}, 20 min" in offer
    assert f"Go alone now, for about CN¥{own.solo_fare}" in offer


def test_a_ride_of_one_shares_no_tolls(rank):
    rank.pair()
    rank.do(GoAlone(id="a"))
    assert "You pay the meter. Tolls are extra. " in rank.text(trip, "own")


def test_the_kiosk_learns_which_codes_were_opened(rank):
    rank.ticket("first")
    rank.ticket("second")
    assert 'data-opened=""' in rank.html(hall.kiosk)
    rank.do(OpenTicket(ticket_id="second"), OpenTicket(ticket_id="unknown"))
    assert 'data-opened="A002"' in rank.html(hall.kiosk)


def test_the_board_gives_a_fare_only_to_someone_with_no_phone_who_is_called(rank):
    for name, km, has_no_phone in ("a", 10, True), ("b", 12, False):
        rank.ticket(name)
        rank.join(name, km, 0, ticket=name, auto_accept=has_no_phone)
    ride = rank.ride_of("a")
    assert "¥" not in rank.text(hall.board)
    rank.do(Call(ride=ride.id, bay="7"))
    assert f"A001 About CN¥{ride.riders[0].fare} A002 Bay 7" in rank.text(hall.board)


@pytest.mark.parametrize("is_stranded", [True, False])
def test_only_a_stranded_rider_is_told_to_find_another_taxi_and_all_get_the_contact(is_stranded):
    rank = ShownRank(matching={"policy": "dynamic"}, terminal={"contact": "+1 555 0100"})
    ride = rank.pair()
    rank.drive(ride)
    if not is_stranded:
        rank.do(ReadMeter(ride=ride, rider="a", amount=25, at=rank.now))
    rank.do(Close(ride=ride, amount=26, reason="Puncture", by="driver"))
    receipt = rank.text(trip, "own")
    assert "Help and lost items +1 555 0100" in receipt
    assert ("Arrived" in receipt) != is_stranded
    for words in ("need another taxi", "only for the way to where", "call +1 555 0100"):
        assert (words in receipt) == is_stranded


def test_a_place_is_not_named_twice(rank):
    terminal = rank.settings.terminal
    name = "New York Marriott Marquis"
    match = Match(
        name=name,
        kind="hotel",
        lat=terminal.lat,
        lon=terminal.lon + 0.1,
        other_name="Marriott Marquis",
    )
    place = rank.site.ranks[rank.terminal].places._served_match(match)
    assert (place.name, place.detail) == (name, "")
