"""A rider's own moves: ask, change, cancel, accept, decline, go alone, tip and report."""

import uuid
from typing import Annotated
from urllib.parse import quote

from fastapi import Path, Request, Response
from pydantic import BaseModel, Field, StringConstraints, ValidationError, field_validator

from taxishare.domain import limits, rider
from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Id
from taxishare.domain.roles import Role
from taxishare.events.requests import RequestSubmitted
from taxishare.rank.access import phone_request_id
from taxishare.rank.commands import (
    Accept,
    Cancel,
    Change,
    Decline,
    GoAlone,
    GoNow,
    ReportProblem,
    Tip,
)
from taxishare.runtime.http.guard import RIDER
from taxishare.runtime.http.routes import (
    API,
    Calling,
    GuardedRoute,
    Handler,
    guarded_router,
    open_to,
)
from taxishare.runtime.http.writes import WriteAnswer
from taxishare.runtime.keys import digest
from taxishare_ingest.outbox import CurrentOutbox
from taxishare_ingest.routes.receipt import Receipt, command
from taxishare_ingest.routes.rides import Amounts, Money

router = guarded_router(f"{API}/requests", tags=["requests"])
_FOR_A_RIDER = open_to(RIDER, Role.BOOKER, Role.INTEGRATOR, Role.MARSHAL)
RequestId = Annotated[Id, Path(description="The request's id")]


class NewRequest(rider.Request):
    id: Id | None = Field(  # type: ignore[assignment]
        default=None, description="Give one, and a retry is safe. Otherwise one is made"
    )
    ticket: str | None = Field(default=None, description="A ticket's token")
    auto_accept: bool = RequestSubmitted.model_fields["auto_accept"]  # type: ignore[assignment]


class Taken(WriteAnswer):
    id: str = Field(description="For a rider's token, one that is made from the id that it gave")


class Changes(rider.ChangedNeeds):
    lat: float | None = Field(default=None, description="With `lon`, the new destination")
    lon: float | None = None

    _numbers = field_validator("lat", "lon", mode="before")(rider.not_a_truth_value)


class Tipping(Amounts):
    amount: Money


class ProblemReport(BaseModel):
    text: Annotated[
        str,
        StringConstraints(strip_whitespace=True, min_length=1, max_length=limits.PROBLEM_LENGTH),
    ]


class Answer(BaseModel):
    ride: Id = Field(description="The ride that was offered")


class Acceptance(Answer):
    payment_method: str | None = Field(
        default=None,
        pattern=r"^pm_[A-Za-z0-9_]{1,100}$",
        description="A Stripe PaymentMethod, to pay by card. Never a card's number",
    )


async def submit_request(body: NewRequest, caller: Calling, request: Request) -> Response:
    """Joins the queue. Sending an id again never makes a second rider, nor changes the first."""
    ticket_id = digest(body.ticket) if body.ticket else caller.ticket_id
    if caller.ticket_id not in (None, ticket_id):
        raise RefusedError("ticket: this is not the bearer's own", "forbidden")
    call = caller.call
    request_id = body.id or (digest(call.id + call.hash)[:32] if call else uuid.uuid4().hex)
    if caller.ticket_id:
        request_id = phone_request_id(caller.ticket_id, request_id)
    asked = body.model_dump(exclude={"ticket"}) | {"id": request_id}
    event = RequestSubmitted(**asked, ticket_id=ticket_id)
    await request.app.state.intake.take(event, caller)
    path = router.prefix.format(terminal=caller.terminal)
    headers = {"Location": f"{path}/{quote(event.id, safe='')}"}
    return Response(
        Taken(id=event.id).model_dump_json(exclude_unset=True), 202, headers, "application/json"
    )


class _BusiestRoute(GuardedRoute):
    """Skips FastAPI's search for the arguments, unless there is a fault for it to describe."""

    def admitted_handler(self) -> Handler:
        describe_fault = super().admitted_handler()

        async def handle(request: Request) -> Response:
            try:
                body = NewRequest.model_validate(await request.json())
            except ValidationError:
                return await describe_fault(request)
            return await submit_request(body, request.state.caller, request)

        return handle


