import numpy as np
import pytest

from taxishare.domain import gcj02
from taxishare.domain.errors import TaxishareError
from taxishare.files.places import read_places
from taxishare.files.settings import load_settings
from taxishare_notifier.pages.maps import navigation_links
from taxishare_notifier.pages.places import Places
from tests.support.terminals import EXAMPLES, TERMINALS

WUXI = load_settings(TERMINALS / "wuxi.toml")
TABLE = """name,lat,lon
Old Café Plaza,31.5408,120.2575
Plaza Hotel,31.5607,120.2644
万达广场,31.5073,120.2991
Plaza of Paris,48.8566,2.3522
"""


@pytest.fixture
def places_of(tmp_path):
    def make(table=TABLE, **terminal):
        (tmp_path / "places.csv").write_text(table, encoding="utf-8")
        return Places(WUXI.replace(terminal={"places": str(tmp_path / "places.csv"), **terminal}))

    return make


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("plaza", ["Plaza Hotel", "Old Café Plaza"]),
        ("PLAZA, cafe", ["Old Café Plaza"]),
        ("万达", ["万达广场"]),
        ("paris", []),
    ],
)
def test_a_search_finds_served_places_by_any_of_their_words(places_of, query, names):
    assert [place.name for place in places_of().search(query)] == names


def test_a_tables_name_that_only_holds_the_typed_letters_is_a_near_miss(places_of):
    names = [f"West {tens}4th Street" for tens in (*range(1, 8), "")]
    places = places_of("name,lat,lon\n" + "".join(f"{x},31.56,120.26\n" for x in names))
    found = places.search("4th str")
    assert [place.exact for place in found] == [True] + [False] * 5
    assert found[0].name == "West 4th Street"


@pytest.mark.parametrize(
    "text",
    [
        "31.56075, 120.26447",
        "(31.56075 120.26447)",
        "120.26447,31.56075",
        "３１．５６０７５，１２０．２６４４７",
        "31°33'38.7\"N 120°15'52.1\"E",
        "geo:31.56075,120.26447?z=15",
    ],
)
def test_pasted_coordinates_are_read_in_the_usual_forms(text):
    assert [place.name for place in Places(WUXI).pasted(text)] == ["31.56075, 120.26447"]


def test_an_address_is_not_coordinates_and_a_far_point_is_not_served():
    places = Places(WUXI)
    assert [places.pasted(text) for text in ("350 5th Avenue", "7 11")] == [None, None]
    assert [places.pasted(text) for text in ("48.85, 2.35", "1e99, 1.5")] == [[], []]


def test_a_bad_table_stops_the_start_and_names_its_file_and_row(places_of):
    with pytest.raises(TaxishareError, match=r"places\.csv.*row 1"):
        places_of("name,lat,lon\nZoo,north,120.2\n")


def test_a_gcj02_table_names_riders_who_are_held_in_wgs84(places_of):
    places = places_of(coordinates="gcj02")
    (hotel,) = places.search("hotel")
    assert (hotel.lat, hotel.lon) == (31.5607, 120.2644)
    where = places.whereabouts(*gcj02.to_wgs84(np.array([hotel.lat, hotel.lon])))
    assert (where.place, where.at_place, where.zone) == ("Plaza Hotel", True, "sw")


def test_the_amap_link_asks_for_the_app():
    assert "callnative=1" in navigation_links(31.56, 120.26, WUXI.terminal)["amap"].split("&")


def test_navigation_is_in_gcj02_in_china_and_in_wgs84_elsewhere():
    held = gcj02.to_wgs84(np.array([31.5607, 120.2644]))
    assert "to=120.264400,31.560700" in navigation_links(*held, WUXI.terminal)["amap"]
    jfk = load_settings(TERMINALS / "jfk.toml").terminal
    assert navigation_links(40.758, -73.9855, jfk)["google"].endswith(
        "&travelmode=driving&destination=40.758000,-73.985500"
    )


@pytest.mark.parametrize("terminal", ["wuxi", "laguardia", "jfk"])
def test_an_example_terminal_serves_every_place_in_its_table(terminal):
    settings = load_settings(EXAMPLES / f"{terminal}.toml")
    places, rows = Places(settings), read_places(settings.terminal.places)
    assert len(rows) > 12
    assert all(places.destination(row.name, row.lat, row.lon) for row in rows)
