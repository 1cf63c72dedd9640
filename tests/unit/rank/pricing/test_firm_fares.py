"""Firm fares, the driver's bonus and cash, through the three real workers."""

from decimal import Decimal

import pytest

from taxishare.events import topics
from taxishare.rank.moves import Amend, Board, Close, MarkNoShow, NotePayment, ReadMeter
from tests.kerb.stages import Stages
from tests.support.audit import check_sums
from tests.support.riders import CITY


class Kerb(Stages):
    def __init__(self, **pricing):
        super().__init__(CITY.replace(matching={"policy": "dynamic"}, pricing=pricing))

    def board(self, first="a", last="b"):
        self.ask(first, 10), self.ask(last, 12)
        self.settle()
        self.ride = self.view.ride_of(first).ride
        self.quoted = {stop.id: stop.fare for stop in self.ride.riders}
        self.do(Board, taxi="T")
        return self

    def do(self, kind, **fields):
        self.send(kind(ride=self.ride.id, **fields))
        self.wait(2)

    def read(self, rider, meter, **options):
        self.do(ReadMeter, rider=rider, amount=meter, at=self.now, **options)

    @property
    def paid(self):
        assert not self.events[topics.DEAD_LETTERS]
        check_sums(self.events[topics.SETTLEMENTS][-1]["data"])
        return self.view.ride(self.ride.id).bill.settlement

    @property
    def fares(self):
        return {rider.id: rider.fare - rider.tolls for rider in self.paid.riders}


@pytest.fixture
def firm():
    return Kerb(charge="firm", driver_bonus=2).board()


@pytest.mark.parametrize("meter", [20, 45])
def test_riders_pay_their_quotes_and_the_driver_gets_the_meter_from_one_reading(firm, meter):
    firm.read("b", meter, tolls=6)
    paid = firm.paid
    assert firm.fares == firm.quoted
    assert [rider.tolls for rider in paid.riders] == [3, 3]
    assert (paid.owed_to_driver, paid.fund) == (meter + 6 + 2, firm.ride.total_fare - meter - 2)


def test_a_rider_pays_at_their_own_stop_with_no_meter_and_shares_no_later_toll(firm):
    firm.do(NotePayment, rider="a", state="paid_to_driver")
    assert firm.view.ride_of("a").due_of("a").paid == firm.quoted["a"]
    firm.read("b", 30, tolls=6)
    assert [rider.tolls for rider in firm.paid.riders] == [0, 6]


def test_no_other_rider_changes_a_firm_fare(firm):
    firm.read("b", None, reordered=True)
    firm.read("a", 40)
    assert firm.fares == firm.quoted
    firm.board("c", "d").do(MarkNoShow, rider="d")
    firm.read("c", 23)
    assert (firm.fares, firm.paid.driver_bonus) == ({"c": firm.quoted["c"]}, 0)


def test_a_firm_ride_that_breaks_down_halfway_costs_half(firm):
    firm.do(Close, amount=firm.ride.expected_meter / 2, reason="a breakdown", by="marshal")
    assert firm.fares == pytest.approx(
        {x: fare / 2 for x, fare in firm.quoted.items()}, abs=Decimal("0.01")
    )


def test_rides_go_by_the_meter_while_more_than_one_ride_has_lately_lost_too_much(firm):
    typo = firm.ride
    firm.read("b", 5380, confirm=True)
    assert firm.board("g", "h").ride.charge == "firm"
    firm.read("h", 4000, confirm=True)
    assert firm.board("c", "d").ride.charge == "meter"
    firm.ride = typo
    firm.do(Amend, readings={"b": Decimal("53.80")}, reason="a typo", by="operator-1")
    settled, _, amended = firm.events[topics.SETTLEMENTS]
    assert (settled["data"]["meter"], amended["data"]["meter"]) == ("5380.00", "53.80")
    assert (amended["type"], amended["data"]["amended_by"]) == (
        "taxishare.ride.amended.v1",
        "operator-1",
    )
    assert firm.board("e", "f").ride.charge == "firm"


def test_an_old_loss_no_longer_stops_firm_fares(firm):
    firm.read("b", 5380, confirm=True)
    firm.board("g", "h").read("h", 4000, confirm=True)
    firm.wait(86_400)
    assert firm.board("c", "d").ride.charge == "firm"


def test_under_the_meter_the_riders_pay_the_bonus_in_coins_that_exist():
    kerb = Kerb(driver_bonus=2, cash_unit="0.05").board()
    kerb.read("a", kerb.ride.riders[0].expected_meter)
    kerb.read("b", kerb.ride.expected_meter)
    assert kerb.fares == kerb.quoted
    kerb.board("c", "d").read("c", "24.35")
    kerb.read("d", "31.15")
    assert (kerb.paid.driver_bonus, kerb.paid.total_fare) == (2, Decimal("33.15"))
    assert not any(fare % Decimal("0.05") for fare in kerb.fares.values())


def test_a_payment_is_published_only_if_the_settlement_supposed_another(firm):
    firm.read("b", 30)
    firm.do(NotePayment, rider="a", state="paid_to_driver")
    firm.do(NotePayment, rider="b", state="paid_to_driver", tip=4)
    kinds = [event["type"].split(".")[2] for event in firm.events[topics.SETTLEMENTS]]
    assert (kinds, firm.paid.owed_to_driver) == (["settled", "collected"], 30 + 2 + 4)


def test_a_rider_who_pays_first_and_out_of_order_does_not_end_the_ride(firm):
    firm.do(NotePayment, rider="b", state="paid_to_driver", tolls=6)
    firm.read("b", 12, reordered=True)
    assert not firm.events[topics.SETTLEMENTS]
    firm.read("a", 40)
    assert (firm.paid.meter, [rider.tolls for rider in firm.paid.riders]) == (40, [3, 3])


def test_a_reading_above_the_settled_meter_is_refused_and_not_swallowed(firm):
    firm.read("b", 12)
    firm.read("a", 40)
    (letter,) = firm.events[topics.DEAD_LETTERS]
    assert "higher than 12.00" in letter["data"]["cause"]


@pytest.mark.parametrize(("most", "charge"), [(10, "meter"), (20, "firm")])
def test_the_operator_says_how_much_the_fund_may_lose(most, charge):
    kerb = Kerb(charge="firm", max_fund_loss=most).board()
    kerb.read("b", kerb.ride.total_fare + 15)
    kerb.board("g", "h").read("h", kerb.ride.total_fare + 16)
    assert kerb.board("c", "d").ride.charge == charge
