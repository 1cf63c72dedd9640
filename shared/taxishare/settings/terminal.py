"""A terminal's settings file, table by table."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, field_validator, model_validator

from taxishare.domain.arrays import Points
from taxishare.domain.money import OF_EITHER_DIGITS, Currency
from taxishare.domain.rider import Name
from taxishare.settings.history import HistorySettings
from taxishare.settings.pricing import PricingSettings
from taxishare.settings.queue import Queue
from taxishare.settings.routing import RoutingSettings
from taxishare.settings.schedule import TABLES, Entry, without
from taxishare.settings.section import Section
from taxishare.settings.sharing import Sharing
from taxishare.settings.tariff import Rates, TariffSettings
from taxishare.settings.window import Held, edges, held, overlaps

_YEAR_DAYS, _DAY_S = 366, 86_400


class Terminal(Section):
    id: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)
    """The terminal's name in routes and on topics: letters, digits, `_`, `.` and `-`."""
    name: Name = ""
    """The name on the pages. By default it is the id."""
    lat: float = Field(ge=-90, le=90)
    """The rank's latitude, in WGS 84."""
    lon: float = Field(ge=-180, le=180)
    """The rank's longitude, in WGS 84."""
    timezone: str = "UTC"
    """The IANA zone for tariffs, and for times with no offset."""
    currency: str
    """An ISO 4217 code."""
    radius_m: float = Field(default=500, gt=0)
    """In a file of trips, pickups this near are the terminal's."""
    service_radius_km: float = Field(default=150, gt=0)
    """A destination further away is refused. So is one within 50 m."""
    coordinates: Literal["wgs84", "gcj02"] = "wgs84"
    """Use `"gcj02"` if requests, trips and places come from Chinese map apps."""
    places: str | None = None
    """A map file or a table of places, relative to the settings file's folder."""
    contact: Name = ""
    """Whom a rider calls about a complaint or lost property. It is on every receipt."""

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not an IANA time zone, such as Asia/Shanghai") from None
        return name

    @field_validator("currency")
    @classmethod
    def _is_a_currency(cls, code: str) -> str:
        return Currency.of(code.upper()).code

    @property
    def point(self) -> Points:
        return np.array([self.lat, self.lon])

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def title(self) -> str:
        return self.name or self.id


class Matching(Section):
    policy: Literal["static", "dynamic", "lookahead"] = "static"
    """When rides are formed: `"static"`, `"dynamic"` or `"lookahead"`."""
    window_s: float = Field(default=180, ge=0.01, le=86_400)
    """The length of a window under `static`."""
    weight_by_wait: bool = False
    """Under `static` and `dynamic`, favours riders who have waited longer."""
    wait_cost_per_minute: float = Field(default=2.4, gt=0)
    """Under `lookahead`, what a minute of one request's wait is worth. More gives shorter waits and
    higher fares. Start from 5% of the mean solo fare."""
    solver: Literal["rustworkx", "networkx"] = "rustworkx"
    """The library that matches pairs: `"rustworkx"` or `"networkx"`."""


