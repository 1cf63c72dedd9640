"""The pages, which hold no data and are open to all, and the guarded streams that fill them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass
from typing import Annotated, TypeVar
from urllib.parse import unquote

import segno
from fastapi import Depends, Header, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, ValidationError

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Id
from taxishare.domain.roles import Role
from taxishare.events.json import explain_faults
from taxishare.runtime.http.guard import ANYONE, RIDER
from taxishare.runtime.http.routes import PAGES, Calling, guarded_router, open_to
from taxishare.runtime.pages.headers import HEADERS
from taxishare_notifier.pages.finder import find
from taxishare_notifier.pages.language import Language, negotiate
from taxishare_notifier.pages.live import Screen
from taxishare_notifier.pages.pin import PinMove, placed
from taxishare_notifier.pages.screens import driver, hall, marshal, rider
from taxishare_notifier.pages.screens.terminal import Scene
from taxishare_notifier.pages.site import Site
from taxishare_notifier.pages.streams import STREAM_S, Stream
from taxishare_notifier.pages.streets import AskedView, map_of
from taxishare_notifier.status.replica import CurrentReplica

router = guarded_router(PAGES, include_in_schema=False)
_PUBLIC = open_to(ANYONE)
_PATHS = {"rider": ""} | {page: f"/{page}" for page in ("board", "kiosk", "marshal", "driver")}
_TICKET_URL_LENGTH = 500
_TAG_LENGTH = 35
_Model = TypeVar("_Model", bound=BaseModel)


@dataclass(frozen=True, slots=True)
class Visit:
    site: Site
    terminal: str
    language: Language

    def html(self, template: str, **scene: object) -> Response:
        html = self.site.draw(template, self.terminal, self.language, scene)
        return HTMLResponse(html, headers=HEADERS | {"Content-Language": self.language.tag})

    def screen(self, look: Callable[..., Scene], *whose: Hashable) -> Screen:
        return self.site.screen(self.terminal, self.language, look, *whose)

    def stream(self, page: str, *parts: Screen) -> Response:
        return Stream(page, self.site.seats, self.site.live[self.terminal].watch(parts, STREAM_S))


async def _visit(request: Request, caller: Calling) -> Visit:
    chosen = request.query_params.get("lang", "")[:_TAG_LENGTH].lower()
    language = negotiate(request.headers.get("accept-language", ""), chosen)
    return Visit(request.app.state.site, caller.terminal, language)


Visiting = Annotated[Visit, Depends(_visit)]


async def _caught_up(visit: Visiting, _replica: CurrentReplica) -> Visit:
    return visit


Watching = Annotated[Visit, Depends(_caught_up)]


def _from_header(model: type[_Model], name: str, text: str) -> _Model:
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        raise RefusedError(f"{name}: {explain_faults(error.errors())}") from None


def _page(name: str) -> Callable[[Visit], Awaitable[Response]]:
    # Links are relative, so the site works under any prefix that a proxy gives it.
    root = "../../" if _PATHS[name] else "../"

    async def page(visit: Visiting) -> Response:
        closed = visit.site.ranks[visit.terminal].closed(time.time())
        return visit.html(name, page=name, root=root, closed=closed)

    return page


for _name, _path in _PATHS.items():
    router.add_api_route(_path, _page(_name), methods=["GET", "HEAD"], openapi_extra=_PUBLIC)


@router.get("/card", openapi_extra=_PUBLIC)
async def card_page(visit: Visiting) -> Response:
    if (form := visit.site.card_form) is None:
        raise HTTPException(404, "this site's pages take no cards")
    response = visit.html("pay", page="pay", root="../../")
    response.headers["Content-Security-Policy"] = form.policy
    return response


@router.get("/static/{edition}/{name}", openapi_extra=_PUBLIC)
async def static_file(edition: str, name: str, visit: Visiting) -> Response:
    return visit.site.assets.response(edition, name)


@router.get("/offline.js", openapi_extra=_PUBLIC)
async def service_worker(visit: Visiting) -> Response:
    """A browser lets it serve only the pages in its own folder, so it has no edition's address."""
    return visit.site.assets.response("", "offline.js")


