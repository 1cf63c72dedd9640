"""What is at a point, or near it, in words that a driver can use."""

from typing import NamedTuple

import numpy as np
import shapely

from taxishare.places.flat import KM_A_DEGREE, Box, narrowing
from taxishare.places.map_file import MapFile, cells_within
from taxishare.places.words import address

_CHOSEN_KM, _AT_KM = 0.002, 0.05
_REACHES_KM = 0.15, 2
_SQUARED = "(lat - ?1) * (lat - ?1) + (lon - ?2) * (lon - ?2) * ?3"


class Nearby(NamedTuple):
    km: float
    name: str
    district: str = ""


def nearest(file: MapFile, lat: float, lon: float) -> Nearby | None:
    """The place that a rider chose, or an address at the point, or else whatever is nearest."""
    for reach_km in _REACHES_KM:
        box = Box.around(lat, lon, reach_km)
        place, house = _place(file, lat, lon, box), _house(file, lat, lon, box)
        if place and place.km <= _CHOSEN_KM and not (house and house.km < place.km):
            return place
        if house and house.km <= _AT_KM:
            return house
        found = filter(None, (place, house, nearest_street(file, lat, lon, reach_km)))
        if (best := min(found, default=None)) and best.km <= reach_km:
            return best
    return None


def nearest_street(file: MapFile, lat: float, lon: float, reach_km: float) -> Nearby | None:
    rows = file.rows(
        "SELECT name, wkb FROM extents CROSS JOIN shapes USING (id) "
        "WHERE north >= ? AND east >= ? AND south <= ? AND west <= ? AND name != ''",
        Box.around(lat, lon, reach_km),
    )
    if not rows:
        return None
    scale = np.array([narrowing(lat), 1]) * KM_A_DEGREE
    lines = shapely.from_wkb([wkb for _, wkb in rows])
    flat = shapely.transform(lines, lambda corners: (corners - [lon, lat]) * scale)
    km = shapely.distance(flat, shapely.Point(0, 0))
    return Nearby(float(km.min()), rows[km.argmin()][0]) if km.min() <= reach_km else None


def _closest(table: str, columns: str, box: Box, condition: str = "1", ties: str = "") -> str:
    cells = " OR ".join(f"cell BETWEEN {first} AND {last}" for first, last in cells_within(*box))
    chosen = f"WHERE ({cells}) AND {condition} ORDER BY gap, {ties} rowid LIMIT 1"
    return f"SELECT {_SQUARED} AS gap, {columns} FROM {table} {chosen}"


def _place(file: MapFile, lat: float, lon: float, box: Box) -> Nearby | None:
    # The street of `places` is a single point, which may be borrowed from an address.
    condition = "kind NOT IN ('address', 'listed', 'street')"
    # An airport has the point of a terminal, whose name tells the driver more.
    sql = _closest("places", "names, address, district", box, condition, "kind = 'airport',")
    for gap, names, street, district in file.rows(sql, (lat, lon, narrowing(lat) ** 2)):
        name = names.split("\n")[0]
        name = name if street in name else f"{name}, {street}"
        return Nearby(gap**0.5 * KM_A_DEGREE, name, district)
    return None


def _house(file: MapFile, lat: float, lon: float, box: Box) -> Nearby | None:
    street = "(SELECT names FROM places WHERE places.street = addresses.street)"
    sql = _closest("addresses", f"number, {street}, town", box)
    for gap, number, names, town in file.rows(sql, (lat, lon, narrowing(lat) ** 2)):
        return Nearby(gap**0.5 * KM_A_DEGREE, address(number, names.split("\n")[0]), town)
    return None
