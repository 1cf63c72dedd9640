"""The outcome of each call that came with an idempotency key, so that a repeat gets it again.

They are stored in the transaction that holds the call's effect, so no crash can part the two.
"""

from collections import OrderedDict

from taxishare.events.replies import KEY_LIFE_S, KEY_REUSED, Verdict
from taxishare.rank.record_store import Record, RecordStore

_SWEEP_S = 60
# Anyone can take a ticket, so what phones send must neither fill the state nor push out the rest.
_MOST_OF_PHONES = 50_000


class Outcome(Record):
    """Its id is the hash of the caller and their key."""

    sent: str
    """The hash of the method, the path and the body."""
    at: float
    verdict: Verdict
    of_phone: bool = False


class Outcomes(RecordStore[Outcome]):
    """Oldest first, once `sort` has followed the loading."""

    def __init__(self) -> None:
        super().__init__(Outcome)
        self._of_phones: OrderedDict[str, None] = OrderedDict()

    def sort(self) -> None:
        for key in sorted(self, key=lambda key: self[key].at):
            self[key] = self.pop(key)
        self._of_phones = OrderedDict.fromkeys(key for key in self if self[key].of_phone)

    def drop(self, record_id: str) -> None:
        super().drop(record_id)
        self._of_phones.pop(record_id, None)

    def next_at(self, now: float) -> float | None:
        return next((max(oldest.at + KEY_LIFE_S, now) + _SWEEP_S for oldest in self.values()), None)

    def of_repeat(self, call: str, sent: str, sent_at: float) -> Verdict | None:
        first = self.get(call)
        if first is None or sent_at > first.at + KEY_LIFE_S:
            return None
        if first.sent == sent:
            return first.verdict
        return Verdict(command="", cause="invalid", reason=KEY_REUSED, details={"reused_key": True})

    def keep(self, outcome: Outcome) -> None:
        """A caller who is told to try later must be able to, under the same key."""
        if outcome.verdict.retry_after_s:
            return
        self.drop(outcome.id)
        self.put(outcome)
        if outcome.of_phone:
            self._of_phones[outcome.id] = None
            if len(self._of_phones) > _MOST_OF_PHONES:
                self.drop(next(iter(self._of_phones)))

    def forget(self, read_to: float) -> None:
        """`read_to` lags the clock during a backlog, in which a repeat may still be waiting."""
        while self and (oldest := next(iter(self.values()))).at + KEY_LIFE_S < read_to:
            self.drop(oldest.id)
