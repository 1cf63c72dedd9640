"""An operator's correction of a settled ride."""

from collections.abc import Collection
from decimal import Decimal
from typing import ClassVar

from pydantic import Field

from taxishare.domain.errors import RefusedError
from taxishare.rank.moves.move import Move, Rank, RideChange, States
from taxishare.rank.moves.stops import check_rising, unless_planned
from taxishare.rank.records import Amendment, RideRecord, StopReading


class Amend(Move):
    event_type = "taxishare.command.amend.v1"
    name = "amend"
    states: ClassVar[States] = {"settled": ("settled",)}
    cannot = "be amended until it is settled"

    readings: dict[str, Decimal] = Field(default_factory=dict)
    tolls: dict[str, Decimal] = Field(default_factory=dict)
    order: tuple[str, ...] | None = None
    reason: str
    by: str

    @property
    def riders(self) -> Collection[str]:
        return (*self.readings, *self.tolls)

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        money, readings = rank.currency_of(ride), dict(ride.readings)
        together = ride.closing.riders if ride.closing else ()
        for field, amounts in ("meter", self.readings), ("tolls", self.tolls):
            if len({amounts[rider] for rider in together if rider in amounts}) > 1:
                reason = "the riders who got out where the ride was closed have one reading"
                raise RefusedError(reason)
            for named, amount in amounts.items():
                for rider in together if named in together else (named,):
                    earlier = readings.get(rider) or StopReading(meter=None, at=now, late=True)
                    readings[rider] = earlier.model_copy(update={field: money.minor(amount)})
        order = self.order or ride.drop_order
        if order != ride.drop_order:
            readings = _in_another_order(ride, order, readings)
        for rider in readings:
            check_rising(order, readings, rider, money)
        if (readings, order) == (ride.readings, ride.drop_order):
            return {}
        replaced = {r: was for r, was in ride.readings.items() if was != readings[r]}
        amendment = Amendment(reason=self.reason, by=self.by, at=now, replaced=replaced)
        return {
            "readings": readings,
            "new_order": unless_planned(ride, order),
            "amendments": (*ride.amendments, amendment),
        }


def _in_another_order(
    ride: RideRecord, order: tuple[str, ...], readings: dict[str, StopReading]
) -> dict[str, StopReading]:
    if sorted(order) != sorted(ride.drop_order):
        raise RefusedError("order: name each rider who was in the taxi, once")
    if ride.closing:
        raise RefusedError("order: that of a closed ride can't change")
    if order[-1] not in readings or readings[order[-1]].meter is None:
        raise RefusedError(f"readings: give the meter at the last stop, that of {order[-1]!r}")
    planned = ride.riders.index
    return {
        rider: reading.model_copy(update={"reordered": jumped})
        for rider, reading in readings.items()
        for jumped in [any(planned(r) < planned(rider) for r in order[order.index(rider) :])]
    }
