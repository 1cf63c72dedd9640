from decimal import Decimal

import pytest

from taxishare.books import decisions
from taxishare.books.entries import CardPayment, RefundNews
from taxishare.books.ride_account import RideAccount
from taxishare.domain.errors import RefusedError
from taxishare.domain.settlement import Payment
from taxishare.events.rides import RideCollected
from taxishare_accounts.refunds import refunds_due
from tests.support.office import NOON, settlement
from tests.support.taxi import refused

OF_THE_RIDE = {"at": NOON, "terminal": "lga", "ride": "r1", "rider": "r1-a"}


def news(refund, state, amount=6):
    return RefundNews(
        id=f"{refund}.{state}", refund=refund, amount=amount, state=state, **OF_THE_RIDE
    )


def accounts(office):
    return {name: str(amount) for name, amount in office.balances().accounts.items() if amount}


def hand_over(office, refund):
    return office.decide(office.on("r1", decisions.hand_over, refund, "from the till"))


@pytest.fixture(autouse=True)
def _one_ride(office):
    office.settle(settlement())


def test_a_firm_fare_is_refunded_at_the_operators_cost_and_the_driver_loses_nothing(office):
    refund = office.adjust("r1", "r1-b", "5").id
    assert (accounts(office)["riders"], office.find(only="owes_refund")) == ("5.00", ["r1"])
    hand_over(office, refund)
    assert accounts(office) == {
        **{"taxis": "16.80", "card_provider": "-15.00", "fund": "-1.80"},
        **{"operator": "-5.00", "cash": "5.00"},
    }
    assert office.find(only="owes_refund") == []
    with refused("conflict", "already been paid"):
        hand_over(office, refund)


def test_a_refund_at_the_taxis_cost_lowers_its_balance(office):
    entry = office.adjust("r1", "r1-b", "20", "taxi")
    assert (entry.taxi, entry.currency) == ("B 7K21", "USD")
    assert (str(office.story("r1").balance), "operator" in accounts(office)) == ("-3.20", False)


@pytest.mark.parametrize(
    ("rider", "amount", "cause"),
    [
        ("r1-b", "5.01", "more than the 5.00"),
        ("r1-b", "0.001", "decimals"),
        ("x", "1", "not charged"),
    ],
)
def test_no_more_goes_back_than_the_rider_was_charged(office, rider, amount, cause):
    office.adjust("r1", "r1-b", "20")
    with pytest.raises(RefusedError, match=cause):
        office.adjust("r1", rider, amount)


def test_only_a_settled_rides_own_refund_can_be_handed_over(office):
    with refused("unknown", "ride r1 has no refund 'other'"):
        hand_over(office, "other")
    with refused("conflict", "has not been settled"):
        decisions.hand_over(RideAccount(), {}, "other", "from the till")


def test_the_office_hands_over_no_more_than_a_rider_paid_in_cash(office):
    office.write(news("amended", "failed", 30).model_copy(update={"rider": "r1-b"}))
    assert [refund.amount for refund in office.story("r1").refunds] == [25]


def test_what_a_rider_never_paid_is_forgiven_and_not_handed_over(office):
    office.settle(settlement("r2", riders=(Payment(id="c", fare="40.00", paid="30.00", tip=2),)))
    returned = [str(office.adjust("r2", "c", amount).to_return) for amount in ("6", "6", "30")]
    assert returned == ["0.00", "2.00", "30.00"]


def test_a_card_is_asked_for_until_the_refund_is_made(office):
    office.write(CardPayment(id="p", payment="pi_1", **OF_THE_RIDE))
    refund = office.adjust("r1", "r1-a", "6").id
    office.write(news(refund, "pending"))
    ((terminal, due),) = refunds_due(office.db)
    assert (terminal, due.refund, due.amount, due.payments) == ("lga", refund, 6, ("pi_1",))
    with pytest.raises(RefusedError, match="on its way"):
        hand_over(office, refund)
    office.write(news(refund, "made"), news(refund, "failed"))
    assert (refunds_due(office.db), accounts(office)["card_provider"]) == ([], "-9.00")


def test_a_refund_that_the_card_did_not_take_stays_owed_until_it_is_handed_over(office):
    refund = office.adjust("r1", "r1-a", "6").id
    office.write(news(refund, "failed"))
    assert (refunds_due(office.db), accounts(office)["riders"]) == ([], "6.00")
    hand_over(office, refund)
    assert ("riders" in accounts(office), accounts(office)["cash"]) == (False, "6.00")


def test_an_amendments_refund_is_shown_if_it_fails_and_posted_once_whoever_tells(office):
    def settle(paid):
        due = Payment(id="r1-a", fare="9.00", paid=paid, paid_to="operator")
        office.settle(settlement(kind=RideCollected, riders=(due, settlement().riders[1])))

    settle("15.00")
    office.write(news("amended", "failed"))
    assert office.find(only="owes_refund") == ["r1"]
    office.write(news("amended", "made"))
    after = accounts(office)
    assert (office.find(only="owes_refund"), after["card_provider"]) == ([], "-9.00")
    settle("9.00")
    assert (accounts(office), "riders" in after) == (after, False)


@pytest.mark.parametrize(("on_the_card", "by_hand"), [(5, []), (0, ["5.00"])])
def test_a_refund_and_a_later_amendment_never_return_more_than_was_paid(
    office, on_the_card, by_hand
):
    def settle(fare, paid):
        due = Payment(id="r1-a", fare=fare, paid=paid, paid_to="operator")
        office.settle(settlement(kind=RideCollected, riders=(due, settlement().riders[1])))

    settle("15.00", "15.00")
    office.write(news(office.adjust("r1", "r1-a", "10").id, "made", Decimal("10.00")))
    settle("6.00", "15.00")
    office.write(news("amended.rest", "failed", 9 - on_the_card))
    if on_the_card:
        office.write(news("amended", "made", on_the_card))
    owed = [x for x in office.story("r1").refunds if x.is_open]
    assert [str(x.amount) for x in owed] == by_hand
    for refund in owed:
        hand_over(office, refund.id)
    assert sum(x.amount for x in office.story("r1").refunds) == 15
    assert office.find(only="owes_refund") == []
