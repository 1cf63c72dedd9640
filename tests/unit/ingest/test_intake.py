import asyncio
from itertools import count
from types import SimpleNamespace

import pytest
from starlette.exceptions import HTTPException

from taxishare.events.requests import RequestSubmitted
from taxishare.runtime.http.guard import ANYONE, Caller
from taxishare.runtime.http.writes import Call
from taxishare_ingest.intake import Intake
from taxishare_ingest.outbox import Outbox
from tests.support.riders import CITY, place


class SlowOutbox:
    def __init__(self):
        self.stored, self._offsets = asyncio.Event(), count()

    async def publish(self, _terminal, _event):
        await self.stored.wait()
        return next(self._offsets)


@pytest.mark.parametrize(("max_backlog", "taken"), [(3, 3), (5000, 400)])
async def test_requests_are_taken_up_to_each_limit_and_then_shed(monkeypatch, max_backlog, taken):
    monkeypatch.setenv("TAXISHARE_MAX_BACKLOG", str(max_backlog))
    outbox = SlowOutbox()
    recent = SimpleNamespace(may_clash=lambda *_: False, has_heard=lambda _: False)
    caller = Caller(ANYONE, CITY)
    intake = Intake({CITY.terminal.id: CITY}, outbox, SimpleNamespace(reports={}), recent)
    request = RequestSubmitted(id="a", **place(10, 0))
    within = [asyncio.create_task(intake.take(request, caller)) for _ in range(taken)]
    await asyncio.sleep(0)
    with pytest.raises(HTTPException) as shed:
        await intake.take(request, caller)
    assert (shed.value.status_code, shed.value.headers) == (503, {"Retry-After": "1"})
    outbox.stored.set()
    await asyncio.gather(*within)


class UnansweredOutbox(Outbox):
    async def request(self, *_):
        return None


async def test_a_keyed_request_that_may_clash_is_not_confirmed_while_the_matcher_is_silent():
    recent = SimpleNamespace(may_clash=lambda *_: True, has_heard=lambda _: False)
    outbox = UnansweredOutbox(None, None)
    intake = Intake({CITY.terminal.id: CITY}, outbox, SimpleNamespace(reports={}), recent)
    request = RequestSubmitted(id="a", **place(10, 0))
    await intake.take(request, Caller(ANYONE, CITY))
    with pytest.raises(HTTPException, match=r"503.*safe to send this again"):
        await intake.take(request, Caller(ANYONE, CITY, call=Call("id", "hash", "secret")))
