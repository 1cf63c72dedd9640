"""What a traveller is told before joining."""

from decimal import Decimal
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from taxishare.domain.trips import Trips
from taxishare.matching.pool import Pool
from taxishare.rank.estimates.estimator import FareEstimator
from taxishare.rank.estimates.solo_history import SoloHistory
from taxishare.rank.facts import RequestNoted, RideQuoted
from taxishare.simulation.city import STARTS_AT
from taxishare.wiring import Rules
from tests.support.estimates import replay
from tests.support.riders import CITY, place, rider

SETTINGS = CITY.replace(matching={"policy": "dynamic"}, sharing={"patience_s": 100})
RULES = Rules(SETTINGS)
LATER_S = 7500


def asks(name, east_km, north_km, after_s=LATER_S, **more):
    return rider(name, east_km, north_km, after_s, SETTINGS, **more)


def facts_of(riders):
    return replay(riders, RULES)[0]


def having_heard(facts):
    estimator = FareEstimator(SETTINGS, RULES.model)
    for fact in facts:
        estimator.hear(fact)
    return estimator


def across_the_city(estimator):
    steps = range(-21, 22, 6)
    return [estimator.estimate(asks("x", east, north)) for east in steps for north in steps]


@pytest.fixture(scope="module")
def morning():
    """Sixty go east in twos. Twenty go west, too far apart in time to meet."""
    east = [asks(f"e{n}", 11, 1, n // 2 * 240 + n % 2 * 40) for n in range(60)]
    return facts_of(east + [asks(f"w{n}", -11, 1, n * 360 + 5) for n in range(20)])


def test_with_no_recent_rides_it_says_so_and_the_range_still_holds_any_offer():
    _, trials = replay([asks("a", 10, 0, 0), asks("b", 10, 0, 9), asks("c", -9, 0, 20)], RULES)
    assert [trial.shared for trial in trials] == [True, True, False]
    for trial in trials:
        said = trial.estimate
        assert (said.basis, said.chance_of_partner) == ("too_few_rides", None)
        assert said.likely_fare[0] <= trial.stop.fare <= said.likely_fare[1]
        assert said.solo_fare == trial.stop.solo_fare


def test_the_prospects_are_those_of_riders_who_went_the_same_way(morning):
    estimator = having_heard(morning)
    east, west = (estimator.estimate(asks("x", km, 1)) for km in (11, -11))
    assert west.chance_of_partner <= 0.2 < 0.9 <= east.chance_of_partner
    assert east.likely_fare[0] <= east.solo_fare / 2 <= east.likely_fare[1]
    assert east.likely_fare[1] < east.solo_fare * Decimal("0.6")
    assert west.likely_fare[1] == west.solo_fare
    assert east.likely_wait_s <= 40 < 80 <= west.likely_wait_s


def test_a_place_unlike_any_that_riders_went_to_has_too_little_to_go_on(morning):
    estimator = having_heard(morning)
    assert estimator.estimate(asks("x", 1, 20)).basis == "too_few_rides"
    assert estimator.estimate(asks("next door", 12.1, 1)).basis == "recent_rides"


def test_rides_are_forgotten_after_a_day(morning):
    tomorrow = asks("x", 11, 1, LATER_S + 86_400)
    assert having_heard(morning).estimate(tomorrow).basis == "too_few_rides"


def test_a_party_that_fills_a_taxi_is_told_the_solo_fare(morning):
    said = having_heard(morning).estimate(asks("x", 11, 1, party=SETTINGS.sharing.seats))
    assert (said.basis, said.chance_of_partner) == ("cannot_share", 0)
    assert said.likely_fare == (said.solo_fare, said.solo_fare)


def test_an_estimate_draws_only_on_offers_that_keep_the_travellers_own_limits():
    settings = SETTINGS.replace(sharing={"max_riders": 4}, matching={"policy": "static"})
    rules = Rules(settings)
    # In turn, four go to one hotel, and two go near it with a detour for the second.
    fours = [asks(f"f{n}", 11, 1, n // 4 * 360 + 100) for n in range(60)]
    twos = [asks(f"t{n}", 11, n % 2 * 1.6 + 0.2, n // 2 * 360 + 280) for n in range(30)]
    lone = [asks(f"a{n}", 11, 1, 5500 + n * 180) for n in range(10)]
    estimator = FareEstimator(settings, rules.model)
    for fact in replay(fours + twos + lone, rules)[0]:
        estimator.hear(fact)
    anyhow, in_twos, direct, alone = (
        estimator.estimate(asks("x", 11, 1, **limit))
        for limit in ({}, {"max_riders": 2}, {"max_detour_minutes": 0}, {"max_riders": 1})
    )
    assert anyhow.likely_fare[0] < anyhow.solo_fare * Decimal("0.45") < in_twos.likely_fare[0]
    assert direct.chance_of_partner <= anyhow.chance_of_partner
    assert direct != anyhow
    assert alone.basis == "cannot_share"


@cache
def full_taxis():
    """Fours went east at a quarter of the fare, with no bonus and no margin."""
    settings = SETTINGS.replace(sharing={"max_riders": 4}, matching={"policy": "static"})
    fours = [asks(f"f{n}", 11, 1, n // 4 * 360 + 100) for n in range(60)]
    return replay(fours, Rules(settings))[0]


def fares_on_offer(traveller, east_km, rules):
    """Alone, and in every order with any of these: three to the same door, and two to others."""
    doors = [east_km, east_km, east_km, east_km * 0.8, east_km * 1.3]
    riders = [traveller, *(asks(f"p{n}", km, 1) for n, km in enumerate(doors))]
    pool = Pool(riders, traveller.requested_at, rules.settings, rules.model)
    yield pool.fares.quote((0,)).total
    for partners in (1,), (1, 2), (1, 2, 3), *combinations((1, 4, 5), 2), (4,), (5,):
        if len(partners) < pool.max_riders[0] and pool.fit(np.array([(0, *partners)]))[0]:
            for order in permutations((0, *partners)):
                if quote := pool.fares.quote(order):
                    yield quote.shares[order.index(0)].fare


@given(
    party=st.integers(1, 4),
    own_limit=st.sampled_from([None, 2, 3]),
    east_km=st.sampled_from([1, 3, 11, 11.5, 25]),
    pricing=st.fixed_dictionaries(
        {
            "driver_bonus": st.sampled_from([0, 1, 4, 12]),
            "charge": st.sampled_from(["meter", "firm"]),
            "firm_margin": st.sampled_from([0, 0.02, 0.3]),
            "cash_unit": st.sampled_from([None, 1]),
            "first_drop_factor": st.sampled_from([0.8, 1, 1.2]),
        }
    ),
    max_riders=st.integers(2, 4),
    has_heard=st.booleans(),
)
@example(party=3, own_limit=None, east_km=11, pricing={}, max_riders=4, has_heard=False)
@example(party=3, own_limit=None, east_km=11, pricing={}, max_riders=4, has_heard=True)
def test_no_estimate_begins_under_the_least_fare_that_its_party_could_be_offered(
    party, own_limit, east_km, pricing, max_riders, has_heard
):
    rules = Rules(SETTINGS.replace(pricing=pricing, sharing={"max_riders": max_riders}))
    estimator = FareEstimator(rules.settings, rules.model)
    for fact in full_taxis() if has_heard else ():
        estimator.hear(fact)
    traveller = asks("x", east_km, 1, party=party, max_riders=own_limit)
    said = estimator.estimate(traveller)
    offered = [
        rules.settings.currency.decimal(x) for x in fares_on_offer(traveller, east_km, rules)
    ]
    assert min(offered) <= said.likely_fare[0] <= said.likely_fare[1] <= said.solo_fare
    assert (said.basis == "cannot_share") == (len(offered) == 1)


def test_facts_that_come_twice_count_once(morning):
    first_few = morning[: len(morning) // 8]
    assert {x.basis for x in across_the_city(having_heard(first_few * 5))} == {"too_few_rides"}
    assert across_the_city(having_heard(morning * 2)) == across_the_city(having_heard(morning))


def test_those_who_wait_change_no_estimate(morning):
    crowd = facts_of([asks(f"c{n}", -11, 1, LATER_S - 9) for n in range(30)])
    joined = [fact for fact in crowd if isinstance(fact, RequestNoted)]
    assert across_the_city(having_heard(morning + joined)) == across_the_city(having_heard(morning))


@pytest.mark.parametrize("company", [0, 4], ids=["the latest offer", "an offer that counts"])
def test_probing_does_not_show_where_one_rider_went(morning, company):
    def after_a_ride_to(east_km, north_km):
        others = [asks(f"o{n}", 11, 1, 7350) for n in range(company)]
        facts = facts_of([asks("lone", east_km, north_km, 7300), *others])
        assert sum(len(x.ride.riders) for x in facts if isinstance(x, RideQuoted)) == company + 1
        return across_the_city(having_heard(morning + facts))

    assert after_a_ride_to(-3, 15) == after_a_ride_to(-3, -15)


def test_the_solo_fare_is_the_one_that_pricing_quotes_from_the_whole_history():
    settings = SETTINGS.replace(pricing={"model": "chance", "charge": "firm", "driver_bonus": 2})
    draw = np.random.default_rng(0)
    starts, ends = draw.uniform(-4, 4, (2, 2000, 2))
    starts[::2] = 0
    km = 1.3 * np.hypot(*(ends - starts).T)
    pickup, dropoff = (np.array([[*place(*x).values()] for x in xs]) for xs in (starts, ends))
    trips = Trips(
        started_at=STARTS_AT - draw.uniform(0, 86_400, len(km)),
        pickup=pickup,
        dropoff=dropoff,
        fare=float(settings.tariff.base) + km * draw.uniform(3, 4, len(km)),
        minutes=2 + 2 * km,
        km=km,
        standard=np.ones(len(km), bool),
    )
    whole, solo = Rules(settings), Rules(settings, SoloHistory(settings))
    for rules in whole, solo:
        rules.history.add(trips)
    (trial,) = replay([asks("a", 3, 2)], whole)[1]
    assert FareEstimator(settings, solo.model).estimate(trial.rider) == trial.estimate
    assert trial.estimate.solo_fare == trial.stop.solo_fare
    assert trial.stop.solo_fare != having_heard([]).estimate(trial.rider).solo_fare
