"""Fares that were paid under a tariff from before the settings' own, carried over to it."""

import time
from dataclasses import replace
from datetime import datetime
from typing import cast

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.domain.joint import JointRecords
from taxishare.domain.trips import Trips
from taxishare.history.rows import Rows
from taxishare.history.scheduled_rates import stated_rate
from taxishare.settings.history import OldTariff
from taxishare.settings.terminal import Settings


def ended_by(settings: Settings, at: float) -> dict[float, OldTariff]:
    """The old tariffs by when they ended. One whose day has not come is not old yet."""
    zone = settings.terminal.zone
    ends = {
        datetime.combine(old.until, datetime.min.time(), zone).timestamp(): old
        for old in settings.history.old_tariffs
    }
    return {end: old for end, old in ends.items() if end <= at}


def carried_over(table: Rows, settings: Settings, as_of: float | None = None) -> Rows:
    """As of now, unless a time is given. History itself keeps fares as they were paid."""
    if not (ended := ended_by(settings, time.time() if as_of is None else as_of)):
        return table
    times = table.started_at
    base = stated_rate("base", times, settings)
    if isinstance(table, Trips):
        return cast(Rows, replace(table, fare=_fares(table.fare, times, base, ended)))
    records = cast(JointRecords, table)
    fares = _fares(records.fares, times[:, None], base[:, None], ended)
    return cast(Rows, replace(records, fares=fares))


def _fares(paid: Floats, times: Floats, base: Floats, ended: dict[float, OldTariff]) -> Floats:
    fares = paid
    # Newest first, so that a trip ends up with the first tariff that it precedes the end of.
    for end, old in sorted(ended.items(), reverse=True):
        then, now = (0, 0) if old.base is None else (float(old.base), base)
        carried = now + np.maximum(paid - then, 0) * old.factor
        fares = np.where(times < end, carried.round(4), fares)
    return fares
