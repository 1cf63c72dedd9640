"""Which trips of a file began at the terminal."""

from collections.abc import Callable

import numpy as np

from taxishare.domain.arrays import Flags
from taxishare.domain.geo import great_circle_km
from taxishare.files import limits
from taxishare.files.cells.column import Parser
from taxishare.files.columns import in_wgs84
from taxishare.files.interpretation import FileError
from taxishare.files.layout import Located
from taxishare.settings.terminal import Settings


def request_counter(pickup: list[Parser], settings: Settings) -> Callable[[], None]:
    """To call after each block, so that too large a batch is refused before the rest is read."""
    count = 0

    def add_block() -> None:
        nonlocal count
        if pickup:
            points = np.column_stack([each.last_block for each in pickup])
            count += len(Pickups(Located(points, []), settings).not_elsewhere)
            check_batch(count)

    return add_block


def check_batch(requests: int) -> None:
    if requests > limits.BATCH_ROWS:
        raise FileError(f"it has more than the limit of {limits.BATCH_ROWS:,} requests; split it")


class Pickups:
    """A pickup is here, elsewhere, or in no known place."""

    def __init__(self, located: Located, settings: Settings) -> None:
        terminal, points = settings.terminal, located.points
        metres = 1000 * great_circle_km(terminal.point, in_wgs84(points, settings))
        here = metres <= terminal.radius_m
        swapped = 1000 * great_circle_km(terminal.point, points[:, ::-1]) <= terminal.radius_m
        self._located, self._missing = located, located.missing
        self._faults: dict[str, Flags] = {
            "the pickup is 0, 0, which is no known place": np.asarray(~points.any(axis=1)),
            "the pickup's lat and lon look swapped": swapped & ~here,
            "the pickup is not on the globe": np.asarray((np.abs(points) > (90, 180)).any(axis=1)),
        }
        unknown = np.logical_or.reduce([self._missing, *self._faults.values()])
        self.unknown: Flags = unknown
        self.not_elsewhere = np.flatnonzero(here | unknown)

        self.note = (
            f"{here.sum():,} of {len(here):,} pickups are within {terminal.radius_m:,g} m "
            "of the terminal"
        )
        self.none_here = bool(len(here) and not here.any())
        if self.none_here and not unknown.all():
            self.note += f"; the nearest is {metres[~unknown].min():,.0f} m away"

    def fault(self, index: int) -> str | None:
        if self._missing[index]:
            return self._located.fault(index)
        for reason, at_fault in self._faults.items():
            if at_fault[index]:
                return f"{self._located.label}: {reason}"
        return None
