"""The time zone and the money of a place, found offline."""

from datetime import date
from importlib.resources import files

import numpy as np
from babel.numbers import get_territory_currencies
from tzfpy import get_tz

from taxishare.domain.zone import Zone

# It keeps Belgrade's time. The outline is a model-labelled sketch, good to a few kilometres.
_KOSOVO = (
    (43.26, 20.80), (43.09, 21.20), (42.87, 21.42), (42.75, 21.42), (42.68, 21.78), (42.26, 21.58),
    (42.10, 21.28), (42.20, 21.10), (41.86, 20.62), (42.22, 20.52), (42.32, 20.26), (42.56, 20.07),
    (42.76, 20.03), (42.89, 20.50), (43.10, 20.67), (43.21, 20.62),
)  # fmt: skip


def timezone_at(lat: float, lon: float) -> str:
    return get_tz(lon, lat) or "UTC"


def country_at(lat: float, lon: float) -> str | None:
    """Its ISO code, by way of the time zone. None on the open sea."""
    zone = timezone_at(lat, lon)
    # Two zones cross a border. Northern Vietnam keeps Bangkok's time.
    if zone == "Asia/Bangkok" and (lat > 20.5 or (lat > 16 and lon > 105.1)):
        return "VN"
    if zone == "Europe/Belgrade" and Zone(_KOSOVO).holds(np.array([[lat, lon]]))[0]:
        return "XK"
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return next((row[0] for row in rows if row[2] == zone), None)


def currencies_of(country: str | None, day: date | None = None) -> list[str]:
    """The legal tender on a day, or today. The country's own comes before a neighbour's."""
    tender = get_territory_currencies(country, day) if country else []
    # Zimbabwe has its own too, but prices there are mostly in dollars.
    return tender if country == "ZW" else sorted(tender, key=lambda code: code[:2] != country)
