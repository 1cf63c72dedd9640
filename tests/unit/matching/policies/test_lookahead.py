from dataclasses import replace

import numpy as np
import pytest

from taxishare.matching.policies.lookahead import rough_savings, small_routes, value_of_waiting
from taxishare.matching.policies.lookahead.arrival_rate import ArrivalRate
from taxishare.matching.policies.lookahead.forecast import DemandForecast
from taxishare.matching.policies.lookahead.kept_prices import KeptPrices
from taxishare.matching.policies.lookahead.policy import warm_up
from taxishare.matching.policies.lookahead.usual_demand import UsualDemand
from taxishare.matching.policies.lookahead.value_of_waiting import worth_of_waiting
from taxishare.matching.policy import Turn
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.likely_groups import sketch
from taxishare.rank.commands import Join
from taxishare.simulation.city import STARTS_AT, arrivals, crowd
from taxishare.simulation.plan import plan
from taxishare.simulation.simulate import Simulation, simulate
from taxishare.wiring import Rules
from tests.support.history import DAY, HOUR, METERED, district, rules_with, trips
from tests.support.pools import varied_pool
from tests.support.rank import Rank
from tests.support.riders import CITY, rider
from tests.unit.toy_plugins import DoubledTariff, GridRouter, SignedModel

AHEAD = CITY.replace(matching={"policy": "lookahead"})
FOURS = AHEAD.replace(sharing={"max_riders": 4})
RUSH = arrivals(CITY, per_hour=600, seed=1, hours=0.25)
RUSH_S = 900


def waits(riders, rules):
    return {stop.id: stop.wait_s for ride in simulate(riders, rules).rides for stop in ride.riders}


def decent_pair(after_s, apart_s=5):
    """They save well, but much less than two to one place would."""
    return [rider("a", 12, 3, after_s), rider("b", 13, -1, after_s + apart_s)]


def east(count, after_s, over_s):
    """A stream to the district that the pair, and history's trips, are bound for."""
    random = np.random.default_rng(0)
    return [
        rider(f"east-{at}", *random.uniform((8, -3), (14, 3)), after_s + at)
        for at in np.linspace(0, over_s, count, endpoint=False)
    ]


@pytest.mark.parametrize(("size", "share_of_wait"), [(2, 0.55), (4, 0.9)])
def test_it_is_cheaper_than_the_window_with_a_shorter_wait(size, share_of_wait):
    riders = arrivals(CITY, per_hour=300, seed=2, hours=1)
    window = CITY.replace(sharing={"max_riders": size})
    ahead = window.replace(matching={"policy": "lookahead"})
    theirs, ours = (simulate(riders, Rules(settings)).summary for settings in (window, ahead))
    assert ours.fare < theirs.fare
    assert ours.mean_wait_s < share_of_wait * theirs.mean_wait_s


def test_a_dearer_wait_buys_a_shorter_one_at_a_higher_fare():
    patient, hasty = (
        simulate(RUSH, Rules(AHEAD.replace(matching={"wait_cost_per_minute": cost}))).summary
        for cost in (1, 8)
    )
    assert hasty.mean_wait_s < patient.mean_wait_s
    assert hasty.fare > patient.fare


@pytest.mark.parametrize("stream", [[], RUSH], ids=["from cold", "in a rush"])
@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_full_taxi_to_one_place_leaves_at_once_however_cheap_waiting_is(size, stream):
    settings = AHEAD.replace(sharing={"max_riders": size}, matching={"wait_cost_per_minute": 0.01})
    twins = [rider(f"twin-{number}", 15, 15, RUSH_S) for number in range(size)]
    waited = waits(stream + twins, Rules(settings))
    assert [waited[twin.id] for twin in twins] == [0] * size


