"""Points as map apps want them. Riders are held in WGS 84; China's maps are drawn in GCJ-02."""

import numpy as np

from taxishare.domain import gcj02
from taxishare.settings.terminal import Terminal

_ZONES_OF_CHINA = ("Asia/Shanghai", "Asia/Urumqi")


def as_requested(lat: float, lon: float, terminal: Terminal) -> tuple[float, float]:
    """A point of WGS 84, in the coordinates that the terminal's requests use."""
    if terminal.coordinates == "gcj02":
        lat, lon = gcj02.from_wgs84(np.array([lat, lon])).tolist()
    return round(lat, 7), round(lon, 7)


def navigation_links(lat: float, lon: float, terminal: Terminal) -> dict[str, str]:
    """By the app's name in the catalogues."""
    if terminal.coordinates == "gcj02" or terminal.timezone in _ZONES_OF_CHINA:
        lat, lon = gcj02.from_wgs84(np.array([lat, lon])).tolist()
        # Without callnative, the link opens a web page even where the app is installed.
        query = f"to={lon:.6f},{lat:.6f}&mode=car&callnative=1"
        links = {"amap": f"https://uri.amap.com/navigation?{query}"}
    else:
        query = f"api=1&travelmode=driving&destination={lat:.6f},{lon:.6f}"
        links = {"google": f"https://www.google.com/maps/dir/?{query}"}
    return links | {"apple": f"https://maps.apple.com/?daddr={lat:.6f},{lon:.6f}&dirflg=d"}
