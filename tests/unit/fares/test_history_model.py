from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from taxishare.fares.settlement import planned_fare, settle
from taxishare.history.rows import take
from tests.support.history import (
    CIRCUITY,
    METERED,
    MINUTES_A_KM,
    MONDAY_NOON,
    PER_KM,
    district,
    joint_records,
    points,
    rules_with,
    trips,
)
from tests.support.riders import rider

PAST = district()
PLACES = [(9, 0), (10, 1), (11, -1), (12, 2), (13, -2), (9, 2.5), (12, 2), (20, 0), (-9, 0)]


def priced(places, *tables, **changes):
    riders = [rider(str(number), *place) for number, place in enumerate(places)]
    return rules_with(*tables, settings=METERED.replace(**changes)).model.price(riders, MONDAY_NOON)


@pytest.mark.parametrize("model", ["expectation", "chance"])
@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_quote_agrees_with_the_screen_and_keeps_every_promise(model, size):
    pricing = {"model": model, "value_of_time_per_minute": 0.3, "first_drop_factor": 1.1}
    fares = priced(PLACES, PAST, pricing=pricing)
    orders = np.array(list(permutations(range(len(PLACES)), size)))
    savings = fares.assess(orders).saving
    allowed, refused = np.flatnonzero(savings > 0), np.flatnonzero(np.isnan(savings))
    assert len(allowed) > 5
    assert all(fares.quote(tuple(order)) is None for order in orders[refused[::17]])
    for row in allowed[:60]:
        quote = fares.quote(tuple(orders[row]))
        assert sum(share.solo_fare for share in quote.shares) - quote.total == savings[row]
        for share in quote.shares:
            cost = share.fare + 30 * max(share.minutes - share.solo_minutes, 0)
            assert share.fare >= 1
            assert share.solo_fare - cost >= max(200, 0.1 * share.solo_fare) - 1e-6
        if quote.priced_by == "chance":
            assert 0.99 <= quote.chance_all_gain <= min(s.chance_of_gain for s in quote.shares)


def test_a_ride_is_priced_alike_whoever_else_waits_and_however_trips_were_loaded():
    in_a_crowd = priced(PLACES, PAST)
    in_a_crowd.assess(np.array(list(permutations(range(len(PLACES)), 2))))
    halves = take(PAST, slice(None, None, -2)), take(PAST, slice(None, None, 2))
    quote = priced([PLACES[1], PLACES[3]], *halves).quote((0, 1))
    assert quote.priced_by == "chance"
    assert quote == in_a_crowd.quote((1, 3))


@pytest.mark.parametrize(
    "places",
    [[(9, 0), (12, 2.5)], [(9, -1), (10, 2), (13, 0)], [(9, -2), (9, 1), (11, 2), (13, 0)]],
)
def test_riders_really_gain_together_about_as_often_as_was_stated(places):
    settings, random = METERED.replace(pricing={"service_level": 0.95}), np.random.default_rng(0)
    riders = [replace(rider(str(n), *at), max_detour_share=None) for n, at in enumerate(places)]

    def charges(vectors):
        luck = np.exp(random.normal(-0.045, 0.3, (500, len(vectors))))
        return 100 * PER_KM * CIRCUITY * np.hypot(*np.transpose(vectors)) * luck

    # The chance allows for the estimate's own error, so it is true over many histories.
    stated, observed = [], []
    for seed in range(12):
        model = rules_with(district(noise=0.3, seed=seed), settings=settings).model
        if quote := model.price(riders, MONDAY_NOON).quote(tuple(range(len(places)))):
            alone = 300 + charges(places)
            meters = np.column_stack([alone[:, 0], charges(np.diff(places, axis=0))]).cumsum(axis=1)
            shares = [share.meter_share for share in quote.shares[:-1]]
            paid = np.array(
                [
                    settle([*map(planned_fare, row, shares)], row[-1])
                    for row in meters.astype(int).tolist()
                ]
            )
            stated.append(quote.chance_all_gain)
            observed.append((paid < alone).all(axis=1).mean())
    assert len(stated) > 6
    assert np.mean(observed) == pytest.approx(np.mean(stated), abs=0.02)


