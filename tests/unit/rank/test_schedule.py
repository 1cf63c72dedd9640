"""The rank across a change by the schedule."""

from datetime import datetime
from decimal import Decimal

import pytest

from taxishare.rank.commands import Decline
from taxishare.rank.estimates.estimator import FareEstimator
from taxishare.rank.estimates.recent_offers import RecentOffers
from taxishare.rank.line import line_key
from taxishare.rank.moves import Board, ReadMeter
from taxishare.simulation.city import STARTS_AT
from taxishare.simulation.plan import plan
from taxishare.simulation.simulate import simulate
from taxishare.wiring import Rules
from tests.support.rank import Rank
from tests.support.riders import CITY, rider

DYNAMIC = CITY.replace(matching={"policy": "dynamic"})
CLOSED = {"sharing": {"open": False}}


def after(seconds, **tables):
    local = datetime.fromtimestamp(STARTS_AT + seconds, CITY.terminal.zone)
    return [{"starts": local.replace(tzinfo=None), **tables}]


@pytest.mark.parametrize("policy", ["static", "dynamic", "lookahead"])
def test_nobody_waits_past_the_closing_and_those_who_suit_each_other_still_share(policy):
    rank = Rank(matching={"policy": policy}, schedule=after(60, **CLOSED))
    for name, east_km in ("a", 12), ("b", 12), ("far", -12):
        rank.join(name, east_km, 0)
    rank.wait(59)
    assert sorted(map(sorted, rank.taxis)) == [["a", "b"], ["far"]]

    rank.wait(1)
    rank.do(rank.joining("c", 12, 0), rank.joining("d", 12, 0))
    assert rank.taxis[1:3] == [["c"], ["d"]]


def test_a_decline_after_the_closing_leaves_nobody_waiting():
    rank = Rank(DYNAMIC, schedule=after(60, **CLOSED))
    rank.do(rank.joining("a", 12, 0), rank.joining("b", 12, 0))
    rank.wait(60)
    rank.do(Decline(id="a", ride=rank.ride_of("a").id))
    assert rank.taxis == [["a"], ["b"]]


def test_a_standing_ride_keeps_its_quote_and_is_settled_by_the_rules_of_its_time():
    rise = after(60, tariff={"per_km": 4}, pricing={"driver_bonus": 5, "charge": "firm"})
    ends = []
    for schedule in [], rise:
        rank = Rank(DYNAMIC, pricing={"driver_bonus": 1}, schedule=schedule)
        rank.do(rank.joining("a", 10, 0), rank.joining("b", 12, 0))
        ride = rank.ride_of("a").id
        rank.wait(120)
        rank.restart()
        rank.do(Board(ride=ride, taxi="T1"))
        for name, meter in ("a", 24), ("b", 29):
            rank.do(ReadMeter(ride=ride, rider=name, amount=Decimal(meter), at=rank.now))
        ends.append((rank.rides[ride], *rank.settlements))
    assert ends[0] == ends[1]
    assert ends[1][1].driver_bonus == 1

    rank.do(rank.joining("c", 10, 0), rank.joining("d", 12, 0))
    later = rank.ride_of("c")
    assert (later.charge, later.driver_bonus, later.riders[0].solo_fare) == ("firm", 5, 48)


def test_a_ride_keeps_its_place_when_the_lines_order_changes():
    rank = Rank(
        DYNAMIC, queue={"line": "shared_first"}, schedule=after(60, queue={"line": "arrival"})
    )
    for turn in "12":
        rank.join(f"alone{turn}", 12, 0, party=4)
        rank.wait(1)
        rank.do(rank.joining(f"pair{turn}", 10, 0), rank.joining(f"partner{turn}", 12, 0))
        rank.wait(60)
    line = sorted(rank.state.line.values(), key=lambda ride: line_key(ride, rank.settings))
    assert [ride.riders[0] for ride in line] == ["pair1", "alone1", "alone2", "pair2"]


def test_an_estimate_follows_the_schedule_and_closed_hours_teach_it_nothing():
    rank = Rank(DYNAMIC, schedule=after(60, tariff={"per_km": 4}, **CLOSED))
    estimator = FareEstimator(rank.settings, Rules(rank.settings).model)
    before, later = (estimator.estimate(rider("a", 10, 0, at)) for at in (0, 60))
    assert (before.basis, float(before.solo_fare)) == ("too_few_rides", 22.8)
    assert (later.basis, later.solo_fare) == ("cannot_share", 48)

    rank.wait(60)
    rank.do(*(rank.joining(str(n), 10, 0) for n in range(10)))
    recent = RecentOffers(rank.settings)
    for fact in rank.facts:
        recent.hear(fact)
    assert (len(rank.rides), recent.at(rank.now)) == (10, ())


@pytest.mark.parametrize("policy", ["static", "lookahead"])
def test_studies_take_each_rides_size_and_bonus_from_its_own_time(policy):
    fours = after(900, sharing={"max_riders": 4}, pricing={"driver_bonus": 1})
    rules = Rules(CITY.replace(matching={"policy": policy}, schedule=fours))
    early, late = ([rider(f"{at}-{n}", 12, 0, at) for n in range(4)] for at in (0, 900))
    planned = [*plan(early, rules).rides, *plan(late, rules, bound=True).rides]
    for rides in planned, simulate([*early, *late], rules).rides:
        assert [(len(x.riders), x.driver_bonus) for x in rides] == [(2, 0), (2, 0), (4, 3)]
