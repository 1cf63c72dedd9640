"""Dates, days, times of day and holidays, as a settings file states them."""

import re
from datetime import date, datetime, time
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, model_validator

from taxishare.settings.section import Section

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
Day = Literal[Weekday, "holiday", "holiday_eve"]
YEARLY = "%m-%d %H:%M:%S"


def _read_clock(given: Any) -> time:
    # Left to itself, pydantic would read `from = 20` as twenty seconds past midnight.
    try:
        clock = time.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        clock = None
    if not isinstance(clock, time) or clock.tzinfo:
        raise ValueError('must be a time on the terminal\'s clock, from "00:00" to "23:59"')
    return clock


def _read_end(given: Any) -> time:
    return time(0) if given in ("24:00", "24:00:00") else _read_clock(given)


def _not_a_number(given: Any) -> Any:
    if not isinstance(given, str | date) or str(given).isdigit():
        raise ValueError("must be a date such as 2025-12-25")
    return given


def _read_edge(given: Any) -> datetime | str:
    text = str(given)
    yearly = re.match(r"\d\d-\d\d(?![\d-])", text)
    try:
        edge = datetime.fromisoformat(f"2000-{text}" if yearly else text)
    except ValueError:
        edge = None
    if edge is None or edge.tzinfo or text.isdigit() or not 1970 < edge.year < 3000:
        raise ValueError(
            'must be a date on the terminal\'s clock, such as 2027-02-01 or "2027-02-01 06:00", '
            'or for every year "12-24 20:00"'
        )
    return edge.strftime(YEARLY) if yearly else edge


Edge = Annotated[datetime | str, BeforeValidator(_read_edge)]
"""Text, in the form of `YEARLY`, comes every year."""
StartOfPeriod = Annotated[time, BeforeValidator(_read_clock)]
EndOfPeriod = Annotated[time, BeforeValidator(_read_end)]


class Holidays(Section):
    country: str | None = None
    """A code of the `holidays` library, such as `"US"`. Check its days against your taxi rules."""
    subdivision: str | None = None
    """A part of that country, such as `"IL"`."""
    dates: tuple[Annotated[date, BeforeValidator(_not_a_number)], ...] = ()
    """More holidays, or the only ones."""
    as_sunday: bool = True
    """With `false`, a holiday keeps its own weekday instead of counting as a Sunday."""

    @model_validator(mode="after")
    def _names_a_known_calendar(self) -> Self:
        if self.country is not None:
            _public_holidays(self.country, self.subdivision, 2025)
        elif self.subdivision is not None:
            raise ValueError("a subdivision needs its country")
        return self

    def __bool__(self) -> bool:
        return bool(self.country or self.dates)

    def __contains__(self, day: date) -> bool:
        if self.country and day in _public_holidays(self.country, self.subdivision, day.year):
            return True
        return day in self.dates


@lru_cache(maxsize=64)
def _public_holidays(country: str, subdivision: str | None, year: int) -> frozenset[date]:
    import holidays

    unknown = f'no holidays are known for {country!r}; give an ISO code such as "SG", or dates'
    if not (country.isalpha() and len(country) in (2, 3)):
        raise ValueError(unknown)
    try:
        known = holidays.country_holidays(country.upper()).subdivisions
    except NotImplementedError:
        raise ValueError(unknown) from None
    if subdivision is not None and subdivision not in known:
        choices = ", ".join(known) or "none"
        raise ValueError(f"{subdivision!r} is not a subdivision of {country}, which has {choices}")
    return frozenset(holidays.country_holidays(country.upper(), subdivision, years=year))
