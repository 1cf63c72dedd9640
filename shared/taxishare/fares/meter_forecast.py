"""What the meter is expected to show: by history leg by leg, or else by the tariff."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taxishare.domain.arrays import Flags, Floats, Ints, Points
from taxishare.domain.money import half_up, in_cash
from taxishare.domain.ride import EngineName
from taxishare.fares.bill import Billing
from taxishare.fares.chance import Scenarios
from taxishare.fares.flat_stops import FlatStops
from taxishare.fares.model import Alone
from taxishare.fares.running_meter import running_meter
from taxishare.fares.stops import meter_with_stops, minutes_at_stops
from taxishare.fares.tariff_model import TariffModel
from taxishare.history.leg_estimates import LegEstimates

# A leg that history does not know is screened as a very uncertain one. No chance is stated.
_UNKNOWN_SPREAD = 0.3
_CHARGE, _TIME = range(2)


@dataclass(frozen=True, slots=True)
class Drive:
    """A row for each drop order, and a column for each stop."""

    orders: Ints
    plain_meter: Floats
    meter: Floats
    km: Floats
    minutes: Floats
    """These four are running totals."""
    spread: Floats
    """Of the leg to the stop."""
    known: Flags
    """History or a flat fare gave both the leg to the stop and its rider's solo fare."""
    trips: Floats
    """One count an order, of the past trips behind its legs and solo fares."""
    timed: Flags
    """For each order, whether history gave the minutes of every leg."""
    engine: EngineName
    flat: FlatStops | None = None
    """None where no stop has a flat fare."""


