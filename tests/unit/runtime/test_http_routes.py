import asyncio
from types import SimpleNamespace

import httpx
from fastapi import FastAPI

from taxishare.runtime.http.guard import ANYONE, Caller
from taxishare.runtime.http.routes import guarded_router, install_routes, open_to
from tests.support.riders import CITY


async def test_a_call_that_a_stopping_worker_cuts_short_is_told_to_try_again():
    app, router, begun = FastAPI(), guarded_router(""), asyncio.Event()

    @router.post("/slow", openapi_extra=open_to(ANYONE))
    async def slow():
        begun.set()
        await asyncio.Event().wait()

    install_routes(
        app, SimpleNamespace(admit=lambda *_: asyncio.sleep(0, Caller(ANYONE, CITY))), router
    )
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
        call = asyncio.create_task(client.post("http://rank/slow"))
        await begun.wait()
        call.cancel()
        answer = await call
    assert (answer.status_code, answer.headers["retry-after"]) == (503, "1")
