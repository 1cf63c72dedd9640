"""Numbers the facts, hears which have come through, and sends again what was lost.

Facts and confirmations both keep their order. So a fact is lost only if a later one is confirmed
without it, and an outage, however long, is never taken for a loss.
"""

from collections.abc import Sequence

from taxishare.rank import facts
from taxishare.rank.matcher.sent import DelayedRetry, SentFacts, Unconfirmed, UnconfirmedRecord
from taxishare.rank.matcher.state import MatcherState

_QUICK_ATTEMPTS = 4
# After those, once every ten minutes for a day.
_SLOW_ATTEMPT_S, _MOST_ATTEMPTS = 600, _QUICK_ATTEMPTS + 144
_FACTS_A_RECORD = 100
_FIRST_PROBE_S, _MOST_PROBE_S = 5, 60


class Resender:
    def __init__(self, state: MatcherState) -> None:
        self._state = state
        self._probed_at = 0.0
        for key in sorted(state.sent, key=int):  # oldest first, however they were stored
            state.sent[key] = state.sent.pop(key)

    @property
    def next_at(self) -> float | None:
        times = [self._probe_at, *(each.until for each in self._state.put_off.values())]
        return min((time for time in times if time is not None), default=None)

    @property
    def _probe_at(self) -> float | None:
        """The pause grows with the silence."""
        oldest = next(iter(self._state.sent.values()), None)
        if oldest is None:
            return None
        pause_s = min(max(self._probed_at - oldest.at, _FIRST_PROBE_S), _MOST_PROBE_S)
        return max(oldest.at, self._probed_at) + pause_s

    def send(self, news: Sequence[facts.Fact], now: float) -> list[facts.Fact]:
        state = self._state
        for due in [each for each in state.put_off.values() if each.until <= now]:
            state.put_off.drop(due.id)
            news = [*news, *self._again(due.fact)]
        if (probe_at := self._probe_at) is not None and probe_at <= now:
            news, self._probed_at = [*news, facts.Probe()], now
        if not news:
            return []
        first = state.terminal.facts_sent + 1
        state.change_terminal(facts_sent=first + len(news) - 1)
        numbered = [fact.model_copy(update={"serial": n}) for n, fact in enumerate(news, first)]
        kept = [(fact.serial, each) for fact in numbered if (each := _to_keep(fact))]
        for start in range(0, len(kept), _FACTS_A_RECORD):
            some = dict(kept[start : start + _FACTS_A_RECORD])
            state.sent.put(SentFacts(id=str(kept[start][0]), at=now, facts=some))
        return numbered

    def confirm(self, serials: Sequence[int], now: float) -> list[str]:
        """Tells again of what was lost. Returns the rides that are lost again and again."""
        state, stuck = self._state, []
        told: set[tuple[str, str]] = set()
        for serial, lost in self._take_lost(set(serials)).items():
            if isinstance(lost, UnconfirmedRecord):
                if (lost.table, lost.id) in told:
                    continue
                told.add((lost.table, lost.id))
            if lost.attempt + 1 < _QUICK_ATTEMPTS:
                state.facts += self._again(lost)
            elif lost.attempt + 1 < _MOST_ATTEMPTS:
                state.put_off.put(
                    DelayedRetry(id=str(serial), until=now + _SLOW_ATTEMPT_S, fact=lost)
                )
                stuck += (
                    [lost.id]
                    if isinstance(lost, UnconfirmedRecord) and lost.table == "rides"
                    else []
                )
        return stuck

    def _again(self, lost: Unconfirmed) -> list[facts.Fact]:
        fact = self._as_it_stands(lost)
        return [fact.model_copy(update={"attempt": lost.attempt + 1})] if fact else []

    def _take_lost(self, serials: set[int]) -> dict[int, Unconfirmed]:
        sent, latest = self._state.sent, max(serials, default=0)
        lost: dict[int, Unconfirmed] = {}
        while sent and min((record := next(iter(sent.values()))).facts) <= latest:
            lost |= {n: x for n, x in record.facts.items() if n <= latest and n not in serials}
            if later := {n: each for n, each in record.facts.items() if n > latest}:
                sent.put(record, facts=later)
            else:
                sent.drop(record.id)
        return lost

    def _as_it_stands(self, lost: Unconfirmed) -> facts.Fact | None:
        """None if the record has gone since, which a later fact tells."""
        state = self._state
        match lost:
            case facts.RideTakenBack():
                return lost
            case facts.Forgotten():
                still_gone = tuple(x for x in lost.ids if x not in state.tables[lost.table])
                return lost.model_copy(update={"ids": still_gone})
            case UnconfirmedRecord(table="desk"):
                return facts.Paused(paused=state.terminal.paused)
            case UnconfirmedRecord(table="requests") if entry := state.requests.get(lost.id):
                return facts.RequestNoted(entry=entry)
            case UnconfirmedRecord(table="rejections") if rejection := state.rejections.get(
                lost.id
            ):
                return facts.RequestRejected(rejection=rejection)
            case UnconfirmedRecord(table="tickets") if ticket := state.tickets.get(lost.id):
                return facts.TicketNoted(ticket=ticket)
            case UnconfirmedRecord(table="rides") if booking := state.rides.get(lost.id):
                entries = tuple(state.requests[rider] for rider in booking.drop_order)
                return facts.RideProposed(booking=booking, entries=entries)
        return None


def _to_keep(fact: facts.Fact) -> Unconfirmed | None:
    match fact:
        case facts.RideTakenBack() | facts.Forgotten():
            return fact
        case facts.Paused():
            return UnconfirmedRecord(table="desk", id="desk", attempt=fact.attempt)
        case facts.RequestNoted():
            return UnconfirmedRecord(table="requests", id=fact.entry.id, attempt=fact.attempt)
        case facts.RequestRejected():
            return UnconfirmedRecord(table="rejections", id=fact.rejection.id, attempt=fact.attempt)
        case facts.TicketNoted():
            return UnconfirmedRecord(table="tickets", id=fact.ticket.id, attempt=fact.attempt)
        case facts.RideProposed() | facts.RideProgressed():
            return UnconfirmedRecord(table="rides", id=fact.booking.id, attempt=fact.attempt)
    return None
