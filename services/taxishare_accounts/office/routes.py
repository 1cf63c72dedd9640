"""The page, which holds no data and is open to all, and the guarded views that fill it."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from fastapi import Depends, Request, Response

from taxishare.domain.rider import Id
from taxishare.runtime.http.guard import ANYONE
from taxishare.runtime.http.routes import guarded_router, open_to
from taxishare_accounts import balances, problems, rides, search, statements
from taxishare_accounts.access import Books, Visiting
from taxishare_accounts.database import Db
from taxishare_accounts.office.site import Office
from taxishare_accounts.office.timeline import Timeline
from taxishare_accounts.routes.common import OPERATOR
from taxishare_accounts.routes.rides import Listed, Sought
from taxishare_accounts.routes.statements import (
    FleetMeters,
    StatementPage,
    get_statements,
    get_taxi_meters,
)
from taxishare_accounts.scope import Terminals

router = guarded_router("/office", include_in_schema=False)
_PUBLIC = open_to(ANYONE)


@dataclass(frozen=True, slots=True)
class View:
    request: Request
    visitor: Visiting
    books: Books

    @property
    def scope(self) -> Terminals:
        return self.visitor.terminals

    async def draw(self, name: str, **scene: object) -> Response:
        """Every view shows the warnings, since any figure may be wrong while there is one."""
        office: Office = self.request.app.state.office
        warnings = await self.books.database.run(self.books.upkeep.warnings)
        asked = dict(self.request.query_params)
        asked.pop("after", None)
        return office.draw(f"views/{name}", self.scope, warnings=warnings, asked=asked, **scene)


async def _view(request: Request, visitor: Visiting, books: Books) -> View:
    return View(request, visitor, books)


Viewing = Annotated[View, Depends(_view)]


@router.api_route("", methods=["GET", "HEAD"], openapi_extra=_PUBLIC)
async def office_page(request: Request) -> Response:
    office: Office = request.app.state.office
    return office.draw("office")


@router.get("/static/{edition}/{name}", openapi_extra=_PUBLIC)
async def office_file(edition: str, name: str, request: Request) -> Response:
    office: Office = request.app.state.office
    return office.assets.response(edition, name)


@router.get("/views/rides", openapi_extra=OPERATOR)
async def rides_view(view: Viewing, listing: Listed, sought: Sought) -> Response:
    return await view.draw("rides", page=await listing.of(sought))


@router.get("/views/ride", openapi_extra=OPERATOR)
async def ride_view(view: Viewing, id: Id) -> Response:
    def look(db: Db) -> dict[str, object]:
        ride = rides.story_of(db, view.scope, id)
        earlier = [search.listed(db, each) for each in ride.earlier_rides]
        return {"ride": ride, "timeline": Timeline(db, ride), "earlier": earlier}

    return await view.draw("ride", **await view.books.database.run(look))


@router.get("/views/reviews", openapi_extra=OPERATOR)
async def reviews_view(
    view: Viewing, listing: Listed, meters: Annotated[FleetMeters, Depends(get_taxi_meters)]
) -> Response:
    held = await listing.of(search.Search(view.scope, only="held"))
    return await view.draw("reviews", page=held, meters=meters.taxis)


@router.get("/views/problems", openapi_extra=OPERATOR)
async def problems_view(view: Viewing) -> Response:
    reports = await view.books.database.run(problems.recent, view.scope)
    return await view.draw("problems", reports=reports, most=problems.MOST_RECENT)


@router.get("/views/refunds", openapi_extra=OPERATOR)
async def refunds_view(view: Viewing, listing: Listed) -> Response:
    owing = await listing.of(search.Search(view.scope, only="owes_refund"))
    return await view.draw("refunds", page=owing)


@router.get("/views/statements", openapi_extra=OPERATOR)
async def statements_view(
    view: Viewing, page: Annotated[StatementPage, Depends(get_statements)]
) -> Response:
    still_open = await view.books.database.run(balances.open_balances, view.scope)
    return await view.draw("statements", page=page, still_open=still_open)


@router.get("/views/closing", openapi_extra=OPERATOR)
async def closing_view(view: Viewing, until: date) -> Response:
    run = view.books.database.run
    return await view.draw(
        "closing",
        until=until,
        still_open=await run(balances.open_balances, view.scope),
        taken=await run(balances.open_balances, view.scope, None, until),
        latest=await run(statements.listed, view.scope, None, 1),
    )


@router.get("/views/statement", openapi_extra=OPERATOR)
async def statement_view(view: Viewing, id: Id) -> Response:
    statement = await view.books.database.run(statements.statement_of, view.scope, id)
    return await view.draw("statement", statement=statement)


@router.get("/views/balances", openapi_extra=OPERATOR)
async def balances_view(view: Viewing) -> Response:
    currencies = await view.books.database.run(balances.balances, view.scope)
    return await view.draw("balances", currencies=currencies)
