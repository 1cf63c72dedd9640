"""Takes a request in. All that could refuse it is checked first, because a 202 is a promise."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import structlog
from prometheus_client import Counter
from pydantic import Field

from taxishare.domain.rider import Request, Rider
from taxishare.events.requests import RequestSubmitted
from taxishare.history.store import History
from taxishare.rank.admission import admit, check_road, check_room
from taxishare.runtime.environment import EnvSettings
from taxishare.runtime.http.guard import Caller
from taxishare.runtime.http.problems import try_later
from taxishare.runtime.replies import Replies
from taxishare.settings.terminal import Settings
from taxishare.wiring import router_kind
from taxishare_ingest.backlog import Backlog
from taxishare_ingest.outbox import Outbox
from taxishare_ingest.recent_requests import RecentRequests

TAKEN = Counter("taxishare_requests_taken", "Requests answered with 202", ["terminal"])

_MOST_AT_ONCE = 400

log = structlog.get_logger()


class IntakeSettings(EnvSettings):
    max_backlog: int = Field(default=5000, ge=1)


class Intake:
    def __init__(
        self,
        terminals: Mapping[str, Settings],
        outbox: Outbox,
        replies: Replies,
        recent: RecentRequests,
    ) -> None:
        self._outbox, self._reports, self._recent = outbox, replies.reports, recent
        self._max_backlog = IntakeSettings().max_backlog
        self._routers = {
            terminal: kind.build(settings, History(settings))
            for terminal, settings in terminals.items()
            if (kind := router_kind(settings)).may_find_no_route
        }
        self._at_once = 0
        self._most_backlog = 0
        """Never below the backlog of all terminals, which is then seldom added up."""
        self._backlogs = {terminal: Backlog() for terminal in terminals}
        for terminal in terminals:
            TAKEN.labels(terminal)

    async def take(self, request: RequestSubmitted, caller: Caller) -> None:
        terminal, settings = caller.terminal, caller.settings
        rider = admit(request, time.time(), settings)

        def stored(offset: int) -> None:
            self._backlogs[terminal].add(offset, time.time())

        with self._place(caller):
            await self._check_road(rider, settings)
            if request.ticket_id:
                await self._outbox.require_reply(caller, request)
            elif self._recent.may_clash(caller, request.id):
                # Under a key, a 202 says that this very trip stands, and asking again is safe.
                ask = self._outbox.require_reply if caller.call else self._outbox.request
                await ask(caller, request, stored)
            else:
                stored(await self._outbox.publish(caller, request))
        TAKEN.labels(terminal).inc()
        log.info("request taken", terminal=terminal, request_id=request.id)

    async def vet(self, request: Request, settings: Settings) -> Rider:
        """Checks a destination as for a new request, and takes nothing in."""
        rider = admit(request, time.time(), settings)
        await self._check_road(rider, settings)
        return rider

    async def _check_road(self, rider: Rider, settings: Settings) -> None:
        if router := self._routers.get(settings.terminal.id):
            await asyncio.to_thread(check_road, rider, router, settings)

    @contextmanager
    def _place(self, caller: Caller) -> Iterator[None]:
        terminal = caller.terminal
        if self._at_once >= _MOST_AT_ONCE:
            raise try_later(503, f"this worker is already taking {_MOST_AT_ONCE} requests")
        # A repeat may hold a place already. It waits for the matcher, which knows.
        if not self._recent.has_heard(caller):
            reported = self._reports.get(terminal)
            waiting = (reported[0].waiting if reported else 0) + self._backlog(terminal)
            check_room(waiting, caller.settings)
        if self._most_backlog >= self._max_backlog:
            self._most_backlog = sum(map(self._backlog, self._backlogs))
        if self._most_backlog >= self._max_backlog:
            raise try_later(503, f"the matcher is {self._max_backlog:,} requests behind")
        self._most_backlog += 1
        self._at_once += 1
        self._backlogs[terminal].in_flight += 1
        try:
            yield
        finally:
            self._at_once -= 1
            self._backlogs[terminal].in_flight -= 1

    def _backlog(self, terminal: str) -> int:
        return self._backlogs[terminal].size(self._reports.get(terminal), time.time())