def test_likely_minutes_hold_nine_arrivals_in_ten_at_every_stop():
    places, random, held = [(10, 0), (12, 1)], np.random.default_rng(0), []
    usual = MINUTES_A_KM * CIRCUITY * np.hypot(*np.diff([(0, 0), *places], axis=0).T)
    real = (usual * np.exp(random.normal(-(0.15**2) / 2, 0.15, (2000, 2)))).cumsum(axis=1)
    for seed in range(4):
        quote = priced(places, district(seed=seed), pricing={"charge": "firm"}).quote((0, 1))
        low, high = np.array([share.likely_minutes for share in quote.shares]).T
        held.append(((low <= real) & (real <= high)).mean(axis=0))
    assert np.mean(held, axis=0) == pytest.approx([0.9, 0.9], abs=0.05)


def test_a_risky_pair_shares_by_expectation_but_not_by_chance():
    places, past = [(9, -1), (11, 2.5)], district(noise=0.35)
    quote = priced(places, past, pricing={"model": "expectation"}).quote((0, 1))
    first, second = quote.shares
    assert first.fare / second.fare == pytest.approx(first.solo_fare / second.solo_fare, abs=1e-3)
    assert first.meter_share == round(first.fare / first.solo_fare, 8)
    assert second.likely_fare[0] < second.fare < second.likely_fare[1]
    assert quote.chance_all_gain < 0.99
    assert priced(places, past).quote((0, 1)) is None


def test_two_riders_to_one_hotel_pay_for_no_second_leg():
    quote = priced([(10, 0), (10, 0)], trips()).quote((0, 1))
    assert quote.total == quote.shares[0].solo_fare
    assert quote.priced_by == "chance"


def test_a_lone_rider_gets_a_range_on_the_whole_meter():
    plain = priced([(10, 0)], PAST).quote((0,))
    (share,) = priced([(10, 0)], PAST, tariff={"surcharges": {"tax": 5}}).quote((0,)).shares
    assert share.fare == plain.total + 500
    assert share.likely_fare[0] < share.fare < share.likely_fare[1]
    assert (share.chance_of_gain, plain.routed_by, plain.trips) == (None, "history", 32)


@pytest.mark.parametrize("past", [(), (PAST,), (trips(1),)], ids=["none", "elsewhere", "one trip"])
def test_where_history_is_silent_riders_share_by_the_tariff(past):
    places = [(-9, 0), (-11, 1)]
    quote = priced(places, *past).quote((0, 1))
    assert quote == priced(places, pricing={"model": "fixed"}).quote((0, 1))
    assert (quote.priced_by, quote.trips, quote.chance_all_gain) == ("fixed", 0, None)


def test_no_chance_is_stated_when_history_lacks_the_leg_between_the_stops():
    quote = priced([(10, 0), (11, 0)], trips()).quote((0, 1))
    assert (quote.priced_by, quote.routed_by, quote.trips) == ("expectation", "straight", 64)
    assert quote.chance_all_gain is None
    assert (quote.shares[1].likely_fare, quote.shares[1].likely_minutes) == (None, None)


def test_a_guessed_leg_costs_no_less_than_the_citys_legs_of_its_length():
    onward = priced([(11, 0), (11, 9)], PAST).onward(np.array(0), np.array(1))
    assert onward.fare == pytest.approx(100 * PER_KM * CIRCUITY * 9, rel=0.1)


def with_a_flat_zone(places, *past, fare=52, further_stops="restart", **changes):
    zone = points([(9.5, -3), (9.5, 3), (12.5, 3), (12.5, -3)]).tolist()
    tariff = {"flat_fares": [{"fare": fare, "zone": zone, "further_stops": further_stops}]}
    return priced(places, *past, tariff=tariff, **changes)