@router.get("/places", openapi_extra=_PUBLIC)
async def find_places(
    visit: Visiting, taxishare_query: Annotated[str, Header()] = "", finished: bool = False
) -> Response:
    """The query is a header, percent-encoded: it tells where someone goes, and URLs are logged."""
    query, site = unquote(taxishare_query)[: limits.NAME_LENGTH].strip(), visit.site
    geocoder = site.geocoder if finished else None
    found = await find(query, site.ranks[visit.terminal], visit.language.tag, geocoder)
    return visit.html("found", found=found, query=query, finished=finished)


@router.get("/pin", openapi_extra=_PUBLIC)
async def place_pin(visit: Visiting, taxishare_pin: Annotated[str, Header()]) -> Response:
    """Points come in headers too."""
    move = _from_header(PinMove, "Taxishare-Pin", taxishare_pin)
    pin = await asyncio.to_thread(placed, move, visit.site.ranks[visit.terminal])
    return visit.html("pin", pin=pin)


@router.get("/streets", openapi_extra=_PUBLIC)
async def draw_streets(visit: Visiting, taxishare_view: Annotated[str, Header()]) -> Response:
    view = _from_header(AskedView, "Taxishare-View", taxishare_view)
    city = map_of(visit.site.ranks[visit.terminal].places)
    return visit.html("streets", streets=await visit.site.streets.draw(city, view))


@router.get("/kiosk/qr", openapi_extra=open_to(Role.KIOSK))
async def ticket_code(
    taxishare_ticket_url: Annotated[str, Header(max_length=_TICKET_URL_LENGTH)],
) -> Response:
    """The ticket's URL is a header, because it holds the token."""
    code = segno.make_qr(taxishare_ticket_url, error="m")
    svg = code.svg_inline(omitsize=True, light="#fff", svgclass=None, lineclass=None)
    return HTMLResponse(svg, headers=HEADERS)


@router.get("/live", openapi_extra=open_to(RIDER))
async def watch_trip(caller: Calling, visit: Watching) -> Response:
    if caller.ticket_id is None:
        raise RefusedError("this stream is one ticket's; send its token", "forbidden")
    return visit.stream("rider", visit.screen(rider.trip, caller.ticket_id))


@router.get("/card/live", openapi_extra=open_to(RIDER))
async def watch_trip_beside_card(caller: Calling, visit: Watching) -> Response:
    if caller.ticket_id is None:
        raise RefusedError("this stream is one ticket's; send its token", "forbidden")
    return visit.stream("rider", visit.screen(rider.trip_beside_card, caller.ticket_id))


@router.get("/board/live", openapi_extra=_PUBLIC)
async def watch_board(visit: Watching) -> Response:
    return visit.stream("board", visit.screen(hall.board))


@router.get("/kiosk/live", openapi_extra=open_to(Role.KIOSK))
async def watch_kiosk(visit: Watching) -> Response:
    return visit.stream("kiosk", visit.screen(hall.kiosk))


@router.get("/marshal/live", openapi_extra=open_to(Role.MARSHAL))
async def watch_rank(
    caller: Calling, visit: Watching, find: Annotated[str, Query(max_length=limits.ID_LENGTH)] = ""
) -> Response:
    may_amend = caller.role == Role.OPERATOR
    return visit.stream("marshal", visit.screen(marshal.marshal, find.strip(), may_amend))


@router.get("/driver/live", openapi_extra=open_to(Role.DRIVER))
async def watch_taxi(
    caller: Calling, visit: Watching, taxi: Annotated[Id | None, Query()] = None
) -> Response:
    taxi = (caller.driver and caller.driver.taxi) or taxi
    own = [visit.screen(driver.jobs_of_taxi, taxi, caller.driver)] if taxi else []
    return visit.stream("driver", *own, visit.screen(driver.rides_to_take))
