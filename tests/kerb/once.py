"""No call takes effect twice, or on a version of a ride that its maker had not seen."""

from collections import Counter

from taxishare.rank.moves import MOVES


class Once:
    def __init__(self, network):
        self._network = network
        self._outcomes, self._made = {}, set()
        self._changes = Counter()
        """By ride, counted here from the log of moves, not taken from the ride's `version`."""
        self.repeats = 0

    def hear_verdict(self, verdict):
        """Gives the call, if it has been accepted just now."""
        call = self._network.sendings[verdict["command"]]
        outcome = verdict | {"command": None}
        if call.id in self._outcomes:
            self.repeats += 1
            assert outcome == self._outcomes[call.id], (
                f"{call.id} got another outcome when repeated"
            )
            return None
        if not verdict["retry_after_s"]:
            self._outcomes[call.id] = outcome
        return None if verdict["cause"] else call

    def hear_move(self, made):
        call, ride = self._network.calls[made["by"]], made["ride"]
        assert call.id not in self._made, f"{call.id} took effect twice"
        self._made.add(call.id)
        if made["move"] in MOVES and MOVES[made["move"]].for_staff:
            self._changes[ride] += 1
            seen = getattr(call.command, "version", None)
            assert seen in (None, self._changes[ride]), f"{call.id} was made on a stale screen"
