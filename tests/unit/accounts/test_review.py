from datetime import timedelta

import pytest

from taxishare.books import decisions
from taxishare.domain.errors import RefusedError
from taxishare.domain.settlement import Payment
from taxishare.events.rides import RideAmended, RideCollected
from taxishare_accounts.balances import taxi_meters
from tests.support.office import NOON, settlement

AT_ONCE = NOON - timedelta(minutes=2)


def paying(*amounts, tip=0):
    return tuple(Payment(id=f"c{n}", fare="20.00", paid=x, tip=tip) for n, x in enumerate(amounts))


@pytest.mark.parametrize(
    ("claim", "reasons"),
    [
        ({}, []),
        ({"meter": "116.10"}, ["meter_over_quote"]),
        ({"meter": "116.10", "driver": None}, []),
        ({"meter": "999.00", "driver": None}, ["meter_over_quote"]),
        ({"confirmed": ("amount",)}, ["confirmed_slip"]),
        ({"confirmed": ("tip",)}, []),
        ({"tolls": "39.00"}, ["tolls_over_quote"]),
        ({"boarded_at": None}, ["never_boarded"]),
        ({"boarded_at": AT_ONCE}, ["too_soon"]),
        ({"boarded_at": AT_ONCE, "closed": "a puncture", "meter": "4.00"}, []),
        ({"boarded_at": AT_ONCE, "closed": "a puncture"}, ["too_soon"]),
        ({"absent": ("x",)}, ["absences"]),
        ({"absent": ("x",), "meter": "40.00"}, []),
        ({"boarded_at": AT_ONCE, "expected_minutes": None}, []),
        ({"riders": paying("20.00", "19.00")}, ["short_payment"]),
        ({"riders": paying("21.00", "19.00")}, []),
    ],
)
def test_only_a_doubtful_claim_is_held_out_of_the_statement(office, claim, reasons):
    office.settle(settlement(**claim))
    assert office.story("r1").reasons == reasons
    assert (len(office.close().taxis), len(office.find(only="held"))) == (
        not reasons,
        bool(reasons),
    )


def test_a_review_sets_the_balance_and_gives_the_fund_its_money_back(office):
    office.settle(settlement(meter="999.00"))
    assert (str(office.balances().held), str(office.balances().unclosed)) == ("974.00", "0.00")
    office.review("r1", "15.00")
    assert [str(line.balance) for line in office.close().taxis] == ["15.00"]
    assert office.balances().accounts["fund"] == 0
    assert office.story("r1").settlement.total_fare == 40


def test_payments_restated_after_the_closing_are_held_and_what_was_closed_stands(office):
    office.settle(settlement(riders=paying("20.00", "20.00")))
    first = office.close()
    office.settle(settlement(riders=paying(0, 0), kind=RideCollected))
    assert office.story("r1").reasons == ["short_payment", "restated"]
    assert (office.statement(first.id), office.close().taxis) == (first, [])
    office.review("r1")
    assert [str(line.balance) for line in office.close().taxis] == ["40.00"]


def test_a_review_of_one_short_payment_does_not_let_the_next_through(office):
    office.settle(settlement(riders=paying("19.99", None)))
    office.review("r1")
    office.settle(settlement(riders=paying("19.99", 0), kind=RideCollected))
    assert (office.story("r1").reasons, office.close().taxis) == (["short_payment"], [])


@pytest.mark.parametrize("paid", ["20.00", "19.00"])
def test_a_late_tip_does_not_undo_a_review(office, paid):
    office.settle(settlement(riders=paying(paid), boarded_at=None))
    office.review("r1")
    office.settle(settlement(riders=paying(paid, tip=3), boarded_at=None, kind=RideCollected))
    assert not office.story("r1").held


def test_a_claim_that_comes_in_while_the_review_is_on_its_way_stays_held(office):
    office.settle(settlement(riders=paying("19.00")))
    review = office.decided(office.on("r1", decisions.review, "fine", None, False))
    office.settle(settlement(riders=paying(0), kind=RideCollected))
    office.write(review)
    assert office.story("r1").reasons == ["short_payment", "restated"]


@pytest.mark.parametrize(("meter", "is_held"), [("40.00", False), ("45.00", True)])
def test_an_amendment_after_a_cut_never_takes_the_cut_twice(office, meter, is_held):
    office.settle(settlement(meter="999.00"))
    office.review("r1", "15.00")
    office.settle(settlement(meter=meter, kind=RideAmended, reason="a slip", amended_by="office"))
    assert (str(office.story("r1").balance), office.story("r1").held) == ("15.00", is_held)


def test_a_second_review_needs_to_have_seen_the_first_and_no_slip_is_taken(office):
    office.settle(settlement(boarded_at=None))
    office.review("r1", "10")
    with pytest.raises(RefusedError, match="office has reviewed it"):
        office.review("r1", "12")
    with pytest.raises(RefusedError, match="between"):
        office.review("r1", "1200", is_seen=True)
    office.review("r1", "12", is_seen=True)
    assert office.story("r1").balance == 12


@pytest.mark.parametrize(("limit", "beyond"), [("116.49", "116.50"), ("-40.00", "-40.01")])
def test_a_review_may_grant_up_to_three_quotes_and_take_back_up_to_the_fares(office, limit, beyond):
    office.settle(settlement(boarded_at=None))
    with pytest.raises(RefusedError, match=r"between -40\.00 and 116\.49"):
        office.review("r1", beyond)
    assert str(office.review("r1", limit).balance) == limit


def test_each_taxis_meters_stand_beside_the_fleets(office):
    for ride, taxi, meter in ("a", "fair", 40), ("b", "fair", 40), ("c", "dear", 55):
        office.settle(settlement(ride, meter, taxi=taxi, expected_meter=40))
    office.settle(settlement("d", 1000, taxi="slip", expected_meter=40))
    figures = taxi_meters(office.db, None, NOON.date(), NOON.date())
    assert [(x.taxi, x.rides, x.meter_over_quote, x.fleet_over_quote) for x in figures] == [
        ("slip", 1, 25, 1.125),
        ("dear", 1, 1.375, 1.125),
        ("fair", 2, 1, 1.125),
    ]
