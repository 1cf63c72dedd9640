import uuid
from datetime import UTC, datetime

import pytest
from structlog.testing import CapturingLogger

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.rides import RideSettled
from taxishare.rank.commands import Accept, Cancel, Tip
from taxishare.rank.moves import Amend, Board, MarkNoShow, NotePayment
from taxishare.runtime.kafka import effects
from taxishare_pricing.payments import cashier, telemetry
from taxishare_pricing.payments.records import PaymentUpdate, RiderCard
from tests.integration.test_accounts import call
from tests.support.api import write_terminal
from tests.support.background import counter, with_fresh_topics
from tests.support.card_rank import CardRank
from tests.support.kafka import read_events
from tests.support.localstripe import DECLINED, KEY, NEEDS_AUTHENTICATION, UNATTACHABLE
from tests.support.processes import GIVE_UP_S, patient, wait_until

pytestmark = pytest.mark.usefixtures("patient_clients")

BOTH_BY_CARD = {"a": "paid_by_card", "b": "paid_by_card"}


@pytest.fixture(scope="module")
def kafka(shared_broker):
    return with_fresh_topics(shared_broker)


@pytest.fixture
def stripe(localstripe, monkeypatch):
    localstripe.reset()
    monkeypatch.setenv("TAXISHARE_STRIPE_KEY", KEY)
    monkeypatch.setenv("TAXISHARE_STRIPE_API_BASE", localstripe.url)
    yield localstripe
    localstripe.answer.set()


@pytest.fixture
def rank(kafka, stripe):
    rank = CardRank(kafka, uuid.uuid4().hex)
    yield rank
    rank.close()


@pytest.fixture
def paying(rank):
    with rank.paying():
        yield


@pytest.fixture
def held(rank, stripe, paying):
    rank.accept("a", stripe.card())
    assert rank.rest() == {"a": "held"}


def outcomes(rank, outcome):
    return counter("payments", terminal=rank.terminal, outcome=outcome)


def finish(rank):
    rank.drop("a", 2300)
    rank.drop("b", 2900)
    return rank.rest()


def test_accepting_holds_and_settling_captures_each_share_once_even_on_a_replay(
    rank, stripe, paying
):
    assert outcomes(rank, "captured") == 0
    card = stripe.card()
    rank.accept("a", card)
    rank.accept("b", card)
    assert rank.rest() == {"a": "held", "b": "held"}
    assert [(x.amount, x.currency) for x in stripe.intents] == [(3420, "cny"), (4104, "cny")]
    assert stripe.charged == []
    assert finish(rank) == BOTH_BY_CARD
    assert stripe.charged == rank.dues
    assert all(key for _, key in stripe.calls)

    calls, notes = len(stripe.calls), len(rank.notes)
    for batch in list(rank.published):
        rank.publish(topics.QUOTES, batch)
    assert rank.rest() == BOTH_BY_CARD
    assert (len(stripe.calls), len(rank.notes)) == (calls, notes)
    assert outcomes(rank, "captured") == 2


def test_a_tip_is_captured_with_the_fare_and_an_amendment_is_refunded_once(rank, stripe, paying):
    rank.accept("b", stripe.card())
    rank.rest()
    rank.do(Tip(id="b", amount=3))
    finish(rank)
    fare = dict(rank.dues)["b"]
    assert stripe.charged == [("b", fare + 300)]
    for meter, refunded in (26, 300), (25, 400), (28, 400):
        rank.do(Amend(ride=rank.ride, readings={"b": meter}, reason="a typo", by="operator"))
        rank.rest()
        for batch in rank.published[-2:]:
            rank.publish(topics.QUOTES, batch)
        rank.rest()
        assert stripe.charged == [("b", fare + 300 - refunded)]
        assert rank.state.rides[rank.ride].paid == {"b": fare - refunded}


def test_an_absent_riders_hold_is_released(rank, stripe, held):
    rank.do(Board(ride=rank.ride, taxi="T"), MarkNoShow(ride=rank.ride, rider="a"))
    rank.rest()
    assert stripe.statuses == ["canceled"]


def test_a_withdrawal_releases_the_hold_and_the_card_serves_the_next_ride(rank, stripe, held):
    card = stripe.intents[0].payment_method
    rank.do(Cancel(id="b"))
    rank.rest()
    assert (stripe.statuses, rank.notes) == (["canceled"], ["held"])
    rank.join("c", 11, 0)
    rank.ride = rank.ride_of("a").id
    rank.accept("a", card)
    assert rank.rest() == {"a": "held"}
    assert stripe.statuses == ["canceled", "requires_capture"]
    assert stripe.intents[0].customer == stripe.intents[1].customer is not None


def test_a_ride_withdrawn_as_it_is_accepted_gets_no_hold(rank, stripe, paying):
    rank.do(Accept(id="a", ride=rank.ride, card=stripe.card()), Cancel(id="b"))
    rank.rest()
    assert (stripe.intents, rank.notes) == ([], [])


