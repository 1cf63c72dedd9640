"""The `[history]` table."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field, field_validator

from taxishare.settings.section import Section

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class OldTariff(Section):
    """How the fares of trips from before a change of tariff become fares of the one in force."""

    until: date
    """The first day on which the old tariff no longer held."""
    factor: float = Field(gt=0, le=1e6)
    """What its fares are multiplied by."""
    base: Decimal | None = Field(default=None, ge=0, le=10**9)
    """Its flag fall. If given, `tariff.base` replaces it, and only the rest is multiplied."""


class HistorySettings(Section):
    max_trips: int = Field(default=500_000, ge=1)
    """Past this many trips, the oldest are dropped."""
    max_age_days: float = Field(default=365, gt=0)
    """Older trips are dropped."""
    fresh_trips: int = Field(default=10_000, ge=1)
    """Age is counted back from the oldest of this many newest trips, so an old file stays in use
    until that many newer trips have come."""
    min_trips: int = Field(default=10, ge=2, le=32)
    """The fewest nearby trips from which a leg is estimated, from 2 to 32."""
    weekend: tuple[Day, ...] = ("sat", "sun")
    """The days whose traffic is learnt apart from that of weekdays."""
    old_tariffs: tuple[OldTariff, ...] = ()
    """A list of earlier tariffs, whose fares are converted to the present one."""

    @field_validator("old_tariffs")
    @classmethod
    def _end_on_different_days(cls, tariffs: tuple[OldTariff, ...]) -> tuple[OldTariff, ...]:
        if len({tariff.until for tariff in tariffs}) < len(tariffs):
            raise ValueError("two have the same until; keep one")
        return tariffs
