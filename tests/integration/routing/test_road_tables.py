"""What is asked of OSRM, and what is believed of its answers."""

import json

import httpx
import numpy as np
import pytest

from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Request
from taxishare.rank.admission import admit, check_road
from taxishare.simulation.plan import plan
from taxishare.wiring import Rules
from tests.support.osrm import AIRPORT, AT_SEA, MDINA, SLIEMA, VALLETTA, towns


def riders_to(places, settings):
    requests = (Request(id=str(n), lat=lat, lon=lon) for n, (lat, lon) in enumerate(places))
    return [admit(request, 0, settings) for request in requests]


def planned(places, settings):
    return plan(riders_to(places, settings), Rules(settings))


def drop_orders(outcome):
    return [[stop.id for stop in ride.riders] for ride in outcome.rides]


def test_a_leg_is_the_route_that_osrm_would_drive(malta, osrm_url):
    url = f"{osrm_url}/route/v1/driving/14.4955,35.8497;14.4028,35.8833"
    route = httpx.get(url, trust_env=False, timeout=30).json()["routes"][0]
    leg = Rules(malta).router.legs(AIRPORT, MDINA, 0)
    assert leg.km == pytest.approx(route["distance"] / 1000, rel=0.01)
    assert leg.minutes == pytest.approx(route["duration"] / 60, rel=0.01)


def test_100_riders_and_the_terminal_are_asked_for_in_tiles_of_100_points(malta, front):
    outcome = planned(towns(100), malta)
    assert outcome.summary.riders == 100
    assert outcome.summary.shared > 80
    assert {ride.routed_by for ride in outcome.rides} == {"osrm"}
    assert max(map(sum, front.shapes)) == 100


def test_a_table_that_the_server_finds_too_big_is_split(malta, front):
    places = towns(101)
    whole = Rules(malta.replace(routing={"max_points": 300})).router.legs(
        places[:, None], places, 0
    )
    assert front.shapes == [(101, 101), (51, 101), (50, 101)]
    tiled = Rules(malta).router.legs(places[:, None], places, 0)
    np.testing.assert_allclose(whole.km, tiled.km, rtol=0.01)


def test_a_new_rider_costs_one_row_and_one_column(malta, front):
    router, places = Rules(malta).router, towns(41)
    router.legs(places[:40, None], places[:40], 0)
    front.shapes.clear()
    router.legs(places[:, None], places, 0)
    assert front.shapes == [(1, 40), (40, 1)]


def test_many_legs_among_few_places_are_one_table_and_are_not_asked_twice(malta, front):
    router, places = Rules(malta).router, towns(30)
    start, end = np.random.default_rng(0).integers(0, 30, (2, 200_000))
    for _ in range(2):
        assert np.isfinite(router.legs(places[start], places[end], 0).km).all()
    assert front.shapes == [(30, 30)]


def test_a_rider_bound_for_the_open_sea_is_refused_by_name_and_the_others_go_on(malta):
    outcome = planned([VALLETTA, AT_SEA, SLIEMA], malta)
    assert [refusal.id for refusal in outcome.refused] == ["1"]
    assert outcome.summary.riders == 2
    with pytest.raises(RefusedError, match="no road"):
        check_road(*riders_to([AT_SEA], malta), Rules(malta).router, malta)


def test_how_far_a_point_may_be_from_a_road_is_a_setting(malta):
    assert not planned([AT_SEA], malta.replace(routing={"max_snap_m": 20_000})).refused


def test_one_null_among_20_riders_is_named_and_19_are_served(malta, front):
    places = towns(20)
    front.set_cells(None, places[7], distances=None, durations=None)
    outcome = planned(places, malta)
    assert [refusal.id for refusal in outcome.refused] == ["7"]
    assert outcome.summary.riders == 19


def test_a_rider_from_whom_no_road_leads_on_is_never_dropped_first(malta, front):
    assert drop_orders(planned([VALLETTA, SLIEMA], malta)) == [["0", "1"]]
    front.set_cells(VALLETTA, None, distances=None, durations=None)
    outcome = planned([VALLETTA, SLIEMA], malta)
    assert outcome.summary.riders == 2
    assert ["0", "1"] not in drop_orders(outcome)


def test_a_point_that_fails_the_whole_table_costs_only_its_own_rider(malta, front):
    places = towns(9)

    def spoil(reply, *sides):
        if np.isclose(np.vstack(sides), places[4], rtol=0, atol=1e-6).all(axis=1).any():
            return 400, json.dumps({"code": "NoSegment"})
        return None

    front.spoil = spoil
    outcome = planned(places, malta)
    assert [refusal.id for refusal in outcome.refused] == ["4"]
    assert {ride.routed_by for ride in outcome.rides} == {"osrm"}


@pytest.mark.parametrize("measure", ["distances", "durations"])
@pytest.mark.parametrize("cell", [-86.8, 0, None, float("inf")])
def test_a_cell_that_no_road_could_have_is_never_priced(malta, front, measure, cell):
    front.set_cells(None, SLIEMA, **{measure: cell})
    legs = Rules(malta).router.legs(np.array([AIRPORT, VALLETTA]), SLIEMA, 0)
    assert np.isnan([legs.km, legs.minutes]).all()
    outcome = planned([VALLETTA, SLIEMA], malta)
    assert (drop_orders(outcome), [refusal.id for refusal in outcome.refused]) == ([["0"]], ["1"])


@pytest.mark.parametrize("apart_degrees", [0, 0.00001])
def test_two_riders_to_the_same_hotel_share(malta, front, apart_degrees):
    other_door = MDINA + apart_degrees
    front.set_cells(MDINA, other_door, distances=0, durations=0)
    assert Rules(malta).router.legs(MDINA, other_door, 0).km == 0
    (ride,) = planned([MDINA, other_door], malta).rides
    assert ride.total_fare == min(stop.solo_fare for stop in ride.riders)


def test_a_ride_that_would_end_where_it_starts_has_no_route(malta, front):
    across_the_kerb = AIRPORT + 0.00001
    front.set_cells(AIRPORT, across_the_kerb, distances=0, durations=0)
    assert np.isnan(Rules(malta).router.legs(AIRPORT, across_the_kerb, 0).km)


@pytest.mark.parametrize(("short_from", "order"), [(VALLETTA, ["0", "1"]), (SLIEMA, ["1", "0"])])
def test_both_drop_orders_are_tried_when_one_way_is_twice_the_other(
    malta, front, short_from, order
):
    def spoil(reply, origins, destinations):
        km = [
            20 if np.allclose(o, AIRPORT) else 5 if np.allclose(o, short_from) else 10
            for o in origins
        ]
        reply["distances"] = [[1000 * leg] * len(destinations) for leg in km]
        reply["durations"] = [[60 * leg] * len(destinations) for leg in km]

    front.spoil = spoil
    outcome = planned([VALLETTA, SLIEMA], malta)
    assert (drop_orders(outcome), outcome.rides[0].km) == ([order], 25)
