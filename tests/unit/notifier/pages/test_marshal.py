import re

from taxishare.rank.commands import IssueTicket
from taxishare.rank.moves import Call
from taxishare_notifier.pages.screens import crowds
from taxishare_notifier.pages.screens.marshal import (
    MOST_RIDES,
    MOST_WAITING,
    OVERDUE_AFTER_S,
    marshal,
)
from tests.support.screens import ShownRank


def numbers(text):
    return re.findall(r"A\d{3}", text)


def crowds_of(rank):
    scene = marshal("", False, rank.site.ranks[rank.terminal], rank.now)
    return {crowd.kind: crowd.requests for crowd in scene["crowds"]}


def test_the_lists_are_bounded_and_count_everyone_and_a_search_reaches_the_rest():
    rank = ShownRank.with_rides_of_one(MOST_RIDES + 3)
    rank.do(*(rank.joining(f"w{n}", 0, 9) for n in range(MOST_WAITING + 5)))
    text = rank.marshal()
    assert (text.count("No-show"), text.count("Remove")) == (MOST_RIDES, MOST_WAITING)
    assert re.findall(r"And (\d+) more", text) == ["3", "5"]
    assert "254 people are waiting" in text
    assert "43 rides · 129 people" in text
    for sought, found in ("a 043", "A043"), ("168", "A168"):
        assert found not in text
        assert numbers(rank.marshal(sought)) == [found]


def test_a_ride_at_a_bay_is_listed_however_far_back_it_stands():
    rank = ShownRank.with_rides_of_one(MOST_RIDES + 3)
    rank.do(Call(ride=rank.ride_of(f"r{MOST_RIDES + 2}").id, bay="7"))
    assert "A043" in rank.marshal()
    assert "Next: A001 3 people Call to 7 A043 there" in rank.marshal()


def test_each_passengers_fare_is_there_to_be_shown(rank):
    stops = rank.rides[rank.pair()].riders
    assert re.findall(r"About CN¥(\S+)", rank.marshal()) == [str(stop.fare) for stop in stops]


def test_a_ride_whose_readings_never_come_becomes_overdue(rank):
    ride = rank.pair()
    rank.drive(ride)
    assert "On the road 1 A001 + A002 B-1" in rank.marshal()
    rank.wait(OVERDUE_AFTER_S + 2 * 60 * rank.rides[ride].riders[-1].minutes + 1)
    assert "Readings overdue 1 A001 + A002 B-1" in rank.marshal()
    assert "On the road" not in rank.marshal()


def test_only_an_operator_is_shown_settled_rides_and_finds_one_by_its_receipt(rank):
    ride = rank.pair()
    rank.drive(ride, 2500, 3000)
    assert "Amend" not in rank.marshal()
    found = ["Amend" in rank.marshal(sought, True) for sought in ("", ride, "b1", "A002", "A003")]
    assert found == [True, True, True, True, False]


def test_a_burst_is_offered_apart_from_the_people_on_the_same_wifi():
    rank = ShownRank(matching={"window_s": 86_400}, sharing={"patience_s": 86_400})

    def arrive(names, gap_s, address="hall"):
        for name in names:
            rank.do(IssueTicket(ticket_id=name, address=address))
            rank.join(name, 10, 0, ticket=name)
            rank.wait(gap_s)

    people, false = [f"p{n}" for n in range(12)], [f"f{n}" for n in range(30)]
    arrive(people, 6)
    arrive([f"k{n}" for n in range(12)], 0, address=None)
    assert crowds_of(rank) == {}
    arrive(false, 0.02)
    assert crowds_of(rank) == {"burst": false, "address": people + false}


def test_rides_called_in_vain_or_left_for_hours_can_be_cleared_together():
    rank = ShownRank.with_rides_of_one(3)
    rank.do(Call(ride=rank.ride_of("r1").id, bay="1"))
    assert crowds_of(rank) == {}
    rank.wait(crowds.CALLED_IN_VAIN_S + 1)
    assert crowds_of(rank) == {"abandoned": ["r1"]}
    rank.wait(crowds.ABANDONED_S)
    assert crowds_of(rank) == {"abandoned": ["r0", "r1", "r2"]}
