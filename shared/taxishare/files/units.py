"""The unit of a column of distances or durations: as stated, or as the trips themselves show."""

from typing import NamedTuple

import numpy as np

from taxishare.domain.arrays import Floats, Points
from taxishare.domain.geo import great_circle_km
from taxishare.files.meanings import squashed

KM = {"km": 1.0, "mi": 1.609344, "m": 0.001}
MINUTES = {"s": 1 / 60, "min": 1.0, "h": 60.0}

_SAMPLE = 20_000
_ENOUGH_TRIPS = 5
_CLOCK_SLACK = 0.25
"""A share of the trip, beside the step to which its times are rounded."""
_TLC_NAMES = {"vendorid", "vendorname", "ratecodeid", "ratecode", "storeandfwdflag", "pulocationid"}
_TLC_PREFIXES = ("tpep", "lpep")


class Misfit(NamedTuple):
    """Why a unit can't be right, and the one that the trips show, if any."""

    evidence: str
    fitting: str | None


def is_tlc(names: list[str]) -> bool:
    """Whether the layout is one of those of New York's Taxi and Limousine Commission."""
    return any(
        name in _TLC_NAMES or name.startswith(_TLC_PREFIXES) for name in map(squashed, names)
    )


def distance_unit(distances: Floats, pickups: Points, dropoffs: Points) -> str | None:
    """No road is shorter than the straight line, and most are not twice as long."""
    ratios, _ = _ratios(distances, pickups, dropoffs)
    if not len(ratios):
        return None
    low, middle = np.percentile(ratios, [20, 50])
    fitting = [unit for unit, km in KM.items() if low * km >= 0.97 and middle * km <= 1.9]
    return fitting[0] if len(fitting) == 1 else None


def distance_misfit(
    unit: str, distances: Floats, pickups: Points, dropoffs: Points
) -> Misfit | None:
    """More lenient than `distance_unit`, since something speaks for this unit."""
    ratios, straight_km = _ratios(distances, pickups, dropoffs)
    if len(ratios) < _ENOUGH_TRIPS:
        return None
    # The centre of a zone says little about a short trip's ends.
    long = ratios[straight_km > 3]
    low, middle = KM[unit] * np.percentile(long if len(long) >= _ENOUGH_TRIPS else ratios, [20, 50])
    other = distance_unit(distances, pickups, dropoffs)
    fits = (low >= 0.92 and middle <= 1.9) if other else 0.9 <= middle <= 2.5
    if fits or other == unit:
        return None
    return Misfit(f"a usual trip is {middle:.3g} times the straight line between its ends", other)


def duration_misfit(
    unit: str, durations: Floats, clock_minutes: Floats, km: Floats
) -> Misfit | None:
    known = durations[durations > 0]
    other = duration_unit(durations, clock_minutes, km)
    if len(known) < _ENOUGH_TRIPS or other in (None, unit):
        return None
    return Misfit(f"a usual trip takes {np.median(known) * MINUTES[unit]:,.1f} minutes", other)


def contradicts_clock(durations: Floats, clock_minutes: Floats, started_at: Floats) -> bool:
    """Whether in every unit most durations are far from the gap between the two times."""
    usable = (durations > 0) & (clock_minutes > 0)
    if usable.sum() < max(_ENOUGH_TRIPS, (durations > 0).sum() / 2):
        return False
    durations, clock = durations[usable], clock_minutes[usable]
    seconds = np.concatenate([started_at[usable], 60 * clock]).round().astype(np.int64)
    slack = 1 + np.gcd.reduce(seconds) / 60 + _CLOCK_SLACK * clock
    return all(np.mean(abs(durations * m - clock) <= slack) < 0.5 for m in MINUTES.values())


def usual_kmh(minutes: Floats, km: Floats) -> float:
    usable = (minutes > 0) & (km > 0)
    return float(np.median(60 * km[usable] / minutes[usable])) if usable.any() else np.nan


def _ratios(distances: Floats, pickups: Points, dropoffs: Points) -> tuple[Floats, Floats]:
    """Of some trips: the distance over the straight line's km, and those km."""
    some = slice(None, None, len(distances) // _SAMPLE + 1)
    straight_km = great_circle_km(pickups[some], dropoffs[some])
    usable = (straight_km > 0.5) & (straight_km < 200) & (distances[some] > 0)
    return distances[some][usable] / straight_km[usable], straight_km[usable]


def duration_unit(durations: Floats, clock_minutes: Floats, km: Floats) -> str | None:
    """By the clock where there is one, else by the speed. The units are sixty times apart."""
    for minutes, least, most in ((clock_minutes, 0.5, 2), (km, 0.4, 12)):
        usable = (durations > 0) & (minutes > 0)
        if usable.any():
            ratio = np.median(durations[usable] / minutes[usable])
            return next((unit for unit, m in MINUTES.items() if least <= ratio * m <= most), None)
    return None
