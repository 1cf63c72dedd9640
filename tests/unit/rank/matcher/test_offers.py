import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import Accept, Cancel, Change, Clear, Decline, GoAlone, Pause
from taxishare.rank.moves import Board, Call, MarkNoShow
from tests.support.rank import Rank
from tests.support.riders import CITY, place


def test_riders_who_declined_are_not_offered_one_another_again(paired):
    rank, ride = paired()
    rank.do(Decline(id="b", ride=ride))
    rank.restart()
    rank.wait(1000)
    assert rank.taxis == [["a"], ["b"]]
    assert [rank.ride_of(name).riders[0].wait_s for name in "ab"] == [600, 600]


def test_an_answer_to_an_old_offer_is_refused(paired):
    rank, ride = paired()
    rank.do(Decline(id="b", ride=ride))
    with pytest.raises(RefusedError, match="not on offer"):
        rank.do(Accept(id="a", ride=ride))


def test_a_rider_who_forgets_to_answer_is_dropped_and_the_other_goes_back(paired):
    rank, ride = paired(queue={"accept_within_s": 60})
    rank.do(Accept(id="a", ride=ride))
    rank.restart()
    rank.wait(60)
    assert (rank.ending_of("b"), list(rank.state.waiting)) == ("unanswered", ["a"])


def test_an_accepted_ride_stands(paired):
    rank, ride = paired(queue={"accept_within_s": 60})
    rank.do(Accept(id="a", ride=ride), Accept(id="b", ride=ride))
    rank.wait(1000)
    assert rank.taxis == [["a", "b"]]


def test_someone_with_no_phone_need_not_answer():
    rank = Rank(queue={"accept_within_s": 60})
    rank.join("a", 10, 0, auto_accept=True)
    rank.wait(1000)
    assert rank.taxis == [["a"]]


def test_a_boarded_ride_cannot_be_withdrawn_or_taken_by_another_taxi(paired):
    rank, ride = paired(queue={"accept_within_s": 60})
    rank.do(Call(ride=ride, bay="3"), Board(ride=ride, taxi="7K21"), Board(ride=ride, taxi="7K21"))
    for late in (
        Cancel(id="a"),
        Decline(id="a", ride=ride),
        GoAlone(id="a"),
        Change(id="a", party=2),
        Board(ride=ride, taxi="9Z99"),
    ):
        with pytest.raises(RefusedError) as refusal:
            rank.do(late)
        assert refusal.value.cause == "conflict"
    rank.wait(1000)
    booking = rank.state.rides[ride]
    assert (booking.taxi, booking.bay) == ("7K21", "3")


def test_the_partner_of_a_no_show_goes_back(paired):
    rank, ride = paired()
    rank.do(MarkNoShow(ride=ride, rider="a"))
    assert (rank.ending_of("a"), list(rank.state.waiting)) == ("no_show", ["b"])


def test_those_left_by_a_no_show_are_priced_afresh_at_the_same_bay():
    rank = Rank(sharing={"max_riders": 3})
    for name, km in ("a", 10), ("b", 11), ("c", 12):
        rank.join(name, km, 0)
    rank.wait(180)
    three = rank.ride_of("a")
    rank.do(Call(ride=three.id, bay="2"), MarkNoShow(ride=three.id, rider="b"))
    two = rank.ride_of("a")
    assert rank.taxis == [["a", "c"]]
    assert two.riders[0].fare > three.riders[0].fare
    assert rank.state.rides[two.id].bay == "2"


def hotel(**queue):
    """Four riders to one hotel have one ride."""
    rank = Rank(sharing={"max_riders": 4}, queue=queue)
    for name in "abcd":
        rank.join(name, 12, 0)
    rank.wait(180)
    return rank, rank.ride_of("a").id


def test_a_decline_parts_only_the_one_who_declined():
    rank, ride = hotel(accept_within_s=60)
    rank.do(*(Accept(id=name, ride=ride) for name in "abc"), Decline(id="d", ride=ride))
    rank.wait(1000)
    assert rank.ending_of("d") == "unanswered"
    assert rank.taxis == [["a", "b", "c"]], "those who had accepted need not answer again"


def test_a_waiting_rider_fills_the_seat_and_the_ride_keeps_its_bay_and_place():
    rank, ride = hotel()
    before = rank.state.rides[ride]
    rank.join("e", 12, 0)
    rank.do(Call(ride=ride, bay="2"), Cancel(id="a"))
    after = rank.state.booking_of("b")
    assert (sorted(after.riders), after.bay, after.place) == ([*"bcde"], "2", before.place)


