"""Routes that are guarded by construction: one that names no roles does not start."""

import asyncio
from collections.abc import Callable, Collection, Coroutine
from dataclasses import replace
from typing import Annotated, Any, Protocol

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Path, Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.events.json import parse_json
from taxishare.runtime.http.guard import ANYONE, Caller
from taxishare.runtime.http.metrics import CountAnswers
from taxishare.runtime.http.problems import install_problems, try_later
from taxishare.runtime.http.writes import IDEMPOTENCY_KEY, call_of, telling_of_ignored

API = "/v1/terminals/{terminal}"
PAGES = "/t/{terminal}"
_JSON = (b"content-type", b"application/json")

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


class Admits(Protocol):
    async def admit(self, request: Request, secret: str | None, roles: Collection[str]) -> Any:
        """Gives the caller: a dataclass with an `identity`, and a field for its `call`."""


def open_to(*roles: str) -> dict[str, Any]:
    """A route's `openapi_extra`, so that the rule and its documentation are one thing."""
    return {"x-roles": [*map(str, roles)], "security": [] if ANYONE in roles else [{"bearer": []}]}


class GuardedRoute(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        extra = options["openapi_extra"]
        self._writes = not set(options["methods"]) & {"GET", "HEAD"} and not extra.get("x-reads")
        if self._writes:
            options["response_model_exclude_unset"] = True
            options["openapi_extra"] = extra | {"parameters": [IDEMPOTENCY_KEY]}
        super().__init__(path, endpoint, **options)

    def admitted_handler(self) -> Handler:
        return super().get_route_handler()

    def get_route_handler(self) -> Handler:
        handle = self.admitted_handler()
        roles = frozenset((self.openapi_extra or {})["x-roles"])
        model = self.body_field.field_info.annotation if self.body_field else None
        known = frozenset(getattr(model, "model_fields", ()))
        needs_a_body = bool(self.body_field and self.body_field.field_info.is_required())

        async def guarded(request: Request) -> Response:
            try:
                return await admit_and_handle(request)
            except asyncio.CancelledError:
                # Only a server that is stopping does this, and it would answer with a bare 500.
                raise try_later(503, "this worker is stopping; send it again") from None

        async def admit_and_handle(request: Request) -> Response:
            body, fault = None, None
            if self.body_field or self._writes:
                try:
                    request = await _ReadRequest.of(request, b"" if needs_a_body else b"{}")
                    body = await request.json()
                except HTTPException as error:
                    fault = error  # raised only once the caller is admitted
            guard: Admits = request.app.state.guard
            secret = _secret(request, body if self.body_field else None)
            caller = await guard.admit(request, secret, roles)
            if fault and self.body_field:
                raise fault
            if self._writes and (call := call_of(request, caller.identity, secret, body)):
                caller = replace(caller, call=call)
            request.state.caller = caller
            return telling_of_ignored(await handle(request), body, known)

        return guarded


def guarded_router(prefix: str, **options: Any) -> APIRouter:
    return APIRouter(prefix=prefix, route_class=GuardedRoute, **options)


def install_routes(app: FastAPI, guard: Admits, *routers: APIRouter) -> None:
    app.state.guard = guard
    install_problems(app)
    app.add_middleware(CountAnswers, [route for router in routers for route in router.routes])
    for router in routers:
        app.include_router(router)


async def _caller(
    request: Request, terminal: Annotated[str, Path(description="The terminal's id")]
) -> Caller:
    caller: Caller = request.state.caller
    return caller


Calling = Annotated[Caller, Depends(_caller)]


def _secret(request: Request, body: object) -> str | None:
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    ticket = body.get("ticket") if isinstance(body, dict) else None
    return ticket if isinstance(ticket, str) else None


class _ReadRequest(Request):
    """A request whose body is already read, as JSON whatever its label: `curl -d` says a form."""

    def __init__(self, request: Request, text: bytes) -> None:
        headers = request.scope["headers"]
        headers[:] = [_JSON, *(header for header in headers if header[0] != _JSON[0])]
        super().__init__(request.scope, request.receive)
        self.__text, self.__parsed = text, parse_json(text, limits.BODY_BYTES, "the body")

    @classmethod
    async def of(cls, request: Request, if_empty: bytes) -> Request:
        """Reads no more than the limit."""
        text = b""
        try:
            async for chunk in request.stream():
                text += chunk
                if len(text) > limits.BODY_BYTES:
                    raise HTTPException(413, f"the limit for a body is {limits.BODY_BYTES:,} bytes")
            return cls(request, text or if_empty)
        except ClientDisconnect:
            raise HTTPException(400, "the body was cut short") from None
        except RefusedError as error:
            raise HTTPException(400, str(error)) from None

    async def body(self) -> bytes:
        return self.__text

    async def json(self) -> Any:
        return self.__parsed
