"""One partition's queues: decodes each message, and hands it to its terminal's matcher."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.domain.roles import Role
from taxishare.events import topics
from taxishare.events.dead_letter import dead_letter
from taxishare.events.envelope import Envelope, Received, decode, encode, source_of
from taxishare.events.message import Message, Outgoing
from taxishare.events.replies import Verdict
from taxishare.events.requests import REQUEST_EVENTS, RequestSubmitted
from taxishare.rank.access import Sender
from taxishare.rank.admission import admit
from taxishare.rank.commands import (
    INSTRUCTIONS,
    Command,
    Confirm,
    Heartbeat,
    Instruction,
    IssueTicket,
    Join,
    Reject,
)
from taxishare.rank.matcher.state import MatcherState
from taxishare.runtime import records
from taxishare.runtime.live_rules import LiveRules
from taxishare.runtime.stage import Step
from taxishare_matcher import telemetry
from taxishare_matcher.outcomes import Outcome
from taxishare_matcher.queue import SERVICE, LiveQueue
from taxishare_matcher.removed import removed_queue

_Incoming = RequestSubmitted | Instruction
_KINDS: dict[str, tuple[type[_Incoming], ...]] = {
    topics.REQUESTS: REQUEST_EVENTS,
    topics.COMMANDS: (RequestSubmitted, *INSTRUCTIONS),
}
_INGEST = source_of("ingest")
_QUIET_S = 60


class MatcherWorker:
    def __init__(self, rules: LiveRules, partition: int, state: Mapping[str, bytes]) -> None:
        self._rules = rules
        self._read_to = 0.0
        self._quiet_since: float | None = None
        stored: defaultdict[str, dict[str, bytes]] = defaultdict(dict)
        for key, value in state.items():
            stored[records.parts_of(key)[0]][key] = value
        self._queues = {
            terminal: LiveQueue(
                MatcherState(own.settings), own, rules.models[terminal], stored[terminal]
            )
            for terminal, own in rules.on(partition).items()
        }
        for terminal in stored.keys() - rules.terminals.keys():
            self._queues[terminal] = removed_queue(terminal, stored[terminal])

    def step(self, messages: Sequence[Message], now: float) -> Step:
        step = Step()
        for message in messages:
            try:
                received = decode(message.value, _KINDS[message.topic])
                is_ours = isinstance(received.data, Confirm | Heartbeat)
                received.check_terminal(self._queues if is_ours else self._rules.terminals)
            except RefusedError as error:
                step.outputs.append(dead_letter(message, SERVICE, str(error)))
                continue
            if received.terminal in self._queues:
                self._obey(received, message, now, step)
            else:
                step.outputs.append(_sent_home(received, message))
        self._note_reading(messages, now)
        wakes = [queue.advance(now, self._read_to, step) for queue in self._queues.values()]
        step.wake_at = min((wake for wake in wakes if wake is not None), default=None)
        return step

    def close(self) -> None:
        for queue in self._queues.values():
            queue.close()

    def _note_reading(self, messages: Sequence[Message], now: float) -> None:
        """A step can be empty while a backlog is still being fetched, but not for a minute."""
        if messages or self._quiet_since is None:
            self._quiet_since = now
        if messages or now >= self._quiet_since + _QUIET_S:
            self._read_to = min([now, *(message.timestamp for message in messages)])

    def _obey(
        self, received: Received[_Incoming], message: Message, now: float, step: Step
    ) -> None:
        terminal, envelope = received.terminal, received.envelope
        queue = self._queues[terminal]
        queue.saw(message)
        call = str(envelope.callid) if envelope.callid and envelope.source == _INGEST else None
        sent, sender = str(envelope.callhash), _sender(envelope)
        verdict = queue.outcomes.of_repeat(call, sent, message.timestamp) if call else None
        is_new = verdict is None or verdict.command == ""
        if verdict is None:
            verdict = _carry_out(queue, received, message, now)
            if call:
                of_phone = sender.name is None
                outcome = Outcome(id=call, sent=sent, at=now, verdict=verdict, of_phone=of_phone)
                queue.outcomes.keep(outcome)
        if verdict.cause and is_new:
            if isinstance(received.data, RequestSubmitted):
                queue.matcher.handle(Reject(received.data.id, verdict.reason), now, sender)
            report = partial(telemetry.refused, terminal, received.data, sender, verdict)
            step.after_commit.append(report)
            if envelope.replyby is None or now > envelope.replyby.timestamp():
                step.outputs.append(dead_letter(message, SERVICE, verdict.reason, terminal))
        if envelope.replyby is not None:
            verdict = verdict.model_copy(update={"command": envelope.id})
            value = encode(verdict, terminal=terminal, service=SERVICE)
            step.outputs.append(Outgoing(topics.REPLIES, terminal, value))


def _carry_out(
    queue: LiveQueue, received: Received[_Incoming], message: Message, now: float
) -> Verdict:
    envelope, data, state = received.envelope, received.data, queue.state
    sender, vetted = _sender(envelope), envelope.source == _INGEST
    try:
        command: Command
        if isinstance(data, RequestSubmitted):
            rider = admit(data, min(_asked_at(received, message), now), state.settings)
            keyed = vetted and bool(envelope.callid)
            command = Join(rider, data.ticket_id, data.auto_accept, vetted, must_be_new=keyed)
        elif isinstance(data, Heartbeat):
            command = Heartbeat(service=data.service, at=message.timestamp)  # the broker's clock
        else:
            command = data
        ride = queue.matcher.handle(command, now, sender)
    except RefusedError as error:
        return Verdict(
            command=envelope.id,
            cause=error.cause,
            reason=str(error),
            retry_after_s=error.retry_after_s,
            details=error.details,
        )
    if isinstance(data, IssueTicket):
        number = state.tickets[data.ticket_id].number
        return Verdict(command=envelope.id, ticket_id=data.ticket_id, number=number, salt=data.salt)
    standing = state.rides.get(ride or "")
    return Verdict(command=envelope.id, ride=ride, version=standing.version if standing else None)


def _sender(envelope: Envelope) -> Sender:
    if envelope.source == _INGEST and envelope.keyname:
        label = str(envelope.keylabel) if envelope.keylabel else None
        return Sender(str(envelope.keyname), envelope.keyrole == Role.BOOKER, _INGEST, label)
    passed_on = envelope.source == source_of(SERVICE) and envelope.firstsource
    return Sender(source=str(passed_on or envelope.source)[: limits.NAME_LENGTH])


def _sent_home(received: Received[_Incoming], message: Message) -> Outgoing:
    """Other clients hash keys their own way, so a request can land on any partition."""
    terminal, envelope = received.terminal, received.envelope
    value = encode(
        received.data,
        terminal=terminal,
        service=SERVICE,
        id=envelope.id,
        at=message.timestamp,
        firstsource=_sender(envelope).source,
    )
    return Outgoing(topics.COMMANDS, terminal, value)


def _asked_at(received: Received[_Incoming], message: Message) -> float:
    """The record's own time, since an outside event's `time` may be anything."""
    if message.topic == topics.COMMANDS and received.envelope.source == source_of(SERVICE):
        return datetime.fromisoformat(received.envelope.time).timestamp()
    return message.timestamp
