import bz2
import gzip
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import osmium
import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.places.building import extract as extracts
from taxishare.places.building.builder import build
from taxishare.places.city_map import CityMap
from tests.support.extracts import TOWN, Town


def flipped(data):
    at = len(data) // 2
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize("harm", [flipped, lambda x: x[:-50], lambda x: b"", lambda x: b"<html>"])
def test_a_broken_extract_is_refused_and_the_old_map_is_kept(extract, tmp_path, harm):
    broken, out = tmp_path / "broken.osm.pbf", tmp_path / "town.places"
    broken.write_bytes(harm(extract.read_bytes()))
    out.write_text("the old map")
    with pytest.raises(TaxishareError, match=r"broken\.osm\.pbf: it is damaged, cut short or not"):
        build(broken, out)
    assert (out.read_text(), sorted(tmp_path.iterdir())) == ("the old map", [broken, out])


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_OBJECTS"])
def test_an_oversized_extract_is_refused_with_the_remedy(extract, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(extracts, limit, 10)
    with pytest.raises(TaxishareError, match=r"past the limit of .*osmium extract"):
        build(extract, tmp_path / "town.places")


def _padded_pbf():
    """Blocks that each say that they unpack to 32 MiB."""
    blob = b"\x10\x80\x80\x80\x10\x1a\x04\0\0\0\0"
    header = b"\x0a\x07OSMData\x18" + bytes([len(blob)])
    return (len(header).to_bytes(4) + header + blob) * 160


@pytest.mark.parametrize(
    ("ending", "packed"),
    [
        ("gz", lambda: gzip.compress(b" " * 2**20) * 5000),
        ("bz2", lambda: bz2.compress(b" " * 2**20) * 5000),
        ("pbf", _padded_pbf),
    ],
)
def test_a_small_extract_that_unpacks_to_5_gb_is_refused_unparsed(tmp_path, ending, packed):
    (path := tmp_path / f"town.osm.{ending}").write_bytes(packed())
    with pytest.raises(TaxishareError, match="unpacks to more than 100 times its size"):
        build(path, tmp_path / "town.places")


@pytest.mark.parametrize("ending", ["gz", "bz2"])
def test_a_packed_extract_is_read_unless_it_is_cut_short(tmp_path, ending):
    town = Town(1, 1)
    town.node(0, 0, name="Inn")
    path = town.save(tmp_path / f"town.osm.{ending}").rename(tmp_path / f"TOWN.OSM.{ending}")
    assert build(path, tmp_path / "town.places").places == 1
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(TaxishareError, match="it is damaged, cut short"):
        build(path, tmp_path / "town.places")


def test_a_map_file_that_version_0_2_0_built_is_searched_in_every_way(tmp_path):
    """That release built the stored file from `harbour_town`, with Pier Lane across 5th Avenue."""
    stored = Path(__file__).parents[2] / "data" / "stored" / "map-0.2.0.places.gz"
    (tmp_path / "map").write_bytes(gzip.decompress(stored.read_bytes()))
    city = CityMap(tmp_path / "map")
    for query, name, is_exact in (
        ("hotel melisande", "Hôtel Mélisande", True),
        ("hotel melsande", "Hôtel Mélisande", False),
        ("church st 12 a", "12A Church Street", True),
        ("5th ave & pier ln", "5th Avenue & Pier Lane", True),
        ("万达", "无锡万达广场", True),
    ):
        first = next(city.search(query, TOWN.lat, TOWN.lon, 50))
        assert (first.name, first.is_exact) == (name, is_exact)
    assert city.nearest(*TOWN.at(1000, 20)).name == "Hôtel Mélisande"


def test_an_extract_with_nothing_to_find_or_draw_is_refused(city_of):
    town = Town(0, 0)
    town.node(0, 0, natural="tree")
    with pytest.raises(TaxishareError, match="no named place, address or street"):
        city_of(town)


def test_an_object_with_bad_text_or_no_position_is_left_out_alone(tmp_path):
    town = Town(TOWN.lat, TOWN.lon)
    town.node(0, 0, name="Garbled")
    town.node(0, 0, name="Sound")
    town.way(None, None, name="Lost Lane", highway="residential")
    path = tmp_path / "town.osm.pbf"
    with osmium.SimpleWriter(osmium.io.File(str(path), "pbf,pbf_compression=none")) as writer:
        for found in (*town.nodes, *town.ways):
            writer.add(found)
    path.write_bytes(path.read_bytes().replace(b"Garbled", b"Garb\xffed"))
    built = build(path, tmp_path / "town.places")
    assert (built.places, built.left_out) == (1, 2)


@pytest.mark.parametrize("harm", [flipped, lambda x: x[:-4096], lambda x: x[:100]])
def test_a_damaged_map_file_is_refused_when_it_is_opened(map_path, tmp_path, harm):
    (tmp_path / "map").write_bytes(harm(map_path.read_bytes()))
    with pytest.raises(TaxishareError, match=r"map: it is damaged.*places build"):
        CityMap(tmp_path / "map")


@pytest.mark.parametrize(
    ("pragma", "cause"),
    [("user_version = 2", "format 2, and .* reads format 1"), ("application_id = 7", "not a map")],
)
def test_a_later_format_or_another_database_is_named_as_such(map_path, tmp_path, pragma, cause):
    with closing(sqlite3.connect(shutil.copy(map_path, tmp_path / "map"))) as database:
        database.execute(f"PRAGMA {pragma}")
    with pytest.raises(TaxishareError, match=cause):
        CityMap(tmp_path / "map")


def test_an_open_map_goes_on_working_while_its_file_is_built_again(city_of):
    before, after = Town(1, 1), Town(1, 1)
    before.node(0, 0, name="Before")
    after.node(0, 0, name="After")
    cities = city_of(before), city_of(after)
    assert [city.nearest(1, 1).name for city in cities] == ["Before", "After"]
