"""The little that the report keeps of each ride. Money is in the books' units."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from taxishare.books.entries import Adjusted
from taxishare.books.ride_account import Account, RideAccount
from taxishare.books.units import units
from taxishare.domain.money import Currency
from taxishare.domain.ride import Ride

_ABSURD_WAIT_S = 1e9


class AssignedRide(NamedTuple):
    day: date
    hour: int
    currency: str
    waits_s: tuple[float, ...]
    """One for each rider."""
    solo_fares: int
    quoted_fares: int


class Takings(NamedTuple):
    """What a settled ride, or an adjustment, adds to its day and to its taxi."""

    day: date
    currency: str
    taxi: str | None
    ride: str
    doubts: tuple[str, ...]
    balance: int
    settled_rides: int = 0
    firm_rides: int = 0
    closed_rides: int = 0
    fares: int = 0
    meter: int = 0
    tolls: int = 0
    driver_bonus: int = 0
    fund: int = 0
    tips: int = 0
    owed: int = 0
    collected: int = 0
    by_card: int = 0
    adjustments: int = 0
    saving: int = 0
    quoted_meter: int = 0
    """0 where the meter can't be set against a quote."""


def assigned_ride(ride: Ride, at: datetime) -> AssignedRide:
    waits_s = tuple([stop.wait_s for stop in ride.riders])
    if not waits_s or max(map(abs, waits_s)) > _ABSURD_WAIT_S:
        raise ValueError("it has no riders, or an absurd wait")
    amounts = units(sum([stop.solo_fare for stop in ride.riders])), units(ride.total_fare)
    return AssignedRide(at.date(), at.hour, Currency.of(ride.currency).code, waits_s, *amounts)


def of_ride(account: RideAccount, day: date, quote: AssignedRide | None) -> Takings:
    paid = account.history[-1].settlement
    closed = paid.closed is not None
    tips = by_card = solo = Decimal(0)
    for rider in paid.riders:
        tips += rider.tip
        solo += rider.solo_fare or 0
        if rider.paid_to == "operator":
            by_card += rider.collected + rider.tip
    quoted_meter, solo_fares = units(paid.expected_meter or 0), units(solo)
    if paid.expected_meter is None and quote:  # version 0.1 wrote it
        quoted_meter, solo_fares = quote.quoted_fares, quote.solo_fares
    # A lone rider's luck with the meter is no saving, and nor is a ride that was cut short.
    saves = solo_fares and len(paid.riders) > 1 and not closed
    return Takings(
        *(day, Currency.of(paid.currency).code, paid.taxi, paid.id, tuple(account.doubts)),
        balance=units(account.granted),
        settled_rides=1,
        firm_rides=paid.charge == "firm",
        closed_rides=closed,
        fares=units(paid.total_fare),
        meter=units(paid.meter),
        tolls=units(paid.tolls),
        driver_bonus=units(paid.driver_bonus),
        fund=units(account.balances()[Account("fund")]),
        tips=units(tips),
        owed=units(paid.owed_to_driver),
        collected=units(paid.collected_by_driver),
        by_card=units(by_card),
        saving=solo_fares - units(paid.total_fare - paid.tolls) if saves else 0,
        quoted_meter=0 if closed else quoted_meter,
    )


def of_adjustment(made: Adjusted, day: date, usual_currency: str) -> Takings:
    currency = Currency.of(made.currency or usual_currency).code
    balance, amount = -units(RideAccount([made]).borne_by_taxi), units(made.amount)
    return Takings(day, currency, made.taxi, made.ride, (), balance, adjustments=amount)
