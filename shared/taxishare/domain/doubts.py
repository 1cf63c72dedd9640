"""What a driver's key enters is a claim. These are the claims that an operator must review."""

from collections.abc import Iterator
from decimal import Decimal

from taxishare.domain.settlement import Settlement

FAR_OVER = Decimal("1.5")
"""Times the quoted meter, for a ride that a driver's key has touched."""
_FAR_OVER_FOR_ANYONE = 3
_LEAST_SHARE_OF_TIME = 0.25

DOUBTS = {
    "meter_over_quote": "The meter is far over its quote",
    "confirmed_slip": "An unlikely amount was confirmed",
    "tolls_over_quote": "The tolls are more than the quoted meter",
    "never_boarded": "The ride never boarded",
    "too_soon": "The ride ended impossibly soon",
    "absences": "Absent riders cost the fund money",
    "short_payment": "The driver noted less than the fares",
    "restated": "A payment or the taxi was changed after it was noted",
    "changed_after_review": "The claim has changed since its balance was set",
}


def new_doubts(now: Settlement, before: Settlement | None) -> tuple[str, ...]:
    """Those that `before` did not raise, so that a review is not undone by a late tip."""
    known = set(_doubts(before)) if before else set()
    if before and _shortfall(now) > _shortfall(before):
        known.discard("short_payment")
    found = [doubt for doubt in _doubts(now) if doubt not in known]
    if before and now.driver and _is_restated(now, before):
        found.append("restated")
    return tuple(found)


def _doubts(paid: Settlement) -> Iterator[str]:
    quote = paid.expected_meter
    if quote and paid.meter > quote * (FAR_OVER if paid.driver else _FAR_OVER_FOR_ANYONE):
        yield "meter_over_quote"
    if paid.driver is None:
        return
    # A tip costs the operator nothing, and one on a card was set by its rider.
    if set(paid.confirmed) - {"tip"}:
        yield "confirmed_slip"
    if quote and paid.tolls > quote:
        yield "tolls_over_quote"
    if paid.boarded_at is None:
        yield "never_boarded"
    elif _ended_too_soon(paid):
        yield "too_soon"
    if paid.absent and paid.fund < 0:
        yield "absences"
    if _shortfall(paid) > 0:
        yield "short_payment"


def _shortfall(paid: Settlement) -> Decimal:
    return sum((r.fare - r.collected for r in paid.riders if r.paid_to == "driver"), Decimal(0))


def _ended_too_soon(paid: Settlement) -> bool:
    if not (paid.boarded_at and paid.settled_at and paid.expected_minutes and paid.expected_meter):
        return False
    # A taxi may break down at once, but its meter is then low too.
    driven = min(float(paid.meter / paid.expected_meter), 1) if paid.closed else 1
    minutes = (paid.settled_at - paid.boarded_at).total_seconds() / 60
    return minutes < _LEAST_SHARE_OF_TIME * driven * paid.expected_minutes


def _is_restated(now: Settlement, before: Settlement) -> bool:
    noted = {r.id: r.paid for r in before.riders if r.paid_to == "driver" and r.paid is not None}
    changed = any(noted.get(r.id, r.collected) != r.collected for r in now.riders)
    return changed or before.taxi not in (None, now.taxi)
