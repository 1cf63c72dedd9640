"""The ways in which people write an address, and what is said when it can't be found."""

from pathlib import Path

import pytest

from taxishare.places.building.builder import build
from taxishare.places.city_map import CityMap
from taxishare.places.flat import km_apart
from tests.support.extracts import TOWN, Town

MAPS = Path(__file__).parents[2] / "data" / "maps"
CORNER = 40.753, -73.985
BLOCK_2 = "12 к2 улица Садовников", (55.7001, 37.506), True
CASES = {
    "house-letter-apart": [
        ("Finkenweg 11 a", "11a Finkenweg", (50.0501, 8.002), True),
        ("Finkenweg 11 B", "11b Finkenweg", (50.0501, 8.003), True),
        ("11-a Finkenweg", "11a Finkenweg", (50.0501, 8.002), True),
        ("Finken Weg Nr. 11 b", "11b Finkenweg", (50.0501, 8.003), True),
        ("Finkenweg 11 c", "11a Finkenweg", (50.0501, 8.002), False),
    ],
    "split-street-word": [
        ("Mühlbach Str. 35", "35 Mühlbachstraße", (50.0501, 8.002), True),
        ("Muehlbachstr 35", "35 Mühlbachstraße", (50.0501, 8.002), True),
        ("Kasselerstr. 35", "35 Kasseler Straße", (50.1301, 8.101), True),
        ("Mühlbach Str. 350", "Mühlbachstraße", (50.05, 8.01), False),
    ],
    "chain-branch": [
        ("Sleepwell Express Riverside", "Sleepwell Express (Riverside)", (40.805, -73.96), True),
        ("sleepwell express navy yard", "Sleepwell Express (Navy Yard)", (40.715, -73.96), True),
        ("Sleepwell Riverside", "Sleepwell Express (Riverside)", (40.805, -73.96), False),
        ("Sleepwell Express Airport", "Sleepwell Express (Downtown)", (40.7, -73.96), False),
    ],
    "street-corner": [
        ("41st St and 6th Ave", "West 41st Street & 6th Avenue", CORNER, True),
        ("6th Ave & W 41st St", "6th Avenue & West 41st Street", CORNER, True),
        ("41 st 6 ave", "West 41st Street & 6th Avenue", CORNER, True),
        ("corner of Sixth Avenue at 41st", "6th Avenue & West 41st Street", CORNER, True),
        ("41 & 6th ave", "West 41st Street & 6th Avenue", CORNER, True),
        ("6th Ave 41st St corner", "6th Avenue & West 41st Street", CORNER, True),
        ("41 6th ave", "41 6th Avenue", (40.7215, -74.004), True),
    ],
    "block-number": [
        ("Садовников 12к2", *BLOCK_2),
        ("Садовников 12 корпус 2", *BLOCK_2),
        ("ул. Садовников, д. 14", "14 улица Садовников", (55.7001, 37.509), True),
        ("улица Садовников, дом 12, корп. 2", *BLOCK_2),
    ],
    "hyphen-number": [
        ("4112 28th Ave", "41-12 28th Avenue", (40.7671, -73.9165), True),
        ("41-14 28th Ave", "41-12 28th Avenue", (40.7671, -73.9165), False),
        ("41 20 28 ave", "41-20 28th Avenue", (40.767, -73.916), True),
        ("4119 28th Ave", "41-20 28th Avenue", (40.767, -73.916), False),
    ],
    "number-in-range": [
        ("Koivukatu 11", "9-11 Koivukatu", (60.1601, 24.902), True),
        ("Koivukatu 9–11", "9-11 Koivukatu", (60.1601, 24.902), True),
        ("Koivukatu 10", "10 Koivukatu", (60.1601, 24.904), True),
    ],
    "address-without-street-tag": [
        ("7 rue des Aulnes", "7 Rue des Aulnes", (48.8501, 2.3005), True),
        ("7, r. des Aulnes", "7 Rue des Aulnes", (48.8501, 2.3005), True),
    ],
    "one-letter-street-word": [
        ("R. Amaro Teles, 2350", "Rua Amaro Teles", (-30.03, -51.19), False),
        ("Rua Amaro Teles, 2350", "Rua Amaro Teles", (-30.03, -51.19), False),
        ("R. Amaro Teles", "Rua Amaro Teles", (-30.03, -51.19), True),
        ("R. O. Prates", "Rua Olinda Prates", (-30.05, -51.19), True),
    ],
    "unspaced-script": [
        ("ミナモ", "ホテルミナモ新宿", (35.69, 139.7), True),
        ("ミナモホテル", "ホテルミナモ新宿", (35.69, 139.7), True),
        ("新宿みなも", "ホテルミナモ新宿", (35.69, 139.7), True),
    ],
}


