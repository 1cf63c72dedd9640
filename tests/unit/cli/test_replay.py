"""`replay` against a server on loopback that answers as each test tells it to."""

import asyncio
import socket
import time

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from taxishare_cli import retries, sender
from tests.support.command import taxishare
from tests.support.terminals import TERMINALS

IN_WUXI = ("--config", TERMINALS / "wuxi.toml")


def problem(status, detail, **headers):
    return web.json_response({"detail": detail}, status=status, headers=headers)


@pytest.fixture
def replay(save, monkeypatch):
    """`answer` is handed a body, its try's number and the request. None means 202."""
    monkeypatch.setenv("TAXISHARE_API_KEY", "the-key")
    monkeypatch.setattr(retries, "FIRST_PAUSE_S", 1e-5)

    async def run(content, answer, *flags):
        seen = []

        async def take(request):
            body = await request.json()
            assert request.headers["Authorization"] == "Bearer the-key"
            seen.append((time.monotonic(), body))
            response = await answer(body, sum(b == body for _, b in seen), request)
            return web.json_response({}, status=202) if response is None else response

        app = web.Application()
        app.router.add_post("/v1/terminals/wuxi/requests", take)
        async with TestServer(app, host="127.0.0.1") as server:
            arguments = (save(content), *IN_WUXI, "--url", server.make_url("/"), *flags)
            return await asyncio.to_thread(taxishare, "replay", *arguments), seen

    return run


def rows(count):
    return "lat,lon\n" + "31.5,120.3\n" * count


async def accept(*_):
    return None


async def test_requests_go_in_order_of_time_and_never_early(replay):
    content = "lat,lon,party,time\n31.5,120.3,2,2015-12-01 09:01\n31.6,120.3,1,2015-12-01 09:00"
    ran, seen = await replay(content, accept, "--speed", 300, "--id-prefix", "b-", "--json")
    assert [body for _, body in seen] == [
        {"id": "b-2", "lat": 31.6, "lon": 120.3},
        {"id": "b-1", "lat": 31.5, "lon": 120.3, "party": 2},
    ]
    assert ran.json["summary"]["seconds"] >= 0.2
    assert (ran.code, ran.json["summary"]["accepted"]) == (0, 2)


async def test_a_slow_answer_does_not_hold_up_the_requests_behind_it(replay):
    hundred = asyncio.Barrier(100)

    async def only_all_together(body, *_):
        if body["id"] != "1":
            await hundred.wait()

    ran, _ = await replay(rows(101), only_all_together, "--json")
    assert (ran.json["summary"]["accepted"], ran.json["summary"]["retries"]) == (101, 0)


async def test_a_busy_server_or_a_broken_connection_is_tried_again_with_the_same_id(replay):
    async def falter(body, attempt, request):
        if attempt == 1:
            request.transport.abort()
        return {2: problem(503, "no broker"), 3: problem(429, "slow", **{"Retry-After": "1"})}.get(
            attempt
        )

    ran, seen = await replay(rows(1), falter, "--json")
    assert [body["id"] for _, body in seen] == ["1"] * 4
    assert seen[3][0] - seen[2][0] >= 1
    assert (ran.code, ran.json["summary"]["accepted"]) == (0, 1)


async def test_rows_refused_by_the_file_and_by_the_server_are_both_listed(replay):
    async def refuse_the_first(body, *_):
        return problem(422, "no road leads [there]") if body["id"] == "1" else None

    ran, _ = await replay(rows(2) + "0,0\n", refuse_the_first)
    assert "no road leads [there]" in ran.out
    assert "row 3, columns 'lat' and 'lon'" in ran.out
    assert ran.code == 0


async def test_retries_are_bounded_and_every_row_is_accounted_for(replay, monkeypatch):
    monkeypatch.setattr(sender, "IN_FLIGHT", 2)

    async def go_down(body, *_):
        return None if body["id"] == "1" else problem(503, "no broker")

    ran, seen = await replay(rows(50), go_down, "--json")
    assert (ran.code, ran.json["summary"]["accepted"], len(ran.json["unsent"])) == (1, 1, 49)
    assert ran.json["unsent"][0]["reason"] == "given up after 12 tries: no broker"
    assert len(seen) <= 1 + 2 * sender.TRIES


@pytest.mark.parametrize(("status", "remedy"), [(401, "TAXISHARE_API_KEY"), (404, "--config")])
async def test_a_wrong_key_or_terminal_is_tried_once(status, remedy, replay):
    async def deny(*_):
        return problem(status, "not known")

    ran, seen = await replay(rows(50), deny)
    assert (ran.code, len(seen)) == (2, 1)
    assert f"answered {status}: not known" in ran.err
    assert remedy in ran.err


def test_nobody_listening_is_said_at_once(save):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{held.getsockname()[1]}"
        ran = taxishare("replay", save(rows(2)), *IN_WUXI, "--url", url)
    assert ran.code == 2
    assert f"nobody answers at {url}" in ran.err


def test_an_address_with_no_scheme_is_refused(save):
    ran = taxishare("replay", save(rows(1)), *IN_WUXI, "--url", "nowhere")
    assert (ran.code, "--url must be like" in ran.err) == (2, True)
