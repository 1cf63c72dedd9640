"""The few calls that the demonstration makes, as any integrator would make them."""

import asyncio
from collections.abc import Sequence
from typing import Any

import httpx

from taxishare.domain.errors import TaxishareError
from taxishare.domain.ride import Ride
from taxishare_cli.retries import TRIES, pause_s

_POLL_S = 0.2


class Client:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http

    async def call(self, method: str, path: str, **body: object) -> Any:
        """A busy laptop can stall for long enough that a call gets a 503."""
        try:
            for attempt in range(TRIES):
                response = await self._http.request(method, path, json=body or None)
                if response.status_code != httpx.codes.SERVICE_UNAVAILABLE or attempt + 1 == TRIES:
                    break
                await asyncio.sleep(pause_s(attempt, response.headers.get("Retry-After", "")))
            return response.raise_for_status().json()
        except httpx.HTTPError as error:
            raise TaxishareError(f"{method} {path} failed: {error}") from None

    async def until_queued(self, request_id: str) -> None:
        while not (await self.call("GET", f"requests/{request_id}"))["number"]:  # noqa: ASYNC110
            await asyncio.sleep(_POLL_S)

    async def ride_of(self, request_id: str) -> Ride | None:
        """Waits for it. None if the request was cancelled."""
        while True:
            status = await self.call("GET", f"requests/{request_id}")
            if status["status"] != "waiting":
                return Ride.model_validate(status["ride"]) if status["ride"] else None
            await asyncio.sleep(_POLL_S)

    async def rides_of(self, request_ids: Sequence[str]) -> list[Ride]:
        rides = {ride.id: ride for name in request_ids if (ride := await self.ride_of(name))}
        return sorted(rides.values(), key=lambda ride: ride.decided_at)
