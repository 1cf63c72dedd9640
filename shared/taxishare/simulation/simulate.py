"""The live matcher and pricing, driven in virtual time."""

import random
from collections.abc import Callable, Sequence
from itertools import groupby

from taxishare.domain.errors import Refusal, RefusedError
from taxishare.domain.ride import Ride
from taxishare.domain.rider import Rider
from taxishare.rank.commands import Accept, Command, Confirm, Decline, Join, Veto
from taxishare.rank.facts import RequestNoted, RideQuoted, RideTakenBack
from taxishare.rank.fare_models import FareModels
from taxishare.rank.line import place_of
from taxishare.rank.matcher.machine import Matcher
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.moves import MarkNoShow
from taxishare.rank.pricing.machine import Output, Pricing
from taxishare.rank.records import ENDINGS, RideRecord
from taxishare.simulation.outcome import Outcome
from taxishare.simulation.remembered_prices import remembering
from taxishare.wiring import Rules


def simulate(
    riders: Sequence[Rider],
    rules: Rules,
    *,
    decline_rate: float = 0,
    no_show_rate: float = 0,
    seed: int = 0,
    progress: Callable[[int], None] | None = None,
) -> Outcome:
    """`progress` is told how many more riders have arrived."""
    run = Simulation(remembering(rules, riders, once=True), decline_rate, no_show_rate, seed)
    return run.through(riders, progress)


class Simulation:
    """Riders answer an offer at once. Each may decline one that is shared, or not turn up."""

    def __init__(
        self, rules: Rules, decline_rate: float = 0, no_show_rate: float = 0, seed: int = 0
    ) -> None:
        settings = rules.settings
        models = FareModels(rules.model)
        self.matcher = Matcher(MatcherState(settings), rules.router, models, rules.new_policy())
        self.pricing = Pricing(settings, models, rules.tariff)
        self._currency = settings.currency
        self._decline_rate, self._no_show_rate = decline_rate, no_show_rate
        self._random = random.Random(seed)
        self._absent: set[str] = set()
        self._rides: dict[str, Ride] = {}
        self._by_sequence: dict[int, str] = {}
        self._placed_by: dict[str, str] = {}
        self._refused: list[Refusal] = []
        self._cancelled: list[Refusal] = []

    def through(
        self, riders: Sequence[Rider], progress: Callable[[int], None] | None = None
    ) -> Outcome:
        in_order = sorted(riders, key=lambda rider: rider.requested_at)
        for now, together in groupby(in_order, key=lambda rider: rider.requested_at):
            arrived = list(together)
            self.arrive(arrived, now)
            if progress:
                progress(len(arrived))
        return self.finish()

    def arrive(self, riders: Sequence[Rider], now: float) -> None:
        # A window holds its first instant and not its last, so what falls due now comes first.
        while (wake_at := self.matcher.wake_at) is not None and wake_at <= now:
            self._step(wake_at)
        for rider in riders:
            if self._random.random() < self._no_show_rate:
                self._absent.add(rider.id)
            try:
                self.matcher.handle(Join(rider), now)
            except RefusedError as error:
                self._refused.append(Refusal(rider.id, str(error)))
        self._step(now)

    def finish(self) -> Outcome:
        while self.matcher.state.waiting and (wake_at := self.matcher.wake_at) is not None:
            self._step(wake_at)
        rides = list(self._rides.values())
        return Outcome(
            self._currency, rides, self._refused, self._cancelled, placed_by=self._placed_by
        )

    def _step(self, now: float) -> None:
        while answers := [
            answer
            for fact in self.matcher.advance(now)
            for priced in self.pricing.handle(fact)
            for answer in self._hear(priced)
        ]:
            for answer in answers:
                self.matcher.handle(answer, now)

    def _hear(self, fact: Output) -> Sequence[Command]:
        match fact:
            case Veto():
                return [fact]
            case RideQuoted():
                self._rides[fact.ride.id] = fact.ride
                self._placed_by[fact.ride.id] = self._by_sequence[place_of(fact.booking)[1]]
                assert fact.booking.terms is not None
                published = Confirm(serials=(), published={fact.ride.id: fact.booking.terms})
                return [published, *self._answer(fact.booking)]
            case RideTakenBack():
                self._rides.pop(fact.booking.id, None)  # a vetoed ride was never quoted
            case RequestNoted() if fact.entry.ending:
                self._cancelled.append(Refusal(fact.entry.id, ENDINGS[fact.entry.ending]))
            case RequestNoted(joined=True):
                self._by_sequence[fact.entry.sequence] = fact.entry.id
        return []

    def _answer(self, booking: RideRecord) -> Sequence[Command]:
        ride, riders = booking.id, booking.riders
        for rider in riders if len(riders) > 1 else ():
            if self._random.random() < self._decline_rate:
                return [Decline(id=rider, ride=ride)]
        for rider in riders:
            if rider in self._absent:
                return [MarkNoShow(ride=ride, rider=rider)]
        return [Accept(id=rider, ride=ride) for rider in riders] if booking.accept_by else []
