"""Closing a period, paying its taxis, and the sums that show how the books stand."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from fastapi import Body, Request, Response
from pydantic import BaseModel, Field

from taxishare.domain.rider import Id
from taxishare.runtime.http.routes import guarded_router
from taxishare.runtime.http.writes import WriteAnswer
from taxishare_accounts import balances, exports, statements
from taxishare_accounts.access import Books, Visiting
from taxishare_accounts.routes.common import (
    ACCOUNTS,
    OPERATOR,
    After,
    First,
    Last,
    Limit,
    Page,
    When,
    Words,
    download,
    paged,
)
from taxishare_accounts.routes.rides import PaymentNoted, Scope

router = guarded_router(ACCOUNTS, tags=["accounts"])
_USUAL_PERIOD = timedelta(days=30)


class ClosingBody(BaseModel):
    until: When | None = Field(default=None, description="A local day, included, or a time")


class StatementPaymentBody(BaseModel):
    taxi: Id | None = Field(description="Null for the rides whose taxi nobody recorded")
    reference: Words
    currency: str | None = Field(default=None, description="Needed if the taxi has two balances")


class StatementClosed(statements.Statement, WriteAnswer):
    pass


class StatementPage(Page):
    statements: list[statements.ListedStatement]


class BooksBalances(BaseModel):
    currencies: list[balances.Balances]
    warnings: list[str] = Field(description="What may make the books wrong or incomplete")


class FleetMeters(BaseModel):
    taxis: list[balances.TaxiMeters]


@router.post("/statements", openapi_extra=OPERATOR, status_code=201)
async def close_statement(
    visitor: Visiting, books: Books, body: Annotated[ClosingBody, Body(default_factory=ClosingBody)]
) -> StatementClosed:
    """Fixes each taxi's balance over this key's terminals, for good. Held rides are left out."""
    scope = visitor.terminals
    made = await books.decide(
        visitor.name,
        visitor.call,
        lambda db, stamp: statements.closing(db, stamp, scope, body.until),
    )
    closed = await books.database.run(statements.statement_of, scope, made.statement)
    # A repeated call gets its first answer, whatever has been paid since.
    taxis = [line.model_copy(update={"paid": None}) for line in closed.taxis]
    return StatementClosed(**vars(closed) | {"taxis": taxis})


@router.get("/statements", openapi_extra=OPERATOR)
async def get_statements(
    request: Request, visitor: Visiting, books: Books, after: After = None, limit: Limit = 20
) -> StatementPage:
    """The newest first."""
    found = await books.database.run(statements.listed, visitor.terminals, after, limit + 1)
    listed, following = paged(request, found, limit)
    return StatementPage(statements=listed, next=following)


@router.get(
    "/statements/{statement}",
    openapi_extra=OPERATOR,
    response_model=statements.Statement,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def get_statement(
    statement: Id, visitor: Visiting, books: Books, format: Literal["json", "csv"] = "json"
) -> statements.Statement | Response:
    """The CSV is for the bank: the balances that the operator still has to pay."""
    found = await books.database.run(statements.statement_of, visitor.terminals, statement)
    if format == "csv":
        return Response(exports.bank_csv(found), 200, download(f"{found.id}.csv"), "text/csv")
    return found


@router.post("/statements/{statement}/payments", openapi_extra=OPERATOR, status_code=201)
async def note_statement_payment(
    statement: Id, body: StatementPaymentBody, visitor: Visiting, books: Books
) -> PaymentNoted:
    """Notes that a taxi's balance was paid, by the operator or by the taxi. A second is a 409."""
    scope = visitor.terminals
    made = await books.decide(
        visitor.name,
        visitor.call,
        lambda db, stamp: statements.paying(db, stamp, scope, statement, **vars(body)),
    )
    return PaymentNoted(**vars(made))


@router.get("/balances", openapi_extra=OPERATOR)
async def get_balances(scope: Scope, books: Books) -> BooksBalances:
    return BooksBalances(
        currencies=await books.database.run(balances.balances, scope),
        warnings=await books.database.run(books.upkeep.warnings),
    )


@router.get("/taxis", openapi_extra=OPERATOR)
async def get_taxi_meters(
    scope: Scope, books: Books, first: First = None, last: Last = None
) -> FleetMeters:
    """Each taxi's meters against its quotes. With no period, over the last 30 days."""
    if first is None and last is None:
        first = datetime.now(UTC) - _USUAL_PERIOD
    return FleetMeters(taxis=await books.database.run(balances.taxi_meters, scope, first, last))
