"""Where a place that is drawn as an outline is put."""

import pytest
import shapely

from taxishare.places.flat import km_apart
from tests.support.extracts import TOWN, Town, square

HORSESHOE = (0, 0), (90, 0), (90, 90), (70, 90), (70, 20), (20, 20), (20, 90), (0, 90), (0, 0)


@pytest.fixture
def town():
    return Town(TOWN.lat, TOWN.lon)


@pytest.fixture
def point_of(town, city_of):
    def find(query):
        first = next(city_of(town).search(query, town.lat, town.lon, 50))
        return first.lat, first.lon

    return find


def test_a_point_is_inside_a_horseshoe_and_outside_a_courtyard(town, point_of):
    town.way(*HORSESHOE, name="Horseshoe", building="yes")
    outer, inner = square(500, 0, 100), square(510, 10, 80)
    town.area(town.way(*outer[:3]), town.way(*outer[2:]), town.way(*inner), name="Cloister")
    for name, *rings in (("horseshoe", HORSESHOE), ("cloister", outer, inner)):
        shell, *holes = ([town.at(*corner) for corner in ring] for ring in rings)
        assert shapely.contains_xy(shapely.Polygon(shell, holes), *point_of(name))


def test_a_ring_road_and_an_outline_that_crosses_itself_are_put_on_their_lines(town, point_of):
    town.way(*square(0, 0, 400), name="Ring Road", highway="primary")
    town.way((900, 0), (990, 90), (990, 0), (900, 90), (900, 0), name="Bow", building="yes")
    assert km_apart(*point_of("ring road"), *TOWN.at(400, 400)) < 0.1
    assert km_apart(*point_of("bow"), *TOWN.at(945, 45)) < 0.07


def test_a_building_and_its_address_are_at_the_main_entrance(town, point_of):
    doors = [town.node(0, 50, entrance="service"), town.node(0, 40, entrance="yes")]
    main = town.node(90, 0, entrance="main")
    tags = {"name": "Grand", "tourism": "hotel", "addr__street": "Quay", "addr__housenumber": "1"}
    town.way((0, 0), main, (99, 0), (99, 99), (0, 99), *doors, (0, 0), **tags)
    assert point_of("grand") == point_of("1 quay") == pytest.approx(TOWN.at(90, 0), abs=1e-6)


def test_an_airport_is_at_its_own_passenger_terminal(town, point_of):
    town.way(*square(0, 0, 2000), name="Bay Airport", aeroway="aerodrome")
    town.way(*square(100, 100, 300), name="Cargo Terminal", aeroway="terminal")
    town.way(*square(1800, 1800, 100), aeroway="terminal")
    town.node(2200, 1850, name="Pier Heliport", aeroway="aerodrome")
    assert point_of("bay airport") == pytest.approx(TOWN.at(1850, 1850), abs=1e-6)
    assert point_of("pier heliport") == pytest.approx(TOWN.at(2200, 1850), abs=1e-6)
