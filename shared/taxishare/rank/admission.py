"""Whether a terminal serves a request. Files, HTTP and the topic all ask here."""

import math

import numpy as np

from taxishare.domain import gcj02
from taxishare.domain.errors import RefusedError
from taxishare.domain.geo import great_circle_km
from taxishare.domain.rider import Request, Rider, needs_of
from taxishare.routing.router import Router
from taxishare.settings.terminal import Settings, Terminal

AT_THE_RANK_KM = 0.05
NO_ROAD = "no road leads to the destination, or near it"
_TRY_AGAIN_S = 2


def admit(request: Request, requested_at: float, settings: Settings) -> Rider:
    """Raises `RefusedError`. Its reason holds no coordinates, because reasons are logged."""
    lat, lon = _destination(request.lat, request.lon, settings.terminal)
    sharing = settings.at(requested_at).sharing
    detour = _tighter(request.max_detour_share, sharing.max_detour_share)
    return Rider(
        id=request.id,
        lat=lat,
        lon=lon,
        requested_at=requested_at,
        max_detour_share=detour if math.isfinite(detour) else None,
        patience_s=_tighter(request.patience_s, sharing.patience_s),
        **needs_of(request),
    )


def check_road(rider: Rider, router: Router, settings: Settings) -> None:
    destination = np.array([[rider.lat, rider.lon]])
    if np.isnan(router.legs(settings.terminal.point, destination, rider.requested_at).km).any():
        raise RefusedError(NO_ROAD)


def check_room(waiting: int, settings: Settings) -> None:
    if waiting >= settings.queue.max_waiting:
        reason = f"the queue is full: its limit is {settings.queue.max_waiting:,} requests"
        raise RefusedError(reason, "full", _TRY_AGAIN_S)


def _tighter(asked: float | None, limit: float) -> float:
    return limit if asked is None else min(asked, limit)


def _destination(lat: float, lon: float, terminal: Terminal) -> tuple[float, float]:
    if lat == 0 and lon == 0:
        raise RefusedError("the destination is 0, 0, which is what a device gives with no fix")
    point = np.array([lat, lon])
    on_earth = abs(lat) <= 90 and abs(lon) <= 180
    if on_earth and terminal.coordinates == "gcj02":
        point = gcj02.to_wgs84(point)
    km = float(great_circle_km(terminal.point, point))
    if on_earth and km < AT_THE_RANK_KM:
        raise RefusedError("the destination is the terminal itself")
    if on_earth and km <= terminal.service_radius_km:
        return float(point[0]), float(point[1])

    fault = (
        f"the destination is {km:,.0f} km away, "
        f"past the service radius of {terminal.service_radius_km:g} km"
        if on_earth
        else "lat must lie between -90 and 90, and lon between -180 and 180"
    )
    if great_circle_km(terminal.point, point[::-1]) <= terminal.service_radius_km:
        fault += "; lat and lon look swapped"
    raise RefusedError(fault)
