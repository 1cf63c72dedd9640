"""Times one pair of riders at a time, from the second's request until a reader has the result."""

import asyncio
import queue
import random
import time
from contextlib import AsyncExitStack, asynccontextmanager

import uvloop
from aiokafka import AIOKafkaProducer

from tests.support.hops import TOPICS, bare_hops
from tests.support.kafka import Tail
from tests.support.traffic import Call, Poster, destination, request_event

ROUNDS = 300
_WARM_UP = 30
_GAP_S = 0.05


def take_turns(*ways):
    """Each way's milliseconds. They alternate, so all meet the same machine."""
    return uvloop.run(_take_turns(ways))


@asynccontextmanager
async def through_up(up):
    """At the terminal `wuxi`."""
    poster, heard = Poster(up.port), queue.Queue()

    async def time_pair(second):
        poster.post(Call("wuxi", second | {"id": f"before-{second['id']}"}, time.time()))
        await asyncio.sleep(_GAP_S)
        poster.post(call := Call("wuxi", second, time.time()))
        return await _heard_at(heard, second) - call.due_at

    with Tail(up.kafka, "taxishare.assignments", lambda *news: heard.put(news)):
        yield time_pair
    await poster.finish()


@asynccontextmanager
async def through_bare_hops(address):
    heard = queue.Queue()

    async def time_message(second):
        value, began = request_event("wuxi", second), time.time()
        await producer.send_and_wait(TOPICS[0], value, partition=0)
        return await _heard_at(heard, second) - began

    with bare_hops(address), Tail(address, TOPICS[-1], lambda *news: heard.put(news)):
        async with AIOKafkaProducer(bootstrap_servers=address, acks="all") as producer:
            yield time_message


async def _take_turns(ways):
    chance, times = random.Random(1), [[] for _ in ways]
    async with AsyncExitStack() as stack:
        timers = [await stack.enter_async_context(way) for way in ways]
        for number in range(_WARM_UP + ROUNDS):
            second = {"id": f"second-{number}", **destination(chance)}
            for timer, milliseconds in zip(timers, times, strict=True):
                milliseconds.append(1000 * await timer(second))
                await asyncio.sleep(_GAP_S)
    return [milliseconds[_WARM_UP:] for milliseconds in times]


async def _heard_at(heard, rider):
    while True:
        at, value = await asyncio.to_thread(heard.get, timeout=60)
        if f'"{rider["id"]}"'.encode() in value:
            return at
