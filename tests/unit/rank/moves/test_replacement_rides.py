"""A rider's card, tip and acceptance follow them, and an offer waits while they can't answer."""

import pytest

from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import Accept, Cancel, GoAlone, Heartbeat, Tip
from taxishare.rank.moves import Board, NotePayment


def left_by_a_partner(paired, **queue):
    rank, ride = paired(queue=queue)
    rank.do(Accept(id="b", ride=ride, card="pm_b"), Tip(id="b", amount=3), Cancel(id="a"))
    rank.restart()
    rank.join("c", 11, 0)
    return rank, rank.ride_of("b").id


WAYS_TO_AGREE = {
    "accepting": lambda rank, ride: rank.do(Accept(id="b", ride=ride)),
    "boarding": lambda rank, ride: rank.do(Board(ride=ride, taxi="T")),
    "silence": lambda rank, ride: (rank.do(Accept(id="c", ride=ride)), rank.wait(61)),
}


@pytest.mark.parametrize("way", WAYS_TO_AGREE)
def test_a_card_and_a_tip_reach_the_new_ride_once_it_is_agreed(paired, way):
    rank, ride = left_by_a_partner(paired, accept_within_s=60)
    assert rank.state.rides[ride].cards == {}
    WAYS_TO_AGREE[way](rank, ride)
    assert (rank.state.rides[ride].cards, rank.state.rides[ride].tips) == (
        {"b": "pm_b"},
        {"b": 300},
    )


def test_where_no_answer_is_needed_they_reach_it_at_once_and_pricing_hears_of_the_card(paired):
    rank, ride = left_by_a_partner(paired)
    assert (rank.facts[-1].booking.cards, rank.facts[-1].ride.id) == ({"b": "pm_b"}, ride)
    rank.do(GoAlone(id="b"))
    alone = rank.state.booking_of("b")
    assert (alone.cards, alone.tips) == ({"b": "pm_b"}, {"b": 300})


def test_a_card_that_failed_is_left_behind_and_a_second_card_is_refused(paired):
    rank, ride = left_by_a_partner(paired)
    with pytest.raises(RefusedError, match="another card"):
        rank.do(Accept(id="b", ride=ride, card="pm_other"))
    rank.do(NotePayment(ride=ride, rider="b", state="failed"), GoAlone(id="b"))
    assert rank.state.booking_of("b").cards == {}


def beat(rank, seconds, services=("ingest", "notifier")):
    for _ in range(seconds):
        rank.wait(1)
        rank.do(*(Heartbeat(service=service, at=rank.now) for service in services))


@pytest.mark.parametrize("still_up", [(), ("ingest",), ("notifier",)])
def test_an_offers_time_stands_still_while_its_riders_cannot_answer(paired, still_up):
    rank, _ = paired(queue={"accept_within_s": 30})
    beat(rank, 10)
    beat(rank, 100, still_up)
    rank.restart()
    beat(rank, 19)
    assert rank.taxis == [["a", "b"]]
    beat(rank, 3)
    assert rank.ending_of("a") == "unanswered"
