"""Against a server on loopback that answers in the forms that Photon and Nominatim document."""

import asyncio
import time
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from structlog.testing import capture_logs

from taxishare.domain import gcj02
from taxishare.domain.errors import TaxishareError
from taxishare.files.settings import load_settings
from taxishare_notifier.pages.finder import find
from taxishare_notifier.pages.geocoder import Geocoder, GeocoderSettings
from taxishare_notifier.pages.places import Places
from taxishare_notifier.pages.screens.terminal import ShownTerminal
from taxishare_notifier.status.view import RankView
from tests.support.riders import CITY
from tests.support.terminals import TERMINALS

WUXI = load_settings(TERMINALS / "wuxi.toml")
LAT, LON, NAME = 31.5518, 120.3002, "Lake Inn, 18 Yonghe Road, Wuxi"
TAGS = {"name": "Lake Inn", "housenumber": "18", "street": "Yonghe Road", "city": "Wuxi"}
FEATURES = [
    {"type": "Feature", "properties": tags, "geometry": {"type": "Point", "coordinates": point}}
    for tags, point in ((TAGS, [LON, LAT]), ({"name": "Too far"}, [2.35, 48.85]))
]
REPLIES = {
    "/api": {"type": "FeatureCollection", "features": FEATURES},
    "/search": [{"place_id": 1, "lat": str(LAT), "lon": str(LON), "display_name": NAME}],
}


@pytest.fixture
async def server():
    state = SimpleNamespace(asked=[], times=[], fault=None)

    async def answer(request):
        state.asked.append(request)
        state.times.append(time.monotonic())
        if state.fault == "silence":
            await asyncio.Future()
        return web.json_response(**state.fault or {"data": REPLIES[request.path]})

    app = web.Application()
    app.router.add_get("/{path}", answer)
    async with TestServer(app) as running:
        url = str(running.make_url("/"))
        state.geocoder = lambda kind, timeout_s=60: Geocoder(
            GeocoderSettings(geocoder=kind, geocoder_url=url, geocoder_timeout_s=timeout_s)
        )
        yield state


def search(query, geocoder, settings=WUXI):
    return find(query, ShownTerminal(settings, RankView(CITY), Places(settings)), "zh", geocoder)


@pytest.mark.parametrize(("kind", "box"), [("photon", "bbox"), ("nominatim", "viewbox")])
async def test_an_address_is_sought_within_the_service_area_and_only_once(server, kind, box):
    geocoder = server.geocoder(kind)
    answers = await asyncio.gather(search("lake inn", geocoder), search("Lake  INN", geocoder))
    for found in answers:
        assert [(place.name, place.lat, place.lon) for place in found.destinations] == [
            (NAME, LAT, LON)
        ]
    (asked,) = server.asked
    west, south, east, north = map(float, asked.query[box].split(","))
    assert 118 < west < LON < east < 122
    assert 30 < south < LAT < north < 33
    assert asked.headers["User-Agent"].startswith("taxishare/")
    assert asked.headers["Accept-Language"] == "zh"


async def test_nominatim_is_asked_at_most_once_a_second(server):
    geocoder = server.geocoder("nominatim")
    await asyncio.gather(search("one", geocoder), search("two", geocoder))
    assert [later - earlier >= 1 for earlier, later in pairwise(server.times)] == [True]


async def test_an_address_without_a_typed_word_is_a_near_miss(server):
    geocoder = server.geocoder("photon")
    found = [await search(query, geocoder) for query in ("lake inn", "edison inn")]
    assert [(len(x.matches), len(x.near_misses)) for x in found] == [(1, 0), (0, 1)]


async def test_pasted_coordinates_never_leave_the_server(server):
    found = await search(f"{LAT}, {LON}", server.geocoder("photon"))
    assert (len(found.destinations), server.asked) == (1, [])


async def test_an_address_is_turned_into_a_gcj02_terminals_own_coordinates(server):
    settings = WUXI.replace(terminal={"coordinates": "gcj02"})
    (place,) = (await search("lake inn", server.geocoder("photon"), settings)).destinations
    assert gcj02.to_wgs84(np.array([place.lat, place.lon])) == pytest.approx([LAT, LON], abs=1e-7)


@pytest.mark.parametrize(
    "fault",
    [
        "silence",
        {"data": {"message": "slow down"}, "status": 429},
        {"text": "<html>"},
        {"data": {"features": [{"geometry": None, "properties": {}}]}},
    ],
)
async def test_a_failure_is_told_to_the_rider_and_logged_without_the_query(server, fault):
    server.fault = fault
    with capture_logs() as logs:
        found = await search("clinic", server.geocoder("photon", timeout_s=0.3))
    assert found.note == "geocoder_away"
    assert [entry["event"] for entry in logs] == ["the geocoder failed"]
    assert "clinic" not in str(logs)


def test_a_geocoder_needs_its_address(monkeypatch):
    monkeypatch.setenv("TAXISHARE_GEOCODER", "photon")
    with pytest.raises(TaxishareError, match="TAXISHARE_GEOCODER_URL"):
        GeocoderSettings()
