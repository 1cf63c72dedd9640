"""A terminal's named places: finding one from what is typed, and naming where a rider goes."""

import heapq
import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import structlog

from taxishare.domain import gcj02
from taxishare.domain.errors import RefusedError, TaxishareError
from taxishare.domain.geo import great_circle_km, km_east_north
from taxishare.domain.rider import Request
from taxishare.places.map_file import is_map_file
from taxishare.places.search.scores import is_exact
from taxishare.places.words import words
from taxishare.rank.admission import admit
from taxishare.settings.terminal import Settings

if TYPE_CHECKING:
    from taxishare.places.city_map import CityMap
    from taxishare.places.search.matches import Match

ZONES = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_MOST_FOUND = 6
_CHOSEN_KM, _AT_KM, _NEAR_KM = 0.002, 0.05, 2
_TWO_NUMBERS = re.compile(r"\d\D+\d")
_GEO_URI_EXTRAS = re.compile(r"(?i)^(geo:[^,]+,[^,;?]+).*")

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Destination:
    """One that the terminal serves, in the coordinates that its requests use."""

    name: str
    lat: float
    lon: float
    km: float
    detail: str = ""
    """From a map: the other name that was typed, its street and its district."""
    exact: bool = True
    """False for a near miss, which leaves out or changes a word that was typed."""


@dataclass(frozen=True, slots=True)
class Whereabouts:
    zone: str
    """The point of the compass, seen from the terminal."""
    km: float
    place: str | None
    """The nearest named one, if any is near."""
    at_place: bool
    district: str = ""


class Places:
    def __init__(self, settings: Settings) -> None:
        self._settings, terminal = settings, settings.terminal
        self.map = _open_map(terminal.places)
        listed = self.map.listed if self.map else _read(terminal.places)
        rows = list(dict.fromkeys(row[1:] for row in listed))
        points = np.array([row[1:] for row in rows]).reshape(-1, 2)
        if terminal.coordinates == "gcj02":
            points = gcj02.to_wgs84(points)
        self._names, self._points = [row[0] for row in rows], points
        served = filter(None, (self.destination(*row) for row in rows))
        self._served = [(_folded(place.name), place) for place in served]
        self.whereabouts = lru_cache(maxsize=4096)(self._whereabouts)

    def destination(
        self, name: str, lat: float, lon: float, detail: str = "", exact: bool = True
    ) -> Destination | None:
        """None where a request would be refused."""
        try:
            rider = admit(Request(id="search", lat=lat, lon=lon), 0, self._settings)
        except (RefusedError, ValueError):
            return None
        km = great_circle_km(self._settings.terminal.point, np.array([rider.lat, rider.lon]))
        return Destination(name, lat, lon, float(km), detail, exact)

    def search(self, query: str) -> list[Destination]:
        """Best first, and near misses last. It reads the map file: call it off the event loop."""
        # With nothing typed, a site's own table says what is busiest.
        if self.map is None or (self._served and not query.strip()):
            return self._search_table(query)
        terminal = self._settings.terminal
        matches = self.map.search(query, terminal.lat, terminal.lon, terminal.service_radius_km)
        best = islice(filter(None, map(self._served_match, matches)), _MOST_FOUND)
        return sorted(best, key=lambda place: not place.exact)

    def _served_match(self, match: "Match") -> Destination | None:
        lat, lon = match.lat, match.lon
        if self._settings.terminal.coordinates == "gcj02" and match.kind != "listed":
            lat, lon = gcj02.from_wgs84(np.array([lat, lon])).round(7).tolist()
        name = match.other_name if _says(match.other_name, match.name) else match.name
        # Another name is shown only if it is mostly other words, as in another language.
        other = set(words(match.other_name))
        said = (
            [name, match.other_name] if 2 * len(other - set(words(name))) > len(other) else [name]
        )
        for part in (match.address, match.district):
            if part and not any(_says(earlier, part) for earlier in said):
                said.append(part)
        return self.destination(name, lat, lon, ", ".join(said[1:]), match.is_exact)

    def _search_table(self, query: str) -> list[Destination]:
        """Names that hold every word. Those that begin so come first, then the table's order."""
        typed = _folded(query).split()
        found = (pair for pair in self._served if all(word in pair[0] for word in typed))
        start = " ".join(typed)

        def order(pair: tuple[str, Destination]) -> tuple[bool, bool]:
            return not pair[0].startswith(start), any(f" {x}" not in f" {pair[0]}" for x in typed)

        # 34th Street holds the letters of 4th Street.
        best = [
            replace(place, exact=not typed or name == start or is_exact(query, place.name))
            for name, place in heapq.nsmallest(_MOST_FOUND, found, key=order)
        ]
        return sorted(best, key=lambda place: not place.exact)

    def pasted(self, text: str) -> list[Destination] | None:
        """None unless the text is coordinates. Chinese map apps put the longitude first."""
        if not _TWO_NUMBERS.search(text):
            return None
        from taxishare.files.cells.column import UnreadableError, plain
        from taxishare.files.cells.points import parse_point

        try:
            point = parse_point(_GEO_URI_EXTRAS.sub(r"\1", plain(text)))
        except UnreadableError:
            return None
        for lat, lon in (point, point[::-1]):
            if destination := self.destination(f"{lat:.5f}, {lon:.5f}", lat, lon):
                return [destination]
        return []

    def _whereabouts(self, lat: float, lon: float) -> Whereabouts:
        point = np.array([lat, lon])
        east, north = km_east_north(point, self._settings.terminal.point)
        zone = ZONES[round(math.atan2(east, north) / math.tau * len(ZONES)) % len(ZONES)]
        gaps_km = great_circle_km(self._points, point)
        gap_km = float(gaps_km.min(initial=math.inf))
        place = self._names[gaps_km.argmin()] if gap_km <= _NEAR_KM else None
        district = ""
        try:
            nearby = self.map.nearest(lat, lon) if self.map else None
        except TaxishareError as error:
            # The driver's page is still of use with only a bearing.
            log.error("the map file failed", cause=str(error))
            nearby = None
        if nearby:
            # A site's own name for a spot stands, unless the rider chose something beside it.
            if gap_km > max(_AT_KM, nearby.km) or nearby.km < _CHOSEN_KM < gap_km:
                place, gap_km = nearby.name, nearby.km
            district = "" if nearby.district == place else nearby.district
        return Whereabouts(zone, math.hypot(east, north), place, gap_km <= _AT_KM, district)


def _open_map(path: str | None) -> "CityMap | None":
    if path is None or not is_map_file(path):
        return None
    from taxishare.places.city_map import CityMap

    return CityMap(path)


def _read(path: str | None) -> list[tuple[str, str, float, float]]:
    if not path:
        return []
    from taxishare.files.places import read_table

    return [(place.id, place.name, place.lat, place.lon) for place in read_table(path)]


def _says(text: str, part: str) -> bool:
    """Whether the text already has every word of the part."""
    return bool(text) and set(words(part)) <= set(words(text))


def _folded(text: str) -> str:
    """Without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(char for char in letters if char.isalnum() or char.isspace())
