"""What the matcher tells the HTTP services, which hold no state of their own."""

from typing import Any

from pydantic import Field

from taxishare.domain.errors import Cause
from taxishare.domain.event import Event

KEY_REUSED = "Idempotency-Key: this key was used for another call; give each its own"
KEY_LIFE_S = 3600
"""How long a call's verdict is given again under its idempotency key."""


class Verdict(Event):
    """The answer to a command whose caller waits."""

    event_type = "taxishare.reply.verdict.v1"

    command: str
    """The id of the command's event."""
    cause: Cause | None = None
    """None if it was carried out."""
    reason: str = ""
    retry_after_s: float = 0
    details: dict[str, Any] = Field(default_factory=dict)
    ticket_id: str | None = None
    number: str | None = None
    salt: str | None = None
    """These three are set when a ticket was issued."""
    ride: str | None = None
    version: int | None = None
    """The ride that was moved, and its version if it still stands."""


class QueueReport(Event):
    event_type = "taxishare.reply.queue.v1"

    waiting: int
    position: int
    """The offset in `taxishare.requests` below which this count is complete."""
    heartbeats_of: tuple[str, ...] = ()
    """The services that should send heartbeats, until the next report."""
