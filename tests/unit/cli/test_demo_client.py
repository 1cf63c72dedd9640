import httpx
import pytest

from taxishare.domain.errors import TaxishareError
from taxishare_cli.demo import client


async def call_that_gets(*statuses):
    answers = (httpx.Response(status, json="done") for status in statuses)
    transport = httpx.MockTransport(lambda _: next(answers))
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as http:
        return await client.Client(http).call("PUT", "matching", paused=True)


async def test_the_demo_outlasts_a_stall_but_not_an_outage(monkeypatch):
    monkeypatch.setattr(client, "_POLL_S", 0)
    assert await call_that_gets(503, 503, 202) == "done"
    with pytest.raises(TaxishareError, match=r"PUT matching failed.*503"):
        await call_that_gets(*[503] * 100)
