"""Estimates give way to the queue."""

import asyncio
import time

import pytest
from starlette.exceptions import HTTPException

from taxishare.runtime.service import Context
from taxishare_ingest.allowance import Allowance
from taxishare_ingest.estimates import MOST_AT_ONCE, Estimates
from tests.support.riders import CITY, rider


def test_one_estimate_too_many_is_turned_away_while_the_others_still_wait():
    async def crowd():
        estimates = Estimates(Context({CITY.terminal.id: CITY}, kafka=None))
        calls = [estimates.of(rider("a", 10, 0), CITY.terminal.id) for _ in range(MOST_AT_ONCE + 1)]
        tasks = map(asyncio.create_task, calls)
        (refused,), waiting = await asyncio.wait([*tasks], return_when=asyncio.FIRST_COMPLETED)
        return refused.exception(), len(waiting)

    error, waiting = asyncio.run(crowd())
    assert isinstance(error, HTTPException)
    assert (error.status_code, waiting) == (503, MOST_AT_ONCE)


def test_work_past_its_share_of_the_processor_stops_until_it_is_paid_off(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(time, "thread_time", lambda: clock[0])

    def passing(seconds):
        clock[0] += seconds

    allowance = Allowance(share=0.1)
    passing(3600)
    allowance.spend(lambda: passing(0.25))
    assert not allowance.used_up
    allowance.spend(lambda: passing(0.75))
    assert allowance.used_up
    passing(4.5)
    assert not allowance.used_up


def test_a_fault_in_estimates_does_not_stop_the_worker():
    async def with_no_kafka():
        estimates = Estimates(Context({CITY.terminal.id: CITY}, kafka=None))
        running = asyncio.create_task(estimates.run())
        with pytest.raises(HTTPException, match=r"503.*failed"):
            await estimates.of(rider("a", 10, 0), CITY.terminal.id)
        return running.done()

    assert not asyncio.run(with_no_kafka())


def test_estimates_are_made_ready_before_anyone_asks(monkeypatch):
    async def start():
        began = asyncio.Event()

        async def keep_up(_):
            began.set()

        monkeypatch.setattr(Estimates, "_keep_up", keep_up)
        await asyncio.wait_for(Estimates(Context({}, kafka=None)).run(), 30)
        return began.is_set()

    assert asyncio.run(start())
