"""The `[queue]` table."""

from typing import Literal

from pydantic import Field

from taxishare.settings.section import Section

_WEEK_S = 7 * 86_400


class Queue(Section):
    tickets: Literal["optional", "required"] = "optional"
    """With `"required"`, a phone needs a ticket from the rank. Holders of keys never do."""
    line: Literal["arrival", "shared_first"] = "arrival"
    """With `"shared_first"`, shared rides board before rides of one."""
    drivers_take: Literal["any", "next"] = "any"
    """With `"next"`, a driver must take the ride whose turn it is."""
    max_tickets_per_address: int = Field(default=80, ge=1)
    """The open tickets that phones at one network address may take."""
    ticket_valid_s: float = Field(default=3600, gt=0, le=86_400)
    """How long a ticket can be used to join."""
    accept_within_s: float = Field(default=0, ge=0, le=86_400)
    """Above 0, a rider who does not accept an offer in this time is cancelled, unless they had
    accepted the ride that it replaces."""
    max_declines: int = Field(default=5, ge=1)
    """At this many declines a request is cancelled, and its ticket is locked. It also limits how
    often a phone may change a trip that has partners."""
    lockout_s: float = Field(default=300, ge=0, le=86_400)
    """How long the ticket stays locked."""
    max_waiting: int = Field(default=10_000, ge=1)
    """Past this many requests, the queue is full."""
    remember_s: float = Field(default=86_400, gt=0, le=_WEEK_S)
    """How long a finished request or ride is remembered, up to a week. Its id is then free again.
    Where staff call or board rides, an unsettled one is kept for at least a day."""
