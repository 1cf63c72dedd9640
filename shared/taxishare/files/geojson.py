"""A zone of a tariff, from the polygons of a GeoJSON file."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from taxishare.files import limits
from taxishare.files.interpretation import FileError, listed, printable, quoted
from taxishare.files.text import Decoder, json_document

_Position = Annotated[list[float], Field(min_length=2, fail_fast=True)]
_Line = Annotated[list[_Position], Field(min_length=2, fail_fast=True)]
_Ring = Annotated[list[_Position], Field(min_length=3, fail_fast=True)]
_Rings = Annotated[list[_Ring], Field(min_length=1, fail_fast=True)]
_POLYGONS: TypeAdapter[Any] = TypeAdapter(Annotated[list[_Rings], Field(fail_fast=True)])
_LINES: TypeAdapter[Any] = TypeAdapter(Annotated[list[_Line], Field(fail_fast=True)])
_NESTING = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
"""How many lists lie around each list of positions."""
_FEATURES_NAMED = 5

Corners = list[tuple[float, float]]
_log = logging.getLogger(__name__)


class ZoneFiles:
    """The zones of one settings file. Many may come from one GeoJSON file, which is read once."""

    def __init__(self) -> None:
        self._features = lru_cache(maxsize=2)(lambda path: _features(_parse(path)))
        self._corners = 0

    def outline(self, path: Path, where: Mapping[str, Any]) -> Corners:
        """One outline, as `[lat, lon]`, around the features whose properties are as `where` says.

        It goes to each ring and back along the same line, which encloses nothing.
        """
        outline: Corners = []
        left_out = []
        for number, feature in _chosen(self._features(path), where):
            try:
                for geometry in _parts(feature.get("geometry")):
                    self._check_room(len(outline) + _count_corners(geometry))
                    polygons = _polygons(geometry)
                    for outer, *holes in polygons:
                        for ring in _ring(outer, turn=1), *(_ring(hole, turn=-1) for hole in holes):
                            outline += [*ring, ring[0], *outline[:1]]
                    if not polygons and (
                        "Line" in geometry["type"] or _property(feature, "radius")
                    ):
                        left_out.append(quoted(_property(feature, "name") or f"number {number}"))
            except FileError as error:
                raise FileError(f"feature {number} {error}") from None
        if not outline:
            raise FileError("it has no polygon or closed line; an open line or a point is no zone")
        for name in left_out[:_FEATURES_NAMED]:
            _log.warning(
                "%s: the feature %s is an open line or a circle, and is left out of the zone; "
                "draw it as a polygon, or choose the other features with `where`",
                *(printable(str(path)), name),
            )
        self._corners += len(outline)
        return outline

    def _check_room(self, corners: int) -> None:
        if corners > limits.CORNERS or self._corners + corners > limits.ALL_CORNERS:
            raise FileError(
                f"passes the limit of {limits.CORNERS:,} corners in a zone, or "
                f"{limits.ALL_CORNERS:,} in all; simplify it in a map tool"
            )


def _parse(path: Path) -> Any:
    with path.open("rb") as file:
        data = json_document(file, "; simplify it in a map tool")
    try:
        return json.loads(Decoder().utf8(data, final=True).rstrip(b"\x1a"))
    except RecursionError:
        raise FileError("its values are nested too deeply") from None
    except ValueError as error:
        raise FileError(f"it is not JSON: {error}") from None


def _features(document: Any) -> list[dict[str, Any]]:
    match document:
        case {"type": "FeatureCollection", "features": list(features)}:
            for number, feature in enumerate(features, 1):
                if not isinstance(feature, dict) or "geometry" not in feature:
                    raise FileError(f"feature {number} has no geometry")
            return features
        case {"type": "Feature", "geometry": _}:
            return [document]
        case {"coordinates": _} | {"geometries": _}:
            return [{"geometry": document}]
    raise FileError("it is not GeoJSON: a FeatureCollection, a Feature or a geometry is needed")


def _chosen(features: list[Any], where: Mapping[str, Any]) -> list[tuple[int, dict[str, Any]]]:
    chosen = list(enumerate(features, 1))
    for name, wanted in where.items():
        values = [_property(feature, name) for _, feature in chosen]
        wanted = list(map(str, wanted if isinstance(wanted, list) else [wanted]))
        known = sorted({value for value in values if value is not None})
        if not known:
            raise FileError(f"no feature has the property {quoted(name)}")
        if missing := [value for value in wanted if value not in known]:
            raise FileError(
                f"no feature's {name} is {quoted(missing[0])}; there are {listed(known)}"
            )
        chosen = [each for each, value in zip(chosen, values, strict=True) if value in wanted]
    return chosen


def _property(feature: dict[str, Any], name: str) -> str | None:
    """As text, since one tool writes an id as 7 and another as "7"."""
    properties = feature.get("properties")
    value = properties.get(name) if isinstance(properties, dict) else None
    return None if value is None else str(value).strip()


def _parts(geometry: Any) -> Iterator[dict[str, Any]]:
    match geometry:
        case {"type": "GeometryCollection", "geometries": list(parts)}:
            for part in parts:
                yield from _parts(part)
        case {"type": str(kind)} if kind in (*_NESTING, "Point", "MultiPoint"):
            yield geometry
        case None:
            pass
        case _:
            raise FileError("has a geometry of no known type")


def _count_corners(geometry: dict[str, Any]) -> int:
    """Before any is checked or copied."""
    if geometry["type"] not in _NESTING:
        return 0
    lines = [geometry.get("coordinates")]
    for _ in range(_NESTING[geometry["type"]]):
        lines = [inner for outer in lines if isinstance(outer, list) for inner in outer]
    return sum(len(line) for line in lines if isinstance(line, list))


def _polygons(geometry: dict[str, Any]) -> list[list[list[list[float]]]]:
    kind, given = geometry["type"], geometry.get("coordinates")
    several = given if kind.startswith("Multi") else [given]
    try:
        if "Polygon" in kind:
            return list(_POLYGONS.validate_python(several))
    except ValidationError:
        raise FileError(f"is no {kind}: it needs rings of three or more [lon, lat]") from None
    with suppress(ValidationError):
        return _enclosed(_LINES.validate_python(several)) if "Line" in kind else []
    return []


def _enclosed(lines: list[list[list[float]]]) -> list[list[list[list[float]]]]:
    """What lines enclose, alone or end to end. Some map tools draw a border that way."""
    import shapely

    drawn = [[position[:2] for position in line] for line in lines]
    if not all(np.isfinite(line).all() for line in drawn):
        return []
    area = shapely.build_area(border := shapely.MultiLineString(drawn))
    # A part that stays open would be lost in silence.
    if not area.covers(border):
        return []
    return [
        [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)]
        for part in shapely.get_parts(area)
    ]


def _ring(positions: list[list[float]], turn: int) -> Corners:
    """Files differ in which way their rings run, and `Zone` tells a hole by it."""
    lon, lat = np.array([position[:2] for position in positions]).T
    if not ((abs(lat) <= 90) & (abs(lon) <= 180)).all():
        raise FileError("has a corner that is no [lon, lat] in degrees; export it in WGS 84")
    area = (lon * np.roll(lat, -1) - lat * np.roll(lon, -1)).sum()
    corners = list(zip(lat.tolist(), lon.tolist(), strict=True))
    return corners if area * turn > 0 else corners[::-1]
