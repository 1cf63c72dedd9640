"""The `[sharing]` table."""

import math
from decimal import Decimal

from pydantic import Field

from taxishare.settings.section import Section


class Sharing(Section):
    open: bool = True
    """False: each request gets a ride of one at once."""
    min_saving: Decimal = Field(default=Decimal(2), ge=0)
    min_saving_share: float = Field(default=0.1, ge=0, lt=1)
    max_detour_share: float = Field(default=0.5, ge=0, allow_inf_nan=True)
    max_detour_minutes: float = Field(default=math.inf, ge=0, allow_inf_nan=True)
    max_riders: int = Field(default=2, ge=2, le=4)
    seats: int = Field(default=4, ge=1, le=1000)
    bags: int = Field(default=4, ge=0, le=1000)
    wheelchairs: int = Field(default=1, ge=0, le=1000)
    patience_s: float = Field(default=600, ge=0, le=86_400)
    stop_minutes: float = Field(default=0, ge=0, le=60)

    @property
    def capacity(self) -> tuple[int, int, int]:
        """In the order of `Rider.load`."""
        return self.seats, self.bags, self.wheelchairs
