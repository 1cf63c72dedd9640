"""Sends requests to a running system, each at its time. Each has an id, so a retry is safe."""

import asyncio
import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import aiohttp
from yarl import URL

from taxishare.domain.errors import Refusal, TaxishareError
from taxishare.domain.limits import BODY_BYTES
from taxishare.domain.rider import Request
from taxishare.files.interpretation import printable
from taxishare_cli.retries import TRIES, pause_s

IN_FLIGHT = 128
"""Enough for 500 a second while each answer takes a quarter of a second."""
TIMEOUT_S = 15

_TRY_AGAIN = {408, 429, 500, 502, 503, 504}
_NO_ANSWER = 0
_REFUSED_ROW = {400, 409, 413, 422, 423}
_REMEDIES = {
    401: "set TAXISHARE_API_KEY to a key that the server knows",
    403: "set TAXISHARE_API_KEY to a key that may send this terminal's requests",
    404: "check --url, and that the server has the terminal of --config",
}

Timed = tuple[float, Request]
"""Seconds from the start, and what to send then."""


@dataclass(slots=True)
class Sent:
    accepted: int = 0
    refused: list[Refusal] = field(default_factory=list)
    unsent: list[Refusal] = field(default_factory=list)
    """Given up on. The server may have some of them."""
    retries: int = 0
    seconds: float = 0


class _Answer(NamedTuple):
    status: int
    detail: str
    retry_after: str = ""


class Sender:
    def __init__(self, url: str, terminal_id: str, key: str | None) -> None:
        self._url = _base(url) / "v1" / "terminals" / terminal_id / "requests"
        if key and not (key.isascii() and key.isprintable()):
            raise TaxishareError("TAXISHARE_API_KEY has characters that no key has")
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._sent = Sent()
        self._answered = False
        self._stopped = asyncio.Event()
        self._fatal: str | None = None

    async def send(self, requests: Sequence[Timed], advance: Callable[[int], None]) -> Sent:
        """Raises `TaxishareError` at once where no request could ever be taken."""
        started = time.monotonic()
        async with aiohttp.ClientSession(
            headers=self._headers,
            timeout=aiohttp.ClientTimeout(total=TIMEOUT_S),
            connector=aiohttp.TCPConnector(limit=IN_FLIGHT),
        ) as session:

            async def work(queue: Iterator[Timed]) -> None:
                for due_s, request in queue:
                    await self._pause(started + due_s - time.monotonic())
                    await self._deliver(session, request)
                    advance(1)

            # The first goes alone, so that a wrong address or key is tried only once.
            await work(iter(requests[:1]))
            rest = iter(requests[1:])
            await asyncio.gather(*(work(rest) for _ in range(IN_FLIGHT)))
        if self._fatal:
            taken = (
                f" ({self._sent.accepted:,} were accepted before)" if self._sent.accepted else ""
            )
            raise TaxishareError(printable(self._fatal) + taken)
        self._sent.seconds = round(time.monotonic() - started, 2)
        return self._sent

    async def _deliver(self, session: aiohttp.ClientSession, request: Request) -> None:
        sent = self._sent
        settled_before = sent.accepted + len(sent.refused)
        reason = "not sent, because the server had stopped taking requests"
        for attempt in range(TRIES):
            if self._stopped.is_set():
                break
            sent.retries += attempt > 0
            answer = await self._post(session, request)
            if answer.status == 202:
                sent.accepted += 1
                return
            if answer.status in _REFUSED_ROW:
                sent.refused.append(Refusal(request.id, f"the server refused it: {answer.detail}"))
                return
            reason = f"given up after {attempt + 1} tries: {answer.detail}"
            if answer.status not in (_NO_ANSWER, *_TRY_AGAIN):
                remedy = _REMEDIES.get(answer.status, "check --url")
                self._fail(f"{self._url} answered {answer.status}: {answer.detail}; {remedy}")
            elif attempt + 1 < TRIES:
                await self._pause(pause_s(attempt, answer.retry_after))
        sent.unsent.append(Refusal(request.id, reason))
        # If nobody else got through meanwhile, the rest would only fail as slowly, one by one.
        if sent.accepted + len(sent.refused) == settled_before:
            self._stopped.set()

    async def _post(self, session: aiohttp.ClientSession, request: Request) -> _Answer:
        body = request.model_dump(exclude_defaults=True)
        try:
            async with session.post(self._url, json=body, allow_redirects=False) as response:
                self._answered = True
                detail = _detail(await response.content.read(BODY_BYTES)) or response.reason
                retry_after = response.headers.get("Retry-After", "")
                return _Answer(response.status, detail or "no reason given", retry_after)
        except (aiohttp.ClientError, TimeoutError) as error:
            cause = str(error) or f"no answer in {TIMEOUT_S} s"
            broke = isinstance(error, aiohttp.ServerDisconnectedError | aiohttp.ClientOSError)
            if not self._answered and (
                not broke or isinstance(error, aiohttp.ClientConnectorError)
            ):
                self._fail(
                    f"nobody answers at {self._url.origin()}; is `taxishare up` running? ({cause})"
                )
            return _Answer(_NO_ANSWER, cause)

    def _fail(self, cause: str) -> None:
        self._fatal = self._fatal or cause
        self._stopped.set()

    async def _pause(self, seconds: float) -> None:
        if seconds > 0:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopped.wait(), seconds)


def _base(url: str) -> URL:
    with suppress(ValueError):
        base = URL(url)
        if base.scheme in ("http", "https") and base.host and not (base.user or base.password):
            return base
    raise TaxishareError("--url must be like http://127.0.0.1:8080, with no user or password")


def _detail(body: bytes) -> str | None:
    """Of an RFC 9457 problem document."""
    with suppress(ValueError, RecursionError):
        problem = json.loads(body)
        if isinstance(problem, dict) and (text := problem.get("detail") or problem.get("title")):
            return str(text)
    return None
