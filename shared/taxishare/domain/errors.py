"""Errors whose message is written for the person who can mend the cause."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Cause = Literal["invalid", "unknown", "forbidden", "conflict", "locked", "full", "stale"]


class TaxishareError(Exception):
    """Shown as one line, never as a traceback."""


class RefusedError(TaxishareError):
    """One request, row or command can't be served. The others go on."""

    def __init__(
        self,
        reason: str,
        cause: Cause = "invalid",
        retry_after_s: float = 0,
        details: Mapping[str, object] | None = None,
    ) -> None:
        super().__init__(reason)
        self.cause: Cause = cause
        self.retry_after_s = retry_after_s
        self.details = dict(details or {})
        """What a program needs to put the reason in its own words."""


@dataclass(frozen=True, slots=True)
class Refusal:
    """A row that was not served."""

    id: str
    reason: str
