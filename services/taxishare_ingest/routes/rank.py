"""The rank as a whole: its tickets, its line, and whether it is matching."""

from contextlib import suppress
from ipaddress import IPv6Address, IPv6Network

from fastapi import Request
from pydantic import BaseModel, Field, HttpUrl

from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Id
from taxishare.domain.roles import Role
from taxishare.rank.commands import CallNext, Clear, IssueTicket, OpenTicket, Pause
from taxishare.runtime.environment import EnvSettings
from taxishare.runtime.http.guard import ANYONE, RIDER, Caller
from taxishare.runtime.http.routes import API, PAGES, Calling, guarded_router, open_to
from taxishare.runtime.http.writes import WriteAnswer
from taxishare.runtime.keys import digest, new_token, token_from
from taxishare_ingest.outbox import CurrentOutbox, Outbox
from taxishare_ingest.routes.receipt import Receipt, command
from taxishare_ingest.routes.rides import AtBay

router = guarded_router(API, tags=["rank"])
phone_router = guarded_router(PAGES, include_in_schema=False)


class SiteSettings(EnvSettings):
    public_url: HttpUrl | None = None


class IssuedTicket(WriteAnswer):
    number: str = Field(description="The queue number, such as A042")
    token: str = Field(description="Goes in a request's `ticket`, and is that rider's bearer token")
    url: str = Field(description="The rider's page, for a QR code")


class Called(WriteAnswer):
    applied: bool = Receipt.model_fields["applied"]  # type: ignore[assignment]
    ride: str | None = Field(description="The ride that was called, once it is applied")


class Crowd(BaseModel):
    requests: list[Id] = Field(min_length=1, description="The requests' ids")


class MatchingSwitch(BaseModel):
    paused: bool


@router.post(
    "/tickets", status_code=201, openapi_extra=open_to(Role.KIOSK, Role.MARSHAL, Role.INTEGRATOR)
)
async def issue_ticket(caller: Calling, outbox: CurrentOutbox, request: Request) -> IssuedTicket:
    """A queue number for someone who is at the rank."""
    return await _issue(caller, outbox, request, None)


async def _issue(
    caller: Caller, outbox: Outbox, request: Request, address: str | None
) -> IssuedTicket:
    # No token is stored, so one that must be given twice is made from what only its caller knows.
    secret, salt = caller.call.secret if caller.call else new_token(), new_token()
    issue = IssueTicket(ticket_id=digest(token_from(secret, salt)), address=address, salt=salt)
    verdict = await outbox.require_reply(caller, issue)
    token = token_from(secret, verdict.salt or salt)
    if digest(token) != verdict.ticket_id:
        reason = "Idempotency-Key: another bearer took a ticket under this key; use a new one"
        raise RefusedError(reason, details={"reused_key": True})
    site = str(request.app.state.site.public_url or request.base_url).rstrip("/")
    # A browser sends no fragment to a server, so the token reaches no access log.
    url = f"{site}{PAGES.format(terminal=caller.terminal)}#ticket={token}"
    return IssuedTicket(number=verdict.number or "", token=token, url=url)


@phone_router.post("/ticket", status_code=201, openapi_extra=open_to(ANYONE))
async def issue_own_ticket(
    caller: Calling, outbox: CurrentOutbox, request: Request
) -> IssuedTicket:
    """Where tickets are optional, the rider's page takes one for itself."""
    if caller.settings.queue.tickets == "required":
        raise RefusedError("take a ticket at the rank first", "forbidden")
    return await _issue(caller, outbox, request, None if caller.key else _network_of(request))


@phone_router.post("/ticket/opened", status_code=202, openapi_extra=open_to(RIDER))
async def note_opened_ticket(caller: Calling, outbox: CurrentOutbox) -> Receipt:
    """The rider's page has scanned the code, so the kiosk can stop showing it."""
    if caller.ticket_id is None:
        raise RefusedError("send the ticket's token", "forbidden")
    return await command(outbox, caller, OpenTicket(ticket_id=caller.ticket_id))


def _network_of(request: Request) -> str:
    """A hash. One IPv6 subscriber has a whole /64 to choose addresses from."""
    host = request.client.host if request.client else ""
    with suppress(ValueError):
        address = IPv6Address(host)
        host = str(address.ipv4_mapped or IPv6Network((int(address), 64), strict=False))
    return digest(host)[:16]


@router.put("/matching", status_code=202, openapi_extra=open_to(Role.MARSHAL))
async def switch_matching(body: MatchingSwitch, caller: Calling, outbox: CurrentOutbox) -> Receipt:
    """While matching is paused, requests are taken and no ride is formed."""
    return await command(outbox, caller, Pause(paused=body.paused))


@router.post("/line/next", status_code=202, openapi_extra=open_to(Role.MARSHAL, Role.INTEGRATOR))
async def call_next_ride(body: AtBay, caller: Calling, outbox: CurrentOutbox) -> Called:
    """Calls the first ride that is ready. Sent twice with no `Idempotency-Key`, it calls two."""
    verdict = await outbox.request(caller, CallNext(**body.model_dump()))
    return Called(applied=verdict is not None, ride=verdict.ride if verdict else None)


@router.post("/line/clear", status_code=202, openapi_extra=open_to(Role.MARSHAL, Role.INTEGRATOR))
async def clear_requests(body: Crowd, caller: Calling, outbox: CurrentOutbox) -> Receipt:
    """Cancels many requests at once, and ends their tickets. Any that has boarded is left."""
    return await command(outbox, caller, Clear(requests=tuple(body.requests)))
