"""The meter and the tolls at each stop: read, taken back, and read for a ride that ends early."""

from decimal import Decimal
from typing import ClassVar, TypeVar

from taxishare.domain.errors import RefusedError
from taxishare.rank.moves.move import IN_LINE, Move, Rank, RideChange, States
from taxishare.rank.moves.stops import check_rising, merged, minor, unless_planned
from taxishare.rank.records import Closing, RideRecord, StopReading

T = TypeVar("T")


class ReadMeter(Move):
    """Readings may come in any order, so long as the meter never falls from stop to stop."""

    event_type = "taxishare.command.read-meter.v1"
    name = "read_meter"
    states: ClassVar[States] = {
        **dict.fromkeys((*IN_LINE, "boarded"), ("under_way", "settled")),
        "under_way": ("settled",),
        "settled": (),
    }
    cannot = "take a reading"

    rider: str
    amount: Decimal | None = None
    meter: int | None = None
    """The amount in minor units, as format 1 wrote it."""
    at: float
    tolls: Decimal | None = None
    correction: bool = False
    reordered: bool = False

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        rider, money = self.rider, rank.currency_of(ride)
        earlier = ride.readings.get(rider)
        reading = StopReading(
            meter=self.meter if self.amount is None else money.minor(self.amount),
            at=self.at,
            tolls=minor(self.tolls, money),
            reordered=self.reordered,
        )
        if ride.has_dropped(rider):
            reading = merged(ride, rider, reading, self.correction, money)
        if reading == earlier:
            return {}
        order = ride.drop_order
        if reading.reordered and not (earlier and earlier.reordered):
            order = _with_next(ride, rider)
        if reading.meter is None and (rider == order[-1] or not ride.firm):
            raise RefusedError("meter: it may be left out only at a firm ride's earlier stops")
        readings = ride.readings | {rider: reading}
        check_rising(order, readings, rider, money)
        new_order = unless_planned(ride, order)
        return {"readings": readings, "new_order": new_order, "boarded": True, "accept_by": None}


class UndoStop(Move):
    """For a stop that was entered under the wrong rider, or on the wrong ride."""

    event_type = "taxishare.command.undo-stop.v1"
    name = "undo_stop"
    states: ClassVar[States] = {"boarded": (), "under_way": ("boarded",)}
    cannot = "have a stop undone"

    rider: str

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        rider, was = self.rider, ride.drop_order
        if rider not in ride.readings:
            return {}
        readings = _without(ride.readings, rider)
        order = tuple(other for other in ride.riders if other in was)
        if jumped := [r for r in was if r in readings and readings[r].reordered]:
            gone = [r for r in was[: was.index(jumped[-1]) + 1] if r != rider]
            order = (*gone, *(other for other in order if other not in gone))
        change: RideChange = {"readings": readings, "new_order": unless_planned(ride, order)}
        if ride.payments.get(rider) == "paid_to_driver":
            change["payments"] = _without(ride.payments, rider)
            change["paid"] = _without(ride.paid, rider)
            own_tip = {r: tip for r, tip in ride.riders_tips.items() if r == rider}
            change["tips"] = _without(ride.tips, rider) | own_tip
        return change


class Close(Move):
    """Ends the ride here, for all who are still in it."""

    event_type = "taxishare.command.close.v1"
    name = "close"
    states: ClassVar[States] = {"boarded": ("settled",), "under_way": ("settled",)}
    cannot = "be closed"

    amount: Decimal
    tolls: Decimal | None = None
    reason: str
    by: str

    def is_repeat(self, ride: RideRecord, rank: Rank) -> bool:
        money = rank.currency_of(ride)
        same_meter = ride.closing is not None and ride.final_meter == money.minor(self.amount)
        return same_meter and minor(self.tolls, money) in (None, ride.tolls)

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        money = rank.currency_of(ride)
        out = tuple(rider for rider in ride.drop_order if rider in ride.readings)
        inside = tuple(rider for rider in ride.drop_order if rider not in out)
        tolls = minor(self.tolls, money)
        if not inside:  # a firm ride that lacks only its final meter
            out, inside = out[:-1], out[-1:]
            tolls = ride.readings[inside[0]].tolls if tolls is None else tolls
        reading = StopReading(meter=money.minor(self.amount), at=now, tolls=tolls)
        readings = ride.readings | dict.fromkeys(inside, reading)
        check_rising(out + inside, readings, inside[0], money)
        closing = Closing(reason=self.reason, by=self.by, riders=inside)
        return {"readings": readings, "new_order": out + inside, "closing": closing}


def _with_next(ride: RideRecord, rider: str) -> tuple[str, ...]:
    """The drop order in which this rider comes straight after the last one who got out."""
    others = [other for other in ride.drop_order if other != rider]
    gone = max((i + 1 for i, other in enumerate(others) if other in ride.readings), default=0)
    return (*others[:gone], rider, *others[gone:])


def _without(by_rider: dict[str, T], rider: str) -> dict[str, T]:
    return {other: value for other, value in by_rider.items() if other != rider}
