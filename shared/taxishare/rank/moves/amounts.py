"""The one rule for every amount that a person types. All is in minor units.

An amount over three times what was quoted for it, or a meter under the flag fall, is taken for
a slip of the thumb until it is confirmed. So is a meter over three times the tariff's price,
because a quote from history rises with the readings that it has been taught.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from taxishare.domain.doubts import FAR_OVER
from taxishare.domain.errors import RefusedError
from taxishare.rank.records import ReadingLimits, RideRecord

Kind = Literal["meter", "tolls", "tip", "amount"]
"""As the API names the field. `amount` is a payment."""

FAR = 3


@dataclass(frozen=True, slots=True)
class Likely:
    quoted: int
    least: int
    most: int

    @property
    def low(self) -> int:
        """A page also asks about a meter under this. The API does not: a ride may end early."""
        return max(self.least, self.quoted // FAR)


class Typed(NamedTuple):
    kind: Kind
    rider: str
    value: int
    is_final: bool = False
    """The meter at which the ride is settled."""


def likely(ride: RideRecord, kind: Kind, rider: str | None) -> Likely | None:
    """With no rider, for a stop that was not planned. None if the ride's quote is not known."""
    if (terms := ride.terms) is None:
        return None
    whole = terms.expected_meter
    if kind == "meter" and rider is None:
        return Likely(whole, 0, _most_meter(terms, None))
    if kind == "tolls" or rider is None:
        return Likely(whole, 0, FAR * whole)
    reading = ride.readings.get(rider)
    if kind == "meter":
        if ride.closing and rider in ride.closing.riders:  # it may break down at once
            return likely(ride, kind, None)
        as_planned = ride.new_order is None and not (reading and reading.reordered)
        stop = rider if as_planned and rider in terms.meters else None
        quoted = terms.meters[stop] if stop else whole
        return Likely(quoted, min(terms.flag_fall, quoted), _most_meter(terms, stop))
    fare = terms.fares.get(rider, whole)
    if kind == "tip":
        return Likely(fare, 0, FAR * fare)
    # What is really due can be the whole meter at the stop, and all the tolls.
    meter = 0 if ride.firm or reading is None else reading.meter or 0
    return Likely(fare, 0, max(FAR * fare, meter) + ride.tolls)


def _most_meter(terms: ReadingLimits, stop: str | None) -> int:
    """With no stop, for the whole ride."""
    quoted = terms.meters[stop] if stop else terms.expected_meter
    by_tariff = terms.by_tariff.get(stop or "", max(terms.by_tariff.values(), default=quoted))
    # Where the settings' tariff is far too low, an honest meter must still pass.
    return max(FAR * min(quoted, by_tariff), int(FAR_OVER * quoted))


def typed_amounts(ride: RideRecord) -> Iterator[Typed]:
    for rider, reading in ride.readings.items():
        if reading.meter is not None:
            yield Typed(
                "meter", rider, reading.meter, ride.settled and rider == ride.drop_order[-1]
            )
        if reading.tolls is not None:
            yield Typed("tolls", rider, reading.tolls)
    for rider, amount in ride.paid.items():
        if ride.payments.get(rider) == "paid_to_driver":
            yield Typed("amount", rider, amount)
    yield from (Typed("tip", rider, tip) for rider, tip in ride.tips.items())


def unlikely_amounts(ride: RideRecord) -> Iterator[tuple[Typed, Likely]]:
    for typed in typed_amounts(ride):
        bounds = likely(ride, typed.kind, typed.rider)
        if bounds and not bounds.least <= typed.value <= bounds.most:
            yield typed, bounds


def check_new_amounts(before: RideRecord, after: RideRecord, advice: str) -> None:
    known = set(typed_amounts(before))
    for typed, bounds in unlikely_amounts(after):
        if typed in known or after.terms is None:
            continue
        money = after.terms.money.decimal
        value, quoted = money(typed.value), money(bounds.quoted)
        if typed.value < bounds.least:
            fault = f"under the flag fall of {money(bounds.least)}"
        elif typed.value > FAR * bounds.quoted:
            fault = f"over three times the quoted {quoted}"
        else:
            fault = f"over three times the tariff's price, and far over the quoted {quoted}"
        details = {"unlikely": typed.kind, "typed": str(value), "quoted": str(quoted)}
        raise RefusedError(f"{typed.kind}: {value} is {fault}; {advice}", details=details)
