"""Two who suit each other need not wait for the third whom the look-ahead policy hopes for."""

import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import Cancel, Change, GoAlone, GoNow, Pause
from tests.support.rank import HOLDING, Rank, hold_a_pair


@pytest.fixture
def rank():
    return hold_a_pair(Rank(**HOLDING))


def test_both_are_told_of_each_other_and_either_can_end_the_wait_even_after_a_restart(rank):
    assert [rank.state.waiting[r].held_with for r in "ab"] == [("b",), ("a",)]
    rank.restart()
    rank.do(GoNow(id="a", ticket_id="own"))
    ride = rank.ride_of("a")
    assert sorted(stop.id for stop in ride.riders) == ["a", "b"]
    rank.do(GoNow(id="b"), GoNow(id="a"))
    assert rank.ride_of("a") is ride


def test_turns_that_change_nothing_store_nothing_of_the_pair(rank):
    before = len(rank.facts)
    rank.wait(60)
    assert set(rank.state.waiting) == {"a", "b"}
    assert len(rank.facts) == before


@pytest.mark.parametrize(
    "meanwhile",
    [Cancel(id="b"), GoAlone(id="b"), Change(id="b", party=4), Pause(paused=True)],
    ids=lambda command: command.name,
)
def test_it_is_refused_once_the_ride_can_no_longer_be_made(rank, meanwhile):
    rank.matcher.handle(meanwhile, rank.now)
    with pytest.raises(RefusedError, match="no partner is waiting"):
        rank.do(GoNow(id="a"))
    assert "a" in rank.state.waiting


def test_a_partner_who_now_goes_the_other_way_is_no_longer_named(rank):
    away = rank.joining("elsewhere", -10, 0).rider
    rank.do(Change(id="b", destination=(away.lat, away.lon)))
    assert rank.state.waiting["a"].held_with == ()


def test_another_ticket_cannot_end_the_wait(rank):
    with pytest.raises(RefusedError, match="own request"):
        rank.do(GoNow(id="a", ticket_id="another"))


def test_a_rider_who_wants_one_partner_at_most_is_not_held_for_a_third():
    rank = hold_a_pair(Rank(**HOLDING), max_riders=2)
    assert len(rank.ride_of("a").riders) == 2
