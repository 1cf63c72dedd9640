"""Where a taxi should go for a place that is drawn as a line or an outline."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from taxishare.places.building.entries import Entry
from taxishare.places.flat import km_apart
from taxishare.places.kinds import KINDS

Tags = Mapping[str, str]
_ENTRANCES = {"main": 0, "yes": 1, "entrance": 1}
"""The lower the better. Service doors and exits are none."""
_NOT_FOR_PASSENGERS = ("cargo", "freight", "fracht", "fret", "carga", "货运", "vip", "private")


def _is_terminal(tags: Tags) -> bool:
    return tags.get("aeroway") == "terminal"


class Points:
    """Give it the nodes first, as an extract does."""

    def __init__(self) -> None:
        self._entrances: dict[tuple[float, float], int] = {}
        self._terminals: list[tuple[tuple[bool, bool, float], float, float]] = []
        self._airfields: list[Any] = []

    def add_node(self, tags: Tags, lat: float, lon: float) -> None:
        if tags.get("entrance") in _ENTRANCES and tags.get("access") not in ("no", "private"):
            self._entrances[lon, lat] = _ENTRANCES[tags["entrance"]]
        if _is_terminal(tags):
            self._add_terminal(tags, 0, lat, lon)

    def of(self, tagged: Sequence[Tags], lines: Any) -> list[tuple[float, float]]:
        """An outline's entrance, or else a point inside it. The middle of any other line."""
        is_road = np.array(["highway" in x and x.get("area") != "yes" for x in tagged], bool)
        areas = lines.copy()
        areas[is_road] = None
        in_pieces = shapely.get_num_geometries(areas) > 1
        areas[in_pieces] = shapely.node(areas[in_pieces])
        areas = shapely.build_area(areas)
        points, sizes = shapely.centroid(areas), np.nan_to_num(shapely.area(areas))
        is_outside = ~shapely.contains(areas, points)
        points[is_outside] = shapely.point_on_surface(areas[is_outside])
        points[sizes == 0] = shapely.line_interpolate_point(lines[sizes == 0], 0.5, normalized=True)
        found = [(lat, lon) for lon, lat in shapely.get_coordinates(points).round(7).tolist()]
        for at in np.flatnonzero(sizes).tolist():
            found[at] = self._entrance(lines[at], *found[at])
            if _is_terminal(tagged[at]):
                self._add_terminal(tagged[at], sizes[at], *found[at])
            elif tagged[at].get("aeroway") == "aerodrome":
                self._airfields.append(areas[at])
        return found

    def move_to_terminals(self, places: Sequence[Entry]) -> None:
        """Each airport goes to its largest passenger terminal, and to a named one if it can."""
        airports = [place for place in places if place.kind == "airport"]
        fields = [
            [area for area in self._airfields if shapely.intersects_xy(area, x.lon, x.lat)]
            for x in airports
        ]
        chosen: dict[int, tuple[float, float]] = {}
        for _, lat, lon in sorted(self._terminals) if airports else ():
            owners = [
                (not shapely.intersects_xy(field, lon, lat).any(), km_apart(lat, lon, x.lat, x.lon))
                for x, field in zip(airports, fields, strict=True)
            ]
            is_outside, km = owner = min(owners)
            if not is_outside or km <= KINDS["airport"].extent_km:
                chosen[owners.index(owner)] = lat, lon
        for at, point in chosen.items():
            airports[at].lat, airports[at].lon = point

    def _add_terminal(self, tags: Tags, size: float, lat: float, lon: float) -> None:
        name = tags.get("name", "").casefold()
        is_public = not any(word in name for word in _NOT_FOR_PASSENGERS)
        self._terminals.append(((is_public, bool(name), size), lat, lon))

    def _entrance(self, outline: Any, lat: float, lon: float) -> tuple[float, float]:
        if not self._entrances:
            return lat, lon
        doors = [
            (self._entrances[x, y], km_apart(lat, lon, y, x), (y, x))
            for x, y in shapely.get_coordinates(outline).tolist()
            if (x, y) in self._entrances
        ]
        return min(doors)[2] if doors else (lat, lon)
