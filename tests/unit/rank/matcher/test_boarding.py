import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.access import Driver
from taxishare.rank.commands import Accept, CallNext
from taxishare.rank.moves import Board, Close, MarkNoShow, NotePayment, ReadMeter, Release
from tests.support.rank import Rank

MINE, OTHER, TIED = Driver(key="mine"), Driver(key="other"), Driver(key="tied", taxi="7K 21")


def called_next(rank):
    return sorted(rank.state.rides[rank.matcher.handle(CallNext(bay="1"), rank.now)].riders)


def refusal(rank, command):
    with pytest.raises(RefusedError) as refused:
        rank.do(command)
    return refused.value.cause


def early_late_and_between(**queue):
    rank = Rank(matching={"policy": "dynamic"}, queue=queue)
    for name, km, party in ("first", -9, 4), ("early", 10, 1), ("between", -9, 4), ("late", 12, 1):
        rank.join(name, km, 0, party=party)
        rank.wait(5)
    return rank


def test_waiting_for_a_partner_costs_no_place_in_the_line():
    rank = early_late_and_between()
    assert [called_next(rank) for _ in range(3)] == [["first"], ["early", "late"], ["between"]]
    assert refusal(rank, CallNext(bay="1")) == "conflict"


def test_shared_rides_can_go_first():
    rank = early_late_and_between(line="shared_first")
    assert [called_next(rank) for _ in range(3)] == [["early", "late"], ["first"], ["between"]]


def test_a_ride_whose_riders_have_yet_to_answer_is_passed_over():
    rank = early_late_and_between(accept_within_s=60)
    rank.do(Accept(id="between", ride=rank.ride_of("between").id))
    assert called_next(rank) == ["between"]


def test_a_released_ride_is_back_at_its_place_for_any_driver():
    rank = early_late_and_between()
    ride = rank.ride_of("first").id
    assert refusal(rank, Release(ride=ride)) == "conflict"
    rank.do(Board(ride=ride, taxi="A", bay="1", driver=MINE), Release(ride=ride))
    assert called_next(rank) == ["first"]
    rank.do(Board(ride=ride, taxi="B", driver=OTHER))
    rank.do(ReadMeter(ride=ride, rider="first", meter=2000, at=rank.now))
    assert refusal(rank, Release(ride=ride)) == "conflict"


def test_a_ride_that_one_driver_has_taken_is_closed_to_the_others(paired):
    rank, ride = paired()
    rank.do(Board(ride=ride, taxi="A", driver=MINE))
    for driver in OTHER, TIED:
        theirs = {"ride": ride, "driver": driver}
        for move in (
            ReadMeter(**theirs, rider="b", meter=0, at=0),
            Close(**theirs, amount=0, reason="x", by="x"),
            Release(**theirs),
            MarkNoShow(**theirs, rider="a"),
            NotePayment(**theirs, rider="a", state="paid_to_driver"),
            Board(**theirs, taxi="A"),
        ):
            assert refusal(rank, move) == "forbidden"


def test_a_tied_key_opens_the_ride_that_the_marshal_gave_its_taxi(paired):
    rank, ride = paired()
    rank.do(Board(ride=ride, taxi="7k-21"))
    rank.do(ReadMeter(ride=ride, driver=TIED, rider="a", meter=2000, at=0))
    assert (
        refusal(rank, ReadMeter(ride=ride, driver=MINE, rider="b", meter=3000, at=0)) == "forbidden"
    )


def test_a_driver_removes_an_absent_rider_only_from_a_boarded_ride(paired):
    rank, ride = paired()
    absent = MarkNoShow(ride=ride, rider="a", driver=MINE)
    assert refusal(rank, absent) == "forbidden"
    rank.do(Board(ride=ride, taxi="A", driver=MINE), absent)
    assert (rank.ending_of("a"), rank.state.rides[ride].drop_order) == ("no_show", ("b",))
    rank.do(MarkNoShow(ride=ride, rider="b"))
    assert rank.taxis == []


def test_where_staff_board_rides_an_open_one_outlasts_a_short_memory():
    rank = early_late_and_between(remember_s=60)
    rank.do(CallNext(bay="1"))
    rank.wait(3600)
    assert len(rank.state.line) == 3
    rank.wait(86_400)
    assert not rank.state.requests