def test_declining_a_price_that_a_partner_changed_does_not_count():
    rank, _ = hotel(max_declines=1)
    rank.do(Cancel(id="a"))
    assert rank.state.requests["b"].parted_by == "cancelled"
    rank.do(Decline(id="b", ride=rank.ride_of("b").id))
    assert (rank.ending_of("b"), rank.state.requests["b"].declines) == (None, 0)
    rank.wait(1000)
    rank.do(Decline(id="b", ride=rank.ride_of("b").id))
    assert rank.ending_of("b") == "declined"


def test_a_rider_who_is_left_alone_at_a_bay_keeps_the_taxi_that_stands_there(paired):
    rank, ride = paired()
    rank.do(Call(ride=ride, bay="2"), MarkNoShow(ride=ride, rider="a"))
    assert (rank.taxis, rank.state.booking_of("b").bay) == ([["b"]], "2")


@pytest.mark.parametrize("paused", [False, True])
def test_a_rider_goes_alone_at_once_and_the_rest_stay_together(paused):
    rank, _ = hotel(accept_within_s=60)
    rank.do(Pause(paused=paused), GoAlone(id="b"), GoAlone(id="b"))
    assert rank.taxis == [["a", "c", "d"], ["b"]]
    own = rank.state.booking_of("b")
    assert (own.accept_by, own.place[0]) == (None, rank.state.requests["b"].rider.requested_at)


def test_a_change_keeps_the_wait_and_the_partners_who_still_suit():
    rank, ride = hotel()
    rank.do(Change(id="b", party=1))
    assert rank.ride_of("b").id == ride
    rank.do(Change(id="b", bags=2))
    assert [sorted(taxi) for taxi in rank.taxis] == [[*"abcd"]]
    west = place(-9, 0, CITY)
    rank.do(Change(id="b", destination=(west["lat"], west["lon"])))
    rank.wait(1000)
    assert rank.taxis == [["a", "c", "d"], ["b"]]
    assert rank.ride_of("b").riders[0].wait_s == 600


def test_a_rider_who_tightens_their_own_limits_leaves_a_ride_that_breaks_them():
    rank, _ = hotel()
    rank.do(Change(id="b", max_riders=3))
    rank.restart()
    assert rank.taxis == [["a", "c", "d"]]
    rank.join("near", 10, 1)
    rank.wait(180)
    assert ["near", "b"] in rank.taxis
    rank.do(Change(id="b", max_detour_minutes=0))
    rank.wait(1000)
    assert rank.ride_of("b").riders[0].id == "b"
    assert rank.state.requests["b"].rider.max_riders == 3


def test_a_phone_cannot_keep_its_partners_waiting_with_endless_changes():
    rank = Rank(matching={"policy": "dynamic"}, queue={"max_declines": 2})
    rank.ticket("t")
    rank.join("a", 10, 0, ticket="t")
    rank.join("b", 12, 0)
    rank.do(Change(id="a", ticket_id="t", bags=1), Change(id="a", ticket_id="t", bags=2))
    with pytest.raises(RefusedError, match="too often"):
        rank.do(Change(id="a", ticket_id="t", bags=3))
    rank.do(Change(id="a", bags=3))
    assert rank.state.requests["a"].rider.bags == 3


def test_a_crowd_is_cleared_at_once_and_whoever_has_boarded_is_left():
    rank, ride = hotel()
    rank.join("gone", -9, 0, party=4)
    rank.do(Board(ride=rank.ride_of("gone").id, taxi="T"))
    assigned = len(rank.rides)
    rank.do(Clear(requests=("a", "b", "b", "gone", "unknown")))
    assert (rank.taxis, len(rank.rides)) == ([["c", "d"], ["gone"]], assigned)
    assert (rank.ending_of("a"), ride in rank.rides) == ("cleared", False)


def test_two_rides_that_each_lose_a_rider_keep_their_own():
    rank = Rank(sharing={"max_riders": 3})
    for name in "abcdef":
        rank.join(name, 12, 0)
    rank.wait(180)
    before = rank.taxis
    rank.do(Clear(requests=[taxi[-1] for taxi in before]))
    assert rank.taxis == [taxi[:-1] for taxi in before]


def test_silence_accepts_the_next_ride_with_the_same_card():
    rank, ride = hotel(accept_within_s=60)
    rank.do(Accept(id="a", ride=ride, card="pm_1"), Accept(id="b", ride=ride))
    rank.wait(200)
    assert (rank.taxis, rank.state.booking_of("a").cards) == ([["a", "b"]], {"a": "pm_1"})


def test_a_change_of_bags_keeps_a_riders_seat_while_matching_is_paused():
    rank, _ = hotel()
    rank.do(Pause(paused=True), Change(id="b", bags=1))
    assert len(rank.ride_of("b").riders) == 4
