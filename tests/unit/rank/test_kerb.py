"""A quick share of `make kerb`, and proof that it finds faults which are put back."""

import re

import pytest

from taxishare.rank.matcher.machine import Matcher
from taxishare.rank.matcher.offers import Offers
from taxishare.rank.matcher.resending import Resender
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.moves import MOVES, Move
from tests.kerb.__main__ import fault_of
from tests.kerb.run import Run


def test_nobody_is_in_two_rides_the_money_adds_up_and_every_request_ends():
    runs = [Run(seed).play() for seed in range(100)]
    assert set().union(*(run.checks.moves_seen for run in runs)) == {
        name for name, move in MOVES.items() if move.for_staff
    } - {"uncall"}


def test_a_seed_replays_its_run():
    first, second = [], []
    Run(7, first.append).play()
    Run(7, second.append).play()
    assert first == second


def a_decline_parts_everyone(patch):
    keep_apart = Offers._keep_apart

    def all_apart(offers, request, others):
        for rider in request, *others:
            keep_apart(offers, rider, [request, *others])

    patch(Offers, "_keep_apart", all_apart)


def an_offers_time_runs_from_the_decision(patch):
    book = MatcherState.book
    patch(MatcherState, "book", lambda x, ride, **new: book(x, ride, **new | {"published": True}))


def nothing_lost_is_sent_again(patch):
    patch(Resender, "_as_it_stands", lambda _resender, _lost: None)


def any_drivers_key_opens_any_ride(patch):
    patch(Move, "check_sender", lambda _move, _ride: None)


def a_reading_is_in_the_currency_of_the_settings(patch):
    patch(MatcherState, "currency_of", lambda state, _ride: state.settings.currency)


def a_new_policy_overlooks_those_who_wait(patch):
    patch(Matcher, "_follow_the_settings", lambda _matcher: None)


def a_removed_terminal_keeps_its_riders(patch):
    wake_at, advance = Matcher.wake_at.fget, Matcher.advance
    patch(Matcher, "wake_at", property(lambda x: wake_at(x) if x.state.serving else None))
    patch(Matcher, "advance", lambda x, now: advance(x, now) if x.state.serving else [])


FAULTS = {
    a_decline_parts_everyone: "apart",
    an_offers_time_runs_from_the_decision: "an offer ran out before its time",
    nothing_lost_is_sent_again: "in_line|never settled|requests/|offers/",
    any_drivers_key_opens_any_ride: "opened another's ride",
    a_reading_is_in_the_currency_of_the_settings: "not one that was typed",
    a_new_policy_overlooks_those_who_wait: "left apart",
    a_removed_terminal_keeps_its_riders: "requests/",
}


@pytest.mark.parametrize("put_back", FAULTS, ids=lambda fault: fault.__name__)
def test_it_finds_a_fault_that_is_put_back(put_back, monkeypatch):
    put_back(monkeypatch.setattr)
    faults = filter(None, map(fault_of, range(300)))
    assert any(re.search(FAULTS[put_back], fault) for fault in faults)