router.add_api_route(
    "",
    submit_request,
    methods=["POST"],
    status_code=202,
    response_model=Taken,
    openapi_extra=open_to(RIDER, Role.BOOKER, Role.INTEGRATOR, Role.KIOSK, Role.MARSHAL),
    route_class_override=_BusiestRoute,
)


@router.delete("/{id:path}", status_code=202, openapi_extra=_FOR_A_RIDER)
async def cancel_request(id: RequestId, caller: Calling, outbox: CurrentOutbox) -> Receipt:
    """Its ride is withdrawn. The others stay together if they can, and keep their place."""
    return await command(outbox, caller, Cancel(id=id, ticket_id=caller.ticket_id))


@router.post("/{id:path}/accept", status_code=202, openapi_extra=_FOR_A_RIDER)
async def accept_ride(
    id: RequestId, body: Acceptance, caller: Calling, outbox: CurrentOutbox, request: Request
) -> Receipt:
    """Needed only where the terminal sets `accept_within_s`, or to pay by card."""
    if body.payment_method and caller.ticket_id and request.app.state.card_setups:
        reason = "payment_method: a rider's token adds its card on the card page, or use a key"
        raise RefusedError(reason, "forbidden")
    accept = Accept(id=id, ticket_id=caller.ticket_id, ride=body.ride, card=body.payment_method)
    return await command(outbox, caller, accept)


@router.post("/{id:path}/decline", status_code=202, openapi_extra=_FOR_A_RIDER)
async def decline_ride(
    id: RequestId, body: Answer, caller: Calling, outbox: CurrentOutbox
) -> Receipt:
    """The rider is not offered these partners again. They stay together if they can."""
    return await command(outbox, caller, Decline(id=id, ticket_id=caller.ticket_id, ride=body.ride))


@router.patch("/{id:path}", status_code=202, openapi_extra=_FOR_A_RIDER)
async def change_request(
    id: RequestId, body: Changes, caller: Calling, outbox: CurrentOutbox, request: Request
) -> Receipt:
    """Changes the destination or what the party needs, before boarding, and keeps the wait."""
    destination, needs = None, rider.needs_of(body)
    if body.lat is not None and body.lon is not None:
        asked = rider.Request(id=id, lat=body.lat, lon=body.lon)
        admitted = await request.app.state.intake.vet(asked, caller.settings)
        destination = admitted.lat, admitted.lon
    elif (body.lat, body.lon) != (None, None):
        raise RefusedError("lat and lon change together: give both")
    elif not needs:
        raise RefusedError(f"give what is to change: lat and lon, {', '.join(rider.NEEDS)}")
    change = Change(id=id, ticket_id=caller.ticket_id, destination=destination, **needs)
    return await command(outbox, caller, change)


@router.post("/{id:path}/go-alone", status_code=202, openapi_extra=_FOR_A_RIDER)
async def go_alone(id: RequestId, caller: Calling, outbox: CurrentOutbox) -> Receipt:
    """A ride of one now, at the rider's own place in the line."""
    return await command(outbox, caller, GoAlone(id=id, ticket_id=caller.ticket_id))


@router.post("/{id:path}/go-now", status_code=202, openapi_extra=_FOR_A_RIDER)
async def go_now(id: RequestId, caller: Calling, outbox: CurrentOutbox) -> Receipt:
    """Offers at once the shared ride that is being held for one more rider. 409 if none is."""
    return await command(outbox, caller, GoNow(id=id, ticket_id=caller.ticket_id))


@router.post(
    "/{id:path}/tip", status_code=202, openapi_extra=open_to(RIDER, Role.BOOKER, Role.INTEGRATOR)
)
async def set_tip(id: RequestId, body: Tipping, caller: Calling, outbox: CurrentOutbox) -> Receipt:
    """Sets the rider's tip, which goes whole to the driver. A late one is a second charge."""
    return await command(
        outbox, caller, Tip(id=id, ticket_id=caller.ticket_id, **body.model_dump())
    )


@router.post("/{id:path}/problems", status_code=202, openapi_extra=_FOR_A_RIDER)
async def report_problem(
    id: RequestId, body: ProblemReport, caller: Calling, outbox: CurrentOutbox
) -> Receipt:
    """Tells the marshal and the office of a problem or a lost item. The same text counts once."""
    report = ReportProblem(id=id, ticket_id=caller.ticket_id, text=body.text)
    return await command(outbox, caller, report)
