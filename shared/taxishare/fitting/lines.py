"""Straight lines that stand for the roads: from the terminal, and between stops."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from taxishare.domain.arrays import Floats, Points
from taxishare.domain.geo import great_circle_km, km_east_north
from taxishare.domain.trips import Trips
from taxishare.history.rows import take
from taxishare.settings.terminal import Settings
from taxishare.wiring import make_tariff

LEAST_LEGS = 5
_PARTNERS = 6
_DISTINCT_LEGS = 20
_MOST_LEGS = 3000
_SAME_STOP_KM = 0.1
_DOUBLE_LENGTH_KM = 2
_MOST_CORRECTION, _MOST_BIAS = 1.5, 0.015
# Of its ends and length together. A trip that differs by more is of another part of town.
_LIKE_A_LEG_KM = 5


@dataclass(frozen=True, slots=True)
class StraightLine:
    circuity: float
    speed_kmh: float

    def drive(self, trips: Trips) -> tuple[Floats, Floats]:
        km = self.circuity * straight_km(trips)
        return km, km * (60 / self.speed_kmh)


def straight_km(trips: Trips) -> Floats:
    return great_circle_km(trips.pickup, trips.dropoff)


def measure(trips: Trips, assumed: StraightLine) -> StraightLine:
    """By totals, since it is totals of fares that must come out right."""
    straight = straight_km(trips)

    def per_straight_km(values: Floats) -> float | None:
        known = np.isfinite(values)
        return values[known].sum() / straight[known].sum() if known.sum() >= LEAST_LEGS else None

    circuity = max(per_straight_km(trips.km) or assumed.circuity, 1)
    minutes = per_straight_km(trips.minutes)
    return StraightLine(circuity, 60 * circuity / minutes if minutes else assumed.speed_kmh)


def corrected(line: StraightLine, trips: Trips, settings: Settings) -> StraightLine:
    """With the circuity at which the tariff best charges what the trips paid, in the same time.

    That is the least error on a single fare, among those that keep the total nearly right.
    """
    trips = take(trips, ~make_tariff(settings).is_flat(trips.dropoff, 0))
    if len(trips) < LEAST_LEGS:
        return line
    km, minutes = line.drive(trips)
    charges = BareCharges(trips, settings)
    quoted = charges(km, minutes)
    # One slip of the decimal point would otherwise move the total.
    paid = np.minimum(trips.fare, 3 * quoted * np.median(trips.fare / np.maximum(quoted, 1e-9)))
    factors = np.geomspace(max(1 / _MOST_CORRECTION, 1 / line.circuity), _MOST_CORRECTION, 161)
    # Where the circuity makes no difference, as under one flat price, the measured one stands.
    factors = factors[np.argsort(abs(np.log(factors)))]
    quotes = np.array([charges(km * factor, minutes) for factor in factors])
    too_far = np.maximum(abs(quotes.sum(axis=1) / paid.sum() - 1) - _MOST_BIAS, 0)
    errors = np.minimum(abs(quotes / trips.fare - 1), 1).mean(axis=1)
    factor = factors[np.lexsort([errors, too_far])[0]]
    return StraightLine(line.circuity * factor, line.speed_kmh * factor)


class BareCharges:
    """What the tariff charges for each trip's distance and time, in major units."""

    def __init__(self, trips: Trips, settings: Settings) -> None:
        self._trips, self._tariff = trips, make_tariff(settings)
        self._unit = 10**settings.currency.digits
        self._under_one_rate: dict[object, list[int]] = {}
        for row, at in enumerate(trips.started_at.tolist()):
            self._under_one_rate.setdefault(settings.rules_at(at), []).append(row)

    def __call__(self, km: Floats, minutes: Floats) -> Floats:
        charges, tariff = np.empty(len(km)), self._tariff
        for rows in self._under_one_rate.values():
            at, stops = self._trips.started_at[rows[0]], self._trips.dropoff[rows, None]
            meter = tariff.meter(stops, km[rows, None], minutes[rows, None], at)
            charges[rows] = meter[:, 0] - tariff.surcharges(at)
        return np.asarray(charges / self._unit)


def legs_between_stops(departures: Trips, city: Trips, centre: Points) -> Trips:
    """City trips like the legs of shared rides, which are short and lie where riders go.

    Each departure is paired with the nearest in destination of those that followed it. The result
    is empty if the file has too few such trips.
    """
    ends = departures.dropoff
    rows = np.arange(0, len(ends), len(ends) // _MOST_LEGS + 1)
    partners = ends[(rows[:, None] + np.arange(1, _PARTNERS + 1)) % len(ends)]
    km = great_circle_km(ends[rows, None], partners)
    km[km < _SAME_STOP_KM] = np.inf
    paired = np.isfinite(km).any(axis=1)
    if len(city) < LEAST_LEGS or not paired.any():
        return take(city, slice(0))

    def described(origins: Points, stops: Points) -> Floats:
        length = _DOUBLE_LENGTH_KM * np.log2(great_circle_km(origins, stops))
        return np.column_stack(
            [km_east_north(origins, centre), km_east_north(stops, centre), length]
        )

    # The longest are between riders who would never share.
    paired &= km.min(axis=1) <= np.percentile(km.min(axis=1)[paired], 80)
    legs = described(ends[rows][paired], partners[np.arange(len(rows)), km.argmin(axis=1)][paired])
    apart, found = cKDTree(described(city.pickup, city.dropoff)).query(legs)
    found = np.asarray(found)[np.asarray(apart) <= _LIKE_A_LEG_KM]
    enough = len(found) >= len(legs) / 4 and len(np.unique(found)) >= _DISTINCT_LEGS
    return take(city, found if enough else slice(0))
