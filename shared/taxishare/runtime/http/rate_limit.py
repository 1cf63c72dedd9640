"""How often one client may call."""

import time
from collections import Counter, deque

from taxishare.runtime.http.problems import try_later


class RateLimit:
    """A client's second begins with its first call. Setting the system's clock changes nothing."""

    def __init__(self, per_s: int) -> None:
        self._per_s = per_s
        self._calls: Counter[str] = Counter()
        self._ends: deque[tuple[float, str]] = deque()
        """When each client's second ends, the soonest first."""

    def count(self, client: str) -> None:
        """Raises a 429 if this call is one too many."""
        now = time.monotonic()
        while self._ends and self._ends[0][0] <= now:
            del self._calls[self._ends.popleft()[1]]
        if client not in self._calls:
            self._ends.append((now + 1, client))
        self._calls[client] += 1
        if self._calls[client] > self._per_s:
            raise try_later(429, f"the limit for one client is {self._per_s} requests a second")
