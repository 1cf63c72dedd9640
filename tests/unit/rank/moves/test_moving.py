"""What holds for every move, and for those at the kerb."""

import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.access import Driver, Sender
from taxishare.rank.commands import CallNext, Cancel, Clear, Pause, Tip
from taxishare.rank.moves import Board, Call, MarkNoShow, ReadMeter, Release, Uncall
from taxishare.rank.moves.move import RideChange
from taxishare.rank.progress import MoveMade
from taxishare.rank.records import RideRecord
from tests.support.rank import Rank

ANNA, BEN = Sender("anna"), Sender("ben", recorded_as="ben#2")
DRIVER = Driver(key="driver")


def refusal(rank, command):
    with pytest.raises(RefusedError) as refused:
        rank.do(command)
    return refused.value


def line_of_three(**queue):
    rank = Rank(matching={"policy": "dynamic"}, queue=queue)
    for name in "abc":
        rank.join(name, 10, 0, party=4)
        rank.wait(1)
    return rank, [rank.ride_of(name).id for name in "abc"]


def progress(rank):
    return [
        (event.event_type.split(".")[2], *event.model_dump(exclude={"id"}).values())
        for event in rank.news
        if not isinstance(event, MoveMade)
    ]


def test_a_move_on_a_stale_screen_changes_nothing_and_says_who_was_first(paired):
    rank, ride = paired()
    rank.do(Board(ride=ride, taxi="wrong", version=1), Release(ride=ride, version=2), sender=ANNA)
    rank.do(Board(ride=ride, taxi="right", version=3), sender=BEN)
    rank.restart()
    stale = refusal(rank, Release(ride=ride, version=2))
    assert stale.cause == "stale"
    assert stale.details == {"version": 4, "last_move": "board", "last_by": "ben#2"}
    assert rank.state.rides[ride].taxi == "right"


def test_a_riders_tip_makes_no_screen_stale(paired):
    rank, ride = paired()
    rank.do(Tip(id="a", amount=2), Call(ride=ride, bay="1", version=1))
    assert rank.state.rides[ride].version == 2


def test_a_move_that_would_end_in_the_wrong_state_is_refused(paired, monkeypatch):
    rank, ride = paired()
    monkeypatch.setattr(Call, "change", lambda *_: {"boarded": True})
    assert "from ready to boarded" in str(refusal(rank, Call(ride=ride, bay="1")))
    assert rank.state.rides[ride].state == "ready"


def test_a_change_names_only_fields_of_the_ride(paired):
    rank, ride = paired()
    assert RideChange.__annotations__.keys() <= RideRecord.model_fields.keys()
    with pytest.raises(TypeError, match="bya"):
        rank.state.rides[ride].changed(bya="1")


def test_a_rides_way_into_its_taxi_is_published_with_the_key_behind_each_step(paired):
    rank, ride = paired()
    rank.do(
        Call(ride=ride, bay="1"), Call(ride=ride, bay="1"), Call(ride=ride, bay="2"), sender=ANNA
    )
    rank.do(Uncall(ride=ride), Uncall(ride=ride), Board(ride=ride, taxi="T"), sender=BEN)
    rank.do(Release(ride=ride), Cancel(id="a"))
    assert progress(rank) == [
        ("called", "anna", "1"),
        ("called", "anna", "2"),
        ("uncalled", "ben#2", "2"),
        ("boarded", "ben#2", "T"),
        ("released", None, "T"),
        ("ended", None, "cancelled"),
    ]


def test_a_call_that_is_taken_back_remembers_where_its_riders_may_stand(paired):
    rank, ride = paired()
    rank.do(Call(ride=ride, bay="1"), Uncall(ride=ride), Uncall(ride=ride))
    assert (rank.state.rides[ride].bay, rank.state.rides[ride].former_bay) == (None, "1")


def test_a_ride_that_takes_over_a_bay_is_called_to_it(paired):
    rank, ride = paired()
    rank.do(Call(ride=ride, bay="1"), Cancel(id="a"))
    assert (progress(rank)[-1], rank.news[-1].id) == (("called", None, "1"), rank.ride_of("b").id)


def test_each_move_pause_and_clearing_is_logged_under_its_key(paired):
    rank, ride = paired()
    rank.do(CallNext(bay="1"), Pause(paused=True), Pause(paused=True), sender=ANNA)
    rank.do(Clear(requests=("a", "b")), sender=BEN)
    assert [(x.move, x.by, x.ride, x.given) for x in rank.news if isinstance(x, MoveMade)] == [
        ("call", "anna", ride, {"bay": "1"}),
        ("pause", "anna", None, {"paused": True}),
        ("clear", "ben#2", None, {"requests": ["a", "b"]}),
    ]


def test_a_marshal_who_asks_hears_of_a_bay_in_use_and_of_a_taxi_on_the_road():
    rank, (first, second, _) = line_of_three()
    rank.do(Call(ride=first, bay="2"))
    for call in Call(ride=second, bay="2", only_if_free=True), CallNext(bay="2", only_if_free=True):
        assert refusal(rank, call).details == {"in_use_by": first}
    rank.do(Board(ride=first, taxi="B 7"), Call(ride=second, bay="2", only_if_free=True))
    board = Board(ride=second, taxi="b-7", only_if_free=True)
    busy = refusal(rank, board)
    assert (busy.cause, busy.details) == ("conflict", {"in_use_by": first})
    rank.do(ReadMeter(ride=first, rider="a", amount=20, at=rank.now), board)


def test_a_drivers_key_is_kept_to_its_turn():
    rank, (first, second, third) = line_of_three(drivers_take="next")
    reading = ReadMeter(ride=first, driver=DRIVER, rider="a", amount=20, at=rank.now)
    assert "board it first" in str(refusal(rank, reading))
    assert "not first in line" in str(refusal(rank, Board(ride=second, driver=DRIVER, taxi="T")))
    rank.do(Board(ride=first, driver=DRIVER, taxi="T"), Call(ride=third, bay="1"))
    assert "take another" in str(refusal(rank, Board(ride=third, driver=DRIVER, taxi="U")))
    rank.do(reading, Board(ride=third, driver=DRIVER, taxi="T"))
    assert list(rank.state.line) == [second]


def test_those_whom_a_no_show_splits_after_their_call_stay_at_the_head_of_the_line():
    rank = Rank(sharing={"max_riders": 4})
    rank.join("absent", 12, 0)
    rank.join("other", -9, 4, party=4)
    rank.join("b", 12, 0), rank.join("c", 12, 0)
    rank.wait(180)
    ride = rank.ride_of("absent").id
    rank.state.requests.put(rank.state.requests["b"], apart=("c",))  # they can't share alone
    rank.do(Call(ride=ride, bay="1"), MarkNoShow(ride=ride, rider="absent"))
    assert [rank.state.booking_of(rider).bay for rider in "bc"] == ["1", None]
    assert rank.matcher.handle(CallNext(bay="2"), rank.now) == rank.ride_of("c").id
