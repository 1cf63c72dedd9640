"""The `[tariff]` table. Amounts are in the currency's major unit."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from taxishare.domain.ride import name_in
from taxishare.registry import TARIFFS
from taxishare.settings.calendar import Holidays
from taxishare.settings.section import Section
from taxishare.settings.window import Held, Window, held, overlaps
from taxishare.settings.zones import FlatFare, Multiplier, TariffAmount, ZoneFee


class Band(Section):
    from_km: float = Field(gt=0)
    """Where the band begins."""
    per_km: TariffAmount
    """Its rate."""
    step: TariffAmount | None = None
    """The meter's step from there on. By default, the step before goes on."""


class Discount(Section):
    above: TariffAmount
    """The discount is on the part of the charge above this, up to the next discount."""
    share: float = Field(gt=0, le=1)
    """The share that is taken off."""


class Rates(Section):
    """What a period may change."""

    base: TariffAmount = Decimal(0)
    """The flag fall: the starting charge, once a ride."""
    base_km: float = Field(default=0, ge=0)
    """The distance that the flag fall includes."""
    per_km: TariffAmount = Decimal(0)
    """The charge for each kilometre after that, up to the first band."""
    bands: tuple[Band, ...] = ()
    """A list of other rates further on, in rising order."""
    per_minute: TariffAmount = Decimal(0)
    """The charge for every minute, on top of distance."""
    per_slow_minute: TariffAmount = Decimal(0)
    """The charge for each slow minute, in place of the distance covered in it."""
    slow_below_kmh: float = Field(default=0, ge=0, le=200)
    """The speed under which a minute is slow."""
    step: TariffAmount = Decimal(0)
    """The meter rises by this amount at a time. A step that is begun is charged whole."""
    minimum: TariffAmount = Decimal(0)
    """The least that the flag fall, distance and time come to."""
    discounts: tuple[Discount, ...] = ()
    """A list of discounts on that charge, in rising order."""
    multiplier: Multiplier = 1
    """Multiplies all the above. 1.25 adds 25%."""
    surcharges: dict[str, TariffAmount] = Field(default_factory=dict)
    """Named amounts that are then added once a ride, such as `{ airport = 2 }`."""
    passenger_fees: tuple[TariffAmount, ...] = ()
    """Fees for the first passenger, the second and so on. The last holds for every further one."""
    bag_fees: tuple[TariffAmount, ...] = ()
    """Fees for bags, in the same form."""

    def fault(self) -> str | None:
        """What is wrong with these rates as a whole."""
        rates = [self.per_km, self.per_minute, self.per_slow_minute]
        if not any([self.base, self.minimum, *rates, *(band.per_km for band in self.bands)]):
            return "the tariff charges nothing: set base, per_km or per_minute above 0"
        if self.per_slow_minute and not self.slow_below_kmh:
            return "per_slow_minute needs slow_below_kmh, the speed under which it is charged"
        starts = [self.base_km, *(band.from_km for band in self.bands)]
        if starts != sorted(set(starts)):
            return "bands: each from_km must be greater than base_km and than the one before"
        amounts = [discount.above for discount in self.discounts]
        if amounts != sorted(set(amounts)):
            return "discounts: each above must be greater than the one before"
        return None


class Period(Rates, Window):
    min_passengers: int = Field(default=1, ge=1, le=1000)
    """The period holds only when the taxi leaves with at least this many people."""

    @model_validator(mode="after")
    def _is_a_rule(self) -> Self:
        if not self.changes:
            raise ValueError("a period must change something, such as per_km or surcharges")
        return self

    @property
    def changes(self) -> dict[str, Any]:
        return {key: value for key, value in self.given.items() if key in Rates.model_fields}


class TariffRules(Rates):
    """What the schedule may change."""

    periods: tuple[Period, ...] = ()
    flat_fares: tuple[FlatFare, ...] = ()
    zones: tuple[ZoneFee, ...] = ()


class TariffSettings(TariffRules):
    kind: Annotated[str, name_in(TARIFFS), AfterValidator(TARIFFS.check)] = "metered"
    """The kind of tariff. A package can add others."""
    holidays: Holidays = Holidays()
    """There are no holidays unless this names them."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if fault := next(self.faults(), None):
            raise ValueError(fault)
        return self

    def faults(self) -> Iterator[str]:
        """What is wrong at any hour, with any number of passengers."""
        if self.kind == "metered":  # another package's tariff need not use these rates
            for together in overlaps(self.periods, self.holidays):
                for passengers in self.passenger_steps:
                    periods = self._for_so_many(together, passengers)
                    if fault := self.rates(periods).fault():
                        yield "".join(f"periods.{index}: " for index in periods) + fault
        yield from self.unknown_days(self.periods, "a period")
        known = set(self.surcharges).union(*(period.surcharges for period in self.periods))
        for index, flat in enumerate(self.flat_fares):
            for unknown in sorted(flat.surcharges.keys() - known):
                yield f"flat_fares.{index}.surcharges: none is named {unknown!r}"

    def unknown_days(self, windows: Sequence[Window], what: str) -> Iterator[str]:
        for day in () if self.holidays else ("holiday", "holiday_eve"):
            if any(day in window.days for window in windows):
                yield f'{what} names "{day}", so tariff.holidays needs a country or dates'

    @cached_property
    def passenger_steps(self) -> list[int]:
        """Each number of passengers from which other rates may hold, beginning with one."""
        return sorted({1, *(period.min_passengers for period in self.periods)})

    @cached_property
    def has_supplements(self) -> bool:
        by_passengers = len(self.passenger_steps) > 1
        return (
            bool(self.zones)
            or by_passengers
            or any(
                rates.multiplier > 1 or rates.passenger_fees or rates.bag_fees
                for rates in (self, *self.periods)
            )
        )

    def periods_on(self, local: datetime, passengers: int = 1) -> Held:
        """Those in force at a moment on the terminal's clock."""
        return self._for_so_many(held(self.periods, local, self.holidays), passengers)

    def rates(self, periods: Sequence[int]) -> Rates:
        """With these periods in force. Where two name the same thing, the later one holds."""
        rates = self
        for index in periods:
            rates = rates.changed(self.periods[index].changes)
        return rates

    def changed(self, changes: dict[str, Any]) -> Self:
        """Surcharges change by name, and every other key as a whole."""
        surcharges = self.surcharges | changes.get("surcharges", {})
        return super().changed(changes | {"surcharges": surcharges})

    def _for_so_many(self, periods: Held, passengers: int) -> Held:
        return tuple(i for i in periods if self.periods[i].min_passengers <= passengers)
