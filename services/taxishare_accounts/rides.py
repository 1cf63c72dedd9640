"""One ride's whole story, and a rider's own part of it."""

from datetime import datetime
from typing import Any, Literal

from pydantic import AwareDatetime, Field

from taxishare.books.entries import BorneBy
from taxishare.books.ride_account import AccountName, Refund, RideAccount
from taxishare.books.units import amount_of
from taxishare.domain.errors import RefusedError
from taxishare.domain.ride import Amount, Charge, Document, Ride
from taxishare.domain.settlement import Payment, Settlement, SignedAmount, receipt_of
from taxishare.events.rides import RideWithdrawn
from taxishare.rank.progress import MoveMade
from taxishare_accounts import search
from taxishare_accounts.database import Db
from taxishare_accounts.ledger import account_of
from taxishare_accounts.problems import ReportedProblem, problems_of
from taxishare_accounts.scope import Terminals, opens
from taxishare_accounts.story import told

_MOST_RECEIPTS = 20


class Adjustment(Document):
    id: str
    at: AwareDatetime
    by: str
    rider: str
    amount: Amount
    borne_by: BorneBy
    reason: str
    to_return: Amount = Field(description="The part that the rider had paid, and gets back")
    to_card: bool = Field(description="If false, the office hands it over")


class Review(Document):
    at: AwareDatetime
    by: str
    reason: str
    claimed: SignedAmount
    balance: SignedAmount


class MadeMove(Document):
    at: AwareDatetime
    by: str
    move: str
    given: dict[str, Any]


class SettlementVersion(Document):
    at: AwareDatetime
    event: Literal["settled", "amended", "collected"]
    by: str | None
    reason: str | None
    settlement: Settlement


class Posting(Document):
    entry: int = Field(description="The postings of one entry add up to nothing")
    account: AccountName
    amount: SignedAmount = Field(description="What the operator owes the account is positive")
    statement: str | None


class RideStory(search.ListedRide):
    version: int = Field(description="For `If-Match`")
    quote: Ride | None = Field(description="Null once `taxishare.assignments` has dropped it")
    withdrawn: str | None = Field(description="Why, if it was")
    settlement: Settlement | None
    claimed: SignedAmount = Field(description="The taxi's balance if the settlement is believed")
    moves: list[MadeMove]
    problems: list[ReportedProblem] = Field(description="What its riders have reported")
    history: list[SettlementVersion] = Field(description="The settlement, each time it changed")
    adjustments: list[Adjustment]
    reviews: list[Review]
    postings: list[Posting]
    earlier_rides: list[str] = Field(description="Withdrawn rides that its riders had before")


class KeptReceipt(Document):
    """All that a rider's token opens. It names no other rider."""

    at: AwareDatetime
    taxi: str | None
    currency: str
    charge: Charge
    closed: bool
    shared: bool
    payment: Payment
    given_back: Amount
    refunds: list[Refund]


def open_account(db: Db, terminals: Terminals, ride: str) -> RideAccount:
    row = db.execute("SELECT terminal FROM rides WHERE id = ?", [ride]).fetchone()
    if row is None or not opens(terminals, row[0]):
        raise RefusedError(f"there is no ride {ride!r} at this key's terminals", "unknown")
    return account_of(db, ride)


def story_of(db: Db, terminals: Terminals, ride: str) -> RideStory:
    account, head = open_account(db, terminals, ride), search.listed(db, ride)
    postings = db.execute("SELECT * FROM postings WHERE ride = ? ORDER BY rowid", [ride])
    return RideStory(
        **vars(head),
        version=account.version,
        quote=search.quote_of(db, ride),
        withdrawn=next((x.detail or x.reason for _, x in told(db, ride, RideWithdrawn)), None),
        settlement=account.settlement,
        claimed=account.claimed,
        moves=[
            MadeMove(at=datetime.fromtimestamp(at, head.at.tzinfo), **vars(move))
            for at, move in told(db, ride, MoveMade)
        ],
        problems=problems_of(db, head),
        history=[SettlementVersion(**vars(each)) for each in account.history],
        adjustments=[Adjustment(**vars(each)) for each in account.adjustments],
        reviews=[Review(**vars(each)) for each in account.reviews],
        postings=[
            Posting(**dict(row) | {"amount": amount_of(row["amount"], row["currency"])})
            for row in postings
        ],
        earlier_rides=_earlier_rides(db, ride),
    )


def _earlier_rides(db: Db, ride: str) -> list[str]:
    """An integrator may use a request's id again on another day, but it gets another number."""
    rows = db.execute(
        "SELECT DISTINCT earlier.id FROM rides AS own"
        " CROSS JOIN riders AS rider ON rider.ride = own.id"
        " CROSS JOIN riders AS same ON same.id = rider.id AND +same.number IS rider.number"
        " CROSS JOIN rides AS earlier ON earlier.id = same.ride"
        " WHERE own.id = ? AND earlier.state = 'withdrawn' AND earlier.terminal = own.terminal"
        " AND earlier.at < own.at ORDER BY earlier.at",
        [ride],
    )
    return [earlier for (earlier,) in rows]


def receipts_of(db: Db, ticket_id: str) -> list[KeptReceipt]:
    receipt = receipt_of(ticket_id)
    rides = search.found(db, search.Search(None, receipt=receipt), None, _MOST_RECEIPTS)
    return [
        KeptReceipt(
            at=paid.settled_at,
            taxi=paid.taxi,
            currency=paid.currency,
            charge=paid.charge,
            closed=paid.closed is not None,
            shared=len(paid.riders) > 1,
            payment=own,
            given_back=account.given_back(own.id),
            refunds=[
                refund.model_copy(update={"cause": None, "reference": None})
                for refund in account.refunds.values()
                if refund.rider == own.id
            ],
        )
        for account in (account_of(db, ride) for ride in rides)
        if (paid := account.settlement)
        for own in paid.riders
        if own.receipt == receipt
    ]
