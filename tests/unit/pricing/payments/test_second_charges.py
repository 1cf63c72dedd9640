"""b's card has 41.04 held. It owes 16.45 of a meter of 29, and 47.45 of one of 60."""

import time
from decimal import Decimal

import pytest

from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.envelope import decode
from taxishare.rank.commands import Tip
from taxishare.rank.moves import NotePayment, ReadMeter


def tip(till, amount, **options):
    till.go(Tip(id="b", amount=Decimal(amount), **options))


def received(till):
    return [intent["amount_received"] for intent in till.stripe.intents.values()]


def test_a_card_is_charged_with_its_tip(till):
    tip(till, 3)
    till.finish()
    assert (received(till), till.due) == ([1945], ("16.45", "16.45", "3.00"))


@pytest.mark.parametrize(
    ("meter", "tipped", "charges", "if_declined"),
    [
        (60, "0.00", [4104, 641], ("47.45", "41.04", "0.00")),
        (60, "5.00", [4104, 1141], ("47.45", "41.04", "0.00")),
        (29, "90.00", [4104, 6541], ("16.45", "16.45", "24.59")),
        (29, "24.60", [4055, 50], ("16.45", "16.45", "24.10")),
    ],
)
@pytest.mark.parametrize("declined", [False, True])
def test_what_is_above_the_hold_is_a_second_charge(
    till, meter, tipped, charges, if_declined, declined
):
    tip(till, tipped, confirm=True)
    till.stripe.declining = declined
    till.finish(meter)
    fare = if_declined[0]
    assert received(till) == ([charges[0], 0] if declined else charges)
    assert till.due == (if_declined if declined else (fare, fare, tipped))
    assert len(till.books.card_payments) == 2 - declined


@pytest.mark.parametrize("reading", [{"amount": 999}, {"amount": 29, "tolls": 999}])
def test_an_unlikely_fare_takes_only_the_hold_and_the_riders_own_tip(till, reading):
    tip(till, 3)
    for rider, typed in ("a", {"amount": 23}), ("b", reading):
        till.go(ReadMeter(ride=till.ride, rider=rider, at=till.now, confirm=True, **typed))
    assert (received(till), till.due[1:]) == ([4104, 300], ("41.04", "3.00"))


def test_the_hold_that_an_unlikely_meter_took_is_refunded_once_it_is_amended(till):
    till.finish(999)
    till.amend(29)
    assert (till.net, till.due) == (1645, ("16.45", "16.45", "0.00"))


def test_a_share_under_the_least_charge_stays_owed_and_is_not_sent_to_cash(till):
    till.finish(Decimal("0.60"))
    assert (till.stripe.intents["pi_0"]["status"], till.due[:2]) == ("canceled", ("0.27", "0.00"))


@pytest.mark.parametrize("fault", ["", "500", "applied 500", "lost", "crash"])
@pytest.mark.parametrize("late", [True, False])
def test_a_second_charge_is_made_once_whatever_befalls_it(till, fault, late):
    till.stripe.faults.append(("payment_intents", fault))
    till.finish(29 if late else 60)
    if late:
        tip(till, 4), tip(till, 4)
    till.stripe.keys.clear()
    till.crash(), till.go(), till.later()
    assert received(till) == ([1645, 400] if late else [4104, 641])
    assert till.due == (("16.45", "16.45", "4.00") if late else ("47.45", "47.45", "0.00"))


def test_a_late_tip_counts_only_once_it_is_paid_and_can_then_only_rise(till):
    till.finish()
    till.stripe.faults.append(("payment_intents", "500"))
    tip(till, 4)
    assert till.due[2] == "0.00"
    with pytest.raises(RefusedError, match="still being charged"):
        tip(till, 5)
    till.later()
    for amount, cause in (3, "can only rise"), (400, "over three times"):
        with pytest.raises(RefusedError, match=cause):
            tip(till, amount)
    tip(till, 5)
    assert (received(till), till.due[2]) == ([1645, 400, 100], "5.00")


def test_a_declined_tip_is_never_paid_or_charged_later_unless_it_is_given_again(till):
    till.finish()
    till.stripe.declining = True
    tip(till, 4)
    till.stripe.declining = False
    till.stripe.keys.clear()
    till.crash(), till.go(), till.later()
    assert (till.net, till.due[2]) == (1645, "0.00")
    tip(till, 4)
    assert (till.net, till.due[2]) == (2045, "4.00")


def test_a_late_tip_under_the_least_charge_is_declined_without_asking(till):
    till.finish()
    calls = len(till.stripe.keys)
    tip(till, "0.49")
    assert (len(till.stripe.keys), till.due[2]) == (calls, "0.00")
    assert till.state.rides[till.ride].late_tips["b"].answered


def test_a_tip_is_not_charged_once_the_rank_may_have_forgotten_the_ride(till, monkeypatch):
    till.finish()
    monkeypatch.setattr(time, "time", lambda: till.now + till.settings.queue.remember_s)
    tip(till, 4)
    assert (till.net, till.due[2]) == (1645, "0.00")


def test_a_note_that_comes_late_undoes_nothing(till):
    till.finish()
    tip(till, 4)
    till.do(*(decode(x.value, [NotePayment]).data for x in till.topics[topics.COMMANDS][:-1]))
    assert till.due[2] == "4.00"