def holds_the_pair(rules, seen, after_s, apart_s=5, silence_s=0):
    """What a policy that has seen these riders does when only the decent pair waits."""
    pair, policy = decent_pair(after_s, apart_s), rules.new_policy()
    for each in seen + pair:
        policy.observe(each)
    pool = Pool(pair, pair[-1].requested_at + silence_s, rules.settings, rules.model)
    return not policy.choose(Turn(pool, fresh=[1], due=[], scheduled=False))


@pytest.mark.parametrize("settings", [AHEAD, FOURS], ids=["pairs", "fours"])
def test_a_decent_ride_is_held_in_a_burst_and_taken_in_a_dead_night(settings):
    day, night = east(200, 0, HOUR), east(3, 2 * HOUR, 3 * HOUR)
    burst = east(15, 6 * HOUR - 60, 60)
    assert not holds_the_pair(Rules(settings), day + night, 6 * HOUR, apart_s=90)
    # Two together may be the first off a late flight, but not for long.
    assert not holds_the_pair(Rules(settings), day + night, 6 * HOUR, silence_s=40)
    assert holds_the_pair(Rules(settings), day + night + burst, 6 * HOUR)


def test_a_held_ride_leaves_soon_after_the_stream_dries_up():
    assert holds_the_pair(Rules(FOURS), east(200, 0, 600), 600)
    assert not holds_the_pair(Rules(FOURS), east(200, 0, 600), 600, silence_s=60)


def test_from_cold_history_says_whether_to_wait_and_a_dead_night_overrules_it():
    busy = trips(600, at=STARTS_AT - DAY)
    assert not holds_the_pair(Rules(AHEAD), [], 0)
    assert holds_the_pair(rules_with(busy, settings=AHEAD), [], 0)
    night = east(4, -4 * HOUR, 4 * HOUR)
    assert not holds_the_pair(rules_with(busy, settings=AHEAD), night, 0, apart_s=90)


def test_the_stream_overrules_where_history_says_that_riders_go():
    rules = rules_with(trips(600, at=STARTS_AT - DAY), settings=AHEAD)
    west = [rider(str(number), -10, number / 50, number * 5 - 600) for number in range(120)]
    assert not holds_the_pair(rules, west, 0)


def test_history_that_comes_while_running_is_used():
    rules = Rules(AHEAD)
    run, pair = Simulation(rules), decent_pair(0)
    for twin in rider("x", -9, 0, -2), rider("y", -9, 0, -1):
        run.arrive([twin], twin.requested_at)
    rules.history.add(trips(600, at=STARTS_AT - DAY))
    for each in pair:
        run.arrive([each], each.requested_at)
    assert set(run.matcher.state.waiting) == {"a", "b"}


def test_trips_later_than_now_are_not_history():
    assert not holds_the_pair(rules_with(trips(600, at=STARTS_AT + 60), settings=AHEAD), [], 0)


def test_history_has_no_opinion_of_an_hour_that_it_does_not_span():
    morning = trips(600, at=STARTS_AT - DAY)
    assert UsualDemand(morning, STARTS_AT, CITY).per_second([]) == pytest.approx(
        600 / HOUR, rel=0.01
    )
    assert UsualDemand(morning, STARTS_AT + 5 * HOUR, CITY).per_second([]) is None


@pytest.mark.parametrize("settings", [AHEAD, FOURS], ids=["pairs", "fours"])
def test_a_restart_changes_no_decision(settings):
    def rides(restart_every):
        rank = Rank(settings)
        for number, each in enumerate(RUSH[:90], 1):
            rank.wait(each.requested_at - rank.now)
            rank.do(Join(each))
            if number % restart_every == 0:
                rank.restart()
        rank.wait(600)
        return rank.rides

    assert rides(restart_every=17) == rides(restart_every=1000)


def test_a_replay_of_only_the_last_day_teaches_the_same():
    riders = arrivals(CITY, per_hour=40, seed=3, hours=40)
    now, rules = riders[-1].requested_at, Rules(FOURS)
    chosen = []
    for remembered in riders, [each for each in riders if each.requested_at > now - DAY]:
        policy = rules.new_policy()
        for each in remembered:
            policy.observe(each)
        pools = [Pool(crowd_at(now, seed), now, FOURS, rules.model) for seed in range(20)]
        chosen.append([policy.choose(Turn(pool, [], [], True)) for pool in pools])
    assert chosen[0] == chosen[1]
    assert len(set(map(len, chosen[0]))) > 1


