"""The outcome of each call that came with an idempotency key, so that a repeat gets it again.

They are stored in the transaction that holds the call's effect, so no crash can part the two.
"""

from taxishare.events.replies import Verdict
from taxishare.rank.record_store import Record, RecordStore

KEPT_S = 3600
_SWEEP_S = 60


class Outcome(Record):
    """Its id is the hash of the caller and their key."""

    sent: str
    """The hash of the method, the path and the body."""
    at: float
    verdict: Verdict


class Outcomes(RecordStore[Outcome]):
    """Oldest first, once `sort` has followed the loading."""

    def __init__(self) -> None:
        super().__init__(Outcome)

    def sort(self) -> None:
        for key in sorted(self, key=lambda key: self[key].at):
            self[key] = self.pop(key)

    @property
    def next_at(self) -> float | None:
        return next((oldest.at + KEPT_S + _SWEEP_S for oldest in self.values()), None)

    def of_repeat(self, call: str, sent: str, sent_at: float) -> Verdict | None:
        first = self.get(call)
        if first is None or sent_at > first.at + KEPT_S:
            return None
        if first.sent == sent:
            return first.verdict
        reason = "Idempotency-Key: this key was used for another call; give each its own"
        return Verdict(command="", cause="invalid", reason=reason, details={"reused_key": True})

    def keep(self, call: str, sent: str, verdict: Verdict, now: float) -> None:
        """A caller who is told to try later must be able to, under the same key."""
        if not verdict.retry_after_s:
            self.pop(call, None)
            self.put(Outcome(id=call, sent=sent, at=now, verdict=verdict))

    def forget(self, read_to: float) -> None:
        """`read_to` lags the clock during a backlog, in which a repeat may still be waiting."""
        while self and (oldest := next(iter(self.values()))).at + KEPT_S < read_to:
            self.drop(oldest.id)
