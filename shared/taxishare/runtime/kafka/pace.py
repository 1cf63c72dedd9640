"""A write costs much the same whatever it carries, so a busy writer waits and carries more.

No wait begins until a second's allowance is spent, so light traffic meets none.
"""

import asyncio
import time
from collections.abc import Mapping

_ALLOWANCE_S = 1
_STEPPING_SHARE = 1 / 5
_MOST_PERIOD_S = 0.25
_TELL_WITHIN_S = 2
_UNHURRIED_PER_S = 300
_GATHER_S = 0.075


class StepPace:
    """Keeps a partition's steps to a share of the time, but never holds one back for long."""

    def __init__(self) -> None:
        self._next_at = 0.0

    def rest_s(self, began: float, ended: float) -> float:
        step_s = ended - began
        period_s = max(step_s, min(step_s / _STEPPING_SHARE, _MOST_PERIOD_S))
        self._next_at = max(self._next_at, began - _ALLOWANCE_S) + period_s
        return max(0, self._next_at - ended)


class GroupOffsets:
    """When to commit the group's offsets, which only Kafka's lag tools read.

    They cost a commit two more calls to the broker, so they follow a little later.
    """

    def __init__(self) -> None:
        self.due_at: float | None = None

    @property
    def due(self) -> bool:
        return self.due_at is not None and self.due_at <= time.time()

    def fall_behind(self) -> None:
        self.due_at = self.due_at or time.time() + _TELL_WITHIN_S

    def take(self, offsets: Mapping[str, int]) -> Mapping[str, int]:
        """Those that this commit should carry."""
        if not self.due:
            return {}
        self.due_at = None
        return offsets


class Gathering:
    """Past a certain rate, callers are let through together."""

    def __init__(self) -> None:
        self._spent_until = 0.0
        self._gate: asyncio.Event | None = None

    async def wait(self) -> None:
        now = time.monotonic()
        spent_until = max(self._spent_until, now - _ALLOWANCE_S) + 1 / _UNHURRIED_PER_S
        self._spent_until = min(spent_until, now + _ALLOWANCE_S / 10)
        if self._gate is None and self._spent_until > now:
            self._gate = asyncio.Event()
            asyncio.get_running_loop().call_later(_GATHER_S, self._open, self._gate)
        if self._gate:
            await self._gate.wait()

    def _open(self, gate: asyncio.Event) -> None:
        self._gate = None
        gate.set()
