"""What a rider may tip, and what the provider's news of a card may change."""

import pytest

from taxishare.rank.commands import Tip
from taxishare.rank.moves import NotePayment
from taxishare.rank.records import LateTip
from tests.support.taxi import Taxi, refused


@pytest.fixture
def charged():
    """The ride is settled. The card of "a" has paid 10, and "b" has paid the driver."""
    taxi = Taxi()
    taxi.do(NotePayment, rider="a", state="held")
    taxi.read("a", 23), taxi.read("b", 28)
    card_pays(taxi, amount=10)
    taxi.do(NotePayment, rider="b", state="paid_to_driver")
    return taxi


def card_pays(taxi, **news):
    taxi.do(NotePayment, rider="a", state="paid_by_card", **news)


def tip(taxi, amount, rider="a", **meant):
    taxi.rank.do(Tip(id=rider, amount=amount, **meant))


def test_a_late_tip_counts_once_the_card_has_paid_it_and_may_then_only_rise(charged):
    tip(charged, 3), tip(charged, 3)
    assert charged.record.late_tips == {"a": LateTip(number=1, amount=3)}
    assert charged.account.settlement.owed_to_driver == 28
    with refused("conflict", "a tip of 3 is still being charged"):
        tip(charged, 4)

    card_pays(charged, tip=3, step=1, late_tip=1)
    assert charged.account.settlement.owed_to_driver == 31
    with refused("conflict", "can only rise"):
        tip(charged, 2)
    tip(charged, 3), tip(charged, 5)
    assert charged.record.late_tips == {"a": LateTip(number=2, amount=5)}


def test_an_unlikely_late_tip_needs_confirming(charged):
    with refused("invalid", "over three times .* send confirm"):
        tip(charged, 200)
    tip(charged, 200, confirm=True)
    assert charged.record.tip_on_its_way("a") == 200


def test_a_rider_who_has_paid_the_driver_can_only_repeat_their_tip(charged):
    tip(charged, 0, "b")
    with refused("conflict", "give the tip to the driver"):
        tip(charged, 2, "b")
    charged.do(NotePayment, rider="b", state="paid_to_driver", tip=2)
    tip(charged, 2, "b")
    assert charged.record.tips == {"b": 200}


def test_news_of_a_card_that_comes_late_or_twice_changes_nothing(charged):
    card_pays(charged, amount=8, step=2)
    card_pays(charged, amount=9, step=1), card_pays(charged, amount=7, step=2)
    charged.do(NotePayment, rider="a", state="failed")
    assert (charged.record.paid["a"], charged.record.payments["a"]) == (800, "paid_by_card")


def test_a_tip_is_held_against_the_riders_own_fare():
    taxi = Taxi()
    tip(taxi, 3 * taxi.quoted["a"])
    with refused("invalid", f"over three times the quoted {taxi.quoted['a']}"):
        tip(taxi, 3 * taxi.quoted["a"] + 1)
