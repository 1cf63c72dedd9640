"""What sharing promises each rider: a least saving, and limits on the detour (Eq. 3)."""

from collections.abc import Sequence

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints
from taxishare.domain.money import EPSILON
from taxishare.domain.rider import Rider
from taxishare.fares.model import Alone
from taxishare.settings.terminal import Settings


class Promises:
    def __init__(self, riders: Sequence[Rider], alone: Alone, settings: Settings) -> None:
        scaled, sharing = settings.currency.scaled, settings.sharing
        least_saving = np.maximum(scaled(sharing.min_saving), sharing.min_saving_share * alone.fare)
        # None, for no limit, becomes NaN.
        shares = np.array([rider.max_detour_share for rider in riders], dtype=float)
        own = np.array([rider.max_detour_minutes for rider in riders], dtype=float)
        longest = alone.minutes + np.fmin(own, sharing.max_detour_minutes)
        self.most_cost: Floats = alone.fare - least_saving
        """The most that a ride may cost each rider, in fare and time together."""
        self.most_minutes: Floats = np.fmin(alone.minutes * (1 + shares), longest)
        self.value_of_time = scaled(settings.pricing.value_of_time_per_minute)
        self._solo_minutes, self._unit = alone.minutes, settings.cash_unit

    @property
    def can_share(self) -> Flags:
        """A rider whose solo fare is no more than the least saving never can."""
        return self.most_cost + EPSILON >= self._unit

    def in_time(self, riders: Ints, minutes: Floats) -> Flags:
        """Whether each rider, if dropped after these minutes, is within their detour limit."""
        return minutes <= self.most_minutes[riders] + EPSILON

    def detour_cost(self, orders: Ints, minutes: Floats) -> Floats:
        """`minutes` is the time to each stop. A quicker way round earns no credit."""
        return self.value_of_time * np.maximum(minutes - self._solo_minutes[orders], 0)

    def most_fares(self, orders: Ints, minutes: Floats) -> Floats:
        """Whole cash units, after the cost of the detour (Eq. 36)."""
        most = self.most_cost[orders] - self.detour_cost(orders, minutes)
        return np.floor(most / self._unit + EPSILON) * self._unit

    def kept(self, orders: Ints, minutes: Floats, total: Floats) -> Flags:
        """Whether some split of `total` has everyone pay something, and keeps every promise."""
        most = self.most_fares(orders, minutes)
        each = (most >= 1) & self.in_time(orders, minutes)
        least = orders.shape[-1] * self._unit
        return np.asarray(each.all(axis=-1) & (total <= most.sum(axis=-1)) & (total >= least))
