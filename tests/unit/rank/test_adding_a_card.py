"""A card that a rider adds from their phone, and what the pages then say."""

import pytest

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError, TaxishareError
from taxishare.rank.commands import Accept, AddCard, BeginCardSetup, Cancel
from taxishare.rank.moves import Call, NotePayment
from taxishare_cli.doctor.environment import check_environment
from taxishare_ingest.routes.cards import load_card_setups
from taxishare_notifier.pages.card_form import load_card_form
from taxishare_notifier.pages.screens.driver import jobs_of_taxi
from taxishare_notifier.pages.screens.rider import trip, trip_beside_card
from tests.support.screens import ShownRank

DYNAMIC = {"matching": {"policy": "dynamic"}}
BEGIN = BeginCardSetup(id="a", ticket_id="own")


def card(handle="pm_1", ticket="own"):
    return AddCard(id="a", ticket_id=ticket, card=handle)


def cards(rank):
    return rank.state.booking_of("a").cards


@pytest.fixture(autouse=True)
def _publishable_key(monkeypatch):
    monkeypatch.setenv("TAXISHARE_STRIPE_PUBLISHABLE_KEY", "pk_test_1")


@pytest.fixture
def rank():
    return ShownRank(**DYNAMIC)


def test_a_card_that_is_added_while_waiting_reaches_each_ride_of_its_rider(rank):
    rank.ticket("own")
    rank.join("a", 10, 0, ticket="own")
    assert "Pay by card" in rank.text(trip, "own")
    rank.do(card("pm_first"), card())
    assert "Your card is saved" in rank.text(trip, "own")
    rank.restart()
    rank.join("b", 12, 0)
    assert cards(rank) == {"a": "pm_1"}
    rank.do(Cancel(id="b"))
    rank.join("c", 12, 0)
    assert cards(rank) == {"a": "pm_1"}


def test_a_card_is_not_held_for_an_offer_that_its_rider_has_yet_to_accept():
    rank = ShownRank(queue={"accept_within_s": 60}, **DYNAMIC)
    ride = rank.pair()
    assert "Answer it now" in rank.text(trip_beside_card, "own")
    rank.do(card())
    assert cards(rank) == {}
    rank.do(Accept(id="a", ride=ride))
    assert cards(rank) == {"a": "pm_1"}


def test_a_call_is_shown_beside_the_form(rank):
    rank.do(Call(ride=rank.pair(), bay="7"))
    assert "Go to bay 7" in rank.text(trip_beside_card, "own")


def test_a_card_can_be_added_in_the_taxi_and_the_driver_sees_it(rank):
    rank.drive(ride := rank.pair())
    rank.do(BEGIN, card(), card())
    assert (rank.facts[-2].booking.cards, rank.facts[-2].ride.id) == ({"a": "pm_1"}, ride)
    assert "Until it is held, you pay the driver" in rank.text(trip, "own")
    rank.do(NotePayment(ride=ride, rider="a", state="held"))
    assert "give the driver no cash" in rank.text(trip, "own")
    assert "Pays by card: take no cash" in rank.text(jobs_of_taxi, "B-1", None)


@pytest.mark.parametrize("command", [BEGIN, card()])
def test_no_card_is_taken_after_the_riders_stop(rank, command):
    rank.drive(rank.pair(), 2000)
    with pytest.raises(RefusedError, match="has got out"):
        rank.do(command)
    assert "Pay by card" not in rank.text(trip, "own")


def test_a_rider_whose_card_failed_pays_the_driver_and_can_add_another_to_a_new_ride(rank):
    ride = rank.pair()
    rank.do(card(), NotePayment(ride=ride, rider="a", state="failed"))
    assert "Your ride stands: pay the driver" in rank.text(trip, "own")
    with pytest.raises(RefusedError, match="another card"):
        rank.do(card("pm_2"))
    rank.do(Cancel(id="the-partner"))
    rank.join("c", 12, 0)
    assert cards(rank) == {}
    rank.do(card("pm_2"))
    assert cards(rank) == {"a": "pm_2"}


def test_a_ticket_tries_few_cards_and_only_for_its_own_request(rank):
    rank.pair()
    rank.ticket("other")
    with pytest.raises(RefusedError, match="only its own"):
        rank.do(card(ticket="other"))
    rank.do(*[BEGIN] * limits.CARD_SETUPS)
    with pytest.raises(RefusedError, match="at most 10 cards"):
        rank.do(BEGIN)


def test_without_a_publishable_key_no_page_speaks_of_cards(monkeypatch):
    monkeypatch.delenv("TAXISHARE_STRIPE_PUBLISHABLE_KEY")
    rank = ShownRank(**DYNAMIC)
    rank.pair()
    assert "card" not in rank.text(trip, "own").lower()
    assert (load_card_form(), load_card_setups()) == (None, None)


def test_the_form_comes_from_stripe_and_a_wrong_key_stops_the_start(monkeypatch):
    form = load_card_form()
    assert form.script == "https://js.stripe.com/v3/"
    assert "script-src 'self' https://js.stripe.com" in form.policy
    with pytest.raises(TaxishareError, match="needs TAXISHARE_STRIPE_KEY"):
        load_card_setups()
    monkeypatch.setenv("TAXISHARE_STRIPE_PUBLISHABLE_KEY", "sk_live_secret")
    with pytest.raises(TaxishareError, match="goes to every phone") as refused:
        load_card_form()
    assert "sk_live" not in str(refused.value)


@pytest.mark.parametrize(("secret", "fault"), [("", "ingest needs"), ("sk_live_1", "one is live")])
def test_the_doctor_finds_keys_that_do_not_go_together(monkeypatch, secret, fault):
    monkeypatch.setenv("TAXISHARE_STRIPE_KEY", secret)
    assert fault in str(check_environment({}))