class Settings(Section):
    terminal: Terminal
    tariff: TariffSettings
    routing: RoutingSettings = RoutingSettings()
    sharing: Sharing = Sharing()
    matching: Matching = Matching()
    pricing: PricingSettings = PricingSettings()
    history: HistorySettings = HistorySettings()
    queue: Queue = Queue()
    schedule: tuple[Entry, ...] = Field(default=(), max_length=200)
    """Read `tariff`, `sharing`, `pricing` and `queue.line` only from what `at` gives."""

    @model_validator(mode="after")
    def _makes_sense_at_every_time(self) -> Self:
        if fault := next(self._faults(), None):
            raise ValueError(fault)
        return self

    def _faults(self) -> Iterator[str]:
        yield from self._cash_faults()
        if not self.schedule:
            return
        yield from self.tariff.unknown_days(self.schedule, "the schedule")
        for table in ("tariff", "pricing"):
            own = [index for index, entry in enumerate(self.schedule) if entry.changes(table)]
            for some in overlaps([self.schedule[i] for i in own], self.tariff.holidays):
                then = self._under(entries := tuple(own[i] for i in some))
                for fault in then.tariff.faults() if table == "tariff" else then._cash_faults():
                    yield f"with {' and '.join(f'schedule.{i + 1}' for i in entries)}, {fault}"

    def _cash_faults(self) -> Iterator[str]:
        least = self.currency.decimal(1)
        unit = self.pricing.cash_unit or least
        if unit % least:
            yield f"pricing.cash_unit must be a multiple of {least}"
        if self.pricing.driver_bonus % unit:
            yield f"pricing.driver_bonus must be a multiple of the cash unit, {unit}"

    @property
    def currency(self) -> Currency:
        return Currency.of(self.terminal.currency)

    @property
    def cash_unit(self) -> int:
        """In minor units. Every quoted amount is a multiple of it."""
        usual = 100 if self.terminal.currency in OF_EITHER_DIGITS else 1
        return self.currency.minor(self.pricing.cash_unit) if self.pricing.cash_unit else usual

    def at(self, now: float) -> "Settings":
        """Those in force, with no schedule. The same entries always give the same object."""
        if not self.schedule:
            return self
        return self._under(held(self.schedule, self._local(now), self.tariff.holidays))

    def rates_at(self, now: float, passengers: int = 1) -> Rates:
        tariff = self.at(now).tariff
        return tariff.rates(tariff.periods_on(self._local(now), passengers))

    def rules_at(self, now: float) -> tuple[Held, Held]:
        """The entries and the periods in force. Two times with the same have the same rules."""
        local, holidays = self._local(now), self.tariff.holidays
        entries = held(self.schedule, local, holidays)
        return entries, held(self._under(entries).tariff.periods, local, holidays)

    def stated(self, table: str) -> list[Any]:
        """A table, and each entry's version of it. Together they hold every value of a key."""
        own = (index for index, entry in enumerate(self.schedule) if entry.changes(table))
        return [getattr(each, table) for each in (self, *(self._under((i,)) for i in own))]

    def next_turn(self, now: float, *, to_open: bool) -> float | None:
        """When sharing is next open, or next closed: `now` if it is, and None if it never is."""
        if self.at(now).sharing.open == to_open:
            return now
        # Every screen asks each second, and the matcher at each step.
        since, until, turn = self._turns.get(to_open, (0, 0, None))
        if not since <= now < until:
            own = [entry for entry in self.schedule if "open" in entry.changes("sharing")]
            later = edges(own, self.terminal.zone, now, _YEAR_DAYS) if own else ()
            turn = next((at for at in later if self.at(at).sharing.open == to_open), None)
            self._turns[to_open] = now, turn or now + _DAY_S, turn
        return turn

    @property
    def tariff_dates(self) -> list[float]:
        """The times, in order, at which an entry or a period with a year changes the tariff."""
        entries = [entry for entry in self.schedule if entry.changes("tariff")]
        periods = [period for tariff in self.stated("tariff") for period in tariff.periods]
        dates = {date for window in (*entries, *periods) for date in window.dates}
        return sorted(date.replace(tzinfo=self.terminal.zone).timestamp() for date in dates)

    def replace(self, **tables: Any) -> "Settings":
        """A checked copy with some keys changed: `replace(matching={"policy": "dynamic"})`.

        Those keys then hold at all times, unless a new `schedule` is given too.
        """
        given = self.model_dump(by_alias=True, exclude_unset=True)
        kept = [left for entry in given.pop("schedule", ()) if (left := without(entry, tables))]
        schedule = tables.pop("schedule", kept)
        changed = {name: given.get(name, {}) | keys for name, keys in tables.items()}
        return Settings.model_validate(given | changed | {"schedule": schedule})

    def _local(self, now: float) -> datetime:
        return datetime.fromtimestamp(now, self.terminal.zone)

    @cached_property
    def _by_entries(self) -> dict[Held, "Settings"]:
        return {}

    @cached_property
    def _turns(self) -> dict[bool, tuple[float, float, float | None]]:
        return {}

    def _under(self, entries: Held) -> "Settings":
        if not self.schedule:
            return self
        if entries not in self._by_entries:
            tables: dict[str, Section] = {table: getattr(self, table) for table in TABLES}
            for index in entries:
                for table in TABLES:
                    if changes := self.schedule[index].changes(table):
                        tables[table] = tables[table].changed(changes)
            self._by_entries.setdefault(entries, self.changed(tables | {"schedule": ()}))
        return self._by_entries[entries]
