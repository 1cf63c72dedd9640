"""The kinds of place, by how likely a taxi is to be asked for one."""

from collections.abc import Mapping
from typing import NamedTuple


class Kind(NamedTuple):
    weight: float
    """From 0 to 1."""
    extent_km: float
    """A lesser place of the same name within this distance is the same place."""
    called: str = ""
    """Words that find it though they are not in its name, as in Grand Central Station."""


KINDS = {
    "listed": Kind(1, 1),
    "airport": Kind(0.75, 3, "airport 机场"),
    "station": Kind(0.8, 0.25, "station terminal train subway metro 火车站 地铁"),
    "town": Kind(0.8, 2),
    "hotel": Kind(0.7, 0.12, "hotel 酒店 宾馆"),
    "district": Kind(0.6, 1),
    "landmark": Kind(0.55, 0.2),
    "street": Kind(0.45, 0),
    "address": Kind(0.45, 0.1),
    "corner": Kind(0.45, 0.1),
    "business": Kind(0.3, 0.06),
    "other": Kind(0.2, 0.1),
    "entrance": Kind(0.15, 0.4, "station"),
    "stop": Kind(0.1, 0.3, "bus stop"),
}

# The first that fits. With no values, any value fits.
_TAGS = [
    (kind, key, frozenset(values.split()))
    for kind, key, values in (
        ("airport", "aeroway", "aerodrome"),
        ("station", "railway", "station halt"),
        ("station", "public_transport", "station"),
        ("station", "amenity", "bus_station ferry_terminal"),
        ("station", "building", "train_station"),
        ("town", "place", "city town"),
        ("district", "place", "borough suburb quarter neighbourhood village hamlet"),
        ("hotel", "tourism", "hotel hostel motel guest_house apartment resort"),
        ("hotel", "building", "hotel"),
        ("landmark", "tourism", "attraction museum zoo theme_park aquarium"),
        ("landmark", "amenity", "hospital university college theatre conference_centre townhall"),
        ("landmark", "leisure", "stadium park marina"),
        ("landmark", "aeroway", "terminal"),
        ("landmark", "place", "square island"),
        ("landmark", "shop", "mall department_store"),
        ("stop", "highway", "bus_stop"),
        ("stop", "railway", "tram_stop"),
        ("stop", "bus", "yes"),
        ("entrance", "railway", "subway_entrance train_station_entrance platform stop buffer_stop"),
        ("entrance", "public_transport", "platform stop_position"),
        *(("business", key, "") for key in ("amenity", "shop", "office", "craft", "healthcare")),
    )
]
_NO_DESTINATIONS = ("railway", "route", "power", "waterway", "barrier", "boundary")


def kind_of(tags: Mapping[str, str], is_line: bool) -> str | None:
    """None for what has a name but is nowhere to go, such as a railway line."""
    for kind, key, values in _TAGS:
        if key in tags and (not values or tags[key] in values):
            return kind
    if is_line and "highway" in tags:
        return "street"
    if is_line and "building" not in tags and any(key in tags for key in _NO_DESTINATIONS):
        return None
    return "other"
