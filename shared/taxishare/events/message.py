"""A record on its way from a topic, or to one."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    partition: int
    offset: int
    timestamp: float
    """Unix time, by the broker's clock or ours, and never by an outside sender's."""
    key: bytes | None
    value: bytes | None
    """An event is structured JSON here, even if it was sent in binary mode."""
    senders_time: float | None = None
    """Set if the topic gave only an outside sender's time. `timestamp` is then when it was read."""

    @property
    def stored_time(self) -> float:
        """The record's own, whoever's clock gave it."""
        return self.timestamp if self.senders_time is None else self.senders_time


@dataclass(frozen=True, slots=True)
class Outgoing:
    """It goes to the partition of `terminal`, which is also its key unless `key` is given."""

    topic: str
    terminal: str
    value: bytes
    key: str | None = None
