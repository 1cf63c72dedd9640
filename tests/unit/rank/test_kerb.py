"""A quick share of `make kerb`, and proof that it finds faults which are put back."""

import math
import re
from itertools import product

import pytest

from taxishare.books.ride_account import RideAccount
from taxishare.rank.matcher import dispatch, moving
from taxishare.rank.matcher.machine import Matcher
from taxishare.rank.matcher.offer_clock import OfferClock
from taxishare.rank.matcher.offers import Offers
from taxishare.rank.matcher.resending import Resender
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.moves import MOVES, Move, NotePayment, UndoStop
from taxishare.settings import window
from taxishare_accounts import ledger, statements
from taxishare_matcher.outcomes import Outcomes
from tests.kerb.__main__ import fault_of
from tests.kerb.run import Run


def test_nobody_is_in_two_rides_the_money_adds_up_and_every_request_ends():
    runs = [Run(seed).play() for seed in range(40)]
    assert set().union(*(run.checks.moves_seen for run in runs)) == {
        name for name, move in MOVES.items() if move.for_staff
    }
    assert sum(run.checks.once.repeats for run in runs) > len(runs)
    causes = {verdict["cause"] for run in runs for verdict in run.checks.verdicts.values()}
    assert "stale" in causes
    quoted = set().union(*(run.night.seen for run in runs if run.night))
    assert quoted == {"closed", *product((False, True), repeat=2)}
    assert len(set().union(*(run.accounts.made for run in runs))) == 4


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


def a_move_whose_answer_was_lost_is_made_again(patch):
    patch(Outcomes, "of_repeat", lambda *_: None)


def a_restart_forgets_the_keys(patch):
    patch(Outcomes, "sort", Outcomes.clear)


def two_marshals_both_have_their_way(patch):
    seen = moving._ride_as_seen
    unseen = {"version": None}
    patch(moving, "_ride_as_seen", lambda x, move: seen(x, move.model_copy(update=unseen)))


def only_the_last_reading_is_checked(patch):
    check = moving.check_new_amounts
    patch(moving, "check_new_amounts", lambda was, now, say: now.settled and check(was, now, say))


def a_payment_of_any_size_is_taken(patch):
    check = moving.check_new_amounts
    patch(moving, "check_new_amounts", lambda was, now, say: check(was, now.changed(paid={}), say))


def a_toll_with_a_late_payment_is_ignored(patch):
    readings = NotePayment._readings

    def ignoring(move, ride, *more):
        return ride.readings if ride.has_dropped(move.rider) else readings(move, ride, *more)

    patch(NotePayment, "_readings", ignoring)


def undoing_a_stop_erases_the_riders_tip(patch):
    change = UndoStop.change

    def erasing(move, ride, *more):
        tips = {rider: tip for rider, tip in ride.tips.items() if rider != move.rider}
        return (changed := change(move, ride, *more)) and changed | {"tips": tips}

    patch(UndoStop, "change", erasing)


def a_tip_does_not_reach_the_new_ride(patch):
    patch(moving, "handed_over", lambda *_: {})


def an_offers_time_runs_on_in_an_outage(patch):
    patch(OfferClock, "_has_reached", lambda *_: True)


def the_matcher_sleeps_through_a_closing(patch):
    patch(dispatch, "_LAST_CALL_S", -math.inf)


def a_rise_is_undone_when_the_clocks_go_back(patch):
    patch(window, "_latest_shown", lambda local: local.replace(tzinfo=None))


FAULTS = {
    the_matcher_sleeps_through_a_closing: "waits while sharing is closed",
    a_rise_is_undone_when_the_clocks_go_back: "tariff of another time",
    a_move_whose_answer_was_lost_is_made_again: "took effect twice",
    a_restart_forgets_the_keys: "took effect twice|another outcome",
    two_marshals_both_have_their_way: "on a stale screen",
    only_the_last_reading_is_checked: "unlikely meter",
    a_payment_of_any_size_is_taken: "unlikely paid",
    a_toll_with_a_late_payment_is_ignored: "tolls of .* not settled",
    undoing_a_stop_erases_the_riders_tip: "tip of",
    a_tip_does_not_reach_the_new_ride: "tip of",
    an_offers_time_runs_on_in_an_outage: "ran out in an outage",
    a_decline_parts_everyone: "apart",
    an_offers_time_runs_from_the_decision: "an offer ran out before its time",
    nothing_lost_is_sent_again: "in_line|never settled|requests/|offers/",
    any_drivers_key_opens_any_ride: "opened another's ride",
    a_reading_is_in_the_currency_of_the_settings: "meter of .* is settled as",
    a_new_policy_overlooks_those_who_wait: "left apart",
    a_removed_terminal_keeps_its_riders: "requests/",
}
_FIRST_SEED = {
    a_move_whose_answer_was_lost_is_made_again: 162,
    undoing_a_stop_erases_the_riders_tip: 127,
    a_new_policy_overlooks_those_who_wait: 37,
}
"""Where the search begins, for the faults that few days show. It only saves time."""


@pytest.mark.parametrize("put_back", FAULTS, ids=lambda fault: fault.__name__)
def test_it_finds_a_fault_that_is_put_back(put_back, monkeypatch):
    put_back(monkeypatch.setattr)
    first = _FIRST_SEED.get(put_back, 0)
    faults = filter(None, (fault_of(seed, False) for seed in range(first, first + 1000)))
    assert any(re.search(FAULTS[put_back], fault) for fault in faults)


@pytest.mark.parametrize(
    ("module", "name", "fault", "found"),
    [
        (ledger, "last_number", lambda _db: 0, "as often as|not paid once|not as it was|give its"),
        (statements, "pay", lambda *_: None, "not paid once"),
        (ledger, "account_of", lambda *_: RideAccount(), "give its taxi"),
    ],
    ids=["two workers both decide", "a payment is not noted", "a correction counts in full"],
)
def test_it_finds_a_fault_in_the_books(module, name, fault, found, monkeypatch):
    monkeypatch.setattr(module, name, fault)
    assert any(re.search(found, fault) for fault in filter(None, map(fault_of, range(100))))
