import numpy as np
import pytest

from taxishare.domain import gcj02
from taxishare.domain.errors import TaxishareError
from taxishare.files.options import ReadOptions
from taxishare.files.requests import read_requests
from taxishare.files.settings import load_settings
from taxishare_cli.doctor.settings import check_settings
from taxishare_notifier.pages.places import Places
from tests.support.command import taxishare
from tests.support.extracts import TOWN, harbour_town
from tests.support.terminals import TERMINALS

GATE = TOWN.at(-4000, 4000)
TABLE = f"id,name,lat,lon\n7,Conference Gate,{GATE[0]},{GATE[1]}\n"


@pytest.fixture
def config_of(tmp_path):
    def make(table=None, terminal=""):
        extract, add = harbour_town().save(tmp_path / "town.osm.pbf"), []
        if table:
            (tmp_path / "own.csv").write_text(table, encoding="utf-8")
            add = ["--add", tmp_path / "own.csv"]
        # Its name says that it is a table, and its content says otherwise.
        assert taxishare("places", "build", extract, "--out", tmp_path / "map.csv", *add).code == 0
        text = (TERMINALS / "wuxi.toml").read_text(encoding="utf-8")
        text = text.replace("[terminal]", f'[terminal]\nplaces = "map.csv"\n{terminal}')
        (tmp_path / "town.toml").write_text(text, encoding="utf-8")
        return tmp_path / "town.toml"

    return make


def find(text, config):
    return taxishare("places", "find", text, "--config", config, "--json").json["places"]


def test_find_gives_what_the_riders_search_gives(config_of):
    config = config_of(terminal="service_radius_km = 20")
    hotel = find("melisande", config)[0]
    assert (hotel["lat"], hotel["lon"]) == pytest.approx(TOWN.at(1000, 20), abs=1e-6)
    said = taxishare("places", "find", "melisande", "--config", config).out
    assert said.startswith("Hôtel Mélisande (5th Avenue, Old Quarter): 31.586")
    assert find("faraway", config) == []
    assert find("31.6, 120.3", config)[0]["name"] == "31.60000, 120.30000"


def test_find_sets_near_misses_apart(config_of):
    config = config_of()
    said = taxishare("places", "find", "hotel melsande", "--config", config).out
    assert said.startswith("Nothing matched exactly. Near misses:\n  Hôtel Mélisande")
    assert [find(x, config)[0]["exact"] for x in ("hotel melsande", "melisande")] == [False, True]


def test_a_name_is_not_repeated_beside_itself(config_of):
    config = config_of()
    assert find("wanda plaza", config)[0]["detail"].startswith("Wanda Plaza")
    shown = find("union terminal exit 7", config)[0]
    assert f"{shown['name']} {shown['detail']}".count("Union Terminal") == 1


def test_an_added_table_is_offered_first_and_searched_with_the_map(config_of):
    lat, lon = TOWN.at(1050, 20)
    config = config_of(f"{TABLE}8,Hôtel Mélisande,{lat},{lon}\n")
    assert [place["name"] for place in find("", config)] == ["Conference Gate", "Hôtel Mélisande"]
    assert find("confrence", config)[0]["name"] == "Conference Gate"
    assert [place["lon"] for place in find("hotel melisande", config)][:1] == [lon]
    assert [place["name"] for place in find("melisande", config)].count("Hôtel Mélisande") == 1


@pytest.mark.parametrize("name", ["Hôtel Mélisande", "350 5th Avenue", "Conference Gate"])
def test_at_a_gcj02_terminal_the_driver_reads_what_the_rider_chose(config_of, name):
    places = Places(load_settings(config_of(TABLE, 'coordinates = "gcj02"')))
    chosen = places.search(name)[0]
    where = places.whereabouts(*gcj02.to_wgs84(np.array([chosen.lat, chosen.lon])).tolist())
    assert (where.place, where.at_place) == (name, True)


def test_zones_in_a_file_are_those_of_the_added_table(config_of, tmp_path, caplog):
    (tmp_path / "requests.csv").write_text("id,DOLocationID\na,7\n")

    def read(config):
        return read_requests(tmp_path / "requests.csv", load_settings(config), ReadOptions())

    (rider,) = read(config_of(TABLE)).riders
    assert (rider.lat, rider.lon) == pytest.approx(GATE)
    with pytest.raises(TaxishareError, match="holds zones"):
        read(config_of())
    assert "places build --add" in caplog.text


def test_the_doctor_counts_a_maps_places_and_sees_its_damage(config_of, tmp_path):
    config = config_of()
    assert "places in reach" in str(check_settings([config])[1][-1])
    (tmp_path / "map.csv").write_bytes((tmp_path / "map.csv").read_bytes()[:-1])
    assert "it is damaged" in str(check_settings([config])[1][-1])


def test_a_build_overwrites_only_a_map_file(tmp_path):
    extract = harbour_town().save(tmp_path / "town.osm.pbf")
    ran = taxishare("places", "build", extract, "--out", extract)
    assert (ran.code, "overwrite what is not a map file" in ran.err) == (2, True)
