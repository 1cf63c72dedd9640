from unittest.mock import AsyncMock

import httpx
import pytest

from taxishare.domain.errors import TaxishareError
from taxishare_cli.demo import client


async def call_that_gets(*statuses):
    answers = (
        httpx.Response(status, json="done", headers={"Retry-After": "2"}) for status in statuses
    )
    transport = httpx.MockTransport(lambda _: next(answers))
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as http:
        return await client.Client(http).call("PUT", "matching", paused=True)


async def test_the_demo_outlasts_a_stall_but_not_an_outage(monkeypatch):
    monkeypatch.setattr(client.asyncio, "sleep", sleep := AsyncMock())
    assert await call_that_gets(503, 503, 202) == "done"
    assert [int(call.args[0]) for call in sleep.await_args_list] == [2, 2]
    with pytest.raises(TaxishareError, match=r"PUT matching failed.*503"):
        await call_that_gets(*[503] * 100)
