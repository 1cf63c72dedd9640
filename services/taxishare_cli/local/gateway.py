"""The one port of `up`. But for the office's, reads go to notifier and writes to ingest."""

import asyncio
import socket
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress

import aiohttp
from aiohttp import hdrs, web
from multidict import CIMultiDict, MultiMapping
from yarl import URL

from taxishare.runtime.timeouts import Timeouts
from taxishare_cli.local.exposition import merge_expositions

_RESTART_S = 3
_ASK_S = 3
_OF_ACCOUNTS = ("/v1/accounts/", "/office/")
# A body this small is passed on with its headers, in one write.
_SMALL_BYTES = 16 * 1024
_NOT_PASSED_ON = (
    *(hdrs.CONNECTION, hdrs.KEEP_ALIVE, hdrs.TE, hdrs.TRAILER, hdrs.TRANSFER_ENCODING),
    *(hdrs.UPGRADE, hdrs.EXPECT, hdrs.PROXY_AUTHENTICATE, hdrs.PROXY_AUTHORIZATION),
)


class Gateway:
    def __init__(
        self, urls: Mapping[str, str], client: aiohttp.ClientSession, started: Callable[[], bool]
    ) -> None:
        self._urls = urls
        self._client = client
        self._started = started
        self._limit = aiohttp.ClientTimeout(total=Timeouts().scaled(_ASK_S))

    @asynccontextmanager
    async def serving(self, listener: socket.socket) -> AsyncIterator[None]:
        server = web.Server(
            self._answer, access_log=None, auto_decompress=False, handler_cancellation=True
        )
        runner = web.ServerRunner(server, shutdown_timeout=0.25)
        await runner.setup()
        try:
            await web.SockSite(runner, listener, backlog=2048).start()
            yield
        finally:
            await runner.cleanup()

    async def ask(self, service: str, path: str) -> str | None:
        """The body, if the answer is 200."""
        with suppress(aiohttp.ClientError, TimeoutError):
            async with self._client.get(self._urls[service] + path, timeout=self._limit) as answer:
                return await answer.text() if answer.status == 200 else None
        return None

    async def ask_all(self, path: str) -> dict[str, str | None]:
        answers = await asyncio.gather(*(self.ask(service, path) for service in self._urls))
        return dict(zip(self._urls, answers, strict=True))

    async def rank_lacks(self, path: str) -> list[str]:
        """The services that fail this check. The rank goes on without accounts."""
        needed = [service for service in self._urls if service != "accounts"]
        answers = await asyncio.gather(*(self.ask(service, path) for service in needed))
        return [service for service, answer in zip(needed, answers, strict=True) if answer is None]

    async def _answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if f"{request.path}/".startswith(_OF_ACCOUNTS):
            return await self._forward(request, "accounts")
        if request.method not in ("GET", "HEAD"):
            return await self._forward(request, "ingest")
        if request.path in ("/healthz", "/readyz"):
            return await self._check(request)
        if request.path == "/metrics":
            return await self._metrics()
        return await self._forward(request, "notifier")

    async def _check(self, request: web.BaseRequest) -> web.Response:
        if request.path == "/readyz" and not self._started():
            return _unavailable("starting")
        if failing := await self.rank_lacks(request.path):
            return _unavailable(f"waiting for {', '.join(failing)}")
        return web.json_response({"status": "ok"})

    async def _metrics(self) -> web.Response:
        merged = await asyncio.to_thread(merge_expositions, await self.ask_all("/metrics"))
        kind = "text/plain; version=0.0.4; charset=utf-8"
        return web.Response(body=merged, headers={hdrs.CONTENT_TYPE: kind})

    async def _forward(self, request: web.BaseRequest, service: str) -> web.StreamResponse:
        if request.headers.get(hdrs.EXPECT, "").lower() == "100-continue" and request.transport:
            request.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        try:
            answer = await self._send(request, self._urls[service])
        except (aiohttp.ClientError, OSError):
            return _unavailable(f"{service} is restarting; try again shortly")
        async with answer:
            headers = _end_to_end(answer.headers)
            headers[hdrs.SERVER] = "taxishare"
            if _is_small(answer.content_length) and answer.content.is_eof():
                body = None if request.method == "HEAD" else await answer.read()
                return web.Response(status=answer.status, headers=headers, body=body)
            response = web.StreamResponse(status=answer.status, headers=headers)
            try:
                await response.prepare(request)
                async for chunk in answer.content.iter_any():
                    await response.write(chunk)
            except (aiohttp.ClientError, OSError):
                # Ending the body properly would pass half an answer off as a whole one.
                if request.transport:
                    request.transport.close()
            return response

    async def _send(self, request: web.BaseRequest, origin: str) -> aiohttp.ClientResponse:
        url = URL(origin + request.rel_url.raw_path_qs, encoded=True)
        headers = _end_to_end(request.headers)
        headers[hdrs.X_FORWARDED_FOR] = request.remote or "unknown"
        body: bytes | aiohttp.StreamReader | None = None
        if request.body_exists:
            body = await request.read() if _is_small(request.content_length) else request.content
        clock = asyncio.get_running_loop().time
        deadline = clock() + _RESTART_S
        while True:
            try:
                return await self._client.request(
                    request.method, url, headers=headers, data=body, allow_redirects=False
                )
            except aiohttp.ClientConnectorError:
                # Nothing was sent, so it is safe to try again.
                if clock() > deadline:
                    raise
                await asyncio.sleep(0.1)


def new_client() -> aiohttp.ClientSession:
    """One that adds nothing, remembers nothing, and lets an event stream stay open."""
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=30),
        cookie_jar=aiohttp.DummyCookieJar(),
        timeout=aiohttp.ClientTimeout(sock_connect=_RESTART_S),
        auto_decompress=False,
        skip_auto_headers=(hdrs.ACCEPT, hdrs.ACCEPT_ENCODING, hdrs.CONTENT_TYPE, hdrs.USER_AGENT),
    )


def _is_small(length: int | None) -> bool:
    return length is not None and length <= _SMALL_BYTES


def _end_to_end(headers: MultiMapping[str]) -> CIMultiDict[str]:
    kept = CIMultiDict(headers)
    for name in _NOT_PASSED_ON:
        kept.popall(name, None)
    return kept


def _unavailable(detail: str) -> web.Response:
    return web.json_response(
        {"type": "about:blank", "title": "Service Unavailable", "status": 503, "detail": detail},
        status=503,
        headers={hdrs.RETRY_AFTER: "1"},
        content_type="application/problem+json",
    )
