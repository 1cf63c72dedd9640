"""The marshal's and the driver's moves: from the bay to the last stop."""

import time
from decimal import Decimal
from typing import Annotated

from fastapi import Depends, Path
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Id
from taxishare.domain.roles import Role
from taxishare.rank import moves
from taxishare.rank.moves import Move
from taxishare.runtime.http.guard import Caller
from taxishare.runtime.http.routes import API, Calling, guarded_router, open_to
from taxishare.runtime.http.writes import SeenVersion
from taxishare_ingest.outbox import CurrentOutbox, Outbox
from taxishare_ingest.routes.receipt import Receipt, command

router = guarded_router(f"{API}/rides/{{ride}}", tags=["rides"])
_MARSHAL = open_to(Role.MARSHAL, Role.INTEGRATOR)
_STAFF = open_to(Role.MARSHAL, Role.DRIVER, Role.INTEGRATOR)
_DRIVER = open_to(Role.DRIVER, Role.INTEGRATOR)
Money = Annotated[Decimal, Field(ge=0, le=limits.METER)]
Reason = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=limits.NAME_LENGTH)
]


class Body(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class AtBay(Body):
    bay: Id
    only_if_free: bool = Field(default=False, description="409 if another ride is called there")


class Boarding(Body):
    taxi: Id = Field(description="Its plate or medallion")
    bay: Id | None = None
    only_if_free: bool = Field(default=False, description="409 if the taxi has an unsettled ride")


class OfRider(Body):
    rider: Id = Field(description="The request's id")


class Amounts(Body):
    confirm: bool = Field(default=False, description="An unlikely amount is meant")


class Reading(Amounts):
    tolls: Money | None = Field(default=None, description="All that were paid so far")


class MeterReading(OfRider, Reading):
    meter: Money | None = Field(
        default=None,
        serialization_alias="amount",
        description="The whole meter at this stop. A firm ride needs it only at the last",
    )
    correction: bool = Field(
        default=False, description="Replaces this stop's reading, until the ride is settled"
    )
    reordered: bool = Field(
        default=False, description="This rider got out next, or early, whatever the plan"
    )


class EarlyEnd(Reading):
    meter: Money = Field(serialization_alias="amount")
    reason: Reason


class Correction(Amounts):
    readings: dict[Id, Money] = Field(default_factory=dict, description="The meter, by rider")
    tolls: dict[Id, Money] = Field(default_factory=dict, description="All so far, by rider's stop")
    order: list[Id] | None = Field(default=None, description="The riders as they really got out")
    reason: Reason


class CashPayment(OfRider, Amounts):
    amount: Money | None = Field(
        default=None,
        description="All that was handed over, tip apart. By default, the due when first noted",
    )
    tip: Money | None = None
    tolls: Money | None = Field(
        default=None, description="All so far, where a firm ride's stop has no reading"
    )


class Mover:
    """Sends a move on the ride that the path names, with its caller and the version they saw."""

    def __init__(self, ride: str, version: int | None, caller: Caller, outbox: Outbox) -> None:
        self.by, self._caller, self._outbox = caller.name, caller, outbox
        self._of_the_ride = {"ride": ride, "version": version, "driver": caller.driver}

    async def __call__(self, move: type[Move], body: Body | None = None, **more: object) -> Receipt:
        fields = self._of_the_ride | (body.model_dump(by_alias=True) if body else {}) | more
        return await command(self._outbox, self._caller, move.model_validate(fields))


async def _mover(
    ride: Annotated[Id, Path(description="The ride's id")],
    caller: Calling,
    outbox: CurrentOutbox,
    version: SeenVersion,
) -> Mover:
    return Mover(ride, version, caller, outbox)


Moving = Annotated[Mover, Depends(_mover)]


@router.post("/call", status_code=202, openapi_extra=_MARSHAL)
async def call_ride(body: AtBay, send: Moving) -> Receipt:
    """Calls the riders to a bay, or to another bay."""
    return await send(moves.Call, body)


@router.delete("/call", status_code=202, openapi_extra=_MARSHAL)
async def take_call_back(send: Moving) -> Receipt:
    """The ride keeps its place in the line, and can be called again."""
    return await send(moves.Uncall)


@router.post("/board", status_code=202, openapi_extra=_STAFF)
async def board_ride(body: Boarding, send: Moving) -> Receipt:
    """Ties the ride to a taxi. Its riders can then neither cancel nor decline."""
    return await send(moves.Board, body)


@router.post("/release", status_code=202, openapi_extra=_STAFF)
async def release_ride(send: Moving) -> Receipt:
    """Undoes a boarding that has no reading yet. The ride keeps its id and its place."""
    return await send(moves.Release)


@router.post("/no-shows", status_code=202, openapi_extra=_MARSHAL)
async def mark_no_show(body: OfRider, send: Moving) -> Receipt:
    """Cancels the rider. Before boarding the others are priced afresh; after it they ride on."""
    return await send(moves.MarkNoShow, body)


@router.post("/absences", status_code=202, openapi_extra=open_to(Role.DRIVER))
async def mark_absent(body: OfRider, send: Moving) -> Receipt:
    """A driver's no-show: one of the riders of a boarded ride is not in the taxi."""
    return await send(moves.MarkNoShow, body)


@router.post("/meter-readings", status_code=202, openapi_extra=_DRIVER)
async def read_meter(body: MeterReading, send: Moving) -> Receipt:
    """One at each stop. The first counts as boarding, and the last settles the ride."""
    return await send(moves.ReadMeter, body, at=time.time())


@router.post("/undo-stop", status_code=202, openapi_extra=_STAFF)
async def undo_stop(body: OfRider, send: Moving) -> Receipt:
    """Takes back a rider's reading and cash payment, until the ride is settled."""
    return await send(moves.UndoStop, body)


@router.post("/close", status_code=202, openapi_extra=_STAFF)
async def close_ride(body: EarlyEnd, send: Moving) -> Receipt:
    """Ends a boarded ride here for all who are still in it, and settles it."""
    return await send(moves.Close, body, by=send.by)


@router.post("/amendments", status_code=202, openapi_extra=open_to(Role.OPERATOR))
async def amend_ride(body: Correction, send: Moving) -> Receipt:
    """Corrects a settled ride with one more record. Cards are refunded the difference."""
    if not (body.readings or body.tolls or body.order):
        raise RefusedError("give the readings, the tolls or the order that are to change")
    return await send(moves.Amend, body, by=send.by)


@router.post("/payments", status_code=202, openapi_extra=_DRIVER)
async def mark_paid(body: CashPayment, send: Moving) -> Receipt:
    """The rider has paid the driver."""
    return await send(moves.NotePayment, body, state="paid_to_driver")
