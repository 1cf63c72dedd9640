"""Finding a ride, refunding it and reviewing it."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, TypeVar

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from taxishare.books import decisions
from taxishare.books.entries import BorneBy, Decision
from taxishare.books.ride_account import RideAccount
from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Id
from taxishare.runtime.http.routes import guarded_router
from taxishare.runtime.http.writes import SeenVersion, WriteAnswer
from taxishare_accounts import exports, rides, search
from taxishare_accounts.access import Books, Visiting, Visitor
from taxishare_accounts.bookkeeper import Bookkeeper
from taxishare_accounts.database import Db
from taxishare_accounts.routes.common import (
    ACCOUNTS,
    OPERATOR,
    After,
    First,
    Last,
    Limit,
    Page,
    Text,
    Words,
    download,
    paged,
)
from taxishare_accounts.scope import Terminals, opens
from taxishare_accounts.statements import StatementPayment

router = guarded_router(ACCOUNTS, tags=["accounts"])
_RIDES_AT_ONCE = 200
D = TypeVar("D", bound=Decision)


class RidePage(Page):
    rides: list[search.ListedRide]


class AdjustmentBody(BaseModel):
    rider: Id
    amount: Decimal = Field(gt=0, le=limits.METER, decimal_places=4)
    borne_by: BorneBy
    reason: Words


class ReviewBody(BaseModel):
    reason: Words
    balance: Decimal | None = Field(
        default=None,
        ge=-limits.METER,
        le=limits.METER,
        decimal_places=4,
        description="What the taxi gets for this ride, if not what it claimed",
    )


class HandoverBody(BaseModel):
    reference: Words = Field(description="How it was paid")


class AdjustmentMade(rides.Adjustment, WriteAnswer):
    pass


class ReviewMade(rides.Review, WriteAnswer):
    pass


class PaymentNoted(StatementPayment, WriteAnswer):
    pass


async def _scope(visitor: Visiting, terminal: Text = None) -> Terminals:
    if not terminal:
        return visitor.terminals
    if not opens(visitor.terminals, terminal):
        raise RefusedError("this key is not for this terminal", "forbidden")
    return [terminal]


Scope = Annotated[Terminals, Depends(_scope)]


@dataclass(frozen=True, slots=True)
class Listing:
    request: Request
    books: Books
    after: After = None
    limit: Limit = 100

    async def of(self, sought: search.Search) -> RidePage:
        found = await self.books.database.run(search.page, sought, self.after, self.limit + 1)
        listed, following = paged(self.request, found, self.limit)
        return RidePage(rides=listed, next=following)


async def _listing(
    request: Request, books: Books, after: After = None, limit: Limit = 100
) -> Listing:
    return Listing(request, books, after, limit)


Listed = Annotated[Listing, Depends(_listing)]


async def _sought(
    scope: Scope,
    first: First = None,
    last: Last = None,
    taxi: Text = None,
    number: Text = None,
    rider: Text = None,
    receipt: Annotated[
        str | None, Query(min_length=6, max_length=limits.ID_LENGTH, description="As on a receipt")
    ] = None,
) -> search.Search:
    return search.Search(scope, first, last, taxi, None, number, rider, receipt)


Sought = Annotated[search.Search, Depends(_sought)]


@dataclass(frozen=True, slots=True)
class Decider:
    ride: str
    seen: int | None
    visitor: Visitor
    books: Bookkeeper

    async def decide(self, make: Callable[[RideAccount, decisions.Stamp], D]) -> D:
        def on_the_ride(db: Db, stamp: decisions.Stamp) -> D:
            account = rides.open_account(db, self.visitor.terminals, self.ride)
            if self.seen not in (None, account.version):
                reason = f"ride {self.ride} has changed since you looked at it; look again"
                raise RefusedError(reason, "stale", details={"version": account.version})
            return make(account, stamp)

        return await self.books.decide(self.visitor.name, self.visitor.call, on_the_ride)


async def _decider(ride: Id, seen: SeenVersion, visitor: Visiting, books: Books) -> Decider:
    return Decider(ride, seen, visitor, books)


Deciding = Annotated[Decider, Depends(_decider)]


@router.get(
    "/rides",
    openapi_extra=OPERATOR,
    response_model=RidePage,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def find_rides(
    listing: Listed, sought: Sought, format: Literal["json", "csv"] = "json"
) -> RidePage | Response:
    """The newest first, without withdrawn rides. The CSV has a row for each rider, and no pages."""
    if format == "csv":
        rows = _rider_rows(listing.books, sought)
        return StreamingResponse(rows, headers=download("riders.csv"), media_type="text/csv")
    return await listing.of(sought)


async def _rider_rows(books: Bookkeeper, sought: search.Search) -> AsyncIterator[bytes]:
    yield exports.as_csv(exports.RIDER_COLUMNS, [])
    after = None
    while some := await books.database.run(search.found, sought, after, _RIDES_AT_ONCE):
        yield await books.database.run(exports.riders_csv, some)
        after = some[-1]


@router.get("/reviews", openapi_extra=OPERATOR)
async def get_held_rides(listing: Listed, scope: Scope) -> RidePage:
    """The rides that are held out of the payout."""
    return await listing.of(search.Search(scope, only="held"))


@router.get("/refunds", openapi_extra=OPERATOR)
async def get_open_refunds(listing: Listed, scope: Scope) -> RidePage:
    """The rides with a refund that has not reached its rider."""
    return await listing.of(search.Search(scope, only="owes_refund"))


@router.get("/rides/{ride}", openapi_extra=OPERATOR)
async def get_ride_story(ride: Id, visitor: Visiting, books: Books) -> rides.RideStory:
    return await books.database.run(rides.story_of, visitor.terminals, ride)


@router.post("/rides/{ride}/adjustments", openapi_extra=OPERATOR, status_code=201)
async def adjust_fare(body: AdjustmentBody, decider: Deciding) -> AdjustmentMade:
    """Gives an amount back to a rider, up to their fare and tip."""
    made = await decider.decide(lambda ride, stamp: decisions.adjust(ride, stamp, **vars(body)))
    return AdjustmentMade(**vars(made))


@router.post("/rides/{ride}/refunds/{refund}/handover", openapi_extra=OPERATOR)
async def hand_over_refund(refund: Id, body: HandoverBody, decider: Deciding) -> PaymentNoted:
    """Notes that the office has paid a refund of cash, or one that a card did not take."""
    made = await decider.decide(
        lambda ride, stamp: decisions.hand_over(ride, stamp, refund, body.reference)
    )
    return PaymentNoted(**vars(made))


@router.post("/rides/{ride}/review", openapi_extra=OPERATOR)
async def review_ride(body: ReviewBody, decider: Deciding) -> ReviewMade:
    """Ends the hold. With `If-Match`, it also sets the balance of a ride that is not held."""
    is_seen = decider.seen is not None
    made = await decider.decide(
        lambda ride, stamp: decisions.review(ride, stamp, body.reason, body.balance, is_seen)
    )
    return ReviewMade(**vars(made))
