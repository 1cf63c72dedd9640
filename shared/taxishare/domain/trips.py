"""Past taxi trips, as columns."""

from dataclasses import dataclass, field

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints, Points


@dataclass(frozen=True, slots=True)
class Trips:
    """One row a trip. NaN stands for a value that the source did not give."""

    pickup: Points
    dropoff: Points
    started_at: Floats
    """Unix time."""
    minutes: Floats
    km: Floats
    fare: Floats
    """The meter's time-and-distance charge in major units, without surcharges, tolls or tip."""
    standard: Flags
    """False where the source marks a flat or negotiated fare."""
    reporter: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The same for all trips that rest on one taxi's word. 0 for a trip that stands alone."""

    def __post_init__(self) -> None:
        if not len(self.reporter):
            object.__setattr__(self, "reporter", np.zeros(len(self), np.int64))

    def __len__(self) -> int:
        return len(self.started_at)