@pytest.mark.parametrize("number", [DECLINED, UNATTACHABLE, NEEDS_AUTHENTICATION, None])
def test_a_card_that_cannot_be_held_falls_back_to_the_driver(rank, stripe, paying, number):
    rank.accept("a", stripe.card(number) if number else "pm_unknown")
    rank.accept("b", stripe.card())
    assert rank.rest() == {"a": "failed", "b": "held"}
    assert finish(rank) == {"a": "failed", "b": "paid_by_card"}
    assert stripe.charged == rank.dues[1:]
    assert "requires_action" not in stripe.statuses
    assert outcomes(rank, "declined") == 1


def test_a_share_above_the_hold_and_a_late_tip_are_charged_apart(rank, stripe, held):
    rank.drop("a", 6800)
    rank.drop("b", 7400)
    assert rank.rest() == {"a": "paid_by_card"}
    stripe.lose_answer_to("payment_intents")
    rank.do(Tip(id="a", amount=3))
    wait_until(lambda: rank.rest() and rank.state.rides[rank.ride].tips == {"a": 300})
    assert [units for *_, units in stripe.charges] == [3420, rank.dues[0][1] - 3420, 300]


def test_the_offices_refund_reaches_the_card_or_fails_for_want_of_a_key(
    rank, stripe, processes, tmp_path, monkeypatch
):
    address, config = rank.kafka.settings.kafka, write_terminal(tmp_path, rank.terminal)
    env = patient({"TAXISHARE_DATA_DIR": str(tmp_path)})
    office = processes.serve("accounts", [config], address, env)

    def refunded(amount):
        asked = {"rider": "a", "amount": amount, "borne_by": "operator", "reason": "a complaint"}
        call(office, f"rides/{rank.ride}/adjustments", asked).raise_for_status()
        wait_until(lambda: latest()["state"] != "pending")
        return latest()

    def latest():
        return call(office, f"rides/{rank.ride}").json()["refunds"][-1]

    with rank.paying():
        rank.accept("a", stripe.card())
        rank.rest(), finish(rank)
        settled = RideSettled(**vars(rank.pricing.accounts[rank.ride].settlement))
        rank.publish(
            topics.SETTLEMENTS, encode(settled, terminal=rank.terminal, service="notifier")
        )
        office.wait_ready()
        stripe.lose_answer_to("refunds")
        assert refunded("5")["state"] == "made"
    monkeypatch.delenv("TAXISHARE_STRIPE_KEY")
    with rank.paying():
        assert "no Stripe key" in refunded("1")["cause"]
    assert stripe.charged == [("a", rank.dues[0][1] - 500)]


def test_a_corrected_reading_is_what_is_captured(rank, stripe, held):
    rank.drop("a", 2800)
    rank.rest()
    rank.drop("a", 2300, correction=True)
    rank.drop("b", 2900)
    assert rank.rest() == {"a": "paid_by_card"}
    assert stripe.charged == rank.dues[:1]


def test_a_share_of_zero_releases_the_hold_and_nothing_is_owed(rank, stripe, held):
    rank.drop("a", 0)
    rank.drop("b", 2900)
    assert rank.rest() == {"a": "paid_by_card"}
    assert (stripe.statuses, stripe.charged) == (["canceled"], [])


def test_a_hold_that_has_lapsed_falls_back_to_the_driver(rank, stripe, held):
    stripe.post(f"payment_intents/{stripe.intents[0].id}/cancel")
    assert finish(rank) == {"a": "failed"}
    assert stripe.charged == []


def test_a_rider_dropped_before_the_hold_was_shown_is_not_charged(rank, stripe, paying):
    rank.accept("a", stripe.card())
    rank.drop("a", 2300)
    rank.do(NotePayment(ride=rank.ride, rider="a", state="paid_to_driver"))
    rank.drop("b", 2900)
    assert rank.rest() == {"a": "paid_to_driver"}
    assert (stripe.statuses, stripe.charged) == (["canceled"], [])


def test_a_ride_never_settled_charges_who_was_dropped_and_releases_the_rest(rank, stripe, held):
    rank.accept("b", stripe.card())
    rank.rest()
    rank.drop("a", 2300)
    rank.rest()
    share = int(rank.facts[-1].dues[0].fare * 100)
    rank.wait(2 * 86_400)
    assert rank.rest() is None
    assert (stripe.statuses, stripe.charged) == (["succeeded", "canceled"], [("a", share)])


def test_a_lost_answer_makes_no_second_hold_or_charge(rank, stripe, paying):
    stripe.lose_answer_to("payment_intents")
    rank.accept("a", stripe.card())
    assert rank.rest() == {"a": "held"}
    stripe.lose_answer_to("capture")
    assert finish(rank) == {"a": "paid_by_card"}
    assert (len(stripe.intents), stripe.charged) == (1, rank.dues[:1])
    assert counter("stripe_errors", terminal=rank.terminal) == 2


def test_stripe_staying_away_falls_back_and_a_hold_it_made_unheard_is_released(
    rank, stripe, paying, monkeypatch
):
    rank.rest()
    monkeypatch.setattr(cashier, "HOLD_PATIENCE_S", 0)
    stripe.lose_answer_to("payment_intents", and_go_down=True)
    rank.accept("a", stripe.card())
    assert rank.rest() == {"a": "failed"}
    assert (stripe.statuses, outcomes(rank, "unreachable")) == (["requires_capture"], 1)
    stripe.down = False
    assert finish(rank) == {"a": "failed"}
    assert (stripe.statuses, stripe.charged) == (["canceled"], [])


