"""Two workers of accounts on one list of entries, and an operator who uses whichever answers.

A worker may be behind, die as it writes, or lose its file. A decision may land late, and its
answer may be lost.
"""

import json
import random
from contextlib import suppress
from decimal import Decimal

from taxishare.books import decisions
from taxishare.books.entries import Adjusted, Closed, Paid, Reviewed, for_the_books
from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.message import Message
from taxishare.runtime.http.writes import Call
from taxishare_accounts import balances, ledger, statements
from tests.support.books_audit import Decided, breaches
from tests.support.office import Office


class Accounts:
    def __init__(self, stages, seed, log):
        self._random, self._log = random.Random(f"office/{seed}"), log
        self._settlements = stages.events[topics.SETTLEMENTS]
        self._books, self._workers, self._copied = [], [Office(), Office()], [0, 0]
        self._late, self._unanswered, self._calls = [], [], set()
        self._decided, self._checked = Decided(), 0
        self.made = set()
        """The kinds of decision that took effect."""

    def step(self):
        if not self._settlements:
            return
        which, luck = self._random.randrange(2), self._random.random()
        if luck < 0.03:
            self._log(f"accounts {which} loses its file")
            self._workers[which], self._copied[which] = Office(), 0
        self._copy(which, dies=luck > 0.9)
        if self._late and self._random.random() < 0.5:
            self._books.append(self._late.pop())
        if self._unanswered and self._random.random() < 0.5:
            self._call(which, *self._unanswered.pop())
        elif self._random.random() < 0.6 and (make := self._wish(self._read(which))):
            self._call(which, Call(f"{self._random.random()}", "", ""), make)
        self._check(which)

    def finish(self):
        self._copy(0, dies=False)
        self._check(0)
        assert self._read(0).answers() == self._read(1).answers() == Office(self._books).answers()

    def _read(self, which):
        worker = self._workers[which]
        worker.append(*self._books[len(worker.books) :])
        return worker

    def _copy(self, which, dies):
        """Sometimes without a look at the other's latest copies, as when both write at once."""
        worker = self._workers[which] if dies else self._read(which)
        values = map(json.dumps, self._settlements[self._copied[which] :])
        messages = [Message(topics.SETTLEMENTS, 0, 0, 0, None, x.encode()) for x in values]
        due = ledger.copies_due(worker.db, messages, {})
        written = due[: self._random.randint(0, len(due))] if dies else due
        self._books += [for_the_books(entry, "accounts").value for entry in written]
        if not dies:
            self._copied[which] = len(self._settlements)

    def _wish(self, worker):
        pick, rides = self._random.choice, worker.find()
        if not rides:
            return None
        ride = pick(worker.find(only="held") or rides)
        riders, some = worker.story(ride).riders, Decimal(self._random.randint(1, 9))
        options = [
            worker.on(
                ride, decisions.adjust, pick(riders).id, some, pick(["taxi", "operator"]), "x"
            ),
            worker.on(ride, decisions.review, "seen", pick([None, some]), False),
            lambda db, stamp: statements.closing(db, stamp, None, None),
        ]
        for name, closed in self._decided.statements.items():
            if closed["taxis"]:
                given = name, (line := pick(closed["taxis"]))["taxi"], line["currency"], "ref"
                options += [lambda db, stamp, x=given: statements.paying(db, stamp, None, *x)]
        return pick(options)

    def _call(self, which, call, make):
        with suppress(RefusedError):
            entry = self._read(which).decided(make, call)
            self._log(
                f"accounts {which}: {type(entry).__name__} {entry.model_dump(exclude={'id', 'at'})}"
            )
            self._calls.add(call.id)
            is_late = self._random.random() < 0.3
            (self._late if is_late else self._books).append(for_the_books(entry, "accounts").value)
            if is_late or self._random.random() < 0.3:
                self._unanswered.append((call, make))

    def _check(self, which):
        if len(self._books) == self._checked:
            return
        self._checked, worker = len(self._books), self._read(which)
        assert not worker.db.execute("SELECT cause FROM unreadable").fetchall()
        self._note_outcomes(worker)
        entered = (x for x in self._settlements if ledger.offset_of(worker.db, x["id"]) is not None)
        latest = {event["data"]["id"]: event["data"] for event in entered}
        if len(self._settlements) in self._copied:
            assert latest == {x["data"]["id"]: x["data"] for x in self._settlements}, "a lost copy"
        found = breaches(
            latest,
            self._decided,
            {ride: _json(worker.story(ride)) for ride in latest},
            [_json(worker.statement(x.id)) for x in statements.listed(worker.db, None, None, 999)],
            [_json(each) for each in balances.balances(worker.db, None)],
        )
        assert not (first := next(found, None)), first

    def _note_outcomes(self, worker):
        """What each call would be told if it asked again, in the order of their effects."""
        decided = Decided(statements=self._decided.statements)
        outcomes = filter(None, (ledger.decision_of_call(worker.db, call) for call in self._calls))
        for made in sorted(outcomes, key=lambda made: made.number):
            self.made.add(type(made))
            match made:
                case Adjusted():
                    decided.adjustments[made.ride][made.id] = made.rider, made.amount, made.borne_by
                case Reviewed():
                    decided.cuts[made.ride] = None if made.balance == made.claimed else made.balance
                case Closed() if made.statement not in decided.statements:
                    decided.statements[made.statement] = _json(worker.statement(made.statement))
                case Paid():
                    (line,) = (
                        x
                        for x in statements.lines_of(worker.db, made.statement, made.plate)
                        if x.currency == made.currency
                    )
                    decided.payments[made.statement, line.taxi, made.currency] += 1
        self._decided = decided


def _json(answer):
    return answer.model_dump(mode="json")
