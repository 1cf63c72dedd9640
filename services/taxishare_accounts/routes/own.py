"""What a rider's and a driver's own pages show of the books."""

from fastapi import Request
from pydantic import BaseModel

from taxishare.domain.roles import Role
from taxishare.rank.access import plate
from taxishare.runtime.http.guard import RIDER
from taxishare.runtime.http.routes import guarded_router, open_to
from taxishare_accounts import balances, rides, search, statements
from taxishare_accounts.access import Books, Visiting
from taxishare_accounts.routes.common import After, Page, paged

router = guarded_router("/office", include_in_schema=False)
_MOST = 30


class Receipts(BaseModel):
    receipts: list[rides.KeptReceipt]


class OwnAccount(Page):
    taxi: str | None
    rides: list[search.ListedRide]
    balances: list[balances.OpenBalance]
    statements: list[statements.OwnStatement]


@router.get("/receipts", openapi_extra=open_to(RIDER))
async def get_receipts(visitor: Visiting, books: Books) -> Receipts:
    return Receipts(receipts=await books.database.run(rides.receipts_of, visitor.ticket_id))


@router.get("/taxi", openapi_extra=open_to(Role.DRIVER))
async def get_own_account(
    request: Request, visitor: Visiting, books: Books, after: After = None
) -> OwnAccount:
    """A key that is tied to no taxi can type any plate, so it sees only the rides that it took."""
    assert visitor.key is not None
    run, scope, taxi = books.database.run, visitor.terminals, visitor.key.taxi
    sought = search.Search(scope, taxi=taxi, driver=None if taxi else visitor.key.name)
    own, following = paged(request, await run(search.page, sought, after, _MOST + 1), _MOST)
    return OwnAccount(
        taxi=taxi,
        rides=[ride.model_copy(update={"refunds": []}) for ride in own],
        next=following,
        balances=await run(balances.open_balances, scope, plate(taxi)) if taxi else [],
        statements=await run(statements.of_taxi, scope, plate(taxi), _MOST) if taxi else [],
    )
