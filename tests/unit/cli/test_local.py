"""The parts of `up` that need no broker."""

import asyncio
import errno
import random
import socket
import sys
from contextlib import AsyncExitStack
from types import SimpleNamespace

import aiohttp
import pytest
from aiohttp import web
from yarl import URL

from taxishare.domain.errors import TaxishareError
from taxishare_cli.local import disk, gateway, process, supervisor
from taxishare_cli.local.data_folder import open_data_folder
from taxishare_cli.local.jars import kafka_jars
from taxishare_cli.local.process import Child
from taxishare_cli.local.terminals import load_terminals
from tests.support.stages import eventually, in_background

TERMINAL = '[terminal]\nid = "%s"\nlat = 1\nlon = 2\ncurrency = "USD"\n[tariff]\nper_km = 1\n'


def bound():
    listener = socket.socket()
    listener.bind(("127.0.0.1", 0))
    return listener, f"http://127.0.0.1:{listener.getsockname()[1]}"


@pytest.fixture
async def front():
    """A gateway whose notifier echoes, and whose ingest is away."""
    go_on = asyncio.Event()

    async def echo(request):
        if request.path != "/events":
            seen = {"path": request.raw_path, "size": len(await request.read())}
            return web.json_response(seen | dict(request.headers))
        response = web.StreamResponse()
        await response.prepare(request)
        await response.write(b"first\n")
        await go_on.wait()
        return response

    async with AsyncExitStack() as stack:
        (notifier, notifier_url), (ingest, ingest_url), (own, url) = bound(), bound(), bound()
        stack.enter_context(ingest)
        runner = web.ServerRunner(web.Server(echo))
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        stack.callback(go_on.set)
        await web.SockSite(runner, notifier).start()
        urls = {"notifier": notifier_url, "ingest": ingest_url}
        inner = await stack.enter_async_context(gateway.new_client())
        await stack.enter_async_context(gateway.Gateway(urls, inner, lambda: True).serving(own))
        yield await stack.enter_async_context(aiohttp.ClientSession(url))


async def test_the_gateway_keeps_the_path_and_host_and_replaces_a_claimed_address(front):
    path = "/v1/a%2Fb/../c%0A?x=%26"
    headers = {"Host": "rank.example", "X-Forwarded-For": "claimed"}
    origin = (await front.get("/")).url.origin()
    answer = await front.get(
        URL(f"{origin}{path}", encoded=True), headers=headers, data=b"x" * 200_000
    )
    seen = await answer.json()
    assert (seen["path"], seen["size"]) == (path, 200_000)
    assert (seen["Host"], seen["X-Forwarded-For"]) == ("rank.example", "127.0.0.1")


async def test_the_gateway_passes_on_an_event_before_its_stream_ends(front):
    async with front.get("/events") as answer:
        assert await answer.content.readline() == b"first\n"


async def test_a_service_that_is_away_is_a_503_and_not_ready(front, monkeypatch):
    monkeypatch.setattr(gateway, "_RESTART_S", 0)
    answer = await front.post("/v1/anything", json={})
    assert (answer.status, answer.headers["Retry-After"]) == (503, "1")
    assert answer.content_type == "application/problem+json"
    assert (await (await front.get("/readyz")).json())["detail"] == "waiting for ingest"


async def test_a_process_that_stays_unhealthy_is_replaced(monkeypatch):
    monkeypatch.setattr(supervisor, "_CHECK_S", 0.01)
    children, answers = [], iter([True, False, False, False, False])

    def launch():
        children.append(Child([sys.executable, "-S", "-c", "import time; time.sleep(60)"]))
        return children[-1]

    async def healthy():
        return next(answers, True)

    process = supervisor.Supervised("sleeper", launch, healthy)
    await process.start()
    async with in_background(process.keep_running()):
        await eventually(lambda: len(children) == 2)
    assert [child.status for child in children] == [-9, None]
    await process.stop()


def test_a_folder_stands_for_its_terminals_and_two_may_not_share_an_id(tmp_path):
    for name in ("a", "b"):
        (tmp_path / f"{name}.toml").write_text(TERMINAL % name)
    assert list(load_terminals([tmp_path])) == ["a", "b"]
    (tmp_path / "c.toml").write_text(TERMINAL % "a")
    with pytest.raises(TaxishareError, match=r"a.toml and .*c.toml are both the terminal 'a'"):
        load_terminals([tmp_path])


def test_a_data_folder_of_another_format_is_refused(tmp_path):
    (tmp_path / "taxishare.json").write_text('{"version": 2, "id": "x"}')
    with pytest.raises(TaxishareError, match="not of format 1"), open_data_folder(tmp_path):
        pass


def test_a_jar_that_was_changed_is_refused(tmp_path, monkeypatch):
    (tmp_path / "kafka_2.13-4.3.1.jar").write_bytes(b"not Kafka")
    monkeypatch.setenv("TAXISHARE_JARS", str(tmp_path))
    with pytest.raises(TaxishareError, match="wrong SHA-256 sum"):
        kafka_jars()


def test_a_port_that_one_run_has_chosen_is_not_given_to_another(monkeypatch):
    chosen = process.free_port()
    monkeypatch.setattr(process, "_given_out", set())
    monkeypatch.setattr(random.SystemRandom, "sample", lambda *_: [chosen])
    with pytest.raises(TaxishareError, match="no port is free"):
        process.free_port()


async def test_the_log_says_once_that_the_disk_is_full_and_when_it_has_space(tmp_path, monkeypatch):
    free_mb = [500, 0, 30, 0, 500]

    def usage(_):
        return SimpleNamespace(free=(free_mb.pop(0) if free_mb else 500) * 10**6)

    said = []
    note = SimpleNamespace(error=lambda event, **_: said.append(event))
    note.info = note.error
    monkeypatch.setattr(disk, "log", note)
    monkeypatch.setattr(disk, "_LOOK_S", 0)
    monkeypatch.setattr(disk.shutil, "disk_usage", usage)
    async with disk.watching_disk(tmp_path):
        await eventually(lambda: not free_mb)
    assert [event[:16] for event in said] == ["the disk is full", "the disk has spa"]


async def test_a_process_that_a_full_disk_kept_from_starting_is_tried_again(monkeypatch):
    monkeypatch.setattr(supervisor, "_MOST_PAUSE_S", 0)
    tries = []

    def launch():
        tries.append(None)
        if len(tries) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        return Child(["true"])

    process = supervisor.Supervised("Kafka", launch, lambda: asyncio.sleep(0, True))
    await process.start()
    async with in_background(process.keep_running()):
        await eventually(lambda: len(tries) > 2)
    await process.stop()
