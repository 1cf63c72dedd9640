"""Fares of different dates, made comparable.

The *plain* tariff is `[tariff]` with no schedule and no period that has dates. History learns what
each trip would have cost under it, and scales an estimate to the rates in force for the quote.
"""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from taxishare.domain.arrays import Floats, Ints
from taxishare.settings.terminal import Settings
from taxishare.taximeter import Taximeter

_QUARTER_S = 900
_YEAR_2100 = 4_102_444_800
# A trip that the flag fall nearly covers says little of the rates, and has no logarithm.
_LEAST_OF_BASE = 0.1


def stated_rate(name: str, times: Floats, settings: Settings) -> Floats:
    """A key of `[tariff]` at each time, as the schedule has it."""
    rates = np.empty(len(times))
    for at, rows in _by_rules(times, settings, bool(settings.schedule)):
        rates[rows] = float(getattr(settings.at(at).tariff, name))
    return rates


class ScheduledRates:
    """A charge is in minor units, and leaves out `tariff.base`."""

    def __init__(self, settings: Settings) -> None:
        tariff = settings.tariff
        undated = tuple(x for x in tariff.periods if x.starts is None and x.ends is None)
        self._settings = settings
        self._plain = settings.changed(
            {"tariff": tariff.changed({"periods": undated}), "schedule": ()}
        )
        scheduled = any(entry.changes("tariff") for entry in settings.schedule)
        # Another package's tariff need not use these rates.
        self.change = tariff.kind == "metered" and (scheduled or undated != tariff.periods)
        self._meters: dict[object, tuple[_Meter, _Meter] | None] = {}

    def plain_charges(self, fares: Floats, km: Floats, minutes: Floats, times: Floats) -> Floats:
        """Of trips whose fares, in major units, were paid at those times."""
        charges, money = np.empty(len(fares)), self._settings.currency
        for at, rows in _by_rules(times, self._settings, self.change):
            base = self._settings.at(at).tariff.base
            charge = (fares[rows] - float(base)) * 10**money.digits
            if meters := self._meters_at(at):
                charge = meters[1].like(meters[0], charge, km[rows], minutes[rows])
            charges[rows] = np.maximum(charge, _LEAST_OF_BASE * money.scaled(base))
        return charges

    def in_force(self, plain: Floats, km: Floats, minutes: Floats, at: float) -> Floats:
        """What legs with these plain charges cost at that time."""
        meters = self._meters_at(at)
        return meters[0].like(meters[1], plain, km, minutes) if meters else plain

    def rise_of_meter(self, km: Floats, minutes: Floats, at: float) -> Floats:
        """The whole meter at that time, over what it is under the plain tariff."""
        if (meters := self._meters_at(at)) is None:
            return np.ones(km.shape)
        then, plain = (meter.running(km, minutes) + meter.certain for meter in meters)
        return then / plain

    def _meters_at(self, at: float) -> "tuple[_Meter, _Meter] | None":
        """The one in force and the plain one, where they differ."""
        if not self.change:
            return None
        both = self._settings, self._plain
        if (key := tuple(each.rules_at(at) for each in both)) not in self._meters:
            then, plain = (_Meter(each, at) for each in both)
            self._meters[key] = None if then.rates == plain.rates else (then, plain)
        return self._meters[key]


class _Meter:
    def __init__(self, settings: Settings, at: float) -> None:
        money, self.rates = settings.currency, settings.rates_at(at)
        # Steps would make the ratio of two charges jump about.
        bands = tuple(band.changed({"step": None}) for band in self.rates.bands)
        self._taximeter = Taximeter(self.rates.changed({"step": Decimal(0), "bands": bands}), money)
        self._flag_fall = self._taximeter.flag_fall
        self._over_base = self._flag_fall - money.scaled(settings.at(at).tariff.base)
        surcharges = money.scaled(sum(self.rates.surcharges.values(), Decimal(0)))
        self.certain = self._flag_fall + surcharges

    def running(self, km: Floats, minutes: Floats) -> Floats:
        """What it adds to the flag fall."""
        reading = self._taximeter.readings(km[..., None], minutes[..., None])[..., 0]
        return np.maximum(reading - self._flag_fall, max(_LEAST_OF_BASE * self._flag_fall, 1))

    def like(self, other: "_Meter", charges: Floats, km: Floats, minutes: Floats) -> Floats:
        """Its own charges for the legs for which the other had these."""
        rise = self.running(km, minutes) / other.running(km, minutes)
        return (charges - other._over_base) * rise + self._over_base


def _by_rules(
    times: Floats, settings: Settings, differ: bool
) -> Iterator[tuple[float, Ints | slice]]:
    """A time under each set of rules, and the rows whose quarter of an hour began under it."""
    if not differ:
        yield 0, slice(None)
        return
    times = np.nan_to_num(times).clip(0, _YEAR_2100)
    starts, quarters = np.unique(times - times % _QUARTER_S, return_inverse=True)
    first: dict[object, float] = {}
    like = np.array([first.setdefault(settings.rules_at(at), at) for at in starts.tolist()])
    for at in first.values():
        yield at, np.flatnonzero((like == at)[quarters])
