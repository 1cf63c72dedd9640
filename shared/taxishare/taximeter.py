"""The time-and-distance charge under one set of rates, in minor units."""

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.domain.money import EPSILON, Currency, half_up
from taxishare.settings.tariff import Rates


class Taximeter:
    """The last axis of `km` and `minutes` runs over a ride's legs."""

    def __init__(self, rates: Rates, currency: Currency) -> None:
        scaled = currency.scaled
        self.flag_fall = scaled(rates.base)
        self._bands = [(rates.base_km, scaled(rates.per_km))]
        self._bands += [(band.from_km, scaled(band.per_km)) for band in rates.bands]
        self._one_band = not rates.bands and not rates.base_km
        self._per_minute = scaled(rates.per_minute)
        self._per_slow_minute = scaled(rates.per_slow_minute)
        self._slow_km_per_minute = rates.slow_below_kmh / 60 if rates.per_slow_minute else 0
        self._step = scaled(rates.step)
        self._later_steps = [(b.from_km, scaled(b.step)) for b in rates.bands if b.step is not None]
        self._discounts = [(scaled(each.above), each.share) for each in rates.discounts]
        self._minimum = scaled(max(rates.minimum, rates.base))

    def readings(self, km: Floats, minutes: Floats) -> Floats:
        """The likely charge at each stop.

        A leg gives only its mean speed. The spread of speeds that assumes nothing more is the
        exponential one, which fixes the share of the time and of the distance that is slow.
        """
        if not self._slow_km_per_minute:
            return self._shown(self._in_steps(km, 0, minutes))
        slowness = self._slow_km_per_minute * minutes / np.maximum(km, EPSILON)
        fast_share = np.exp(-slowness)
        fast_km, slow_minutes = km * (1 + slowness) * fast_share, minutes * (1 - fast_share)
        return self._shown(self._in_steps(fast_km, self._per_slow_minute * slow_minutes, minutes))

    def bounds(self, km: Floats, minutes: Floats) -> tuple[Floats, Floats]:
        """No way of driving these legs reads less than the first, or more than the second."""
        distance = least = self._for_distance(km)
        waiting = self._per_slow_minute * minutes
        if speed := self._slow_km_per_minute:
            # The charge is linear in slow time and slow distance, so the least is at an extreme:
            # stand no longer than the leg forces, or crawl for as far as its time allows.
            standing = self._per_slow_minute * np.maximum(minutes - km / speed, 0)
            unpaid = max(rate for _, rate in self._bands) * np.minimum(km, speed * minutes)
            least = distance + np.minimum(standing, waiting - unpaid)
        least, greatest = self._running(least, minutes), self._running(distance + waiting, minutes)
        if self._later_steps:
            # Each band may end on a step that was only begun.
            greatest += self._step + sum(step for _, step in self._later_steps)
        else:
            least, greatest = _whole_steps(least, self._step), _whole_steps(greatest, self._step)
        return self._shown(least), self._shown(greatest)

    def _for_distance(self, km: Floats) -> Floats:
        if self._one_band:
            return self._bands[0][1] * km
        driven, charge, rate_before = km.cumsum(axis=-1), np.zeros(km.shape), 0.0
        for from_km, rate in self._bands:
            charge += (rate - rate_before) * np.minimum(np.maximum(driven - from_km, 0), km)
            rate_before = rate
        return np.maximum(charge, 0)

    def _running(self, legs: Floats, minutes: Floats) -> Floats:
        return (legs + self._per_minute * minutes).cumsum(axis=-1)

    def _in_steps(self, km: Floats, waiting: Floats | float, minutes: Floats) -> Floats:
        """The charge above the flag fall. A band with a step of its own starts a new count."""
        charge = self._running(self._for_distance(km) + waiting, minutes)
        step, counted, shown = self._step, np.zeros(1), np.zeros(1)
        for from_km, next_step in self._later_steps:
            left = from_km - (km.cumsum(axis=-1) - km)
            part = np.clip(left / np.maximum(km, EPSILON), 0, 1)
            before = self._running(self._for_distance(km * part) + waiting * part, minutes * part)
            shown = shown + _whole_steps(before - counted, step)
            step, counted = next_step, before
        return shown + _whole_steps(charge - counted, step)

    def _shown(self, charge: Floats) -> Floats:
        fare = full = np.maximum(self.flag_fall + charge, self._minimum)
        share_before = 0.0
        for above, share in self._discounts:
            fare = fare - (share - share_before) * np.maximum(full - above, 0)
            share_before = share
        return half_up(fare)


def _whole_steps(charge: Floats, step: float) -> Floats:
    return step * np.ceil(charge / step - EPSILON) if step else charge
