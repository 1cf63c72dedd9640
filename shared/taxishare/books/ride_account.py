"""One ride's entries, and the balances that they come to."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple

from pydantic import Field

from taxishare.books.entries import (
    Adjusted,
    CardPayment,
    HandedOver,
    RefundNews,
    Reviewed,
    RideEntry,
    Settled,
)
from taxishare.domain.ride import Amount, Document
from taxishare.domain.settlement import Payment, Settlement
from taxishare.rank.access import plate

AccountName = Literal["riders", "taxis", "card_provider", "fund", "operator", "cash"]
"""`operator` is its own gain or loss, and `cash` is its bank and its till."""
RefundState = Literal["to_hand_over", "pending", "made", "failed", "handed_over"]


class Account(NamedTuple):
    name: AccountName
    plate: str = ""
    """Of a taxi. It is empty where nobody recorded one."""


def taxi_of(paid: Settlement) -> Account:
    return Account("taxis", plate(paid.taxi or ""))


class Refund(Document):
    id: str = Field(description="Its adjustment's, unless an amendment caused it")
    rider: str
    amount: Amount
    state: RefundState = Field(description="`pending`, `made` and `failed` are a card's")
    cause: str | None = Field(default=None, description="Why it has failed, or is still pending")
    reference: str | None = Field(default=None, description="Given when it was handed over")

    @property
    def is_open(self) -> bool:
        return self.state not in ("made", "handed_over")

    @property
    def is_for_the_office(self) -> bool:
        return self.state in ("to_hand_over", "failed")


class RideAccount:
    def __init__(self, entries: Iterable[RideEntry] = ()) -> None:
        self.version = 0
        """It rises with each entry that an operator should have seen before deciding."""
        self.history: list[Settled] = []
        self.adjustments: list[Adjusted] = []
        self.reviews: list[Reviewed] = []
        self._refunds: dict[str, Refund] = {}
        self.card_payments: list[CardPayment] = []
        for entry in entries:
            self.enter(entry)

    @property
    def settlement(self) -> Settlement | None:
        return self.history[-1].settlement if self.history else None

    @property
    def claimed(self) -> Decimal:
        """What the operator owes the taxi if the settlement is believed."""
        paid = self.settlement
        return paid.owed_to_driver - paid.collected_by_driver if paid else Decimal(0)

    @property
    def granted(self) -> Decimal:
        return cut.balance if (cut := self._cut) else self.claimed

    @property
    def borne_by_taxi(self) -> Decimal:
        return sum((x.amount for x in self.adjustments if x.borne_by == "taxi"), Decimal(0))

    @property
    def doubts(self) -> list[str]:
        """The ride is held while there are any."""
        reviewed = self.reviews[-1].settlements if self.reviews else 0
        doubts = [doubt for each in self.history[reviewed:] for doubt in each.doubts]
        if (cut := self._cut) and self.claimed not in (cut.claimed, cut.balance):
            doubts.append("changed_after_review")
        return list(dict.fromkeys(doubts))

    @property
    def _cut(self) -> Reviewed | None:
        """The latest review, if it set a balance."""
        return next((x for x in self.reviews[-1:] if x.balance != x.claimed), None)

    @property
    def refunds(self) -> dict[str, Refund]:
        """An adjustment and a later amendment may together pass what the rider paid.

        A card refuses that part, and the office must not hand it over instead.
        """
        refunds = {key: x for key, x in self._refunds.items() if not x.is_for_the_office}
        for refund in (x for x in self._refunds.values() if x.is_for_the_office):
            amount = refund.amount
            if (paid := self._most_paid(refund.rider)) is not None:
                others = sum(x.amount for x in refunds.values() if x.rider == refund.rider)
                amount = min(amount, paid - others)
            if amount > 0:
                refunds[refund.id] = refund.model_copy(update={"amount": amount})
        return {key: refunds[key] for key in self._refunds if key in refunds}

    def _most_paid(self, rider: str) -> Decimal | None:
        """A card's `paid` falls with an amendment's refund, and is null until it is charged."""
        dues = (x for x in self._dues_of(rider) if x.paid is not None or x.paid_to == "driver")
        return max((due.collected + due.tip for due in dues), default=None)

    def _dues_of(self, rider: str) -> list[Payment]:
        return [due for each in self.history for due in each.settlement.riders if due.id == rider]

    def given_back(self, rider: str) -> Decimal:
        return sum((x.amount for x in self.adjustments if x.rider == rider), Decimal(0))

    def enter(self, entry: RideEntry) -> None:
        self.version += not isinstance(entry, CardPayment | RefundNews)
        match entry:
            case Settled():
                self.history.append(entry)
            case Reviewed():
                self.reviews.append(entry)
            case CardPayment():
                self.card_payments.append(entry)
            case Adjusted():
                self.adjustments.append(entry)
                if entry.to_return:
                    state: RefundState = "pending" if entry.to_card else "to_hand_over"
                    self._refunds[entry.id] = Refund(
                        id=entry.id, rider=entry.rider, amount=entry.to_return, state=state
                    )
            case HandedOver() if refund := (self._refunds | self.refunds).get(entry.refund):
                done = {"state": "handed_over", "cause": None, "reference": entry.reference}
                self._refunds[refund.id] = refund.model_copy(update=done)
            case RefundNews():
                self._hear(entry)

    def _hear(self, news: RefundNews) -> None:
        known = self._refunds.get(news.refund)
        was = known.state if known else "pending"
        # Late news never undoes a payment.
        if was == "pending" or (was, news.state) == ("failed", "made"):
            self._refunds[news.refund] = Refund(
                id=news.refund,
                rider=news.rider,
                amount=news.amount,
                state=news.state,
                cause=news.cause,
            )

    def balances(self) -> dict[Account, Decimal]:
        """What the operator owes each account for this ride. They add up to nothing."""
        if (paid := self.settlement) is None:
            return {}
        taxi = taxi_of(paid)
        owed = defaultdict(Decimal, {taxi: self.claimed, _FUND: paid.fund})

        def move(amount: Decimal, debit: Account, credit: Account) -> None:
            owed[debit] -= amount
            owed[credit] += amount

        for rider in paid.riders:
            owed[_RIDERS] += rider.collected - rider.fare
            if rider.paid_to == "operator":
                owed[_CARDS] -= rider.collected + rider.tip
        if cut := self.claimed - self.granted:
            move(cut, taxi, _FUND if paid.charge == "firm" else _OPERATOR)
        for each in self.adjustments:
            move(each.amount, taxi if each.borne_by == "taxi" else _OPERATOR, _RIDERS)
        adjusted = {each.id for each in self.adjustments}
        for refund in self._refunds.values():
            if refund.state == "handed_over":
                move(refund.amount, _RIDERS, _CASH)
            elif refund.state == "made" and refund.id in adjusted:
                move(refund.amount, _RIDERS, _CARDS)
        move(Decimal(sum(self._not_shown(x.id, adjusted) for x in paid.riders)), _RIDERS, _CARDS)
        return owed

    def _not_shown(self, rider: str, adjusted: set[str]) -> Decimal:
        """An amendment's refund lowers the settlement's `paid` only while the rank has the ride."""
        own = (x for x in self._refunds.values() if x.rider == rider and x.id not in adjusted)
        if not (made := sum(x.amount for x in own if x.state == "made")):
            return Decimal(0)
        paid = [due.paid for due in self._dues_of(rider) if due.paid is not None]
        shown = sum(earlier - later for earlier, later in pairwise(paid) if later < earlier)
        return max(Decimal(made - shown), Decimal(0))


_RIDERS, _CARDS, _CASH = Account("riders"), Account("card_provider"), Account("cash")
_FUND, _OPERATOR = Account("fund"), Account("operator")
