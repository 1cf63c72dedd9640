import asyncio
from types import SimpleNamespace

import pytest

from taxishare.runtime.kafka import pace


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0)
    monkeypatch.setattr(
        pace, "time", SimpleNamespace(monotonic=lambda: clock.now, time=lambda: clock.now)
    )
    return clock


async def held_of(gathering, clock, per_s, seconds):
    """How many callers had to wait, at this rate."""
    callers, held = [], 0
    for _ in range(per_s * seconds):
        clock.now += 1 / per_s
        callers.append(asyncio.create_task(gathering.wait()))
        await asyncio.sleep(0)
        held += not callers[-1].done()
    await asyncio.gather(*callers)
    return held


async def test_callers_are_held_only_while_they_come_fast(clock):
    gathering = pace.Gathering()
    assert await held_of(gathering, clock, 250, 5) == 0
    assert await held_of(gathering, clock, 1000, 2) > 1000
    clock.now += 1
    assert await held_of(gathering, clock, 250, 1) == 0


def test_a_partition_rests_only_once_it_has_been_busy_and_never_for_long():
    steps, now, rests = pace.StepPace(), 1000.0, []
    for _ in range(50):
        rests.append(steps.rest_s(now, now + 0.1))
        now += 0.1 + rests[-1]
    assert rests[:3] == [0, 0, 0]
    assert (max(rests), rests[-1]) == pytest.approx((0.15, 0.15))


def test_the_groups_offsets_follow_a_little_later_and_once(clock):
    offsets, told = {"requests": 7}, pace.GroupOffsets()
    told.fall_behind()
    assert told.take(offsets) == {}
    clock.now += 1.5
    told.fall_behind()
    clock.now += 1
    assert (told.take(offsets), told.take(offsets)) == (offsets, {})
