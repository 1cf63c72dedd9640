"""Reads the objects of an extract that a map file has a use for."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import osmium
import shapely
from osmium.filter import IdFilter, KeyFilter, TagFilter

from taxishare.domain.errors import TaxishareError
from taxishare.places.building.packing import MOST_TIMES, unpacks_too_far
from taxishare.places.flat import Box
from taxishare.places.layers import layer_of
from taxishare.places.words import one_line

MOST_BYTES = 1024**3
MOST_OBJECTS = 20_000_000
NAME_KEYS = ("name", "name:en", "name:zh", "brand", "addr:housename")
"""The first of these that a place has is the name that is shown."""
_PLACE_KEYS = (*NAME_KEYS, "addr:housenumber")
_STREET_RELATIONS = ("associatedStreet", "street")
_XML = ("osm", "osm.gz", "osm.bz2")

Outlines = list[tuple[dict[str, str], list[int]]]
"""The tags and the ways of each relation that draws a place."""
Streets = dict[tuple[str, int], str]
"""The street of each house that a relation ties to one, by the house's type and id."""


class Feature(NamedTuple):
    tags: dict[str, str]
    shape: Any
    """A node's latitude and longitude, or other objects' lines as WKB."""


class Extract:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            size = path.stat().st_size
        except OSError as error:
            raise self.refusal(str(error.strerror)) from None
        if not path.is_file():
            raise self.refusal("it is not a file")
        if size > MOST_BYTES:
            raise self._too_large(f"{MOST_BYTES / 1024**3:g} GiB")
        form = next((x for x in _XML if path.name.lower().endswith(f".{x}")), "pbf")
        if os.access(path, os.R_OK) and unpacks_too_far(path, form):
            raise self.refusal(
                f"it unpacks to more than {MOST_TIMES} times its size, which no real map does"
            )
        # A whole path, because osmium would download a name that begins like a URL.
        self._file = osmium.io.File(str(path.absolute()), form)
        self._wkb = osmium.geom.WKBFactory()
        self.box: Box | None = None
        """What its header says that it covers, once it has been read."""
        self.left_out = 0
        """Objects with no position in the extract, or with text that is not UTF-8."""

    def features(self) -> Iterator[Feature]:
        try:
            for count, (tags, shape) in enumerate(self._objects()):
                if count >= MOST_OBJECTS:
                    raise self._too_large(f"{MOST_OBJECTS:,} places, addresses and streets")
                if tags and shape:
                    yield Feature(tags, shape)
                else:
                    self.left_out += 1
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            cause = "it is damaged, cut short or not an OpenStreetMap extract"
            raise self.refusal(f"{cause} ({one_line(str(error))})") from None
        except MemoryError:
            raise self._too_large("this machine's memory") from None

    def refusal(self, cause: str) -> TaxishareError:
        return TaxishareError(f"{self._path}: {cause}")

    def _too_large(self, limit: str) -> TaxishareError:
        return self.refusal(f"it is past the limit of {limit}; cut the city out: `osmium extract`")

    def _objects(self) -> Iterator[tuple[dict[str, str], Any]]:
        outlines, streets = self._relations()
        locations: Any = osmium.index.create_map("flex_mem")
        reader = osmium.FileProcessor(self._file, osmium.osm.NODE | osmium.osm.WAY)
        if (box := reader.header.box()).valid():
            low, high = box.bottom_left, box.top_right
            self.box = Box(low.lat, low.lon, high.lat, high.lon)
        reader.with_locations(locations)
        nodes = KeyFilter(*_PLACE_KEYS, "entrance", "aeroway")
        nodes.enable_for(osmium.osm.NODE)
        reader.with_filter(nodes)
        ways = KeyFilter(*_PLACE_KEYS, "highway", "natural", "waterway", "aeroway")
        ways.enable_for(osmium.osm.WAY)
        reader.with_filter(ways)
        for found in reader:
            if isinstance(found, osmium.osm.Node):
                at, tags = found.location, _on_street(_tags(found), streets, "n", found)
                yield tags, (at.lat, at.lon) if at.valid() else None
            elif (given := _way_tags(found)) is not None:
                yield _on_street(given, streets, "w", found), self._line(found)
        yield from self._outlines(outlines, locations)

    def _relations(self) -> tuple[Outlines, Streets]:
        types = ("multipolygon", "site", "boundary", *_STREET_RELATIONS)
        reader: Any = osmium.FileProcessor(self._file, osmium.osm.RELATION)
        outlines, ties = {}, []
        for found in reader.with_filter(TagFilter(*(("type", x) for x in types))):
            tags = _tags(found)
            if tags.get("type") in _STREET_RELATIONS:
                members = [(x.type, x.ref, x.role == "street") for x in found.members]
                ways = [ref for kind, ref, is_street in members if is_street and kind == "w"]
                houses = [(kind, ref) for kind, ref, is_street in members if not is_street]
                ties.append((tags.get("name"), ways, houses))
            elif not tags or tags.keys() & {*_PLACE_KEYS, "natural", "waterway", "aeroway"}:
                outlines[found.id] = tags, [x.ref for x in found.members if x.type == "w"]
        names = self._names({x for name, ways, _ in ties if not name for x in ways if x > 0})
        streets: Streets = {}
        for name, ways, houses in ties:
            streets |= dict.fromkeys(houses, name or next(filter(None, map(names.get, ways)), ""))
        for number, (tags, _) in outlines.items():
            if tags and (street := streets.get(("r", number))):
                tags.setdefault("addr:street", street)
        return list(outlines.values()), streets

    def _names(self, ways: set[int]) -> dict[int, str | None]:
        reader = osmium.FileProcessor(self._file, osmium.osm.WAY).with_filter(IdFilter(ways))
        return {way.id: _tags(way).get("name") for way in reader} if ways else {}

    def _outlines(
        self, relations: Outlines, locations: Any
    ) -> Iterator[tuple[dict[str, str], Any]]:
        """Osmium's own areas would lose each one that the extract's edge cuts."""
        if not (wanted := {way for _, ways in relations for way in ways if way > 0}):
            return
        locator = osmium.NodeLocationsForWays(locations)
        locator.ignore_errors()
        reader = osmium.FileProcessor(self._file, osmium.osm.WAY)
        reader.with_filter(IdFilter(wanted)).with_filter(locator)
        lines = {way.id: shapely.from_wkb(self._line(way)) for way in reader}
        for tags, ways in relations:
            parts = shapely.get_parts([lines.get(way) for way in ways])
            yield tags, shapely.MultiLineString(list(parts)).wkb if len(parts) else None

    def _line(self, way: Any) -> bytes | None:
        try:
            return bytes.fromhex(self._wkb.create_linestring(way))
        except (osmium.InvalidLocationError, RuntimeError):
            runs: list[list[tuple[float, float]]] = [[]]
            for node in way.nodes:
                if node.location.valid():
                    runs[-1].append((node.lon, node.lat))
                else:
                    runs.append([])
            runs = [run for run in runs if len(set(run)) > 1]
            return shapely.MultiLineString(runs).wkb if runs else None


def _way_tags(way: Any) -> dict[str, str] | None:
    """None if it is of no use. Reading tags takes most of a build, so a nameless road's are not."""
    try:
        if (road := way.tags.get("highway")) and "name" not in way.tags:
            return None if layer_of(tags := {"highway": road}) is None else tags
    except UnicodeDecodeError:
        return {}
    tags = _tags(way)
    is_useless = tags and tags.keys().isdisjoint(_PLACE_KEYS) and layer_of(tags) is None
    return None if is_useless and tags.get("aeroway") != "terminal" else tags


def _on_street(tags: dict[str, str], streets: Streets, kind: str, found: Any) -> dict[str, str]:
    if streets and tags and (street := streets.get((kind, found.id))):
        tags.setdefault("addr:street", street)
    return tags


def _tags(found: Any) -> dict[str, str]:
    try:
        # Stopping short of the iterator's end saves a C++ exception, which is slow.
        return dict(islice(found.tags, len(found.tags)))
    except UnicodeDecodeError:
        return {}
