"""Finds that records are missing. Each public event of a terminal gives its predecessor's time."""

from datetime import datetime


class Chain:
    """It takes the links in any order, and more than once."""

    def __init__(self) -> None:
        self.ends_at = 0.0
        """The time of the latest event, if the notifier's state gave it before the reading."""
        self._seen: set[float] = set()
        self._wanted: set[float] = set()
        self._has_unlinked = False

    @property
    def covers_all(self) -> bool:
        """Any loss would show. The events of versions 0.1 and 0.2 give no predecessor."""
        return bool(self.ends_at and self._seen) and not self._has_unlinked

    @property
    def latest_missing(self) -> float:
        """0 if none is. An event after `ends_at` may have come while the other topic was read."""
        if not self.ends_at:
            return max(self._wanted, default=0)
        unseen = (self._wanted | {self.ends_at}) - self._seen
        return max((at for at in unseen if at <= self.ends_at), default=0)

    def link(self, at: datetime, previous: datetime | None) -> None:
        if previous is None:
            self._has_unlinked = True
            return
        self._seen.add(at.timestamp())
        self._wanted.discard(at.timestamp())
        if previous.timestamp() not in self._seen:
            self._wanted.add(previous.timestamp())
