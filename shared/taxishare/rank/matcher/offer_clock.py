"""An offer's time, which runs only while its riders can answer.

They need the notifier to see the offer, and ingest to answer it. So while an offer is open, both
send heartbeats the same way as answers go. An offer runs out only once heartbeats from after its
deadline have arrived, and a silence is added to its time.
"""

from taxishare.rank.commands import Heartbeat
from taxishare.rank.matcher.moving import make_move
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.moves import ExtendOffer

_SERVICES = ("ingest", "notifier")
_SILENCE_S = 3


class OfferClock:
    def __init__(self, state: MatcherState) -> None:
        self._state = state

    @property
    def next_at(self) -> float | None:
        due = min(self._state.answers_due.values(), default=None)
        return due if due is not None and self._has_reached(due) else None

    @property
    def wants_heartbeats_of(self) -> tuple[str, ...]:
        """A service counts only once it has been heard, as an earlier release sends none."""
        state = self._state
        if state.answers_due:
            return _SERVICES
        timed = state.settings.queue.accept_within_s > 0
        return tuple(x for x in _SERVICES if timed and x not in state.terminal.heard_at)

    def hear(self, beat: Heartbeat, now: float) -> None:
        state, was = self._state, self._heard_to
        # Going back, as the beats of two workers can, would give the same silence back twice.
        latest = max(beat.at, state.terminal.heard_at.get(beat.service, 0))
        heard_at = state.terminal.heard_at | {beat.service: min(latest, now)}
        state.change_terminal(heard_at=heard_at)
        for ride in [*state.answers_due] if was is not None else ():
            silent_s = min(heard_at.values()) - max(was or 0, state.rides[ride].offered_at or 0)
            if silent_s > _SILENCE_S:
                make_move(state, ExtendOffer(ride=ride, seconds=silent_s), now)

    def run_out(self, now: float) -> list[str]:
        """The rides whose time is up."""
        due = self._state.answers_due
        return sorted(ride for ride, at in due.items() if at <= now and self._has_reached(at))

    @property
    def _heard_to(self) -> float | None:
        return min(self._state.terminal.heard_at.values(), default=None)

    def _has_reached(self, at: float) -> bool:
        heard_to = self._heard_to
        return heard_to is None or heard_to >= at or not self._state.serving
