"""Runs one service in one process: its stage, its tasks and its HTTP routes."""

import asyncio
import os
import signal
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

import prometheus_client
import structlog
import uvicorn
import uvloop
from fastapi import FastAPI, Response
from fastapi.responses import JSONResponse

from taxishare.domain.errors import TaxishareError
from taxishare.garbage import collect_seldom
from taxishare.runtime.http.problems import problem
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.coordinators import wait_for_coordinators
from taxishare.runtime.kafka.membership import Membership
from taxishare.runtime.kafka.reachability import wait_for_broker, watch
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.service import Service
from taxishare.runtime.tasks import cancel, until_one_ends

log = structlog.get_logger()

_STOP_S = 6


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """uvicorn would raise the signal again, and the exit status would not be 0."""
        yield


class Host:
    def __init__(self, name: str, service: Service, kafka: Kafka) -> None:
        self._service = service
        self._kafka = kafka
        self._membership = Membership(kafka, service.stage) if service.stage else None
        self._trouble: str | None = None
        self._started = False
        self.app = FastAPI(title=f"taxishare {name}", docs_url=None, redoc_url=None)
        for route in (self.healthz, self.readyz, self.metrics):
            self.app.add_api_route(
                f"/{route.__name__}", route, methods=["GET", "HEAD"], include_in_schema=False
            )
        service.install(self.app)

    async def healthz(self) -> Response:
        return _verdict(self._trouble or (self._membership.trouble() if self._membership else None))

    async def readyz(self) -> Response:
        if not self._kafka.reachable_since:
            return _verdict("the broker is away")
        staged = self._membership is None or self._membership.ready
        ready = self._started and staged and self._service.ready()
        return _verdict(self._trouble or (None if ready else "catching up"))

    async def metrics(self) -> Response:
        return Response(
            prometheus_client.generate_latest(),
            media_type=prometheus_client.CONTENT_TYPE_PLAIN_0_0_4,
        )

    def run(self, listener: socket.socket) -> None:
        """Until SIGTERM or SIGINT. Raises what stopped it otherwise."""
        prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
        collect_seldom()
        try:
            uvloop.run(self._run(listener))
        except TaxishareError:
            raise
        except Exception:
            log.critical("stopped by a fault", exc_info=True)
            raise SystemExit(1) from None
        log.info("stopped")

    async def _run(self, listener: socket.socket) -> None:
        config = uvicorn.Config(
            self.app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            # Longer than a proxy keeps a connection, so that the proxy is the one to close it.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=2,
        )
        server = _Server(config)
        signalled = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, signalled.set)
        http = asyncio.create_task(server.serve([listener]))
        work = asyncio.create_task(self._work())
        stop = asyncio.create_task(signalled.wait())
        log.info("listening", port=listener.getsockname()[1])
        await asyncio.wait([http, work, stop], return_when=asyncio.FIRST_COMPLETED)
        self._trouble, broken_off = "stopping", work.cancelled()
        _exit_soon(0 if signalled.is_set() else 1)
        # Through this method, sse-starlette learns that it should end its streams.
        server.handle_exit(signal.SIGTERM, None)
        await http
        await cancel([work, stop])
        if broken_off:
            raise RuntimeError("a task that should run for ever was cancelled")
        if not work.cancelled():
            work.result()

    async def _work(self) -> None:
        await wait_for_broker(self._kafka)
        await until_one_ends(watch(self._kafka), self._run_parts())
        raise RuntimeError("a task that should run for ever has ended")

    async def _run_parts(self) -> None:
        # Or ingest would take requests that no matcher could ever serve. It comes first, because a
        # topic that is made while brokers are still on their way gets too few replicas for good.
        await wait_for_coordinators(self._kafka)
        await prepare_topics(self._kafka, self._service.stage)
        parts: list[Callable[[], Awaitable[object]]] = [*self._service.tasks]
        parts.append(self._membership.run if self._membership else asyncio.Event().wait)
        self._started = True
        await until_one_ends(*(part() for part in parts))


def _verdict(trouble: str | None) -> Response:
    return problem(503, trouble) if trouble else JSONResponse({"status": "ok"})


def _exit_soon(status: int) -> None:
    """A solver's thread can't be interrupted, and nothing that it holds needs saving."""
    timer = threading.Timer(_STOP_S, os._exit, [status])
    timer.daemon = True
    timer.start()