class MeterForecast:
    def __init__(
        self,
        fixed: TariffModel,
        estimates: LegEstimates,
        billing: Billing,
        points: Points,
        now: float,
    ) -> None:
        self._fixed, self._estimates, self._points, self._now = fixed, estimates, points, now
        self._billing, settings, tariff = billing, fixed.settings, fixed.tariff
        road = fixed.router.legs(settings.terminal.point, points, now)
        past = estimates.outward(points, now)
        self._routed = np.isnan(past.km + past.minutes + road.km)
        self._engine, self._timed = road.engine, past.minutes > 0
        km = np.where(np.isnan(past.km + road.km), road.km, past.km)
        minutes = np.where(np.isnan(past.minutes + road.km), road.minutes, past.minutes)

        self._flat = tariff.is_flat(points, now)
        self._known = (past.trips > 0) & ~self._flat & ~np.isnan(km)
        self._base = settings.currency.scaled(settings.at(now).tariff.base)
        self._certain = self._base + tariff.surcharges(now)
        fare = half_up(self._certain + past.charge)
        if not self._known.all():
            by_tariff = tariff.meter(points[:, None], km[:, None], minutes[:, None], now)[:, 0]
            fare = np.where(self._known, fare, by_tariff)
        self._plain_for_one, everyone = fare, np.arange(len(fare))
        self.plain_alone = fare + billing.rise_alone(everyone, km, minutes)
        self.alone = Alone(billing.alone(everyone, self.plain_alone), minutes, km)
        self._trips, self._priced = past.trips * self._known, self._known | self._flat
        # History holds no trip at a flat fare, so its time varies as do those that end nearby.
        self._spread = np.where(self._priced & (past.trips > 0), past.spread, _UNKNOWN_SPREAD)

    def drive(self, orders: Ints) -> Drive:
        if orders.shape[1] == 1:
            return self._drive_alone(orders)
        head, stops = orders[:, :1], self._points[orders]
        origins, ends = stops[:, :-1], stops[:, 1:]
        past = self._estimates.onward(origins, ends, self._now)
        moves = (origins != ends).any(axis=-1)
        km, minutes, charge = (np.where(moves, x, 0) for x in (past.km, past.minutes, past.charge))
        engine = self._engine if self._routed[orders].any() else "history"
        timed = self._timed[orders[:, 0]] & ~np.isnan(minutes).any(axis=1)
        if (routed := np.isnan(km + minutes)).any():
            road = self._fixed.router.legs(origins[routed], ends[routed], self._now)
            for values, by_road in (km, road.km), (minutes, road.minutes):
                values[routed] = np.where(np.isnan(values[routed]), by_road, values[routed])
            engine = road.engine
        settings, tariff = self._fixed.settings, self._fixed.tariff
        running = running_meter(settings, tariff, self._now)
        at_stops = minutes_at_stops(stops, settings.sharing.stop_minutes)
        flat, start, restart = None, running.free(km), np.zeros(km.shape)
        if self._flat[orders].any():
            flat = FlatStops.of(tariff, stops, self._flat[orders], self._now)
            start, restart = flat.starting(start), flat.restart[:, 1:]
        charge = charge + (start - (tariff.flag_fall(self._now) - self._base))
        charge = _after(self._plain_for_one[head], (np.maximum(charge, 0) + running.stop) * moves)
        km, minutes = _after(self.alone.km[head], km), _after(self.alone.minutes[head], minutes)
        metered = moves & ~flat.due[:, 1:] if flat else moves
        trips = self._trips[orders].sum(axis=1) + (past.trips * metered).sum(axis=1)
        known = _after(self._priced[head], (past.trips > 0) | ~metered)
        if (rows := ~known.all(axis=1)).any():
            meter = meter_with_stops(
                tariff, stops[rows], km[rows], minutes[rows], at_stops[rows], self._now
            )
            guess = np.diff(meter, prepend=0)
            # Beside real solo fares, a guess that runs low would make the worst rides look best.
            least = (past.typical_charge + running.stop * moves + restart)[rows]
            guess[:, 1:] = np.maximum(guess[:, 1:], least * (trips[rows, None] > 0))
            charge[rows] = np.where(known[rows], charge[rows], guess)
        if flat:
            charge = flat.charged(charge, self._plain_for_one[orders])
        # A stop that no road reaches has no price, whatever trips lie around it.
        charge[np.isnan(self.alone.fare[orders])] = np.nan
        plain = half_up(charge.cumsum(axis=1)) + self._billing.rise(orders, km, minutes, at_stops)
        return Drive(
            orders,
            plain,
            self._billing.meter(orders, plain),
            km.cumsum(axis=1),
            (minutes + at_stops).cumsum(axis=1),
            _after(
                self._spread[head], np.where(np.isnan(past.spread), _UNKNOWN_SPREAD, past.spread)
            ),
            known & self._priced[orders],
            trips,
            timed,
            engine,
            flat,
        )

    def _drive_alone(self, orders: Ints) -> Drive:
        return Drive(
            orders,
            self.plain_alone[orders],
            self.alone.fare[orders],
            self.alone.km[orders],
            self.alone.minutes[orders],
            self._spread[orders],
            self._known[orders],
            self._trips[orders[:, 0]],
            self._timed[orders[:, 0]],
            self._engine if self._routed[orders].any() else "history",
        )

    def scenarios(
        self, drive: Drive, rows: Ints | int, value_of_time: float, timed: bool = False
    ) -> Scenarios:
        orders = drive.orders[rows]
        outward, onward = self._estimates.swings(self._now)

        def swung(measure: int, alone: Floats, running: Floats) -> tuple[Floats, Floats]:
            flat = drive.flat if measure == _CHARGE else None
            solo = outward.of(measure, self._spread[orders])
            if flat:
                solo[self._flat[orders]] = 1
            solo *= alone[..., None]
            shared = onward.of(measure, drive.spread[rows])
            shared[..., 0, :] = solo[..., 0, :]
            for stop in range(1, orders.shape[-1]):
                here, before = shared[..., stop, :], shared[..., stop - 1, :]
                leg = (running[..., stop] - running[..., stop - 1])[..., None]
                if flat:
                    due, sure = flat.due[rows, stop, None], flat.restart[rows, stop, None]
                    metered = before + sure + here * (leg - sure)
                    here[:] = np.where(due, np.maximum(solo[..., stop, :], before), metered)
                else:
                    here *= leg
                    here += before
            return solo, shared

        charges = self.plain_alone[orders] - self._certain
        solo, meter = swung(_CHARGE, charges, drive.plain_meter[rows])
        fares = (
            self._whole(orders, solo, self.plain_alone[orders], self.alone.fare[orders]),
            self._whole(orders, meter, drive.plain_meter[rows], drive.meter[rows]),
        )
        if not value_of_time and not timed:
            return Scenarios(*fares, detour_cost=0)
        alone, shared = swung(_TIME, self.alone.minutes[orders], drive.minutes[rows])
        detour_cost = value_of_time * np.maximum(shared - alone, 0)
        return Scenarios(*fares, detour_cost, shared if timed else None)

    def _whole(self, orders: Ints, charges: Floats, plain: Floats, expected: Floats) -> Floats:
        """Scenarios of the charge as readings, with the expected reading's supplements."""
        np.rint(np.add(charges, self._certain, out=charges), out=charges)
        supplements, unit = self._billing.supplements, self._billing.unit
        if supplements:
            swing = (charges - plain[..., None]) * supplements.multipliers(orders)[..., None]
            charges = expected[..., None] + swing
        return in_cash(charges, unit) if supplements or unit > 1 else charges


def _after(first: NDArray[Any], rest: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([first, rest], axis=1)
