"""Server-sent events, in bounded numbers."""

import time
from collections import Counter
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing

from pydantic import Field
from sse_starlette import EventSourceResponse, ServerSentEvent
from starlette.types import Receive, Scope, Send

from taxishare.runtime.environment import EnvSettings
from taxishare.runtime.http.problems import try_later
from taxishare.runtime.pages.headers import HEADERS

STREAM_S = 60
"""Then the page opens another, and its key is checked again."""
_PING_S = 10


class StreamSettings(EnvSettings):
    max_streams: int = Field(default=1000, ge=1)


class StreamSlots:
    """Each page has its own, so that a crowd on the public board can't shut out the marshal."""

    def __init__(self) -> None:
        self.most = StreamSettings().max_streams
        self.taken: Counter[str] = Counter()


class Stream(EventSourceResponse):
    def __init__(self, page: str, seats: StreamSlots, drawings: AsyncGenerator[str, None]) -> None:
        events = _events(drawings)
        super().__init__(events, headers=HEADERS, ping=_PING_S, sep="\n", send_timeout=_PING_S)
        self._page, self._seats = page, seats

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        seats = self._seats
        if seats.taken[self._page] >= seats.most:
            raise try_later(503, f"the limit for this page is {seats.most:,} open streams", 5)
        seats.taken[self._page] += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            seats.taken[self._page] -= 1


async def _events(drawings: AsyncGenerator[str, None]) -> AsyncIterator[ServerSentEvent]:
    """Each holds the whole screen, so one that resumes has missed nothing.

    Its id is our clock, by which a phone with the wrong time still counts down truly.
    """
    async with aclosing(drawings):
        async for html in drawings:
            yield ServerSentEvent(html, id=f"{time.time():.3f}", sep="\n")
