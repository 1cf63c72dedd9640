"""What a shared ride's meter would have shown, pieced together from real trips."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from taxishare.domain.arrays import Floats, Points
from taxishare.domain.geo import great_circle_km, km_east_north
from taxishare.domain.money import half_up
from taxishare.domain.rider import Rider
from taxishare.domain.trips import Trips
from taxishare.fares.bill import Billing
from taxishare.fares.flat_stops import FlatStops
from taxishare.fares.running_meter import running_meter
from taxishare.fares.stops import minutes_at_stops
from taxishare.history.periods import Periods, on_the_dial
from taxishare.routing.straight import straight_lines
from taxishare.settings.terminal import Settings
from taxishare.wiring import make_tariff

_DOUBLE_LENGTH_KM = 2


@dataclass(frozen=True, slots=True)
class RealRide:
    """In minor units and drop order."""

    alone: Floats
    charges: Floats
    """The part of `alone` that is for time and distance. NaN for a flat fare."""
    meter: Floats
    minutes: Floats
    """To each stop. NaN where the trips have no durations."""
    detours: Floats


class RealMeters:
    """`tested` are the riders' own trips, and `witnesses` the trips that stand for later legs."""

    def __init__(self, tested: Trips, witnesses: Trips, settings: Settings) -> None:
        self._tested, self._witnesses, self._settings = tested, witnesses, settings
        self._tariff, self._unit = make_tariff(settings), 10**settings.currency.digits
        self._tree = cKDTree(
            self._points(witnesses.pickup, witnesses.dropoff, witnesses.started_at)
        )

    def ride(self, riders: Sequence[Rider], at: float) -> RealRide:
        """A rider's id is the row of their own trip."""
        own, tariff, settings = self._tested, self._tariff, self._settings.at(at)
        rows = np.array([int(rider.id) for rider in riders])
        stops, nothing = own.dropoff[rows], np.zeros((len(rows), 1))
        flat, charges = tariff.is_flat(stops, at), half_up(own.fare[rows] * self._unit)
        alone = charges + tariff.surcharges(at)
        if flat.any():
            alone = np.where(flat, tariff.meter(stops[:, None], nothing, nothing, at)[:, 0], alone)
        meter, minutes = alone, own.minutes[rows]
        if len(rows) > 1:
            meter, minutes = self._drive(stops, alone, minutes[0], at)
        billing, order = Billing(settings, tariff, riders, stops, at), np.arange(len(rows))
        roads, rank = straight_lines(settings), settings.terminal.point
        direct, legs = (roads.legs(x, stops, at) for x in (rank, np.vstack([rank, stops[:-1]])))
        at_stops = minutes_at_stops(stops, settings.sharing.stop_minutes)
        alone = alone + billing.rise_alone(order, direct.km, direct.minutes)
        meter = meter + billing.rise(order, legs.km, legs.minutes, at_stops)
        return RealRide(
            billing.alone(order, alone),
            np.where(flat, np.nan, np.maximum(charges, 1)),
            billing.meter(order, meter),
            minutes,
            np.fmax(minutes - own.minutes[rows], 0),
        )

    def _drive(
        self, stops: Points, alone: Floats, first_minutes: float, at: float
    ) -> tuple[Floats, Floats]:
        """The plain meter and the minutes at each stop."""
        seen, tariff, settings = self._witnesses, self._tariff, self._settings.at(at)
        origins, ends = stops[:-1], stops[1:]
        second_leg_at = at + 60 * np.nan_to_num(first_minutes)
        _, found = self._tree.query(self._points(origins, ends, np.full(len(ends), second_leg_at)))
        straight = great_circle_km(origins, ends)
        scale = straight / great_circle_km(seen.pickup[found], seen.dropoff[found])

        flag_falls = [tariff.flag_fall(started) for started in seen.started_at[found]]
        charges = np.maximum(seen.fare[found] * self._unit - flag_falls, 0) * scale
        running = running_meter(settings, tariff, at)
        free = running.free(straight_lines(settings).legs(origins, ends, at).km)
        flat = FlatStops.of(tariff, stops, tariff.is_flat(stops, at), at)
        legs = np.append(alone[0], charges + running.stop * (straight > 0) + flat.starting(free))
        minutes = np.append(first_minutes, seen.minutes[found] * scale)
        minutes += minutes_at_stops(stops, settings.sharing.stop_minutes)
        return half_up(flat.charged(legs, alone).cumsum()), minutes.cumsum()

    def _points(self, origins: Points, ends: Points, times: Floats) -> Floats:
        """In km. An hour counts as about a quarter of one.

        Length counts by itself too: a trip round the block, scaled up tenfold, is no real trip.
        """
        slots, _, periods = Periods(self._settings).slots(times)
        places = [km_east_north(end, self._settings.terminal.point) for end in (origins, ends)]
        length = _DOUBLE_LENGTH_KM * np.log2(np.maximum(great_circle_km(origins, ends), 0.1))
        return np.column_stack([*places, length, on_the_dial(periods[slots])])