@pytest.mark.parametrize("case", CASES)
def test_the_place_that_was_meant_is_first_and_is_exact_only_if_it_was_typed(tmp_path, case):
    build(MAPS / f"{case}.osm", tmp_path / "map")
    city = CityMap(tmp_path / "map")
    for query, name, point, is_exact in CASES[case]:
        first = next(city.search(query, *point, 50), None)
        assert first, query
        assert (query, first.name, first.is_exact) == (query, name, is_exact)
        assert km_apart(first.lat, first.lon, *point) < 0.005, query


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    town = Town(TOWN.lat, TOWN.lon)
    houses = {
        "Hill Street": ["90"],
        "Mill Street": ["12", "20-28"],
        "Park Avenue": ["200"],
        "Park Avenue South": ["10"],
        "West 42nd Street": ["11"],
        "East 42nd Street": ["300"],
        "28th Avenue": ["41-12", "41-45"],
    }
    for row, (street, numbers) in enumerate(houses.items()):
        town.way((0, 200 * row), (900, 200 * row), name=street, highway="residential")
        for at, number in enumerate(numbers):
            town.node(300 * at, 200 * row + 9, addr__street=street, addr__housenumber=number)
    town.way((450, 700), (450, 900), name="Broad Lane", highway="residential")
    town.way((600, 700), (600, 900), name="Avenue of Oaks", highway="residential")
    nameless = town.way((0, -500), (900, -500), name="Elm Walk", highway="residential")
    town.street(nameless, ("w", town.way((0, -490), (9, -490), addr__housenumber="5")))
    area = {"addr__quarter": "西新宿", "addr__neighbourhood": "二丁目"}
    town.node(0, -900, addr__block_number="8", addr__housenumber="1", **area)
    town.node(0, -1200, addr__suburb="Salmiya", addr__block="4", addr__housenumber="17")
    for at, name in enumerate(("Library Hotel", "Park Central Hotel", "Hilton Quay", "โรงแรมริมน้ำ")):
        town.node(2000, 300 * at, name=name, tourism="hotel")
    town.node(3000, 0, name="Restwell North", tourism="hotel", brand="Restwell", brand__zh="安睡")
    town.node(3000, 900, name="The Restwell Pier", tourism="hotel")
    town.node(4000, 0, name="Gudja Florist", shop="florist")
    town.node(5000, 0, name="中山路口饭店", tourism="hotel")
    folder = tmp_path_factory.mktemp("streets")
    build(town.save(folder / "town.osm.pbf"), folder / "map")
    city = CityMap(folder / "map")
    return lambda query: [(x.name, x.is_exact) for x in city.search(query, TOWN.lat, TOWN.lon, 50)]


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("24 Mill St", "20-28 Mill Street"),
        ("5 Elm Walk", "5 Elm Walk"),
        ("西新宿2-8-1", "西新宿二丁目8-1"),
        ("西新宿二丁目8番1号", "西新宿二丁目8-1"),
        ("Salmiya block 4, 17", "17 Salmiya Block 4"),
        ("Broad Ln / W 42nd", "Broad Lane & West 42nd Street"),
        ("ริมน้ำ", "โรงแรมริมน้ำ"),
        ("希尔顿酒店", "Hilton Quay"),
        ("the library hotel", "Library Hotel"),
        ("gudja flor", "Gudja Florist"),
    ],
)
def test_other_ways_to_write_a_place_are_plain_matches(found, query, name):
    assert found(query)[0] == (name, True)


def test_a_brands_foreign_name_on_one_hotel_finds_its_other_hotels(found):
    assert sorted(found("安睡")) == [("Restwell North", True), ("The Restwell Pier", True)]


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("12 Hill Street", "Hill Street"),
        ("10 Park Avenue", "Park Avenue"),
        ("11 E 42nd St", "East 42nd Street"),
        ("42 Broad Lane", "Broad Lane"),
        ("42 Avenue of Oaks", "Avenue of Oaks"),
    ],
)
def test_the_typed_street_comes_before_a_like_one_that_has_the_number(found, query, name):
    assert found(query)[0] == (name, False)


@pytest.mark.parametrize(
    "query",
    ["Libary Hotel", "Park Hotel", "Gudja", "25 Mill St", "43 28th Ave", "12 Mill St 2", "山中路"],
)
def test_what_leaves_out_or_changes_a_word_is_only_a_near_miss(found, query):
    assert {is_exact for _, is_exact in found(query)} == {False}


@pytest.mark.parametrize(
    "query",
    ["Y Hotel", "Corner Hotel", "Hilton Corner", "90 St", "the " * 10 + "library hotel inn"],
)
def test_no_word_is_passed_over_and_no_street_is_guessed_in_a_plain_match(found, query):
    assert [name for name, is_exact in found(query) if is_exact] == []


@pytest.mark.parametrize("query", ["Hotel Edison", "Yotel", "12 Ocean Street", "11 W 142nd St"])
def test_a_common_word_or_a_number_alone_offers_nothing(found, query):
    assert found(query) == []
