"""A matcher and its pricing, driven by hand, and restartable from what they stored."""

from taxishare.domain.event import Event
from taxishare.rank.access import NOBODY
from taxishare.rank.commands import Cancel, Confirm, IssueTicket, Join
from taxishare.rank.facts import RideCharged, RideQuoted, RideTakenBack
from taxishare.rank.fare_models import FareModels
from taxishare.rank.matcher.machine import Matcher
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.pricing.machine import Pricing
from taxishare.runtime import records
from taxishare.simulation.city import STARTS_AT
from taxishare.wiring import Rules
from tests.support.riders import CITY, rider


class Rank:
    def __init__(self, settings=CITY, pricing_settings=None, **tables):
        self.settings = settings.replace(**tables)
        self._pricing_settings = pricing_settings or self.settings
        self.now = STARTS_AT
        self.facts, self.news = [], []
        self.rides = {}
        self.settlements = []
        self.stored = {"matcher": {}, "pricing": {}}
        self.last_write = {}
        self.restart()

    def restart(self):
        rules, terminal = Rules(self.settings), self.settings.terminal.id
        self.state = MatcherState(self.settings)
        records.load(self.stored["matcher"], {terminal: self.state.tables})
        self.matcher = Matcher(
            self.state, rules.router, FareModels(rules.model), rules.new_policy()
        )
        rules = Rules(self._pricing_settings)
        self.pricing = Pricing(rules.settings, FareModels(rules.model), rules.tariff)
        records.load(self.stored["pricing"], {terminal: self.pricing.tables})

    def joining(self, name, east_km, north_km, ticket=None, auto_accept=False, **asks):
        asked = rider(name, east_km, north_km, self.now - STARTS_AT, self.settings, **asks)
        return Join(asked, ticket, auto_accept)

    def join(self, *arguments, **options):
        self.do(self.joining(*arguments, **options))

    def ticket(self, ticket_id):
        self.do(IssueTicket(ticket_id=ticket_id))
        return self.state.tickets[ticket_id]

    def do(self, *commands, sender=NOBODY):
        for command in commands:
            self.matcher.handle(command, self.now, sender)
        results = [r for fact in self.matcher.advance(self.now) for r in self.pricing.handle(fact)]
        self.news += self.matcher.news
        self._store()
        for result in results:
            self._hear(result)
        replies = [result for result in results if isinstance(result, Event)]
        if published := {x.ride.id: x.booking.terms for x in results if isinstance(x, RideQuoted)}:
            replies.append(Confirm(serials=(), published=published))
        if replies:
            self.do(*replies)

    def wait(self, seconds):
        until = self.now + seconds
        while (wake_at := self.matcher.wake_at) is not None and wake_at <= until:
            self.now = max(self.now, wake_at)
            self.do()
        self.now = until

    @property
    def taxis(self):
        return sorted([stop.id for stop in ride.riders] for ride in self.rides.values())

    def ride_of(self, name):
        (ride,) = (r for r in self.rides.values() if name in [stop.id for stop in r.riders])
        return ride

    def ending_of(self, name):
        return self.state.requests[name].ending

    def _hear(self, fact):
        self.facts.append(fact)
        if isinstance(fact, RideQuoted):
            riding = {name for taxi in self.taxis for name in taxi}
            assert not riding & set(fact.booking.riders), "a rider is in two standing rides"
            self.rides[fact.ride.id] = fact.ride
        elif isinstance(fact, RideTakenBack):
            self.rides.pop(fact.booking.id, None)
        elif isinstance(fact, RideCharged) and fact.settlement and not fact.repeat:
            self.settlements.append(fact.settlement)

    def _store(self):
        for service, machine in (("pricing", self.pricing), ("matcher", self.state)):
            self.last_write = records.changes(self.settings.terminal.id, machine.tables)
            for key, value in self.last_write.items():
                if value is None:
                    self.stored[service].pop(key, None)
                else:
                    self.stored[service][key] = value


HOLDING = {"matching": {"policy": "lookahead"}, "sharing": {"max_riders": 3}}


def hold_a_pair(rank, **asks):
    """Under `HOLDING`, so many have gone east that "a" and "b" are kept waiting for a third."""
    for number in range(12):
        rank.join(f"earlier-{number}", 10 + number / 10, 0)
        rank.wait(20)
    rank.do(*(Cancel(id=request) for request in rank.state.waiting))
    rank.ticket("own")
    rank.join("a", 10, 0, ticket="own", **asks)
    rank.join("b", 10.3, 0)
    return rank
