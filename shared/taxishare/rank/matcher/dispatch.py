"""Turns those who wait into rides, when the policy, their patience or the schedule says so."""

import heapq
import math
from collections.abc import Container, Iterable, Sequence

import numpy as np

from taxishare.fares.model import Order
from taxishare.matching.policy import HoldsRides, Policy, Turn
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.batch import solve
from taxishare.rank.fare_models import FareModels
from taxishare.rank.matcher.state import MatcherState, arrival
from taxishare.rank.records import RideRecord

_MOST_TRIED = 200
# Pricing so many riders costs little more than pricing one.
_FEW = 40
# So long before sharing closes, those who wait have their last chance of a partner.
_LAST_CALL_S = 5


class Dispatcher:
    def __init__(self, state: MatcherState, models: FareModels, policy: Policy) -> None:
        self._state, self._models, self._policy = state, models, policy
        self._last_call_at = math.inf
        self._held = policy.held if isinstance(policy, HoldsRides) else None

    @property
    def next_at(self) -> float | None:
        terminal, waiting = self._state.terminal, self._state.waiting
        if terminal.paused or not waiting or not self._state.serving:
            return None
        patience_ends = min(entry.rider.leaves_at for entry in waiting.values())
        leave_at = min(patience_ends, self._last_call_at)
        return leave_at if terminal.look_at is None else min(leave_at, terminal.look_at)

    def expect_look(self, after: float) -> None:
        look_at, planned = self._policy.next_look(after), self._state.terminal.look_at
        if look_at is not None and (planned is None or look_at < planned):
            self._state.change_terminal(look_at=look_at)

    def dispatch(self, now: float) -> None:
        state = self._state
        if state.terminal.paused or not state.serving:
            return
        closes_at = state.settings.next_turn(now, to_open=False)
        self._last_call_at = math.inf if closes_at is None else closes_at - _LAST_CALL_S
        priced = self._send_off_those_who_cannot_share(now)
        look_at = state.terminal.look_at
        scheduled = look_at is not None and look_at <= now
        due = {entry.id for entry in state.waiting.values() if entry.rider.leaves_at <= now}
        has_turn = bool(state.waiting and (scheduled or due or state.fresh))
        if self._last_call_at <= now:
            due = set(state.waiting)
        elif has_turn:
            self._take_turn(priced or self._pool(state.waiting, now), due, scheduled)
        if overdue := due & state.waiting.keys():
            self._send_off(overdue, now)
        if has_turn:
            self._note_who_is_held(now)
        state.fresh.clear()
        if look_at is not None and (scheduled or not state.waiting):
            state.change_terminal(look_at=None)
        if state.waiting:
            self.expect_look(now)

    def keep_together(
        self,
        withdrawn: RideRecord,
        rest: Sequence[str],
        now: float,
        spoken_for: Container[str] = (),
        rejoining: str | None = None,
    ) -> None:
        """Makes a ride of those whom a partner has left, with one who waits in the free seat."""
        state = self._state
        rest = [request for request in rest if state.stale_at(state.waiting[request]) > now]
        if not rest or not state.serving:
            return
        others = (
            entry
            for entry in state.waiting.values()
            if entry.id not in rest and entry.id not in spoken_for and state.stale_at(entry) > now
            if not state.terminal.paused or entry.id == rejoining
        )
        tried = heapq.nsmallest(_MOST_TRIED, others, key=arrival)
        pool = self._pool([*rest, *(entry.id for entry in tried)], now)
        own = [i for i, rider in enumerate(pool.riders) if rider.id in rest]
        orders = _best_with(own, pool)
        if not orders and len(own) > 2:
            orders = [tuple(own[i] for i in order) for order in solve(pool.among(own))]
        if withdrawn.bay is not None:  # their turn has come, so nobody goes back to waiting
            placed = {i for order in orders for i in order}
            orders += [(i,) for i in own if i not in placed]
        for number, order in enumerate(orders):
            after = withdrawn.changed(bay=None) if number else withdrawn
            state.propose([pool.riders[i].id for i in order], now, after)

    def let_go(self, requests: Sequence[str], now: float) -> bool:
        """Makes the ride that was held for one more rider, if it can still be made."""
        state = self._state
        if state.terminal.paused or not all(request in state.waiting for request in requests):
            return False
        if order := self._drop_order(requests, now):
            state.propose(order, now)
        return bool(order)

    def _note_who_is_held(self, now: float) -> None:
        """Only a ticket's holder has a screen that tells of it, so no other ride is priced."""
        waiting, fresh = self._state.waiting, self._state.fresh
        if self._held is None or not any(entry.ticket for entry in waiting.values()):
            return
        partners: dict[str, tuple[str, ...]] = {}
        for ride in map(sorted, self._held()):
            entries = [waiting[r] for r in ride if r in waiting and r not in partners]
            if len(entries) < len(ride) or not any(entry.ticket for entry in entries):
                continue
            others = {own: tuple(r for r in ride if r != own) for own in ride}
            is_known = all(e.held_with == others[e.id] and e.id not in fresh for e in entries)
            if is_known or self._drop_order(ride, now):
                partners |= others
        for entry in list(waiting.values()):
            if entry.held_with != (held_with := partners.get(entry.id, ())):
                self._state.note(entry, held_with=held_with)

    def _drop_order(self, requests: Sequence[str], now: float) -> list[str]:
        """Empty if they may not share."""
        pool = self._pool(requests, now)
        orders = _best_with(list(range(len(pool))), pool)
        return [pool.riders[i].id for order in orders for i in order]

    def _send_off_those_who_cannot_share(self, now: float) -> Pool | None:
        """Returns the pool of all who still wait, if it has priced just them."""
        waiting, fresh = self._state.waiting, self._state.fresh
        if not fresh:
            return None
        pool = self._pool(waiting if len(waiting) <= _FEW else fresh, now)
        hopeless = [i for i, can in enumerate(pool.can_share.tolist()) if not can]
        alone = [(i,) for i in hopeless if pool.riders[i].id in fresh]
        self._propose(pool, alone)
        return pool if not alone and len(pool) == len(waiting) else None

    def _take_turn(self, pool: Pool, due: set[str], scheduled: bool) -> None:
        fresh = self._state.fresh
        turn = Turn(
            pool,
            fresh=[i for i, rider in enumerate(pool.riders) if rider.id in fresh],
            due=[i for i, rider in enumerate(pool.riders) if rider.id in due],
            scheduled=scheduled,
        )
        self._propose(pool, self._policy.choose(turn))

    def _send_off(self, overdue: set[str], now: float) -> None:
        # Many are overdue together after an outage or a pause, and have not had their chance.
        pool = self._pool(overdue, now)
        shared = solve(pool) if len(pool) > 1 else []
        placed = {i for order in shared for i in order}
        self._propose(pool, [*shared, *((i,) for i in range(len(pool)) if i not in placed)])

    def _pool(self, requests: Iterable[str], now: float) -> Pool:
        entries = sorted(map(self._state.waiting.__getitem__, requests), key=arrival)
        apart = [(entry.id, other) for entry in entries for other in entry.apart]
        riders = [entry.rider for entry in entries]
        model = self._models.at(now, self._state.terminal.meter_only_until)
        return Pool(riders, now, self._state.settings, model, apart)

    def _propose(self, pool: Pool, orders: Iterable[Order]) -> None:
        for order in orders:
            self._state.propose([pool.riders[i].id for i in order], pool.now)


def _best_with(own: list[int], pool: Pool) -> list[Order]:
    """The ride that saves most, of all of `own` and at most one more. Empty if none is allowed."""
    with_one_more = [[*own, other] for other in range(len(pool)) if other not in own]
    best: list[Order] = []
    most = -math.inf
    for groups in [own], with_one_more:
        if groups and 2 <= len(groups[0]) <= pool.settings.sharing.max_riders:
            savings, orders = pool.best(np.array(groups))
            if (savings > most).any():
                row = np.nanargmax(savings)
                best, most = [tuple(orders[row].tolist())], savings[row]
    return best
