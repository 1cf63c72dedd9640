"""One run: traffic, faults, a calm in which all is served, and the audit."""

import time

from tests.chaos.audit import audit
from tests.chaos.clients import Clients
from tests.chaos.faults import inflict
from tests.chaos.fleet import PATIENCE_S
from tests.support.accounts import reported, summed
from tests.support.command import taxishare
from tests.support.kafka import read_events
from tests.support.processes import GIVE_UP_S


def run_trial(fleet, faults, seed, requests_per_s, fickle=0.1, tell=print, enough=None):
    """After the faults, the traffic goes on until `enough(counts)`, or until it is given up."""
    with Clients(fleet, seed, requests_per_s, fickle) as clients:
        inflict(fleet, faults, seed, tell)
        fleet.wait_for_all()
        if enough:
            tell(f"The traffic went on for {_go_on_until(enough, fleet, clients):.0f} s more")
    findings = _audit_in_the_calm(fleet, clients)
    fleet.wait_for_all()
    findings.breaches |= fleet.breaches | {"Answered wrongly, or never": clients.ledger.failures}
    if fleet.network:
        cuts, fleet.network.dropped = fleet.network.dropped, []
        findings.counts |= {
            "Cuts that lost packets": sum(map(bool, cuts)),
            "Packets lost": sum(cuts),
        }
        if cuts and not any(cuts):
            findings.breaches["The check itself"] = {"no cut lost a packet"}
    return findings


def _go_on_until(enough, fleet, clients):
    began = time.monotonic()
    while time.monotonic() < began + GIVE_UP_S:
        counts = audit(clients.ledger.copy(), *_told(fleet), fleet.stripe.charges).counts
        if enough(counts | clients.operator.counts):
            break
        time.sleep(0.5)
    return time.monotonic() - began


def _audit_in_the_calm(fleet, clients):
    # By then every rider has run out of patience, and every late command has been stored.
    quiet_at = time.monotonic() + PATIENCE_S
    deadline = quiet_at + GIVE_UP_S
    while True:
        quiet = time.monotonic() > quiet_at
        assignments, settlements = _told(fleet)
        moves = read_events(fleet.kafka, "taxishare.moves")
        charges, pending = clients.operator.before_refunds(fleet.stripe.charges)
        findings = audit(clients.ledger, assignments, settlements, charges, moves)
        findings.counts |= clients.operator.counts
        findings.breaches["A refund never reached its card"] = pending
        if quiet and findings.kept:
            wrong = set(_misreported(fleet, clients.operator.decided, assignments, settlements))
            findings.breaches["The report differs from the topics"] = wrong
            findings.breaches["The books are wrong"] = clients.operator.audit(settlements)
        beyond_mending = findings.breaches["In two standing rides"]
        if (quiet and findings.kept) or beyond_mending or time.monotonic() > deadline:
            return findings
        time.sleep(0.5)


def _told(fleet):
    return [read_events(fleet.kafka, f"taxishare.{x}") for x in ("assignments", "settlements")]


def _misreported(fleet, decided, *topics):
    flags = "--kafka", fleet.kafka, "--from", "2000-01-01", "--json"
    for terminal, config in zip(fleet.terminals, fleet.configs, strict=True):
        document = taxishare("report", "--config", config, *flags).json
        own = ([event for event in events if event["subject"] == terminal] for events in topics)
        if not document["complete"] or reported(document) != summed(*own, decided):
            yield terminal
