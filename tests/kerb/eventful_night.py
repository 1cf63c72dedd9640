"""A night on which the tariff rises, sharing closes and New York's clocks change.

What should hold at each time is worked out here by plain arithmetic, apart from the product.
"""

import random
from decimal import Decimal

from tests.support.riders import CITY

_HOUR_S = 3600
_RISEN_PER_KM, _BONUS = Decimal(3), 2
# When the clocks change, and their hours from UTC before and after.
_SPRING, _AUTUMN = (1_805_007_600, -5, -4), (1_793_512_800, -4, -5)
# The closed hours, and the tariff's start with its seconds from the change of the clocks.
_NIGHTS = [
    (_SPRING, ("01:59", "03:02"), ("2027-03-14 03:01", 60)),
    (_SPRING, ("02:30", "03:03"), ("2027-03-14 01:59:30", -30)),
    (_SPRING, ("03:01", "03:04"), ("2027-03-14 02:30", 0)),
    (_AUTUMN, ("01:59", "02:30"), ("2026-11-01 01:59:30", -30)),
    (_AUTUMN, ("00:30", "01:03"), ("2026-11-01 01:59", -60)),
]


class EventfulNight:
    def __init__(self, seed):
        draw = random.Random(f"night {seed}")
        self._clocks, self._closed, (self._starts, later_s) = draw.choice(_NIGHTS)
        self.starts_at = self._clocks[0] - draw.uniform(62, 130)
        self._rises_at = self._clocks[0] + later_s
        self.seen = set()

    def applied_to(self, settings):
        risen = {
            "tariff": {"per_km": _RISEN_PER_KM},
            "pricing": {"driver_bonus": _BONUS},
            "queue": {"line": "shared_first"},
        }
        closed = {"from": self._closed[0], "until": self._closed[1], "sharing": {"open": False}}
        return settings.replace(
            terminal={"timezone": "America/New_York"},
            schedule=[{"starts": self._starts, **risen}, closed],
        )

    def is_closed(self, at):
        changes_at, before, after = self._clocks
        minute = int(at + (before if at < changes_at else after) * _HOUR_S) // 60
        return self._closed[0] <= f"{minute // 60 % 24:02}:{minute % 60:02}" < self._closed[1]

    def check_quote(self, ride, at):
        risen, partners = at >= self._rises_at, len(ride["riders"]) - 1
        per_km = _RISEN_PER_KM if risen else CITY.tariff.per_km
        for stop in ride["riders"]:
            off = Decimal(stop["solo_fare"]) - per_km * Decimal(stop["solo_km"])
            assert abs(off) < 0.51, "a ride was quoted by the tariff of another time"
        if risen:
            assert Decimal(ride["driver_bonus"]) == _BONUS * partners, "the bonus is another time's"
        assert not (partners and self.is_closed(at)), "a ride was shared while sharing was closed"
        self.seen.add("closed" if self.is_closed(at) else (risen, bool(partners)))

    def check_waiting(self, state, now, wake_at):
        if state.waiting and state.serving and not state.terminal.paused:
            asleep = now, *range(int(now) + 1, int(wake_at) + 1)
            assert not any(map(self.is_closed, asleep)), "a rider waits while sharing is closed"
