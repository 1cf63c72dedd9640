"""The way from people to the matcher. Calls are held up on it, and lose their answers."""

from dataclasses import dataclass

from taxishare.events import topics
from taxishare.events.replies import KEY_LIFE_S
from taxishare.rank.commands import Heartbeat

DAY_S = 86_400
_BEAT_S = 2


@dataclass
class Call:
    """What somebody did once, however often it is sent."""

    id: str
    command: object
    key: str | None
    """The name of its sender's key. A phone and a service have none."""
    made_at: float
    has_headers: bool


class Network:
    """It stands in for ingest, and sends the heartbeats of ingest and the notifier."""

    def __init__(self, stages, chance, log):
        self._stages, self._chance, self._log = stages, chance, log
        self.calls, self.sendings = {}, {}
        """Each call by its own id, and by that of each event that carried it."""
        self.ingest_up = True
        self.reachable_s, self.outages = 0, 0
        """For how long riders could answer, and how often they could not."""
        self._held, self._asked, self._read, self._beat_at = [], (), 0, 0

    def call(self, command, key, has_headers, delay=0.0, lost_answer=0.0):
        """Gives the id of the event, or None if the call is held up. The last two are chances."""
        call = Call(f"c{len(self.calls)}", command, key, self._stages.now, has_headers)
        self.calls[call.id] = call
        self._log(f"{self._stages.now % DAY_S:9.1f} {call.id} by {key}: {command!r}")
        while has_headers and self._chance(lost_answer):
            self._held.append(call)
        if self.ingest_up and not self._chance(delay):
            return self._send(call)
        self._held.append(call)
        return None

    def deliver(self, share):
        """Sends some of what is held up, which others may have overtaken."""
        held, self._held = self._held, []
        for call in held:
            if self._stages.now > call.made_at + KEY_LIFE_S:
                continue
            if self.ingest_up and self._chance(share):
                self._log(f"{self._stages.now % DAY_S:9.1f} {call.id} comes late, or again")
                self._send(call)
            else:
                self._held.append(call)

    def wait(self, seconds):
        stages, until = self._stages, self._stages.now + seconds
        while stages.now < until:
            stages.settle()
            self._beat()
            stages.settle()
            next_beat = self._beat_at + _BEAT_S if self._asked else until
            self.let_pass(min(until, next_beat, stages.wake_at or until) - stages.now)
        stages.settle()

    def let_pass(self, seconds):
        """No stage works meanwhile."""
        self._beat()
        self._stages.now += seconds
        self.reachable_s += seconds * (self._is_up("ingest") and self._is_up("notifier"))

    def _send(self, call):
        event = str(len(self.sendings))
        self.sendings[event] = call
        headers = {"callid": call.id, "callhash": "the same"} if call.has_headers else {}
        # Under a name of its own, each call can be told apart in the log of moves.
        names = {"keyname": call.key, "keylabel": call.id} if call.key else {}
        reply_by = self._stages.now + 100 * DAY_S
        self._stages.send(call.command, id=event, reply_by=reply_by, **headers, **names)
        return event

    def _beat(self):
        stages, replies = self._stages, self._stages.events[topics.REPLIES]
        for reply in replies[self._read :]:
            self._asked = reply["data"].get("heartbeats_of", self._asked)
        self._read = len(replies)
        if self._asked and stages.now >= self._beat_at + _BEAT_S:
            self._beat_at = stages.now
            for service in filter(self._is_up, self._asked):
                stages.send(Heartbeat(service=service, at=stages.now))

    def _is_up(self, service):
        return self.ingest_up if service == "ingest" else self._stages.stages[service].up
