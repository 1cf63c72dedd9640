"""Which settled rides history may learn from, and on whose word each rests."""

from hashlib import sha256

import numpy as np

from taxishare.domain.doubts import FAR_OVER, new_doubts
from taxishare.domain.settlement import Settlement
from taxishare.fares.bill import Billing
from taxishare.fares.tariff import Tariff
from taxishare.rank.access import plate
from taxishare.rank.moves.amounts import FAR, unlikely_amounts
from taxishare.rank.pricing.accounts import Account
from taxishare.rank.records import ReadingLimits, RideRecord
from taxishare.routing.straight import straight_lines
from taxishare.settings.terminal import Settings

_DAY_S = 86_400


def is_a_fair_sample(account: Account, booking: RideRecord, earlier: Settlement | None) -> bool:
    """Only a ride that went as planned, with nothing doubtful in its claim."""
    readings, paid = booking.readings.values(), account.settlement
    if booking.new_order or any(reading.reordered for reading in readings):
        return False
    if paid and (new_doubts(paid, None) or new_doubts(paid, earlier)):
        return False
    if account.terms and _is_far_over(account.terms, booking, account.ride.priced_by != "fixed"):
        return False
    with_terms = booking.changed(terms=account.terms)
    return not any(typed.kind == "meter" for typed, _ in unlikely_amounts(with_terms))


def _is_far_over(terms: ReadingLimits, booking: RideRecord, by_history: bool) -> bool:
    """At any stop. A quote rises with what history learns, so it can't be the only limit."""
    # A quote from past trips is seldom so far out, whoever entered the readings.
    limits = (FAR, terms.by_tariff), (FAR_OVER, terms.meters if by_history else {})
    return any(
        (reading.meter or 0) > times * meters[rider]
        for rider, reading in booking.readings.items()
        for times, meters in limits
        if rider in meters
    )


def meters_by_tariff(account: Account, settings: Settings, tariff: Tariff) -> dict[str, int]:
    """At each stop, from nothing that a ride can teach. Empty if the quote itself is so."""
    ride, riders = account.ride, account.riders
    if ride.priced_by == "fixed" and ride.routed_by != "history":
        return {}
    at, order = ride.decided_at.timestamp(), np.arange(len(riders))
    places = np.array([settings.terminal.point, *((rider.lat, rider.lon) for rider in riders)])
    road, stops = straight_lines(settings).legs(places[:-1], places[1:], at), places[1:]
    # The road to the first stop may be far from straight. No ride teaches a distance.
    longer = np.where(order, 1, np.fmax(ride.riders[0].solo_km / road.km[0], 1))
    km, minutes = road.km * longer, road.minutes * longer
    billing = Billing(settings.at(at), tariff, riders, stops, at)
    rise = billing.rise(order, km, minutes, np.zeros(len(order)))
    meters = billing.meter(order, tariff.meter(stops, km, minutes, at) + rise)
    return {x.id: int(meter) for x, meter in zip(riders, meters, strict=True) if meter > 0}


def taxi_of(booking: RideRecord) -> str | None:
    """A driver's key is one taxi, whatever plates it types."""
    if booking.driver:
        return f"key {booking.driver}"
    return f"plate {plate(booking.taxi)}" if booking.taxi else None


def reporter_of(booking: RideRecord) -> str:
    """A day's rides that name no taxi might all be one's. The topic needs no names, so a hash."""
    name = taxi_of(booking) or f"day {booking.decided_at // _DAY_S}"
    return sha256(name.encode(errors="replace")).hexdigest()[:12]
