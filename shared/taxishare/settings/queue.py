"""The `[queue]` table."""

from typing import Literal

from pydantic import Field

from taxishare.settings.section import Section

_WEEK_S = 7 * 86_400


class Queue(Section):
    tickets: Literal["optional", "required"] = "optional"
    line: Literal["arrival", "shared_first"] = "arrival"
    drivers_take: Literal["any", "next"] = "any"
    max_tickets_per_address: int = Field(default=80, ge=1)
    ticket_valid_s: float = Field(default=3600, gt=0, le=86_400)
    accept_within_s: float = Field(default=0, ge=0, le=86_400)
    max_declines: int = Field(default=5, ge=1)
    lockout_s: float = Field(default=300, ge=0, le=86_400)
    max_waiting: int = Field(default=10_000, ge=1)
    remember_s: float = Field(default=86_400, gt=0, le=_WEEK_S)
