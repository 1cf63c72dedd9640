"""An entry of `[[schedule]]`: other values for some keys, at some times."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from taxishare.settings.pricing import PricingSettings
from taxishare.settings.queue import Queue
from taxishare.settings.section import Section
from taxishare.settings.sharing import Sharing
from taxishare.settings.tariff import TariffRules
from taxishare.settings.window import Window

TABLES = ("tariff", "sharing", "pricing", "queue")

_AT_THE_START = "a service chooses it once, when it starts"
_FIXED = {
    "terminal": "stored rides and the schedule's own clock depend on it",
    "routing": _AT_THE_START,
    "matching": "a policy is chosen once, and learns as it runs",
    "history": "past trips are indexed by it once",
    "tariff.kind": _AT_THE_START,
    "tariff.holidays": "the schedule's own days depend on it",
    "pricing.model": _AT_THE_START,
    "pricing.cash_unit": "a fare is rounded by one unit from its estimate to its payment",
} | {
    f"queue.{key}": "tickets, offers and records outlast the hour; only queue.line can change"
    for key in Queue.model_fields.keys() - {"line"}
}


class Entry(Window):
    """Of each table, only the keys that were given count."""

    tariff: TariffRules = TariffRules()
    """Any keys of `[tariff]` but `kind` and `holidays`. Surcharges change by name, and a list is
    replaced whole."""
    sharing: Sharing = Sharing()
    """Any keys of `[sharing]`."""
    pricing: PricingSettings = PricingSettings()
    """Any keys of `[pricing]` but `model` and `cash_unit`."""
    queue: Queue = Queue()
    """Only the key `line`."""

    @model_validator(mode="before")
    @classmethod
    def _names_only_what_can_change(cls, given: Any) -> Any:
        for table, keys in given.items() if isinstance(given, dict) else ():
            for key in (table, *(f"{table}.{key}" for key in _keys(keys))):
                if key in _FIXED:
                    raise ValueError(f"{key} can't change by schedule, because {_FIXED[key]}")
        return given

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not any(map(self.changes, TABLES)):
            raise ValueError(f"an entry must change a key of {', '.join(TABLES[:-1])} or queue")
        return self

    def changes(self, table: str) -> dict[str, Any]:
        section: Section = getattr(self, table)
        return section.given


def without(entry: dict[str, Any], tables: Mapping[str, Any]) -> dict[str, Any] | None:
    """An entry as a file states it, less the keys of `tables`. None if it then changes nothing."""
    left = {
        name: {key: value for key, value in entry[name].items() if key not in tables.get(name, ())}
        for name in entry.keys() & TABLES
    }
    return entry | left if any(left.values()) else None


def _keys(table: Any) -> list[str]:
    return list(table) if isinstance(table, dict) else []
