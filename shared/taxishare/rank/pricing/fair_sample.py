"""Which settled rides history may learn from, and on whose word each rests."""

from hashlib import sha256

import numpy as np

from taxishare.domain.doubts import FAR_OVER, new_doubts
from taxishare.domain.settlement import Settlement
from taxishare.domain.trips import Trips
from taxishare.fares.tariff import Tariff
from taxishare.rank.access import plate
from taxishare.rank.moves.amounts import unlikely_amounts
from taxishare.rank.pricing.accounts import Account
from taxishare.rank.records import RideRecord
from taxishare.routing.straight import straight_lines
from taxishare.settings.terminal import Settings

_MOST_OF_TARIFF = 3
_DAY_S = 86_400


def is_a_fair_sample(account: Account, booking: RideRecord, earlier: Settlement | None) -> bool:
    """Only a ride that went as planned, with nothing doubtful in its claim."""
    readings, paid = booking.readings.values(), account.settlement
    if booking.new_order or any(reading.reordered for reading in readings):
        return False
    if paid and (new_doubts(paid, None) or new_doubts(paid, earlier)):
        return False
    # A quote from past trips is seldom so far out, whoever entered the readings.
    if account.ride.priced_by != "fixed" and _is_far_over(account, booking):
        return False
    with_terms = booking.changed(terms=account.terms)
    return not any(typed.kind == "meter" for typed, _ in unlikely_amounts(with_terms))


def _is_far_over(account: Account, booking: RideRecord) -> bool:
    quoted = account.terms.meters if account.terms else {}
    return any(
        (reading.meter or 0) > FAR_OVER * quoted[rider]
        for rider, reading in booking.readings.items()
        if rider in quoted
    )


def is_near_the_tariff(legs: Trips, account: Account, settings: Settings, tariff: Tariff) -> bool:
    """At every stop. A quote rises with what history learns, so it can't be the only limit."""
    at = account.ride.decided_at.timestamp()
    road = straight_lines(settings).legs(legs.pickup, legs.dropoff, at)
    # The road to the first stop may be far from straight. No ride teaches a distance.
    longer = np.ones(len(legs))
    longer[:1] = np.fmax(account.ride.riders[0].solo_km / road.km[:1], 1)
    km, minutes = (road.km * longer)[:, None], (road.minutes * longer)[:, None]
    usual = tariff.meter(legs.dropoff[:, None], km, minutes, at)[:, 0] - tariff.surcharges(at)
    paid = legs.fare * 10**settings.currency.digits
    return bool((paid.cumsum() <= _MOST_OF_TARIFF * usual.cumsum()).all())


def taxi_of(booking: RideRecord) -> str | None:
    """A driver's key is one taxi, whatever plates it types."""
    if booking.driver:
        return f"key {booking.driver}"
    return f"plate {plate(booking.taxi)}" if booking.taxi else None


def reporter_of(booking: RideRecord) -> str:
    """A day's rides that name no taxi might all be one's. The topic needs no names, so a hash."""
    name = taxi_of(booking) or f"day {booking.decided_at // _DAY_S}"
    return sha256(name.encode(errors="replace")).hexdigest()[:12]
