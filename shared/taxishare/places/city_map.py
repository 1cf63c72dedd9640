"""An open map file. Every method may be called from any thread, and all points are in WGS 84."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from taxishare.places.drawing import View, draw
from taxishare.places.flat import Box
from taxishare.places.map_file import MapFile
from taxishare.places.nearby import Nearby, nearest, nearest_street
from taxishare.places.search.matches import Match
from taxishare.places.search.searcher import Searcher

_ON_A_STREET_KM = 0.08
_ON_NO_ONE_STREET = ("listed", "town", "district", "airport", "street", "address", "corner")


class CityMap:
    def __init__(self, path: Path | str) -> None:
        self._file = MapFile(path)
        self._searcher = Searcher(self._file)
        self.listed = self._file.listed()
        self.box = Box(*json.loads(self._file.about("box")))
        """What the extract covered. Outside it, blank does not mean land."""

    def search(self, query: str, lat: float, lon: float, radius_km: float) -> Iterator[Match]:
        """Best first, within about `radius_km` of the point. Take only as many as are needed."""
        for match in self._searcher.search(query, lat, lon, radius_km):
            street = None
            if not match.address and match.kind not in _ON_NO_ONE_STREET:
                street = nearest_street(self._file, match.lat, match.lon, _ON_A_STREET_KM)
            yield replace(match, address=street.name) if street else match

    def nearest(self, lat: float, lon: float) -> Nearby | None:
        """None if the map has nothing within 2 km."""
        if (found := nearest(self._file, lat, lon)) is None:
            return None
        ((_, district),) = self._searcher.districts.of([(lat, lon)])
        return found._replace(district=district or found.district)

    def draw(self, view: View, most_bytes: int = 30_000) -> dict[str, str]:
        """SVG path data by layer, lowest first. Together they are no longer than `most_bytes`."""
        return draw(self._file, view, most_bytes)
