"""When a tariff's period or an entry of the schedule holds, by the terminal's clock."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import product
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from taxishare.settings.calendar import (
    WEEKDAYS,
    YEARLY,
    Day,
    Edge,
    EndOfPeriod,
    Holidays,
    StartOfPeriod,
)
from taxishare.settings.section import Section

Held = tuple[int, ...]
"""Indexes of the windows that hold together."""

_DAY = timedelta(days=1)
_LEAP_YEAR = 2000
_QUARTER_HOUR_S = 900


class _Moment(NamedTuple):
    clock: time
    today: set[Day]
    yesterday: set[Day]
    """Each name that the day goes by."""


class Window(Section):
    starts: Edge | None = None
    """A local date, such as `2027-02-01` or `"2027-02-01 06:00"`."""
    ends: Edge | None = None
    """The same, and not included. If neither has a year, as in `"12-24 20:00"`, they hold every
    year."""
    days: tuple[Day, ...] = Field(default=WEEKDAYS, min_length=1)
    """It may also name `"holiday"` and `"holiday_eve"`. Hours past midnight belong to the day on
    which they began."""
    start: StartOfPeriod = Field(default=time(0), alias="from")
    """The local time at which it begins."""
    until: EndOfPeriod = time(0)
    """The time at which it ends, which is not included."""

    @model_validator(mode="after")
    def _holds_at_some_time(self) -> Self:
        if self.start == self.until != time(0):
            raise ValueError("from and until are the same; for whole days, leave both out")
        if isinstance(self.starts, str) != isinstance(self.ends, str):
            raise ValueError("to hold every year, give both starts and ends, and neither a year")
        dated = len(self.dates) == 2
        if self.starts and (self.starts == self.ends or (dated and self.dates[0] > self.dates[1])):
            raise ValueError("ends must be later than starts, and is not included")
        return self

    @property
    def dates(self) -> list[datetime]:
        """Those of `starts` and `ends` that have a year."""
        return [edge for edge in (self.starts, self.ends) if isinstance(edge, datetime)]

    @property
    def clocks(self) -> set[time]:
        """The times of day at which it may begin or end."""
        return {self.start, self.until, *(edge.time() for edge in (*self.dates, *_yearly(self)))}

    def in_season(self, wall: datetime) -> bool:
        if isinstance(self.starts, str) and isinstance(self.ends, str):
            now = wall.strftime(YEARLY)
            begun, over = now >= self.starts, now >= self.ends
            return begun and not over if self.starts < self.ends else begun or not over
        begun = not isinstance(self.starts, datetime) or wall >= self.starts
        return begun and not (isinstance(self.ends, datetime) and wall >= self.ends)

    def in_hours(self, moment: _Moment) -> bool:
        """Hours past midnight belong to the day on which the window began."""
        clock, today = moment.clock, not moment.today.isdisjoint(self.days)
        if self.start < self.until:
            return self.start <= clock < self.until and today
        if clock >= self.start:
            return today
        return clock < self.until and not moment.yesterday.isdisjoint(self.days)


def held(windows: Sequence[Window], local: datetime, holidays: Holidays) -> Held:
    if not windows:
        return ()
    off = [local.date() + days * _DAY in holidays for days in (-1, 0, 1)]
    moment, wall = _moment(local.weekday(), local.time(), off, holidays), _latest_shown(local)
    return tuple(i for i, x in enumerate(windows) if x.in_hours(moment) and x.in_season(wall))


def overlaps(windows: Sequence[Window], holidays: Holidays) -> list[Held]:
    """Every set that can hold together, taking any date to fall on any kind of day."""
    numbered = list(enumerate(windows))
    clocks = {time(0)}.union(*((x.start, x.until) for x in windows))
    kinds = product(range(len(WEEKDAYS)), clocks, product({False, bool(holidays)}, repeat=3))
    moments = [_moment(*kind, holidays) for kind in kinds]
    hours = {frozenset(i for i, x in numbered if x.in_hours(each)) for each in moments}

    dates = {edge for window in windows for edge in window.dates}
    years = {edge.year + later for edge in dates for later in (-1, 0, 1)} | {_LEAP_YEAR}
    yearly = [
        datetime.combine(date(_LEAP_YEAR, 1, 1), time(0)),
        *(edge for x in windows for edge in _yearly(x)),
    ]
    for year, edge in product(years, yearly):
        dates.add(edge.replace(year=year, day=1) + (edge.day - 1) * _DAY)
    seasons = {frozenset(i for i, x in numbered if x.in_season(wall)) for wall in dates}
    return sorted({tuple(sorted(a & b)) for a, b in product(hours, seasons)})


def edges(windows: Sequence[Window], zone: ZoneInfo, after: float, days: int) -> Iterator[float]:
    """The later times, in order, at which a window may begin or end.

    They are complete for so many days from `after`, and from each date that a window names.
    """
    clocks = {time(0)}.union(*(window.clocks for window in windows))
    today = day = datetime.fromtimestamp(after, zone).date()
    for first in sorted({today, *(edge.date() for window in windows for edge in window.dates)}):
        day = max(day, first)
        while (day - first).days <= days:
            yield from (at for at in _instants(day, clocks, zone) if at > after)
            day += _DAY


def _instants(day: date, clocks: set[time], zone: ZoneInfo) -> list[float]:
    found = {
        datetime.combine(day, clock.replace(fold=fold), zone).timestamp()
        for clock, fold in product(clocks, (0, 1))
    }
    start, end = (int(datetime.combine(x, time(0), zone).timestamp()) for x in (day, day + _DAY))
    if end - start != _DAY.total_seconds():  # the change of the clocks is itself an edge
        found.update(range(start, end, _QUARTER_HOUR_S))
    return sorted(at for at in found if start <= at < end)


def _yearly(window: Window) -> list[datetime]:
    named = (edge for edge in (window.starts, window.ends) if isinstance(edge, str))
    return [datetime.fromisoformat(f"{_LEAP_YEAR}-{edge}") for edge in named]


def _moment(weekday: int, clock: time, off: Sequence[bool], holidays: Holidays) -> _Moment:
    """`off` says which of yesterday, today and tomorrow are holidays."""

    def names(weekday: int, holiday: bool, eve: bool) -> set[Day]:
        found: set[Day] = {"sun" if holiday and holidays.as_sunday else WEEKDAYS[weekday]}
        if holiday:
            found.add("holiday")
        if eve:
            found.add("holiday_eve")
        return found

    return _Moment(clock, names(weekday, off[1], off[2]), names(weekday - 1, off[0], off[1]))


def _latest_shown(local: datetime) -> datetime:
    """A date that has come does not come again when the clocks go back."""
    while local.fold:
        local = datetime.fromtimestamp(local.timestamp() // 60 * 60 - 1, local.tzinfo)
    return local.replace(tzinfo=None)
