"""What a backtest found. Chances and shares run from 0 to 1, and are null with no ride to count."""

from decimal import Decimal
from typing import Literal

from pydantic import BaseModel

from taxishare.domain.ride import Charge

Position = Literal["first", "between", "last", "alone"]

METHOD = (
    "Each trip from the terminal in the tested file, metered or at the tariff's flat fare, asks "
    "at the time of its pickup. They go through the terminal as it is set, with their real "
    "parties. Then they go through it as parties of one under the chance model, at each level.",
    "Trips of the tested file are taken out of the history. So is a third of the history's trips "
    "that began in the city: these are the witnesses, which no quote has seen.",
    "What can't be a metered trip is dropped from both files by the history's rules. So round "
    "trips in the city, which drove over three times their straight line, are no witnesses.",
    "A rider's fare alone is what their own meter showed, plus the tariff's surcharges and fees. "
    "The first rider's is also the shared meter at the first stop.",
    "A later leg is the one witness nearest in its ends, length and time of day, less its flag "
    "fall and scaled by the straight distance, as are its minutes. The live pricing then settles "
    "the ride.",
    "The solo fare's error is a share of the real charge without surcharges, and leaves out flat "
    "fares. Only the observed chance leaves out the rides that history was too thin to price.",
    "History of the same day as the tested trips knows that day's traffic, which live history "
    "can't. Test a later day where you have one.",
)


class Level(BaseModel):
    promised: float
    all_gained: float | None
    """Of all shared rides."""
    observed: float | None
    """Of shared rides with a stated chance, those in which all gained."""
    shared_rides: int
    without_a_chance: int
    later_riders_no_better_off: float | None
    money_saved: float
    within_likely_range: float | None


class ChanceBand(BaseModel):
    """The rides, at the lowest level, whose stated chance lies between one level and the next."""

    at_least: float
    rides: int
    stated: float
    observed: float


class Place(BaseModel):
    """What the riders at one place in the drop order paid, against what they were told."""

    charge: Charge
    place: Position
    riders: int
    paid_over_told: float
    paid_more: float
    paid_a_fifth_more: float
    paid_half_more: float


class Arrivals(BaseModel):
    """Riders' mean minutes in the taxi, against what they were told."""

    stop: int | None
    """From 1 in a shared ride, 0 for those who rode alone, and null for everyone."""
    riders: int
    told_minutes: float | None
    real_minutes: float | None
    told_detour_minutes: float | None
    longest_told_detour_minutes: float | None
    ten_minutes_late: float | None
    within_likely_minutes: float | None
    """Of those who were told a range."""


class Fund(BaseModel):
    """Over the rides with firm fares."""

    balance: Decimal
    share_of_meters: float
    break_even_margin: float
    reserve: Decimal
    """The furthest that the balance fell from a peak."""


class AsSet(BaseModel):
    """The terminal under its own settings."""

    model: str
    charge: Charge
    shared_rides: int
    sharers: int
    with_a_firm_fare: float
    """Of all riders."""
    all_gained: float | None
    sharers_no_better_off: float | None
    sharers_saved: float | None
    money_saved: float
    solo_fare_error: float | None
    meter_over_quote: float | None
    """Of shared rides, in total."""
    places: list[Place]
    fund: Fund | None
    arrivals: Arrivals
    arrivals_by_stop: list[Arrivals]


class Problem(BaseModel):
    found: str
    change: str


class Verdict(BaseModel):
    """On the terminal under its own settings."""

    can_be_sold: bool | None
    """Null if too few rides were shared to tell."""
    text: str
    problems: list[Problem]


class Report(BaseModel):
    method: tuple[str, ...] = METHOD
    warnings: list[str] = []
    """About how the files were read."""
    riders: int
    left_out: dict[str, int]
    history_trips: int
    also_in_history: int
    witnesses: int
    solo_fare_error: float | None
    """Of history's quotes; with no level run, of the terminal's own. Null if all fares are flat."""
    as_set: AsSet
    levels: list[Level]
    bands: list[ChanceBand]
    verdict: Verdict
