import asyncio
from contextlib import AsyncExitStack, aclosing

import pytest
from starlette.exceptions import HTTPException

from taxishare_notifier.pages.live import Live, Screen
from taxishare_notifier.pages.streams import Stream, StreamSlots
from taxishare_notifier.status.view import RankView
from tests.support.riders import CITY

SCOPE = {"type": "http", "method": "GET"}


class Counted:
    def __init__(self):
        self.shows, self.looks, self.drawings = "one", 0, 0

    def screen(self):
        return Screen("key", self._look, self._draw)

    def _look(self, _now):
        self.looks += 1
        return {"shows": self.shows}

    def _draw(self, scene):
        self.drawings += 1
        return scene["shows"]


async def test_a_screen_is_drawn_once_for_all_viewers_and_sent_only_on_change():
    live, counted = Live(RankView(CITY)), Counted()
    async with AsyncExitStack() as stack:
        viewers = [
            await stack.enter_async_context(aclosing(live.watch([counted.screen()], 60)))
            for _ in range(50)
        ]
        assert {await anext(viewer) for viewer in viewers} == {"one"}
        next_seen = asyncio.gather(*map(anext, viewers))
        for counted.shows in ("one", "one", "two"):
            await asyncio.sleep(0)
            live.refresh(0)
        assert set(await next_seen) == {"two"}
    live.refresh(0)
    assert (counted.looks, counted.drawings) == (4, 2)


async def test_a_stream_ends_so_that_its_key_is_checked_again():
    assert [html async for html in Live(RankView(CITY)).watch([Counted().screen()], 0)] == ["one"]


async def test_a_screen_that_fails_does_not_stop_the_others():
    live, counted = Live(RankView(CITY)), Counted()
    scenes = iter([{}])
    broken = live.watch([Screen("broken", lambda _: next(scenes), str)], 60)
    async with aclosing(broken), aclosing(live.watch([counted.screen()], 60)) as sound:
        await anext(broken)
        await anext(sound)
        counted.shows = "two"
        live.refresh(0)
        assert await anext(sound) == "two"


async def test_a_page_has_only_so_many_streams_and_one_that_closes_frees_its_seat(monkeypatch):
    monkeypatch.setenv("TAXISHARE_MAX_STREAMS", "1")
    live, seats = Live(RankView(CITY)), StreamSlots()

    async def opened(page):
        sent, received = asyncio.Queue(), asyncio.Queue()
        stream = Stream(page, seats, live.watch([Counted().screen()], 60))
        serving = asyncio.create_task(stream(SCOPE, received.get, sent.put))
        assert (await sent.get())["status"] == 200

        async def close():
            received.put_nowait({"type": "http.disconnect"})
            await serving

        return close

    close_board = await opened("board")
    with pytest.raises(HTTPException) as refusal:
        await Stream("board", seats, live.watch([], 60))(SCOPE, None, None)
    assert refusal.value.status_code == 503
    close_marshal = await opened("marshal")
    await close_board()
    await (await opened("board"))()
    await close_marshal()
