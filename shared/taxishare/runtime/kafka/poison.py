"""Finding what a failed step choked on, so that it alone is set aside."""

from dataclasses import dataclass, field
from math import inf
from operator import attrgetter

from taxishare.events.dead_letter import dead_letter
from taxishare.runtime.kafka.inbox import MOST_MESSAGES, Inbox
from taxishare.runtime.stage import Message, Outgoing

# An administrator may raise the limit.
_REFUSAL_HOLDS_S = 60
# A message that is fetched again may be given another time.
_place = attrgetter("topic", "offset")


@dataclass(slots=True)
class PoisonIsolator:
    """A batch that failed is taken again one message at a time.

    A message that fails alone becomes a dead letter, but only if the worker runs with no input
    both before and after. So a worker that fails whatever it is given loses no message.
    """

    service: str
    _suspects: int = 0
    _culprit: tuple[Message, str] | None = None
    _in_doubt: bool = False
    _refusals: dict[str, int] = field(default_factory=dict)
    """By topic, the size that it refused."""
    _refusals_end: float = inf

    @property
    def searching(self) -> bool:
        return self._suspects > 0

    def choose(self, inbox: Inbox) -> tuple[list[Message], list[Outgoing]]:
        """The next batch. If there is a dead letter, the worker must not be shown the batch."""
        if self._in_doubt:
            return [], []
        batch = inbox.peek(1 if self._suspects else MOST_MESSAGES)
        if self._culprit and list(map(_place, batch)) == [_place(self._culprit[0])]:
            return batch, [dead_letter(batch[0], self.service, self._culprit[1])]
        return batch, []

    def note_failure(self, batch: list[Message], error: Exception) -> None:
        if self._suspects:
            self._culprit = batch[0], f"{type(error).__name__}: {error}"
        else:
            self._suspects, self._in_doubt = len(batch), True

    def note_success(self, batch: list[Message]) -> None:
        self._suspects = max(0, self._suspects - len(batch))
        self._culprit, self._in_doubt = None, False

    def note_worker_failure(self) -> None:
        """The worker failed without the message too. It gets none until it has recovered."""
        if self._culprit:
            self._culprit, self._suspects, self._in_doubt = None, 0, True

    def note_refusal(self, topic: str, size: int) -> None:
        """Its time runs from the next output, as loading the state again may take long."""
        self._refusals[topic], self._refusals_end = size, inf

    def fitting(self, output: Outgoing, partition: int, now: float) -> Outgoing:
        """The output, or a dead letter in its place if its topic has refused one so large."""
        size = len(output.value)
        if now > self._refusals_end:
            self._refusals.clear()
        self._refusals_end = min(self._refusals_end, now + _REFUSAL_HOLDS_S)
        if size < self._refusals.get(output.topic, inf):
            return output
        unsent = Message(output.topic, partition, -1, now, output.terminal.encode(), output.value)
        cause = f"an output of {size} bytes is larger than the broker takes"
        return dead_letter(unsent, self.service, cause)