def test_a_flat_fare_is_the_tariffs_whatever_history_says():
    fares = with_a_flat_zone([(10, 0), (10, 0)], PAST)
    assert (fares.quote((0,)).total, fares.quote((0,)).priced_by) == (5200, "fixed")
    assert [share.likely_fare for share in fares.quote((0, 1)).shares] == [(2600, 2600)] * 2


@pytest.mark.parametrize(("further_stops", "flag_fall"), [("restart", 300), ("continue", 0)])
def test_beyond_a_flat_fare_history_prices_the_legs_and_the_ride_is_firm(further_stops, flag_fall):
    places, firm = [(8.5, 0), (10, 0), (12, 0)], {"charge": "firm"}
    changes = {"further_stops": further_stops, "pricing": firm}
    quote = with_a_flat_zone(places, district(noise=0), **changes).quote((0, 1, 2))
    assert (quote.charge, quote.priced_by, quote.chance_all_gain) == ("firm", "chance", 0.999)
    per_km = 100 * PER_KM * CIRCUITY
    meters = [300 + 8.5 * per_km, 5200, 5200 + flag_fall + 2 * per_km]
    assert [share.expected_meter for share in quote.shares] == pytest.approx(meters, abs=25)
    assert all(share.likely_minutes for share in quote.shares)


def test_a_flat_fare_does_not_take_back_a_higher_reading():
    fares = with_a_flat_zone([(9, 0), (10, 0)], PAST, fare=25, pricing={"model": "expectation"})
    first, second = fares.quote((0, 1)).shares
    assert second.expected_meter == first.expected_meter > second.solo_fare == 2500


def test_by_the_meter_only_the_legs_beyond_a_flat_fare_are_uncertain():
    first, last = with_a_flat_zone([(10, 0), (12, 0)], PAST).quote((0, 1)).shares
    assert first.likely_fare == (first.fare, first.fare)
    low, high = last.likely_fare
    # The leg costs 7.00, and one in ten differs from that by a quarter.
    assert high - low == pytest.approx(350, rel=0.3)


def test_a_leg_beyond_a_flat_fare_that_history_lacks_goes_by_the_meter():
    places, firm = [(10, 0), (12, 0)], {"charge": "firm"}
    quote = with_a_flat_zone(places, trips(), pricing=firm).quote((0, 1))
    by_tariff = with_a_flat_zone(places, pricing={"model": "fixed"}).quote((0, 1))
    assert (quote.charge, quote.chance_all_gain, quote.total) == ("meter", None, by_tariff.total)


def test_no_likely_minutes_are_told_from_trips_that_have_no_durations():
    untimed = replace(PAST, minutes=np.full(len(PAST), np.nan))
    quote = priced([(10, 0), (11, 0)], untimed, pricing={"value_of_time_per_minute": 0.1}).quote(
        (0, 1)
    )
    assert quote.priced_by == "chance"
    assert [share.likely_minutes for share in quote.shares] == [None, None]


def test_distance_that_a_flag_fall_includes_is_still_paid_between_stops():
    def onward(**tariff):
        return priced([(10, 0), (13, 0)], PAST, tariff=tariff).onward(np.array(0), np.array(1)).fare

    assert onward(base_km=3) - onward() == pytest.approx(600, abs=2)


def test_joint_records_go_before_single_trips_for_their_own_pair_and_order():
    records = joint_records((10, 0), (11, 0), [(50, 60, 66)] * 12, [(20, 22, 3)] * 12)
    fares = priced([(10, 0.1), (11, 0)], PAST, records)
    quote = fares.quote((0, 1))
    assert [(share.solo_fare, share.fare) for share in quote.shares] == [(5000, 3000), (6000, 3600)]
    assert quote.trips == 12
    assert fares.quote((1, 0)).trips > 12
