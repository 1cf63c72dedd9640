"""An operator who refunds, reviews, closes and pays through the faults, and audits the books."""

import random
import shutil
import threading
import traceback
import uuid
from collections import Counter
from decimal import Decimal

from tests.support.books_audit import Decided, breaches, claim

_GAP_S = 0.5


class Operator:
    """`call` sends a call to any of some workers, until it is answered."""

    def __init__(self, fleet, call, seed, failures):
        self._fleet, self._call, self._failures = fleet, call, failures
        self._chance, self.decided = random.Random(f"{seed}/office"), Decided()
        self._workers = fleet.workers["accounts"]
        self._enough, self._thread = threading.Event(), threading.Thread(target=self._work)

    def start(self):
        self._thread.start()

    def stop(self):
        self._enough.set()
        self._thread.join()

    @property
    def counts(self):
        decided = self.decided
        return {
            "Refunds by the office": sum(map(len, list(decided.adjustments.values()))),
            "Rides reviewed": len(decided.cuts),
            "Statements": len(decided.statements),
            "Balances paid": len(decided.payments),
        }

    def before_refunds(self, charges):
        """What each card had lost before the office's refunds, and the refunds still pending."""
        back, pending = Counter(), set()
        for ride, given in self.decided.adjustments.items():
            for refund in self._get(f"rides/{ride}")["refunds"]:
                if refund["state"] == "made" and refund["id"] in given:
                    back[ride, refund["rider"]] += int(100 * Decimal(refund["amount"]))
                elif refund["state"] == "pending":
                    pending.add(refund["id"])
        for ride, rider, cents in charges:  # a share above its hold is a second charge
            back[ride, rider] += cents
        return [(*whose, cents) for whose, cents in back.items()], pending

    def audit(self, settlements):
        """In the calm. The second worker first loses its file."""
        fleet, latest = self._fleet, {x["data"]["id"]: x["data"] for x in settlements}
        kept, rebuilt = self._workers[0], self._workers[-1]
        fleet.kill(rebuilt)
        shutil.rmtree(rebuilt.folder)
        fleet.wait_for(rebuilt.start())
        answers = [self._answers(latest, [worker]) for worker in (kept, rebuilt)]
        found = set(breaches(latest, self.decided, *answers[0]))
        return found | ({"a rebuilt file differs"} if answers[0] != answers[1] else set())

    def _answers(self, rides, workers):
        stories = {ride: self._get(f"rides/{ride}", workers) for ride in rides}
        listed = self._get("statements?limit=1000", workers)["statements"]
        statements = [self._get(f"statements/{each['id']}", workers) for each in listed]
        return stories, statements, self._get("balances", workers)["currencies"]

    def _get(self, path, workers=None):
        return self._call(self._chance, "GET", path, workers=workers or self._workers)[0].json()

    def _post(self, path, body, version=None):
        """The answer, or None if it was refused. Each is sent twice, as if its answer were lost."""
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        headers |= {"If-Match": str(version)} if version else {}
        call = self._chance, "POST", path, body, headers, self._workers
        first, second = (self._call(*call)[0] for _ in "12")
        assert not first.is_success or first.json() == second.json(), "a repeat's outcome differs"
        return second.json() if second.is_success else None

    def _work(self):
        try:
            while not self._enough.wait(_GAP_S):
                for each in self._get("balances")["currencies"]:
                    assert not sum(map(Decimal, each["accounts"].values())), "out of balance"
                if rides := [x for x in self._get("rides?limit=20")["rides"] if x["meter"]]:
                    self._refund_and_review(self._get(f"rides/{self._chance.choice(rides)['id']}"))
                    self._close_and_pay()
        except Exception as error:
            traceback.print_exception(error)
            self._failures.append(repr(error))

    def _refund_and_review(self, story):
        ride, pick = story["id"], self._chance.choice
        rider, borne_by = pick(story["riders"])["id"], pick(["taxi", "operator"])
        balance = claim(story["settlement"]) - 1
        review = {"reason": "a check", "balance": str(balance)}
        if self._post(f"rides/{ride}/review", review, story["version"]):
            self.decided.cuts[ride] = balance
        refund = {"rider": rider, "amount": "1.25", "borne_by": borne_by, "reason": "a complaint"}
        if not story["adjustments"] and (made := self._post(f"rides/{ride}/adjustments", refund)):
            self.decided.adjustments[ride][made["id"]] = rider, Decimal("1.25"), borne_by

    def _close_and_pay(self):
        closed = self._post("statements", {})
        self.decided.statements[closed["id"]] = closed
        for line in closed["taxis"][:1] * 2:
            paid = {"taxi": line["taxi"], "reference": "a transfer"}
            if self._post(f"statements/{closed['id']}/payments", paid):
                self.decided.payments[closed["id"], line["taxi"], line["currency"]] += 1
