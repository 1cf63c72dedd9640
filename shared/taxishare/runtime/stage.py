"""What a service gives the delivery module: a worker for each partition, in bytes and time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from taxishare.events.message import Message, Outgoing

__all__ = ["Message", "Outgoing", "Stage", "Step", "Worker"]


@dataclass(slots=True)
class Step:
    """All of it is committed together with the input offsets, or none of it is."""

    outputs: list[Outgoing] = field(default_factory=list)
    changes: dict[str, bytes | None] = field(default_factory=dict)
    """Records of state by key. None deletes one."""
    wake_at: float | None = None
    """When to take a step even if nothing arrives."""
    after_commit: list[Callable[[], None]] = field(default_factory=list)
    """Logs and counters, which must not tell of a step that was aborted."""


class Worker(Protocol):
    def step(self, messages: Sequence[Message], now: float) -> Step:
        """Called off the event loop, one call at a time, and once soon after it is opened.

        If it raises, or its step is not committed, the worker is closed and opened afresh.
        """
        ...

    def close(self) -> None:
        """The partition is no longer this worker's."""
        ...


@dataclass(frozen=True, slots=True)
class Stage:
    service: str
    inputs: tuple[str, ...]
    open: Callable[[int, Mapping[str, bytes]], Worker]
    """Makes a partition's worker from its stored state. Called off the event loop."""
    prepared: Callable[[], bool] = lambda: True
    """Until it holds, the process takes no partitions, and those who have them keep them."""
