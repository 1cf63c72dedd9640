"""The accounts' file and its rules, with a list in place of the books' topic."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from taxishare.books import decisions
from taxishare.books.entries import for_the_books
from taxishare.domain.settlement import Payment
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Message
from taxishare.events.rides import RideSettled
from taxishare_accounts import balances, ledger, rides, search, statements, story
from taxishare_accounts.bookkeeper import next_decision
from taxishare_accounts.database import connect

NOON = datetime.fromisoformat("2026-03-02T12:00-05:00")


def settlement(ride="r1", meter="41.80", card=True, kind=RideSettled, riders=None, **changes):
    """Firm fares of 15.00, by card, and of 25.00, in cash. An honest driver's key entered it."""
    riders = riders or (
        Payment(id=f"{ride}-a", fare="15.00", paid_to="operator" if card else "driver"),
        Payment(id=f"{ride}-b", fare="25.00", number="A002", receipt=f"{ride}0f0f0f0f"),
    )
    fares, at = sum(rider.fare for rider in riders), changes.get("settled_at", NOON)
    usual = {
        "id": ride,
        "total_fare": fares,
        "currency": "USD",
        "riders": riders,
        "taxi": "B 7K21",
        "meter": meter,
        "fund": fares - Decimal(meter) - Decimal(changes.get("tolls", 0)),
        "charge": "firm",
        "expected_meter": "38.83",
        "expected_minutes": 40,
        "settled_at": at,
        "boarded_at": at - timedelta(minutes=42),
        "driver": "cab-7",
    }
    return kind(**usual | changes)


class Office:
    def __init__(self, books=(), path=":memory:"):
        self.db, self.books, self._read = connect(path), [], {}
        self.append(*books)

    def rebuilt(self):
        return Office(self.books)

    def append(self, *values):
        """Puts records on the books' topic, and reads them."""
        self.books += values
        if values:
            ledger.enter(self.db, self._messages(topics.BOOKS, values))

    def write(self, *entries):
        self.append(*(for_the_books(entry, "accounts").value for entry in entries))

    def hear(self, topic, *values):
        """Takes records of a public topic."""
        messages = self._messages(topic, values)
        if topic == topics.SETTLEMENTS:
            self.write(*ledger.copies_due(self.db, messages, {}))
        elif messages:
            story.follow(self.db, messages)

    def settle(self, event, terminal="lga", id=None):
        self.hear(topics.SETTLEMENTS, encode(event, terminal=terminal, service="notifier", id=id))

    def decided(self, make, call=None, by="office"):
        """The entry, not yet written."""
        return next_decision(self.db, by, call, make)[0]

    def decide(self, make, call=None):
        self.write(entry := self.decided(make, call))
        return entry

    def on(self, ride, rule, *arguments):
        return lambda db, stamp: rule(rides.open_account(db, None, ride), stamp, *arguments)

    def adjust(self, ride, rider, amount, borne_by="operator"):
        rule = self.on(ride, decisions.adjust, rider, Decimal(amount), borne_by, "a complaint")
        return self.decide(rule)

    def review(self, ride, balance=None, is_seen=False):
        balance = None if balance is None else Decimal(balance)
        return self.decide(self.on(ride, decisions.review, "looked into", balance, is_seen))

    def close(self, until=None, terminals=None):
        closed = self.decide(lambda db, stamp: statements.closing(db, stamp, terminals, until))
        return self.statement(closed.statement)

    def pay(self, statement, taxi, currency=None):
        return self.decide(
            lambda db, stamp: statements.paying(db, stamp, None, statement, taxi, currency, "ref")
        )

    def statement(self, statement, terminals=None):
        return statements.statement_of(self.db, terminals, statement)

    def story(self, ride, terminals=None):
        return rides.story_of(self.db, terminals, ride)

    def find(self, terminals=None, after=None, most=1000, **sought):
        return search.found(self.db, search.Search(terminals, **sought), after, most)

    def balances(self, currency="USD"):
        (own,) = (x for x in balances.balances(self.db, None) if x.currency == currency)
        return own

    def answers(self):
        """All that the books say, without quotes and moves."""
        settled = self.db.execute("SELECT id FROM rides WHERE state = 'settled' ORDER BY id")
        of_story = {"quote", "moves", "problems", "earlier_rides", "riders"}
        return (
            [self.story(ride).model_dump(exclude=of_story) for (ride,) in settled.fetchall()],
            [self.statement(x.id) for x in statements.listed(self.db, None, None, 10**6)],
            balances.balances(self.db, None),
        )

    def _messages(self, topic, values):
        first = self._read.get(topic, 0)
        self._read[topic] = first + len(values)
        now = datetime.now(UTC).timestamp()
        return [Message(topic, 0, first + n, now, None, value) for n, value in enumerate(values)]
