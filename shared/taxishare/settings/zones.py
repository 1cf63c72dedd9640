"""The parts of a tariff that depend on where a rider goes."""

from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from taxishare.domain.arrays import Flags, Points
from taxishare.domain.zone import Zone
from taxishare.settings.section import Section

# The upper bound keeps every reading exact in floating point.
TariffAmount = Annotated[Decimal, Field(ge=0, le=10**9)]
Multiplier = Annotated[float, Field(ge=1, le=10)]
Corner = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]


class ZoneRule(Section):
    zone: tuple[Corner, ...] = Field(min_length=3)
    """The corners of an outline, in order, each `[lat, lon]` in WGS 84. A settings file may name a
    GeoJSON file instead."""
    outside: bool = False
    """With `true`, the rule is for stops that are not in the zone."""
    surcharges: dict[str, TariffAmount] = Field(default_factory=dict)
    """Due once a ride, at its first stop there. Those of different zones add up."""

    @field_validator("zone")
    @classmethod
    def _has_an_inside(cls, zone: tuple[Corner, ...]) -> tuple[Corner, ...]:
        edges = zip(zone, zone[1:] + zone[:1], strict=True)
        if abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in edges)) < 1e-9:
            raise ValueError("the corners enclose nothing; list them in order around the zone")
        return zone

    def covers(self, stops: Points) -> Flags:
        return ~self._area.holds(stops) if self.outside else self._area.holds(stops)

    @cached_property
    def _area(self) -> Zone:
        return Zone(self.zone)


class FlatFare(ZoneRule):
    surcharges: dict[str, TariffAmount] = Field(default_factory=dict)
    """Other amounts for surcharges that are in force: `{ night = 0 }` waives one."""
    fare: TariffAmount = Field(gt=0)
    """Due at the first stop in the zone, in place of the meter so far unless that is higher.
    Surcharges and fees are added, and no multiplier applies."""
    further_stops: Literal["restart", "continue"] = "restart"
    """With `"restart"`, a new meter runs from that stop, with its flag fall and minimum. With
    `"continue"`, only what the running meter adds is due."""


class ZoneFee(ZoneRule):
    multiplier: Multiplier = 1
    """Multiplies the whole way to a stop there, on top of a period's multiplier. A leg that leads
    to several zones takes the highest."""

    @model_validator(mode="after")
    def _is_a_rule(self) -> Self:
        if self.multiplier == 1 and not self.surcharges:
            raise ValueError("a zone must have surcharges, or a multiplier above 1")
        return self
