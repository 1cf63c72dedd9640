"""Rules of real cities' tariffs, each in the form that was met and in another."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import numpy as np
import pytest
from pydantic import ValidationError

import taxishare
from taxishare.fares.settled_legs import settled_trips
from taxishare.fares.tariff import MeteredTariff
from taxishare.routing.router import Legs
from taxishare.simulation.plan import plan
from taxishare.wiring import Rules
from tests.support.history import METERED, MONDAY_NOON, district, points, rules_with
from tests.support.pools import on_roads
from tests.support.riders import CITY, rider
from tests.support.terminals import EXAMPLES, ROOT

CASES = ROOT / "tests" / "data" / "cases"
PLAIN = CITY.replace(tariff={"base": 4, "per_km": 2}, routing={"circuity": 1})
NORTH = points([(-5, 15), (5, 15), (5, 50), (-5, 50)]).tolist()


def rides_of(case):
    return taxishare.plan(CASES / case / "r.csv", CASES / case / "t.toml").rides


def solo_fares(rides):
    return {stop.id: float(stop.solo_fare) for ride in rides for stop in ride.riders}


def quote(*riders, when="2015-11-02T12:00", settings=PLAIN, **tariff):
    at = datetime.fromisoformat(when).replace(tzinfo=settings.terminal.zone).timestamp()
    fares = Rules(settings.replace(tariff=tariff)).model.price(riders, at)
    return fares.quote(tuple(range(len(riders))))


def north(km, **asks):
    return rider(str(km), 0, km, **asks)


def test_chicago_charges_for_further_passengers_and_half_as_much_again_to_the_suburbs():
    rides = rides_of("tariff-extras")
    assert solo_fares(rides) == {"three": 22.75, "one": 21.25, "suburb": 50.88}
    (shared,) = (ride for ride in rides if len(ride.riders) > 1)
    assert shared.total_fare == Decimal("23.25")
    stops = {stop.id: stop for stop in shared.riders}
    assert (stops["three"].extra, stops["one"].extra) == (Decimal("1.50"), 0)
    assert abs(stops["three"].fare - stops["one"].fare - Decimal("1.50")) <= Decimal("0.01")


@pytest.mark.parametrize(
    ("second", "tariff", "fee"),
    [
        ({"bags": 3}, {"bag_fees": [0, 2]}, 400),
        ({}, {"zones": [{"zone": NORTH, "surcharges": {"tunnel": 7}}]}, 700),
        ({}, {"zones": [{"zone": NORTH, "multiplier": 1.5}]}, 2200),
    ],
)
def test_a_fee_that_one_rider_causes_is_theirs(second, tariff, fee):
    riders = north(10), north(20, **second)
    without, with_it = quote(*riders).shares, quote(*riders, **tariff).shares
    assert [share.fare for share in with_it] == [without[0].fare, without[1].fare + fee]
    assert with_it[1].solo_fare == without[1].solo_fare + fee
    assert [share.extra for share in with_it] == [0, fee]


def test_riders_to_one_zone_pay_its_toll_once_and_divide_it():
    zones = [{"zone": NORTH, "surcharges": {"tunnel": 7}}]
    riders = north(10), north(16), north(20, bags=1)
    shared = quote(*riders, zones=zones, bag_fees=[1])
    assert [share.expected_meter for share in shared.shares] == [2500, 4400, 5200]
    assert [share.extra for share in shared.shares] == [0, 350, 450]


def test_a_percentage_by_the_hour_is_on_the_meter_and_not_on_surcharges():
    evening = {"from": "18:00", "until": "24:00", "multiplier": 1.25}
    tariff = {"periods": [evening], "surcharges": {"airport": 6}}
    times = ("02T17:59", "02T18:00", "02T23:59", "03T00:00")
    totals = [quote(north(10), when=f"2015-11-{time}", **tariff).total for time in times]
    assert totals == [3000, 3600, 3600, 3000]


def test_history_is_quoted_with_multipliers_and_fees_and_learns_without_them():
    extras = {"multiplier": 1.5, "bag_fees": [2], "surcharges": {"airport": 6}}
    settings, riders = METERED.replace(tariff=extras), [rider("a", 10, 0, bags=1)]
    plain, full = (
        rules_with(district(), settings=each).model.price(riders, MONDAY_NOON).quote((0,)).shares[0]
        for each in (METERED, settings)
    )
    expected = np.array([plain.fare, *plain.likely_fare]) * 1.5 + 800
    assert (full.fare, *full.likely_fare) == pytest.approx(expected, abs=2)
    ride = points([(10, 0)]), [5300], MONDAY_NOON, [None]
    learnt = settled_trips(settings, MeteredTariff(settings), *ride, loads=[riders[0].load])
    assert learnt.fare.tolist() == [30]


def test_a_settled_leg_is_learnt_without_its_stop_and_without_its_door():
    settings = METERED.replace(tariff={"per_minute": 0.5}, sharing={"stop_minutes": 2})
    stops, at = points([(10.0123, 0.0234), (12.0345, 1.0456)]), MONDAY_NOON
    ride = stops, [3000, 3900], at, [at + 1200, at + 1800], at
    learnt = settled_trips(settings, MeteredTariff(settings), *ride)
    assert learnt.minutes.tolist() == [20, 8]
    assert learnt.fare == pytest.approx([30, 3 + 9 - 1], abs=0.01)
    assert learnt.dropoff.tolist() == stops.round(3).tolist() != stops.tolist()
    assert learnt.pickup[1].tolist() == learnt.dropoff[0].tolist()


def test_new_years_day_has_no_weekday_peak():
    assert solo_fares(rides_of("holiday")) == {"a": 23.10}


@pytest.mark.parametrize(
    ("when", "total"),
    [("2025-07-03T23:00", 2400), ("2025-07-04T01:00", 2400), ("2025-07-05T01:00", 2700)],
)
@pytest.mark.parametrize(
    "holidays", [{"dates": ["2025-07-04"]}, {"country": "US", "subdivision": "IL"}]
)
def test_a_holidays_night_runs_on_past_midnight(holidays, when, total):
    night = {"days": ["holiday"], "from": "22:00", "until": "06:00", "surcharges": {"night": 3}}
    assert quote(north(10), when=when, periods=[night], holidays=holidays).total == total


def test_christmas_costs_more_from_its_eve_and_other_holidays_do_not():
    case = CASES / "dated-period"
    fares = solo_fares(taxishare.simulate(case / "r.csv", case / "t.toml").rides)
    assert fares == {"may-day": 60, "ordinary": 50, "eve": 54, "christmas": 64}


def test_two_parties_that_fill_a_large_taxi_are_quoted_its_higher_rate():
    (ride,) = rides_of("multiplier-by-passengers")
    assert ride.expected_meter == 66
    assert [(stop.solo_fare, stop.fare) for stop in ride.riders] == [(44, 33), (44, 33)]


VAN = {"min_passengers": 4, "base": 6, "per_km": 3, "surcharges": {"van": 1}, "multiplier": 1.1}


def test_any_rate_may_depend_on_the_passengers_and_holds_for_the_whole_ride():
    shared = quote(north(10, party=2), north(11, party=2), periods=[VAN])
    assert [share.solo_fare for share in shared.shares] == [2400, 2600]
    assert [share.expected_meter for share in shared.shares] == [3960 + 100, 4290 + 100]
    assert quote(north(10, party=4), periods=[VAN]).total == 4060


def test_parties_are_not_matched_where_the_higher_rate_eats_their_saving():
    settings = PLAIN.replace(tariff={"periods": [{"min_passengers": 4, "multiplier": 2}]})
    sizes = [
        [
            len(ride.riders)
            for ride in plan([north(10, party=2), north(11, party=n)], Rules(settings)).rides
        ]
        for n in (1, 2)
    ]
    assert sizes == [[2], [1, 1]]


def test_history_is_quoted_at_the_higher_rate_and_does_not_learn_it():
    settings = METERED.replace(
        tariff={"periods": [{"min_passengers": 4, "surcharges": {"van": 5}}]}
    )
    riders = [rider("a", 10, 0, party=2), rider("b", 10.2, 0, party=2)]
    usual, higher = (
        rules_with(district(), settings=each).model.price(riders, MONDAY_NOON).quote((0, 1))
        for each in (METERED, settings)
    )
    assert higher.trips > 0
    assert [x.solo_fare for x in higher.shares] == [x.solo_fare for x in usual.shares]
    assert higher.shares[1].expected_meter == usual.shares[1].expected_meter + 500

    ride = settings, MeteredTariff(settings), points([(10, 0)]), [3000], MONDAY_NOON, [None]
    assert [len(settled_trips(*ride, loads=[(party, 0, 0)])) for party in (3, 4)] == [1, 0]


def test_hong_kongs_tick_changes_with_the_band():
    assert list(solo_fares(rides_of("step-per-band")).values()) == [57.4, 94.8, 166.3, 257.3]


def test_a_step_begun_before_a_band_is_whole_and_the_next_count_goes_on_across_stops():
    bands = [{"from_km": 4.2, "per_km": 1, "step": 3}, {"from_km": 20, "per_km": 1, "step": 0}]
    shared = quote(north(10), north(11), north(22), step=5, bands=bands)
    assert [share.expected_meter for share in shared.shares] == [2000, 2300, 3400]


def test_tokyo_takes_a_tenth_off_the_part_above_9000_yen():
    tokyo = PLAIN.replace(terminal={"currency": "JPY"})
    rates = {"base": 500, "base_km": 1.096, "per_km": 392.1568, "step": 100}
    discounts = [{"above": 9000, "share": 0.1}]
    totals = [
        quote(north(km), settings=tokyo, discounts=discounts, **rates).total for km in (20, 40)
    ]
    assert totals == [8000, 15_120]


def test_each_discount_holds_up_to_the_next():
    discounts = [{"above": 20, "share": 0.1}, {"above": 30, "share": 0.5}]
    assert quote(north(20), discounts=discounts).total == 2000 + 900 + 700


def test_swiss_shares_are_multiples_of_five_centimes_that_add_up():
    (ride,) = rides_of("cash")
    assert [str(stop.fare) for stop in ride.riders] == ["17.55", "23.65"]
    assert ride.total_fare == ride.expected_meter == Decimal("41.20")


@pytest.mark.parametrize(("km", "total"), [(10.24, 2400), (10.25, 2500)])
def test_a_meter_between_two_coins_goes_to_the_nearer_and_a_half_goes_up(km, total):
    assert quote(north(km), settings=PLAIN.replace(pricing={"cash_unit": 1})).total == total


@pytest.mark.parametrize(
    ("tariff", "cause"),
    [
        ({"holidays": {"country": "Narnia"}}, "no holidays are known for 'Narnia'"),
        ({"holidays": {"country": "ZZ"}}, "no holidays are known for 'ZZ'"),
        ({"holidays": {"country": "US", "subdivision": "XX"}}, "'XX' is not a subdivision"),
        ({"holidays": {"dates": [20250101]}}, "must be a date such as"),
        ({"periods": [{"days": ["holiday"], "base": 5}]}, "holidays needs a country or dates"),
        ({"zones": [{"zone": NORTH}]}, "must have surcharges, or a multiplier"),
        ({"discounts": [{"above": 9, "share": 0.1}] * 2}, "each above must be greater"),
    ],
)
def test_a_rule_that_could_not_be_meant_is_refused(tariff, cause):
    with pytest.raises(ValidationError, match=cause):
        PLAIN.replace(tariff=tariff)


@pytest.mark.parametrize(
    ("example", "place", "when", "low", "high"),
    [
        ("chicago", (41.882, -87.628), "2025-01-08T12:00", 45, 60),
        ("chicago", (41.786, -88.147), "2025-01-08T12:00", 80, 100),
        ("hong-kong", (22.297, 114.172), "2025-01-08T12:00", 240, 300),
        ("singapore", (1.304, 103.832), "2025-01-01T08:00", 25, 30),
        ("singapore", (1.304, 103.832), "2025-01-01T10:00", 30, 35),
        ("singapore", (1.304, 103.832), "2025-01-08T17:00", 33, 37),
        ("singapore", (1.304, 103.832), "2025-01-08T08:00", 30, 35),
    ],
)
def test_the_example_terminals_quote_their_cities(example, place, when, low, high):
    settings = taxishare.load_settings(EXAMPLES / f"{example}.toml")
    alone = replace(north(1), lat=place[0], lon=place[1])
    assert low <= quote(alone, when=when, settings=settings).total / 100 <= high


def test_legs_between_stops_have_their_own_circuity_and_speed():
    routing = {"circuity": 1.2, "speed_kmh": 60, "onward_circuity": 1.5, "onward_speed_kmh": 30}
    shared = quote(north(20), north(22), settings=PLAIN.replace(routing=routing))
    assert shared.km == pytest.approx(24 + 3)
    assert (shared.shares[1].solo_minutes, shared.shares[1].minutes) == pytest.approx((26.4, 30))


class LongWayRound:
    """It is 5 km to the first stop and 2 km on to the second, but 8 km straight there."""

    def __init__(self, direct_minutes):
        self._direct_minutes = direct_minutes

    def legs(self, origins, destinations, at):
        km = np.rint(abs(destinations - origins)[..., 0] * 111.2)
        return Legs(np.where(km == 7, 8, km), np.where(km == 7, self._direct_minutes, km), "osrm")


@pytest.mark.parametrize(("direct_minutes", "alone"), [(8, (7, 7, 1800)), (6, (8, 6, 2000))])
def test_a_way_through_earlier_stops_that_is_shorter_and_quicker_is_the_trip_alone(
    direct_minutes, alone
):
    fares = on_roads(LongWayRound(direct_minutes), PLAIN).price([north(5), north(7)], 0)
    shared = fares.quote((0, 1))
    second = shared.shares[1]
    assert (second.solo_km, second.solo_minutes, second.solo_fare) == alone
    assert second.minutes == 7
    assert fares.assess(np.array([[0, 1]])).saving[0] == 1400 + alone[2] - shared.total


def test_no_saving_is_promised_on_the_strength_of_the_long_way_round():
    settings = PLAIN.replace(sharing={"min_saving": 7.5})
    fares = on_roads(LongWayRound(8), settings).price([north(5), north(7)], 0)
    assert fares.quote((0, 1)) is None
    assert np.isnan(fares.assess(np.array([[0, 1]])).saving[0])
