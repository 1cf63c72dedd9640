"""An event on `taxishare.settlements`, as an entry in the books."""

from datetime import UTC, datetime, tzinfo

from taxishare.books.entries import Settled
from taxishare.books.ride_account import RideAccount
from taxishare.books.units import units
from taxishare.domain.doubts import new_doubts
from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency
from taxishare.domain.settlement import Settlement
from taxishare.events.envelope import Received
from taxishare.events.rides import RideAmended, RideSettled, SettlementEvent

SETTLEMENT_FIELDS = tuple(Settlement.model_fields)


def copy_of(
    received: Received[SettlementEvent], stored_at: float, zone: tzinfo, before: Settlement | None
) -> Settled | None:
    """None for a repeat that would undo a correction. `zone` is for records that give none."""
    event, amendment = received.data, None
    if isinstance(event, RideSettled) and before:
        return None
    if isinstance(event, RideAmended):
        amendment = event
    at = time_in(received.envelope.time) or datetime.fromtimestamp(stored_at, UTC)
    fields = {name: getattr(event, name) for name in SETTLEMENT_FIELDS}
    fields["settled_at"] = (before or event).settled_at or at.astimezone(zone)
    paid = Settlement.model_construct(**fields)
    entry = Settled(
        id=received.envelope.id,
        at=at,
        terminal=received.terminal,
        ride=paid.id,
        event=event.event_type.split(".")[2],
        settlement=paid,
        by=amendment and amendment.amended_by,
        reason=amendment and amendment.reason,
        # An amendment is an operator's own word.
        doubts=() if amendment and before else new_doubts(paid, before),
        previous_at=time_in(received.envelope.previoustime),
    )
    _check(entry, before)
    return entry


def _check(entry: Settled, before: Settlement | None) -> None:
    paid = entry.settlement
    try:
        Currency.of(paid.currency)
    except ValueError as error:
        raise RefusedError(f"data.currency: {error}") from None
    if before and before.currency != paid.currency:
        raise RefusedError(f"data.currency: the ride was settled in {before.currency}")
    amounts = [paid.meter, paid.expected_meter or 0, *RideAccount([entry]).balances().values()]
    if sum([units(amount) for amount in amounts][2:]):
        raise RefusedError("data: the fares don't add up to the meter, tolls, bonus and fund")


def time_in(given: object) -> datetime | None:
    try:
        return datetime.fromisoformat(str(given)).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