def crowd_at(now, seed):
    return [replace(each, requested_at=now) for each in crowd(CITY, 6, seed)]


@pytest.mark.parametrize(("settings", "size"), [(AHEAD, 60), (FOURS, 60), (AHEAD, 250)])
def test_a_crowd_that_comes_at_once_saves_nearly_as_much_as_its_best_plan(settings, size):
    riders = crowd(CITY, size, seed=4)
    ours, best = simulate(riders, Rules(settings)).summary, plan(riders, Rules(settings)).summary
    assert float(ours.solo_fare - ours.fare) > 0.95 * float(best.solo_fare - best.fare)


def test_a_coach_party_to_one_hotel_leaves_at_once():
    riders = [rider(str(number), 10, 10) for number in range(40)]
    assert set(waits(riders, Rules(FOURS)).values()) == {0}


def test_a_rider_out_of_patience_takes_any_allowed_ride():
    rank = Rank(AHEAD, matching={"wait_cost_per_minute": 0.01})
    for each in east(40, 0, 120):
        rank.wait(each.requested_at - rank.now)
        rank.do(Join(each))
    rank.join("hasty", 10, 8, patience_s=0)
    assert len(rank.ride_of("hasty").riders) == 2


@pytest.mark.parametrize("per_hour", [5, 100, 2000])
def test_the_pace_of_a_steady_stream_is_learnt(per_hour):
    pace, ratios = ArrivalRate(), []
    for at in np.random.default_rng(0).exponential(HOUR / per_hour, 400).cumsum():
        pace.observe(at)
        ratios.append(pace.per_second(at) * HOUR / per_hour)
    assert np.median(ratios[20:]) == pytest.approx(1, abs=0.5 if per_hour < 10 else 0.15)


def test_the_worth_of_waiting_for_one_sure_offer_is_the_known_one():
    left_s = np.array([0, 30, 120, 6000])
    worth = [worth_of_waiting(np.array([1000.0]), 1 / 60, 2.0, float(s)) for s in left_s]
    assert worth == pytest.approx((1000 - 2 * 60) * (1 - np.exp(-left_s / 60)))


@pytest.mark.parametrize("per_hour", [5, 60, 600])
def test_the_worth_of_waiting_is_near_that_of_the_best_stopping_rule(per_hour):
    offers, best = np.random.default_rng(0).normal(500, 600, 200), 0.0
    for _ in range(6000):
        best += 0.1 * (per_hour / HOUR * np.maximum(offers - best, 0).mean() - 2)
    assert worth_of_waiting(offers, per_hour / HOUR, 2.0, 600.0) == pytest.approx(best, rel=0.05)


def noisy_rules(model):
    settings = METERED.replace(matching={"policy": "lookahead"}, pricing={"model": model})
    return rules_with(district(noise=0.35, at=STARTS_AT - DAY), settings=settings)


def test_the_forecast_expects_no_pair_that_saves_too_little_to_pass_the_chance_test():
    allowed, expected = {}, {}
    for model in "expectation", "chance":
        rules = noisy_rules(model)
        sample = Pool(east(60, 0, 600), STARTS_AT, rules.settings, rules.model)
        pairs = np.column_stack(np.triu_indices(len(sample), 1))
        allowed[model] = np.mean(~np.isnan(sample.best(pairs)[0]))
        expected[model] = np.mean(DemandForecast(sample).rough.savings(sample)[*pairs.T] > 0)
    assert allowed["chance"] < 0.7 * allowed["expectation"]
    assert expected == pytest.approx(allowed, abs=0.15)


