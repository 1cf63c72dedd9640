"""The accounts as a document. Each field's title heads its column in every format."""

from datetime import date, datetime
from decimal import Decimal

from pydantic import Field

from taxishare.domain.doubts import DOUBTS
from taxishare.domain.ride import Document


class Totals(Document):
    """Riders count on the day on which they got their ride, and money on the day it was settled."""

    day: date | None = Field(default=None, title="Day")
    currency: str = Field(title="Currency")
    riders: int = Field(title="Riders")
    shared_riders: int = Field(title="Riders who shared")
    rides: int = Field(title="Rides")
    mean_wait_s: float | None = Field(title="Mean wait (s)")
    p90_wait_s: float | None = Field(title="90th percentile wait (s)")
    quoted_saving: Decimal = Field(title="Saving as quoted")
    unsettled_rides: int = Field(title="Rides not settled")
    settled_rides: int = Field(title="Settled rides")
    firm_rides: int = Field(title="Settled at firm fares")
    closed_rides: int = Field(title="Closed early")
    fares: Decimal = Field(title="Fares")
    meter: Decimal = Field(title="Meter")
    tolls: Decimal = Field(title="Tolls")
    driver_bonus: Decimal = Field(title="Driver bonus")
    fund: Decimal = Field(title="Fund")
    tips: Decimal = Field(title="Tips")
    saving: Decimal = Field(title="Saving as settled")
    meter_over_quote: float | None = Field(title="Meter over quote")
    owed: Decimal = Field(title="Owed to drivers")
    collected: Decimal = Field(title="Collected by drivers")
    balance: Decimal = Field(title="Balance to pay drivers")
    by_card: Decimal = Field(title="Collected by card")
    unpaid: Decimal = Field(title="Riders still owe")
    adjustments: Decimal = Field(title="Given back to riders")
    deducted: Decimal = Field(title="Deducted from drivers")
    held: Decimal = Field(title="Of the balance, held")


class TaxiAccount(Document):
    taxi: str | None = Field(title="Taxi")
    currency: str = Field(title="Currency")
    settled_rides: int = Field(title="Rides")
    meter: Decimal = Field(title="Meter")
    tolls: Decimal = Field(title="Tolls")
    driver_bonus: Decimal = Field(title="Bonus")
    tips: Decimal = Field(title="Tips")
    owed: Decimal = Field(title="Owed")
    collected: Decimal = Field(title="Collected")
    balance: Decimal = Field(title="Balance")
    deducted: Decimal = Field(title="Deducted")
    held: Decimal = Field(title="Held")


class HeldRide(Document):
    day: date = Field(title="Day")
    ride: str = Field(title="Ride")
    taxi: str | None = Field(title="Taxi")
    currency: str = Field(title="Currency")
    balance: Decimal = Field(title="Balance")
    reasons: tuple[str, ...] = Field(title="Why it is held")


class Amendment(Document):
    at: datetime = Field(title="Amended at")
    ride: str = Field(title="Ride")
    taxi: str | None = Field(title="Taxi")
    by: str = Field(title="By")
    reason: str = Field(title="Reason")
    currency: str = Field(title="Currency")
    fares_before: Decimal | None = Field(title="Fares before")
    fares: Decimal = Field(title="Fares after")


class Accounts(Document):
    terminal: str
    name: str
    timezone: str
    first: date = Field(serialization_alias="from")
    last: date = Field(serialization_alias="to")
    complete: bool
    """False if records of the range may be missing, or one could not be read."""
    notes: list[str]
    summary: Totals
    """In the terminal's currency."""
    other_currencies: list[Totals]
    days: list[Totals]
    taxis: list[TaxiAccount]
    amendments: list[Amendment]
    held: list[HeldRide]

    @property
    def period(self) -> str:
        return f"{self.first}" if self.first == self.last else f"{self.first} to {self.last}"

    @property
    def title(self) -> str:
        return f"{self.name}: accounts for {self.period}"

    @property
    def summaries(self) -> list[Totals]:
        return [self.summary, *self.other_currencies]

    def to_dict(self) -> dict[str, object]:
        no_day = {"summary": {"day"}, "other_currencies": {"__all__": {"day"}}}
        return self.model_dump(mode="json", by_alias=True, exclude=no_day)  # type: ignore[arg-type]


def titles(kind: type[Document], *left_out: str) -> dict[str, str]:
    fields = kind.model_fields.items()
    return {name: field.title or name for name, field in fields if name not in left_out}


WORDS = {"day", "taxi", "currency", "at", "ride", "by", "reason", "reasons"}
"""The columns that hold no figures."""
SUMMARY_TITLES = titles(Totals, "day", "currency")
DAY_TITLES = {
    name: titles(Totals)[name]
    for name in ("day", "currency", "riders", "rides", "settled_rides", "fares", "meter", "fund")
}
"""As many as fit on a screen."""


def shown(row: Document, name: str) -> str:
    """A figure as a person reads it."""
    match value := getattr(row, name):
        case None:
            return "Not recorded" if name == "taxi" else "-"
        case float():
            return f"{value:.1%}" if name == "meter_over_quote" else f"{value:,.0f}"
        case int() | Decimal():
            return f"{value:,}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M}"
        case tuple():
            return "; ".join(DOUBTS.get(doubt, doubt) for doubt in map(str, value))
    return str(value)
