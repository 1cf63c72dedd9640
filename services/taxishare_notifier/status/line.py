"""The line for taxis as the notifier sees it: who is where, and how fast it moves."""

from bisect import bisect_left, insort
from collections.abc import Iterator

from taxishare.rank.line import LineKey, line_key
from taxishare.rank.records import RideRecord
from taxishare.settings.terminal import Settings

_PACE_OVER_S = 30 * 60
_LEAST_BOARDINGS, _MOST_BOARDINGS = 3, 12


class Line:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._keys: list[LineKey] = []
        self._boardings: list[float] = []

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[str]:
        """The rides' ids, the next for a taxi first."""
        return (key[-1] for key in self._keys)

    def place_of(self, booking: RideRecord) -> int | None:
        """From 1. None once it has boarded."""
        if not booking.in_line:
            return None
        return bisect_left(self._keys, line_key(booking, self._settings)) + 1

    def wait_s(self, place: int, now: float) -> float | None:
        """At the pace of the latest boardings, up to now. None if too few rides have boarded."""
        latest = [at for at in self._boardings[-_MOST_BOARDINGS:] if at > now - _PACE_OVER_S]
        if len(latest) < _LEAST_BOARDINGS:
            return None
        # A silence longer than the usual gap shows that taxis have stopped coming.
        gap_s = max((latest[-1] - latest[0]) / (len(latest) - 1), (now - latest[0]) / len(latest))
        return place * gap_s

    def add(self, booking: RideRecord) -> None:
        if booking.in_line:
            insort(self._keys, line_key(booking, self._settings))
        elif booking.boarded_at is not None:
            insort(self._boardings, booking.boarded_at)

    def remove(self, booking: RideRecord) -> None:
        if booking.in_line:
            del self._keys[bisect_left(self._keys, line_key(booking, self._settings))]
        elif booking.boarded_at is not None:
            del self._boardings[bisect_left(self._boardings, booking.boarded_at)]
