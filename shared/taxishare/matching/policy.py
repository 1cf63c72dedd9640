"""What the matcher asks of a policy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from taxishare.domain.rider import Rider
from taxishare.fares.model import Order
from taxishare.matching.pool import Pool


@dataclass(frozen=True, slots=True)
class Turn:
    """A chance to form rides. It comes when someone is fresh or due, or at `next_look`."""

    pool: Pool
    """Everyone who waits, the longest wait first."""
    fresh: Sequence[int]
    """Those who joined, or came back, since the last turn."""
    due: Sequence[int]
    """Those whose patience has ended. The matcher offers any that the policy leaves to one
    another, and sends the rest off alone."""
    scheduled: bool
    """The time that `next_look` named has come."""


class Policy(Protocol):
    def observe(self, rider: Rider) -> None:
        """Told of each admitted request once, in order of arrival.

        After a restart it is told again of all that the matcher remembers, so it stores nothing.
        """
        ...

    def next_look(self, after: float) -> float | None:
        """When it next wants a turn while riders wait: later than `after`, or never."""
        ...

    def choose(self, turn: Turn) -> list[Order]:
        """Rides of two or more, with no rider in two. Everyone else waits on."""
        ...


@runtime_checkable
class HoldsRides(Protocol):
    """A policy may also say whom it keeps waiting on purpose. They can then choose to leave."""

    def held(self) -> list[tuple[str, ...]]:
        """The requests' ids in each ride that the last turn held for one more rider, best first.

        The rides may overlap, and may turn out not to be allowed.
        """
        ...
