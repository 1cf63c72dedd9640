"""b's card pays 16.45 of a meter of 29."""

import json

import pytest

from taxishare.events import topics
from taxishare.rank.commands import Tip
from taxishare.rank.moves import ReadMeter


@pytest.fixture
def paid(till):
    till.finish()
    assert till.net == 1645
    return till


def test_after_a_server_error_the_refund_is_made_under_another_key(paid):
    paid.stripe.faults += [("refunds", "500")] * 2
    assert [paid.ask(5) for _ in range(3)] == ["pending", "pending", "made"]
    assert (paid.net, paid.stripe.replayed_errors) == (1145, 0)


def test_a_restart_gets_past_a_key_that_replays_a_server_error(paid):
    paid.stripe.faults.append(("refunds", "500"))
    paid.ask(5)
    paid.crash()
    assert ([paid.ask(5), paid.ask(5)], paid.net) == (["pending", "made"], 1145)


@pytest.mark.parametrize("fault", ["applied 500", "lost"])
def test_a_refund_that_was_made_unheard_is_not_made_again_by_the_next_amendment(paid, fault):
    paid.stripe.faults.append(("refunds", fault))
    paid.amend(24)
    assert (paid.refunds, paid.due[1]) == ([("pending", "5.00")], "16.45")
    paid.amend(23)
    assert (paid.net, paid.due) == (1045, ("10.45", "10.45", "0.00"))
    assert paid.refunds == [("made", "1.00"), ("made", "5.00")]


@pytest.mark.parametrize("fault", ["lost", "crash"])
def test_a_forgotten_key_refunds_nothing_twice(paid, fault):
    paid.stripe.faults.append(("refunds", fault))
    paid.amend(24)
    paid.stripe.keys.clear()
    paid.crash(), paid.go(), paid.later()
    assert (paid.net, paid.due[1], paid.refunds) == (1145, "11.45", [("made", "5.00")])


def test_a_failed_refund_stays_owed_and_is_left_to_the_office(paid):
    paid.stripe.new_refunds.append("failed")
    paid.amend(24)
    assert (paid.net, paid.due[:2]) == (1645, ("11.45", "16.45"))
    (refund,) = paid.books.refunds.values()
    assert (refund.state, "expired_or_canceled_card" in refund.cause) == ("failed", True)
    paid.stripe.keys.clear()
    assert paid.ask(5, refund.id) == "failed"
    paid.amend(23)
    assert (paid.net, paid.refunds) == (1545, [("failed", "5.00"), ("made", "1.00")])


@pytest.mark.parametrize(
    ("end", "state", "noted"), [("succeeded", "made", 11), ("failed",) * 2 + (16,)]
)
def test_a_pending_refund_counts_only_once_stripe_has_sent_it(paid, end, state, noted):
    paid.stripe.new_refunds.append("pending")
    paid.amend(24)
    (refund,) = paid.books.refunds
    assert (paid.ask(5, refund), paid.due[1]) == ("pending", "16.45")
    paid.stripe.refunds[0]["status"] = end
    assert paid.ask(5, refund) == state
    paid.later()
    assert (paid.due[1], len(paid.stripe.refunds)) == (f"{noted}.45", 1)


def test_a_site_with_no_books_still_gets_an_amendment_refunded(paid):
    paid.lacking |= {topics.BOOKS, topics.REFUNDS}
    paid.stripe.faults.append(("refunds", "500"))
    paid.amend(24)
    assert paid.net == 1645
    paid.later()
    assert (paid.net, paid.due[1]) == (1145, "11.45")


def test_a_refund_that_is_asked_before_the_capture_waits_for_it(till):
    assert till.ask(5) == "pending"
    till.finish()
    assert (till.ask(5), till.ask(5), till.net) == ("made", "made", 1145)


def test_a_refund_is_spread_over_the_riders_payments(paid):
    paid.go(Tip(id="b", amount=4))
    paid.stripe.faults += [("refunds", ""), ("refunds", "500")]
    assert (paid.ask(18), paid.ask(18), paid.net) == ("pending", "made", 245)


def test_only_the_part_that_failed_is_left_to_hand_over(paid):
    paid.go(Tip(id="b", amount=4))
    paid.stripe.new_refunds += ["succeeded", "failed"]
    paid.ask(18), paid.ask(18)
    assert (paid.net, paid.refunds) == (400, [("failed", "1.55"), ("made", "16.45")])


@pytest.mark.parametrize("in_the_ledger", [True, False])
def test_a_payment_that_the_books_never_heard_of_is_found(paid, in_the_ledger):
    if not in_the_ledger:
        paid.topics[topics.COMMANDS].clear()
        paid.start_payments()
    assert (paid.ask(5, payments=[]), paid.net) == ("made", 1145)


def test_a_replay_of_a_reading_that_was_corrected_refunds_nothing(till):
    till.go(ReadMeter(ride=till.ride, rider="b", amount=12, at=till.now, reordered=True))
    till.go(ReadMeter(ride=till.ride, rider="b", amount=40, at=till.now, correction=True))
    till.go(ReadMeter(ride=till.ride, rider="a", amount=45, at=till.now))
    before = till.net
    till.crash(), till.go()
    assert (till.net, till.stripe.refunds, before > 1200) == (before, [], True)


@pytest.mark.parametrize("unknown", [["tip"], ["tip", "amount"]], ids=["0.2", "0.1"])
def test_what_an_earlier_release_refunded_and_never_noted_is_not_refunded_again(paid, unknown):
    for note in paid.topics[topics.COMMANDS]:
        event = json.loads(note.value)
        for field in *unknown, "step", "ride_version":
            del event["data"][field]
        note.value = json.dumps(event).encode()
    paid.stripe.refund("pi_0", 500, {})
    paid.crash()
    paid.amend(23)
    assert (paid.net, paid.refunds) == (1045, [("made", "6.00")])
