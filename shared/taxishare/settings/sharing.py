"""The `[sharing]` table."""

import math
from decimal import Decimal

from pydantic import Field

from taxishare.settings.section import Section


class Sharing(Section):
    open: bool = True
    """With `false`, each request gets a ride of one at once."""
    min_saving: Decimal = Field(default=Decimal(2), ge=0)
    """The least amount that each rider must save."""
    min_saving_share: float = Field(default=0.1, ge=0, lt=1)
    """The least share of their solo fare that each rider must also save."""
    max_detour_share: float = Field(default=0.5, ge=0, allow_inf_nan=True)
    """The longest detour, as a share of the rider's time alone."""
    max_detour_minutes: float = Field(default=math.inf, ge=0, allow_inf_nan=True)
    """The longest detour in minutes. Both limits hold."""
    max_riders: int = Field(default=2, ge=2, le=4)
    """The most requests in one taxi, from 2 to 4."""
    seats: int = Field(default=4, ge=1, le=1000)
    """The people who fit in a taxi, wheelchair users included."""
    bags: int = Field(default=4, ge=0, le=1000)
    """The bags that fit."""
    wheelchairs: int = Field(default=1, ge=0, le=1000)
    """The wheelchairs that fit."""
    patience_s: float = Field(default=600, ge=0, le=86_400)
    """How long a rider waits for a partner before being sent off alone."""
    stop_minutes: float = Field(default=0, ge=0, le=60)
    """The time at each stop but the last. It adds to detours, and the meter runs."""

    @property
    def capacity(self) -> tuple[int, int, int]:
        """In the order of `Rider.load`."""
        return self.seats, self.bags, self.wheelchairs
