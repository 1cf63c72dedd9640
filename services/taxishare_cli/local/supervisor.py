"""Keeps one process running: starts it again when it dies, or when it stays unhealthy."""

import asyncio
import time
from collections.abc import Awaitable, Callable

import structlog

from taxishare.domain.errors import TaxishareError
from taxishare_cli.local.process import Child

log = structlog.get_logger()

_LOOK_S = 0.1
_CHECK_S = 2
_FAILED_CHECKS = 4
_CHECKS_AT_THE_START = 60
_STEADY_S = 10
_MOST_PAUSE_S = 5


class Supervised:
    def __init__(
        self, name: str, launch: Callable[[], Child], healthy: Callable[[], Awaitable[bool]]
    ) -> None:
        self.name = name
        self._launch = launch
        self._healthy = healthy
        self._child: Child | None = None
        self._launching: asyncio.Future[None] | None = None

    async def start(self) -> None:
        def launch() -> None:
            self._child = self._launch()

        # A thread can't be cancelled, so `stop` waits for it and then ends what it started.
        self._launching = asyncio.ensure_future(asyncio.to_thread(launch))
        await asyncio.shield(self._launching)

    async def stop(self) -> None:
        if self._launching:
            await asyncio.gather(self._launching, return_exceptions=True)
        if self._child:
            await asyncio.to_thread(self._child.stop)

    async def until_it_ends(self) -> int:
        assert self._child is not None
        while (status := self._child.status) is None:  # noqa: ASYNC110
            await asyncio.sleep(_LOOK_S)
        return status

    async def keep_running(self) -> None:
        quick_deaths = 0
        while True:
            began = time.monotonic()
            checks = asyncio.create_task(self._kill_when_unhealthy())
            try:
                status = await self.until_it_ends()
            finally:
                checks.cancel()
            log.warning("a process ended; starting it again", process=self.name, status=status)
            await self.stop()
            # Only one that fails by itself is made to wait. A signal came from outside.
            crashed = status > 0 and time.monotonic() - began < _STEADY_S
            quick_deaths = quick_deaths + 1 if crashed else 0
            await asyncio.sleep(min(quick_deaths, _MOST_PAUSE_S))
            try:
                await self.start()
            except (TaxishareError, OSError) as error:
                log.error("can't start a process", process=self.name, cause=str(error))
                await asyncio.sleep(_MOST_PAUSE_S)

    async def _kill_when_unhealthy(self) -> None:
        allowance = _CHECKS_AT_THE_START
        while allowance:
            allowance = _FAILED_CHECKS if await self._healthy() else allowance - 1
            await asyncio.sleep(_CHECK_S)
        log.error("a process stays unhealthy", process=self.name)
        assert self._child is not None
        self._child.process.kill()
