"""A short form of `make chaos`, on one broker, and proof that its check can fail."""

import pytest

from tests.chaos import faults
from tests.chaos.audit import Ledger, Outcome, audit
from tests.chaos.faults import AMBUSH, Fault
from tests.chaos.fleet import Fleet
from tests.chaos.journeys import FOR_A_SHARED_RIDE
from tests.chaos.trial import run_trial

pytestmark = pytest.mark.timeout(900)


def every_move_was_made(counts):
    ways = {f"Rides {way.__name__.replace('_', ' ')}" for way in FOR_A_SHARED_RIDE}
    return all(counts.values()) and ways <= counts.keys()


def test_faults_lose_nobody_and_double_nobody(processes, broker, localstripe, tmp_path):
    short = [
        AMBUSH,
        Fault(faults.kill, "pricing", at_a_start=True),
        Fault(faults.pause, "ingest"),
        Fault(faults.leave, "notifier"),
        Fault(faults.kill, "matcher"),
        Fault(faults.join, "ingest"),
        Fault(faults.kill, "accounts"),
        Fault(faults.kill_a_broker, "Kafka"),
    ]
    fleet = Fleet(processes, tmp_path, [broker], localstripe)
    findings = run_trial(
        fleet, short, seed=1, requests_per_s=4, fickle=0.2, enough=every_move_was_made
    )
    assert findings.kept, str({name: ids for name, ids in findings.breaches.items() if ids})
    assert every_move_was_made(findings.counts), findings.counts

    worker = fleet.workers["ingest"][0]
    worker.kill()
    fleet.kill(worker)
    assert fleet.breaches["Exited by itself"] == [worker.log.name]


def test_without_fencing_a_paused_matcher_puts_a_rider_in_two_rides(
    processes, broker, localstripe, tmp_path
):
    fleet = Fleet(processes, tmp_path, [broker], localstripe, fencing=False, doubled=["matcher"])
    # Nobody cancels, so the first ride still stands when the stale one arrives.
    findings = run_trial(fleet, [AMBUSH], seed=1, requests_per_s=4, fickle=0)
    assert findings.breaches["In two standing rides"]


def assigned(ride, rider):
    data = {"id": ride, "riders": [{"id": rider, "fare": "20.00"}]}
    return {"id": f"{ride}.assigned", "type": "taxishare.ride.assigned.v1", "data": data}


def withdrawn(ride):
    data = {"id": ride, "detail": "declined"}
    return {"id": f"{ride}.withdrawn", "type": "taxishare.ride.withdrawn.v1", "data": data}


def paid(name="x.settled", fare="20.00", to="driver", **changes):
    rider = {"id": "a", "fare": fare, "tolls": "0", "tip": "0", "paid_to": to}
    data = {"id": "x", "total_fare": fare, "meter": fare, "riders": [rider], "closed": None}
    data |= {"tolls": "0", "driver_bonus": "0", "fund": "0", "charge": "firm"}
    return {"id": name, "type": "taxishare.ride.settled.v1", "data": data | changes}


RIDE, PAID = assigned("x", "a"), paid()


@pytest.mark.parametrize(
    ("breach", "ledger", "assignments", "settlements"),
    [
        ("Lost", Ledger(taken={"a"}), [RIDE, withdrawn("x")], []),
        ("In two standing rides", Ledger(), [RIDE, assigned("y", "a"), withdrawn("x")], []),
        ("Cancelled, yet riding", Ledger(cancelled={"a"}), [RIDE], []),
        ("Announced twice", Ledger(), [RIDE, RIDE], []),
        ("Settled twice", Ledger(), [RIDE], [PAID, paid("again")]),
        ("Not settled as it was driven", Ledger(outcomes={"x": Outcome(["a"], 20)}), [RIDE], []),
        ("Not settled as it was driven", Ledger(outcomes={"x": Outcome(["a"], 9)}), [RIDE], [PAID]),
        ("The money does not add up", Ledger(), [RIDE], [paid(fund="0.01")]),
        ("Firm, yet not charged as quoted", Ledger(), [RIDE], [paid(fare="20.01")]),
        ("Settled, yet not standing", Ledger(), [RIDE, withdrawn("x")], [PAID]),
    ],
)
def test_the_audit_names_each_breach(breach, ledger, assignments, settlements):
    found = audit(ledger, assignments, settlements).breaches
    assert [name for name, ids in found.items() if ids] == [breach]


@pytest.mark.parametrize("times", [0, 1, 2])
def test_the_audit_holds_the_log_of_moves_against_what_the_clients_were_told(times):
    logged = [{"data": {"ride": "x", "move": "release"}}] * times
    assert audit(Ledger(moves=[("x", "release")]), [RIDE], [], moves=logged).kept == (times == 1)


TWICE, DIFFERS = "Charged twice", "A card's charge differs from its settlement"


@pytest.mark.parametrize(
    ("breaches", "paid_to", "cents"),
    [
        ([], "operator", [2000]),
        ([], "driver", [0]),
        ([TWICE], "operator", [2000, 2000]),
        ([TWICE, DIFFERS], "driver", [2000]),
        ([DIFFERS], "operator", [2001]),
        ([DIFFERS], "operator", []),
    ],
)
def test_the_audit_holds_the_cards_against_the_settlements(breaches, paid_to, cents):
    found = audit(Ledger(), [RIDE], [paid(to=paid_to)], [("x", "a", x) for x in cents]).breaches
    assert [name for name, ids in found.items() if ids] == breaches