def test_an_outage_after_the_hold_never_sends_the_rider_to_the_driver(rank, stripe, monkeypatch):
    with rank.paying():
        rank.accept("a", stripe.card())
        accepted = rank.published[-1]
        rank.rest()
    stripe.down = True
    monkeypatch.setattr(cashier, "HOLD_PATIENCE_S", 0)
    with rank.paying():
        rank.publish(topics.QUOTES, accepted)
        assert rank.rest() == {"a": "held"}
        rank.drop("a", 2300)
        rank.drop("b", 2900)
        wait_until(lambda: counter("stripe_errors", terminal=rank.terminal))
        stripe.down = False
        assert rank.rest() == {"a": "paid_by_card"}
    assert stripe.charged == rank.dues[:1]


def test_a_capture_given_up_is_a_dead_letter_and_is_made_when_the_ride_is_forgotten(
    rank, stripe, held, monkeypatch
):
    monkeypatch.setattr(cashier, "CLOSE_PATIENCE_S", 0)
    # The default logger draws each traceback so slowly that a busy machine loses the group.
    monkeypatch.setattr(effects, "log", CapturingLogger())
    stripe.down = True
    assert finish(rank) == {"a": "held"}
    letter = read_events(rank.kafka.settings.kafka, topics.DEAD_LETTERS, len)[-1]["data"]
    assert (letter["service"], letter["key"]) == ("payments", rank.terminal)
    stripe.down = False
    rank.wait(2 * 86_400)
    rank.rest()
    assert stripe.charged == rank.dues[:1]


def test_an_old_acceptance_gets_no_hold(rank, stripe, paying, monkeypatch):
    monkeypatch.setattr(cashier, "NO_HOLD_AFTER_S", -1)
    rank.accept("a", stripe.card())
    assert rank.rest() == {"a": "failed"}
    assert stripe.intents == []


def test_a_charge_is_refunded_if_a_stale_worker_sends_the_rider_to_the_driver(rank, stripe, held):
    stripe.withhold_answer_to("capture")
    rank.drop("a", 2300)
    rank.drop("b", 2900)
    assert stripe.withheld.wait(GIVE_UP_S)
    who = {"ride": rank.ride, "rider": "a"}
    claim = RiderCard(terminal=rank.terminal, card="pm_x", currency="CNY", decided_at=0, **who)
    stale = PaymentUpdate(state="failed", claim=claim, **who)
    rank.publish(topics.COMMANDS, encode(stale, terminal=rank.terminal, service="pricing"))
    stripe.answer.set()
    assert rank.rest() == {"a": "failed"}
    assert stripe.calls[-1][0] == "/v1/refunds"


def test_a_kill_between_each_call_and_its_note_charges_once(rank, stripe, processes, tmp_path):
    config = write_terminal(tmp_path, rank.terminal)
    stripe.withhold_answer_to("payment_intents")
    env = {"TAXISHARE_SESSION_TIMEOUT_S": "3"}
    pricing = processes.serve("pricing", [config], rank.kafka.settings.kafka, env)
    rank.accept("a", stripe.card())
    assert stripe.withheld.wait(GIVE_UP_S)

    # While Stripe keeps the payments waiting, the same process still passes facts on.
    rank.publish(topics.MATCHES, rank.published[0])
    wait_until(lambda: 'taxishare_messages_total{topic="taxishare.matches"} 1' in metrics(pricing))
    pricing.kill()

    stripe.withhold_answer_to("capture")
    pricing.start()
    assert rank.rest() == {"a": "held"}
    rank.drop("a", 2300)
    rank.drop("b", 2900)
    assert stripe.withheld.wait(GIVE_UP_S)
    pricing.kill()

    with rank.paying():
        assert rank.rest() == {"a": "paid_by_card"}
    assert (len(stripe.intents), stripe.charged) == (1, rank.dues[:1])
    assert "card payment" in pricing.output
    assert KEY not in pricing.output


def metrics(process):
    return process.get("/metrics").text


@pytest.mark.parametrize(("lasts_h", "warned"), [(20, True), (114, False)])
def test_a_hold_that_would_lapse_before_its_ride_is_forgotten_is_warned_of(
    rank, stripe, held, monkeypatch, lasts_h, warned
):
    monkeypatch.setattr(telemetry, "log", log := CapturingLogger())
    (intent,) = stripe.intents
    lapses_at = int(rank.now + lasts_h * 3600)
    intent.latest_charge.payment_method_details = {"card": {"capture_before": lapses_at}}
    rank.drop("a", 2300)
    assert rank.rest() == {"a": "held"}
    told = [call.kwargs for call in log.calls if call.method_name == "warning"]
    expected = intent.id, datetime.fromtimestamp(lapses_at, UTC).isoformat()
    assert [(x["payment_intent"], x["capture_before"]) for x in told] == [expected] * warned
