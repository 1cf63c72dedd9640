import json
import re

import numpy as np
import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.files import limits
from taxishare.files.geojson import ZoneFiles
from taxishare.files.settings import load_settings
from taxishare.wiring import Rules

TERMINAL = """
terminal = { id = "t", lat = 51, lon = 1, currency = "EUR" }
[tariff]
per_km = 1
[[tariff.flat_fares]]
fare = 9
zone = %s
"""


def square(lon, lat, side):
    return [[lon, lat], [lon + side, lat], [lon + side, lat + side], [lon, lat + side], [lon, lat]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


ISLANDS = {"type": "MultiPolygon", "coordinates": [[square(5, 50, 1)], [square(7, 53, 1)[::-1]]]}
DISTRICTS = {
    "type": "FeatureCollection",
    "features": [
        feature(polygon(square(0, 50, 3), square(1, 51, 1)), name="Ring", id=1),
        feature(ISLANDS, name="Islands", id=2),
        feature(polygon(square(2.5, 50, 1)[::-1]), name="Overlap", id=3),
        feature({"type": "Point", "coordinates": [1, 51]}, name="Rank"),
    ],
}
PLACES = {
    "ring": (50.5, 0.5),
    "hole": (51.5, 1.5),
    "overlap": (50.5, 2.7),
    "sea": (50.5, 4),
    "island": (50.5, 5.5),
    "far island": (53.5, 7.5),
}


def loaded(folder, document, zone='"z.geojson"', encoding="utf-8"):
    text = document if isinstance(document, str) else json.dumps(document)
    (folder / "z.geojson").write_text(text, encoding=encoding)
    (folder / "t.toml").write_text(TERMINAL % zone)
    return load_settings(folder / "t.toml")


def inside(settings):
    flat = Rules(settings).tariff.is_flat(np.array(list(PLACES.values())), 0)
    return {name for name, held in zip(PLACES, flat, strict=True) if held}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_zone_is_every_polygon_of_its_file_without_their_holes(tmp_path, encoding):
    settings = loaded(tmp_path, DISTRICTS, encoding=encoding)
    (tmp_path / "z.geojson").unlink()
    assert inside(settings.replace()) == {"ring", "overlap", "island", "far island"}


@pytest.mark.parametrize("document", [ISLANDS, feature(ISLANDS)])
def test_a_file_may_be_one_feature_or_one_geometry(tmp_path, document):
    assert inside(loaded(tmp_path, document)) == {"island", "far island"}


@pytest.mark.parametrize(
    ("where", "held"),
    [('name = "Overlap"', {"overlap"}), ('id = ["2", 3]', {"overlap", "island", "far island"})],
)
def test_features_are_chosen_by_their_properties(tmp_path, where, held):
    zone = f'{{ file = "z.geojson", where = {{ {where} }} }}'
    assert inside(loaded(tmp_path, DISTRICTS, zone)) == held


WEST = square(0, 50, 3)


def beside_the_islands(geometry, **properties):
    features = [feature(ISLANDS), feature(geometry, name="West", **properties)]
    return {"type": "FeatureCollection", "features": features}


@pytest.mark.parametrize(
    ("kind", "lines", "held"),
    [
        ("LineString", WEST, {"ring", "hole", "overlap"}),
        ("MultiLineString", [WEST[:3], WEST[2:][::-1]], {"ring", "hole", "overlap"}),
        ("MultiLineString", [WEST, square(1, 51, 1)], {"ring", "overlap"}),
    ],
    ids=["closed", "in two pieces", "with a hole"],
)
def test_a_border_that_was_drawn_as_a_line_is_a_zone(tmp_path, caplog, kind, lines, held):
    settings = loaded(tmp_path, beside_the_islands({"type": kind, "coordinates": lines}))
    assert inside(settings) == {"island", "far island", *held}
    assert not caplog.text


@pytest.mark.parametrize(
    "document",
    [
        beside_the_islands({"type": "LineString", "coordinates": WEST[:-1]}),
        beside_the_islands({"type": "LineString", "coordinates": []}),
        beside_the_islands({"type": "Point", "coordinates": [1, 51]}, radius=5000),
    ],
    ids=["open", "empty", "a circle"],
)
def test_a_drawing_that_encloses_nothing_is_named_in_a_warning(tmp_path, caplog, document):
    assert inside(loaded(tmp_path, document)) == {"island", "far island"}
    assert "the feature 'West' is an open line or a circle" in caplog.text


def test_corners_are_counted_over_all_the_zones(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ALL_CORNERS", 20)
    another = '"z.geojson"\n[[tariff.flat_fares]]\nfare = 8\nzone = "z.geojson"'
    assert inside(loaded(tmp_path, ISLANDS)) == {"island", "far island"}
    with pytest.raises(TaxishareError, match=r"flat_fares\.2\.zone: .* 20 in all"):
        loaded(tmp_path, ISLANDS, another)


@pytest.mark.parametrize(
    ("document", "zone", "cause"),
    [
        (DISTRICTS, '"other.geojson"', "zone: other.geojson: No such file"),
        (DISTRICTS, '{ name = "Ring" }', "zone must be corners, the name of a GeoJSON file"),
        (DISTRICTS, '{ file = "z.geojson", where = { name = "Rign" } }', "name is 'Rign'; there"),
        (DISTRICTS, '{ file = "z.geojson", where = { title = "Ring" } }', "the property 'title'"),
        (DISTRICTS, '{ file = "z.geojson", where = { name = "Rank" } }', "a point is no zone"),
        ("<kml/>", '"z.geojson"', "z.geojson: it is not JSON"),
        ({"type": "Topology"}, '"z.geojson"', "it is not GeoJSON"),
        (polygon(square(5e5, 4e6, 900)), '"z.geojson"', "feature 1 has a corner that is no"),
        (polygon(*square(0, 50, 3)), '"z.geojson"', "feature 1 is no Polygon"),
        (polygon(square(51, 1, 1)), '"z.geojson"', "lat and lon look swapped"),
    ],
)
def test_a_file_that_gives_no_zone_says_why(tmp_path, document, zone, cause):
    with pytest.raises(TaxishareError, match=re.escape(cause)):
        Rules(loaded(tmp_path, document, zone))


def test_lines_of_which_one_stays_open_are_not_half_read_in_silence(tmp_path, caplog):
    ring = [[0, 0], [1, 0], [1, 1], [0, 0]]
    lines = {"type": "MultiLineString", "coordinates": [ring, [[5, 5], [6, 5], [6, 6]]]}
    parts = [{"type": "Polygon", "coordinates": [ring]}, lines]
    path = tmp_path / "zone.geojson"
    path.write_text(json.dumps({"type": "GeometryCollection", "geometries": parts}))
    ZoneFiles().outline(path, {})
    assert "is an open line" in caplog.text
