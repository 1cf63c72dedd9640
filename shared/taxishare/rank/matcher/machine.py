"""The matcher: a state machine that is handed commands and the time, and gives back facts."""

import hashlib
from typing import assert_never

from taxishare.domain.errors import RefusedError
from taxishare.matching.policy import Policy
from taxishare.rank import commands, moves
from taxishare.rank.access import NOBODY, Sender
from taxishare.rank.facts import Fact, Paused
from taxishare.rank.fare_models import FareModels
from taxishare.rank.line import line_key
from taxishare.rank.matcher import cards, digits, joining, problems, tickets
from taxishare.rank.matcher.dispatch import Dispatcher
from taxishare.rank.matcher.expiry import Expiry
from taxishare.rank.matcher.moving import make_move
from taxishare.rank.matcher.offer_clock import OfferClock
from taxishare.rank.matcher.offers import Offers
from taxishare.rank.matcher.resending import Resender
from taxishare.rank.matcher.state import MatcherState, arrival
from taxishare.rank.progress import MoveMade, News
from taxishare.routing.router import Router

_NOT_PUBLIC = {"ride", "driver", "version", "by", "ticket_id", "card", "destination", "at", "text"}


class Matcher:
    """Give it every command that has arrived, then `advance` it to the same moment."""

    def __init__(
        self, state: MatcherState, router: Router, models: FareModels, policy: Policy
    ) -> None:
        state.index()
        self.state = state
        self._router, self._policy = router, policy
        self._dispatcher = Dispatcher(state, models, policy)
        self._offers = Offers(state, self._dispatcher)
        self._expiry = Expiry(state)
        self.offer_clock = OfferClock(state)
        self.resender = Resender(state)
        """Where facts can be lost on their way, they are sent through it."""
        self.news: list[News] = []
        """The public events that go with the facts of the last `advance`."""
        for entry in sorted(state.requests.values(), key=arrival):
            policy.observe(entry.rider)
        if state.serving:
            self._follow_the_settings()
            digits.ask(state, state.rides)

    @property
    def wake_at(self) -> float | None:
        """When to `advance` even if no command comes."""
        parts = self._dispatcher, self._expiry, self.resender, self.offer_clock
        return min((at for part in parts if (at := part.next_at) is not None), default=None)

    def handle(self, command: commands.Command, now: float, sender: Sender = NOBODY) -> str | None:
        """Returns the ride that was moved. A `RefusedError` means that nothing changed."""
        state = self.state
        if isinstance(command, commands.CallNext):
            command = self._call_of_next(command)
        state.sender, facts_before = sender, len(state.facts)
        ride = command.ride if isinstance(command, moves.Move) else None
        about = state.ride_of.get(command.id) if isinstance(command, commands.OfRequest) else ride
        try:
            self._carry_out(command, now)
        finally:
            state.sender = NOBODY
        changed = len(state.facts) > facts_before
        if changed and sender.by and isinstance(command, moves.Move | commands.NamedCommand):
            given = command.model_dump(mode="json", exclude=_NOT_PUBLIC, exclude_defaults=True)
            state.news.append(MoveMade(move=command.name, by=sender.by, ride=about, given=given))
        return ride

    def advance(self, now: float) -> list[Fact]:
        """Acts on the time, and returns all that has happened since the last call, in order."""
        state = self.state
        self._offers.drop_unanswered(self.offer_clock.run_out(now), now)
        self._expiry.end_stale(now)
        self._dispatcher.dispatch(now)
        self._expiry.watch(state.facts)
        self._expiry.sweep(now)
        facts, state.facts = state.facts, []
        self.news, state.news = state.news, []
        return facts

    def _carry_out(self, command: commands.Plain, now: float) -> None:  # noqa: C901
        state, offers = self.state, self._offers
        match command:
            case commands.Join():
                if joining.join(state, command, self._router, now):
                    self._policy.observe(command.rider)
                    self._dispatcher.expect_look(command.rider.requested_at)
            case commands.Reject():
                joining.reject(state, command, now)
            case commands.Confirm():
                offers.publish(command.published, now)
                digits.hear(state, command.published)
                for ride in self.resender.confirm(command.serials, now):
                    offers.give_up(ride, "unpublished", now)
            case moves.Move():
                self._move(command, now)
            case commands.Pause():
                self._pause(command)
            case commands.IssueTicket():
                tickets.issue(state, command, now)
            case commands.OpenTicket():
                tickets.note_opened(state, command)
            case commands.Heartbeat():
                self.offer_clock.hear(command, now)
            case commands.Veto():
                offers.give_up(command.ride, "vetoed", now)
            case commands.SuspendFirmFares():
                state.change_terminal(meter_only_until=command.until)
            case commands.Accept():
                offers.accept(command, now)
            case commands.Decline():
                offers.decline(command, now)
            case commands.Cancel():
                offers.cancel(command, now)
            case commands.Clear():
                offers.clear(command, now)
            case commands.GoAlone():
                offers.go_alone(command, now)
            case commands.GoNow():
                offers.go_now(command, now)
            case commands.Change():
                offers.change(command, now)
            case commands.Tip():
                offers.tip(command, now)
            case commands.BeginCardSetup():
                cards.begin_setup(state, command)
            case commands.AddCard():
                cards.add(state, command, now)
            case commands.ReportProblem():
                problems.report(state, command, now)
            case _:
                assert_never(command)

    def _move(self, move: moves.Move, now: float) -> None:
        """Applies it, cancels a rider whom it has left out, and regroups a ride that it ended."""
        state, before = self.state, self.state.rides.get(move.ride)
        make_move(state, move, now)
        if isinstance(move, moves.Call | moves.Board):
            state.change_terminal(staffed_at=now)
        if isinstance(move, moves.MarkNoShow):
            state.ride_of.pop(move.rider, None)
            state.queue(move.rider)
            state.end(move.rider, "no_show", now)
        if before and before.id not in state.rides:
            rest = [rider for rider in before.drop_order if rider in state.waiting]
            left = before if before.in_line else before.changed(bay=None)
            self._dispatcher.keep_together(left, rest, now)

    def _call_of_next(self, command: commands.CallNext) -> moves.Call:
        state = self.state
        ready = [ride for ride in state.line.values() if ride.state == "ready"]
        if not ready:
            raise RefusedError("no ride in the line is ready to be called", "conflict")
        first = min(ready, key=lambda ride: line_key(ride, state.settings))
        return moves.Call(ride=first.id, bay=command.bay, only_if_free=command.only_if_free)

    def _follow_the_settings(self) -> None:
        """Under other settings, those who wait may suit one another, or have no hope of it."""
        state = self.state
        settings = hashlib.sha256(state.settings.model_dump_json().encode()).hexdigest()[:16]
        if settings != state.terminal.settings_hash:
            remember_s = state.settings.queue.remember_s
            state.change_terminal(settings_hash=settings, remember_s=remember_s, look_at=None)
            state.fresh.update(state.waiting)

    def _pause(self, command: commands.Pause) -> None:
        state = self.state
        if command.paused != state.terminal.paused:
            state.change_terminal(paused=command.paused)
            state.fresh.update(state.waiting)
            state.facts.append(Paused(paused=command.paused))
