"""A history for solo fares only. It keeps the same trips, and so gives the same fares.

Only shared rides use trips across the city, so it does not spend time and memory indexing them.
"""

from taxishare.domain.trips import Trips
from taxishare.history.store import History, Snapshot
from taxishare.settings.terminal import Settings


class _SoloSnapshot(Snapshot):
    @property
    def _to_index(self) -> Trips:
        return self.departures


class SoloHistory(History):
    _kind = _SoloSnapshot

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.keep_indexed()
