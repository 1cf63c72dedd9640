"""The pages' routes behind the real guard, with the limiter's clock held still."""

import re
from types import SimpleNamespace

import httpx
import pytest
import segno
from fastapi import FastAPI

from taxishare.domain.roles import Role
from taxishare.runtime.http import rate_limit
from taxishare.runtime.http.guard import Guard
from taxishare.runtime.http.routes import install_routes
from taxishare.runtime.keys import KeyFile
from taxishare_notifier.pages.geocoder import Address
from taxishare_notifier.pages.routes import router
from tests.support.api import bearer
from tests.support.riders import place

KEY_LIMIT, PHONE_LIMIT = 20, 5
VIEW = '{"lat": 31, "lon": 120, "m_per_pixel": 2, "width": %d, "height": 200}'


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(rate_limit, "time", clock)
    return clock


@pytest.fixture
def keys(rank, tmp_path, monkeypatch):
    file = KeyFile()
    keys = [bearer(file.add(name, Role.KIOSK, [rank.terminal])) for name in ("one", "two")]
    file.write(tmp_path / "keys.json")
    monkeypatch.setenv("TAXISHARE_KEYRING", str(tmp_path / "keys.json"))
    return keys


@pytest.fixture
def get(rank, keys, clock, monkeypatch):
    monkeypatch.setenv("TAXISHARE_KEY_REQUESTS_PER_S", str(KEY_LIMIT))
    monkeypatch.setenv("TAXISHARE_PHONE_REQUESTS_PER_S", str(PHONE_LIMIT))

    async def knows_no_ticket(*_):
        return False

    app = FastAPI()
    app.state.site = rank.site
    install_routes(app, Guard({rank.terminal: rank.settings}, knows_no_ticket), router)

    async def get(path, headers=None, address="192.0.2.1"):
        transport = httpx.ASGITransport(app, client=(address, 1))
        request = httpx.Request("GET", f"http://rank/t/{rank.terminal}{path}", headers=headers)
        response = await transport.handle_async_request(request)
        await response.aread()
        return response

    return get


@pytest.mark.parametrize("page", ["", "/board", "/kiosk", "/marshal", "/driver"])
async def test_a_page_has_a_strict_policy_and_nothing_inline(get, page):
    response = await get(page)
    policy = response.headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert set(re.findall(r" ('[^']*'|\S*[:*]\S*)", policy)) == {"'none'", "'self'"}
    assert not re.search(r"<style|\sstyle=|\son\w+=|<script(?![^>]* src=)", response.text)


async def test_a_static_file_may_be_kept_only_under_its_own_edition(get, rank):
    kept = await get(f"/static/{rank.site.assets.edition}/rider.js")
    assert "immutable" in kept.headers["cache-control"]
    assert (await get("/static/older/rider.js")).headers["cache-control"] == "no-store"
    assert (await get("/static/older/routes.py")).status_code == 404


async def test_the_kiosks_code_is_of_the_url_in_its_header(get, keys):
    url = "https://taxi.example/t/wuxi#ticket=t-abc"
    drawn = await get("/kiosk/qr", keys[0] | {"Taxishare-Ticket-Url": url})
    modules = re.search(r' d="(M4 4\.5[^"]+)"', segno.make_qr(url, error="m").svg_inline())[1]
    assert modules in drawn.text


async def test_the_geocoder_hears_only_a_finished_query_and_its_words_stay_text(get, rank):
    heard = []

    async def search(query, *_):
        heard.append(query)
        return [Address("<b>Inn</b>", **place(5, 0))]

    rank.site.geocoder = SimpleNamespace(search=search)
    await get("/places?finished=false", {"Taxishare-Query": "%E9%85%92"})
    found = await get("/places?finished=true", {"Taxishare-Query": "%E9%85%92%E5%BA%97"})
    assert heard == ["酒店"]
    assert "<b>" not in found.text
    assert re.search("&lt;b&gt;Inn.*OpenStreetMap", found.text, re.S)


async def test_a_key_gets_its_limit_each_second_and_no_more(get, keys, clock):
    path = "/static/any/icon.svg"
    assert {(await get(path, keys[0])).status_code for _ in range(KEY_LIMIT)} == {200}
    refused = await get(path, keys[0], address="192.0.2.2")
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "1")
    assert (await get(path, keys[1])).status_code == (await get(path)).status_code == 200
    clock.now += 1
    assert (await get(path, keys[0])).status_code == 200


async def test_an_address_with_no_key_gets_its_limit_whatever_tokens_it_tries(get, keys, clock):
    guesses = [await get("/live", bearer(f"t-{n}")) for n in range(PHONE_LIMIT + 1)]
    assert [guess.status_code for guess in guesses] == [401] * PHONE_LIMIT + [429]
    assert (await get("", address="192.0.2.2")).status_code == 200
    assert (await get("", keys[0])).status_code == 200
    clock.now += 1
    assert (await get("")).status_code == 200


@pytest.mark.parametrize(
    ("path", "header", "text", "status"),
    [
        ("/pin", "Taxishare-Pin", "{}", 404),
        ("/pin", "Taxishare-Pin", '{"lat": NaN, "lon": 0}', 422),
        ("/pin", "Taxishare-Pin", "31,120", 422),
        ("/streets", "Taxishare-View", VIEW % 400, 404),
        ("/streets", "Taxishare-View", VIEW % 40_000, 422),
    ],
)
async def test_a_map_is_refused_with_no_map_file_or_for_a_bad_view(get, path, header, text, status):
    refused = await get(path, {header: text})
    assert refused.status_code == status
    assert ("no map file" if status == 404 else header) in refused.json()["detail"]


async def test_a_phone_with_no_ticket_is_told_that_sharing_is_closed(get, rank, monkeypatch):
    assert '<div id="live"></div>' in (await get("")).text
    monkeypatch.setattr(type(rank.settings), "next_turn", lambda *_, to_open: None)
    assert "Sharing is closed" in (await get("")).text