def test_no_ride_leaves_on_an_estimate_that_the_model_would_refuse():
    rules = noisy_rules("chance")
    rules = Rules(rules.settings.replace(sharing={"max_riders": 4}), rules.history)
    policy, chosen, waiting = rules.new_policy(), 0, []
    for each in east(80, 0, 3000):
        policy.observe(each)
        pool = Pool([*waiting, each], each.requested_at, rules.settings, rules.model)
        rides = policy.choose(Turn(pool, [len(waiting)], [], False))
        assert all(pool.fares.quote(order) for order in rides)
        chosen += len(rides)
        waiting = [x for i, x in enumerate(pool.riders) if not any(i in ride for ride in rides)]
    assert chosen > 10


def test_two_who_are_kept_apart_do_not_leave_on_the_last_turns_estimates():
    rules, twins = Rules(AHEAD), [rider("a", 15, 15), rider("b", 15, 15)]
    policy = rules.new_policy()
    for twin in twins:
        policy.observe(twin)
    pools = [Pool(twins, STARTS_AT, AHEAD, rules.model, apart) for apart in ([], [("a", "b")])]
    assert [len(policy.choose(Turn(pool, [1], [], False))) for pool in pools] == [1, 0]


def test_no_loop_is_compiled_again_after_the_warm_up_even_for_whole_seconds():
    warm_up()
    riders = [
        replace(each, requested_at=int(each.requested_at), patience_s=600) for each in RUSH[:20]
    ]
    assert simulate(riders, Rules(FOURS)).summary.shared
    loops = value_of_waiting._hold, rough_savings._estimate, small_routes._follow
    assert [len(loop.signatures) for loop in loops] == [1, 1, 1]


def test_a_fare_model_from_another_package_prices_the_rides():
    rules = Rules(FOURS)
    rules.model = SignedModel(FOURS, GridRouter(), DoubledTariff(FOURS))
    rides = simulate(RUSH[:20], rules).rides
    assert {ride.priced_by for ride in rides if len(ride.riders) > 1} == {"signed"}


def test_a_kept_price_is_reused_until_the_tariff_changes(monkeypatch):
    night = {"from": "00:00", "until": "23:00", "per_km": 4}
    rules = Rules(AHEAD.replace(tariff={"periods": [night]}))
    midnight = STARTS_AT - (STARTS_AT + 8 * HOUR) % DAY
    pair, prices, asked, best = decent_pair(0), KeptPrices(), [], Pool.best
    monkeypatch.setattr(Pool, "best", lambda *given: asked.append(given) or best(*given))
    pools = [Pool(pair, midnight + at, rules.settings, rules.model) for at in (-90, -1, 0)]
    savings = [prices.allowed(pool, sketch(pool)).savings.item() for pool in pools]
    assert savings[0] == savings[1] < savings[2]
    assert len(asked) == 2


@pytest.mark.parametrize(("size", "max_riders"), [(3, 4), (9, 2), (12, 4), (30, 3), (30, 4)])
@pytest.mark.parametrize("terms", ["plain", "dear time", "firm fares and fees", "one-way roads"])
def test_the_compiled_loop_finds_the_routes_that_the_batch_solver_does(size, max_riders, terms):
    pool = varied_pool(size, size, max_riders, terms)
    for promising in False, True:
        plain = sketch(pool, promising=promising)
        quick = sketch(pool, promising=promising, routes=small_routes.follow)
        assert quick.orders.tolist() == plain.orders.tolist()
        assert quick.savings == pytest.approx(plain.savings, nan_ok=True)
    assert len(plain) or size < 30


def test_a_pair_is_not_held_for_a_third_rider_whom_one_of_them_would_refuse():
    def wait_s(**limit):
        pair = [rider(name, 12, 0, RUSH_S, **limit) for name in "ab"]
        gone = [replace(each, patience_s=0) for each in east(120, 0, RUSH_S)]
        return waits(gone + pair, Rules(FOURS))["b"]

    assert wait_s(max_riders=2) == 0 < wait_s()
