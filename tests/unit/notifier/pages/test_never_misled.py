"""Each screen tells a traveller what is true of their own trip."""

import pytest

from taxishare.places.search.matches import Match
from taxishare.rank.access import Driver
from taxishare.rank.commands import Accept, Cancel, GoAlone, OpenTicket
from taxishare.rank.moves import Call, Close, MarkNoShow, ReadMeter
from taxishare_notifier.pages.screens import hall
from taxishare_notifier.pages.screens.driver import jobs_of_taxi
from taxishare_notifier.pages.screens.rider import trip, trip_beside_card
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


def test_no_screen_shows_a_shared_price_for_someone_who_is_left_alone(rank):
    rank.ticket("own")
    rank.join("a", 10, 0, ticket="own", auto_accept=True)
    rank.join("b", 12, 0)
    ride, driver = rank.ride_of("a"), Driver(key="cab", taxi="B-1")
    rank.drive(ride.id, driver=driver)
    rank.do(MarkNoShow(ride=ride.id, rider="b", driver=driver))
    own = ride.riders[0]
    for screen in (trip, "own"), (hall.board,), (jobs_of_taxi, "B-1", None):
        shown = rank.text(*screen)
        assert f"About CN¥{own.solo_fare}" in shown
        assert str(own.fare) not in shown


def test_the_card_form_hides_no_offer_even_if_it_has_no_time_limit(rank):
    ride = rank.pair()
    assert "You have an offer" in rank.text(trip_beside_card, "own")
    assert "data-until" not in rank.html(trip_beside_card, "own")
    rank.do(Accept(id="a", ride=ride))
    assert "You have an offer" not in rank.text(trip_beside_card, "own")


@pytest.mark.parametrize("language", ["en", "es", "zh"])
def test_a_breakdowns_reason_and_the_contact_stay_text(language):
    rank = ShownRank(matching={"policy": "dynamic"}, terminal={"contact": "<i>Desk"})
    rank.drive(ride := rank.pair())
    rank.do(Close(ride=ride, amount=26, reason="<i>{tyre}", by="driver"))
    receipt = rank.html(trip, "own", language=language)
    assert "<i>" not in receipt
    assert "&lt;i&gt;{tyre}" in receipt
    assert "&lt;i&gt;Desk" in receipt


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
