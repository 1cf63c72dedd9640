"""A dead letter as it lies on its topic, and whether its message may be sent again."""

import base64
import heapq
from dataclasses import dataclass

from taxishare.domain.errors import RefusedError
from taxishare.domain.event import Event
from taxishare.events import topics
from taxishare.events.dead_letter import DeadLetter
from taxishare.events.envelope import decode
from taxishare.events.message import Message
from taxishare.events.requests import REQUEST_EVENTS, RequestSubmitted
from taxishare.events.trips import HISTORY_EVENTS
from taxishare.rank.commands import INSTRUCTIONS
from taxishare_cli.topic_reader import TopicReader

KINDS: dict[tuple[str, str], tuple[type[Event], ...]] = {
    ("matcher", topics.REQUESTS): REQUEST_EVENTS,
    ("matcher", topics.COMMANDS): (RequestSubmitted, *INSTRUCTIONS),
    ("ingest", topics.TRIP_HISTORY): HISTORY_EVENTS,
}
"""What each service decodes from a topic that a message may go back to."""


@dataclass(frozen=True, slots=True)
class Letter:
    name: str
    """Its own partition and offset, such as 2-17."""
    at: float
    terminal: str
    says: DeadLetter

    @classmethod
    def of(cls, message: Message) -> "Letter":
        received = decode(message.value, [DeadLetter])
        name = f"{message.partition}-{message.offset}"
        return cls(name, message.timestamp, received.terminal, received.data)

    @property
    def why_not_resent(self) -> str | None:
        says = self.says
        if says.service.startswith("webhook."):
            return (
                f"only the webhook failed; the event is on {says.topic}, and every other reader "
                "would get it twice. Give the receiver its `value` from `list --json`"
            )
        if says.service == "payments":
            return (
                "only a card payment failed, and the ride has gone on; "
                "docs/running/payments.md says what becomes of the hold"
            )
        if says.offset < 0 or (says.service, says.topic) not in KINDS:
            return "it is the services' own message, which out of its order could undo later ones"
        return None

    async def whole_message(self, reader: TopicReader) -> bytes:
        says = self.says
        if not says.truncated:
            return says.value.encode() if says.value else base64.b64decode(says.value_base64 or "")
        message = await reader.message_at(says.topic, says.partition, says.offset)
        if message is None:
            raise RefusedError(f"it holds only the start of a message that {says.topic} has lost")
        return message.value or b""


async def newest_letters(reader: TopicReader, most: int) -> tuple[list[Letter], int]:
    """Oldest first, and how many there are in all."""
    newest: list[tuple[float, int, Letter]] = []
    count = 0
    async for message in reader.read(topics.DEAD_LETTERS):
        try:
            letter = Letter.of(message)
        except RefusedError:
            continue  # Not one of ours.
        count += 1
        keep = heapq.heappush if len(newest) < most else heapq.heappushpop
        keep(newest, (letter.at, count, letter))
    return [letter for *_, letter in sorted(newest)], count
