"""Fares that only the meter will tell: the `expectation` and `chance` models (section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints, in_pairs
from taxishare.domain.money import half_up
from taxishare.domain.ride import ModelName
from taxishare.domain.rider import Rider
from taxishare.fares.bill import Bill, Billing
from taxishare.fares.chance import Scenarios, can_reach
from taxishare.fares.expected_ride import ExpectedRide
from taxishare.fares.meter_forecast import Drive, MeterForecast
from taxishare.fares.model import Alone, FareModelKind, Fares, Onward, Order, Outlook, Quote
from taxishare.fares.promises import Promises
from taxishare.fares.running_meter import running_meter
from taxishare.fares.stops import minutes_at_stops
from taxishare.fares.tariff import Tariff
from taxishare.fares.tariff_model import TariffModel
from taxishare.history.store import History, Snapshot
from taxishare.routing.router import Router
from taxishare.settings.terminal import Settings

# Orders whose legs, and orders whose scenarios, are held at once. The second fits a CPU's cache.
_BLOCK, _SCENARIO_BLOCK = 20_000, 16


@dataclass(frozen=True, slots=True)
class HistoryModel:
    fixed: TariffModel
    history: History
    by_chance: bool

    def price(self, riders: Sequence[Rider], now: float) -> Fares:
        snapshot = self.history.snapshot.at(now)
        if not len(snapshot):
            return self.fixed.price(riders, now)
        return HistoryFares(self, snapshot, riders, now)


class HistoryFares:
    def __init__(
        self, model: HistoryModel, snapshot: Snapshot, riders: Sequence[Rider], now: float
    ) -> None:
        fixed = model.fixed
        self._settings, self._riders, self._joint = fixed.settings, riders, snapshot.joint
        self._tariff, self._now = fixed.tariff, now
        self._points = np.array([(rider.lat, rider.lon) for rider in riders]).reshape(-1, 2)
        self._billing = Billing(fixed.settings, fixed.tariff, riders, self._points, now)
        self._forecast = MeterForecast(fixed, snapshot.estimates, self._billing, self._points, now)
        self._by_chance, self._sells_firm = model.by_chance, fixed.settings.pricing.charge == "firm"
        self.alone = self._forecast.alone

    @cached_property
    def _promises(self) -> Promises:
        return Promises(self._riders, self.alone, self._settings)

    def assess(self, orders: Ints) -> Outlook:
        saving, minutes = np.empty((2, len(orders)))
        for start in range(0, len(orders), _BLOCK):
            block = slice(start, start + _BLOCK)
            drive = self._forecast.drive(orders[block])
            firm = np.asarray(drive.known.all(axis=1) & self._sells_firm)
            total = self._billing.total(drive.meter, firm)
            saved = self.alone.fare[drive.orders].sum(axis=1) - total
            saving[block] = np.where(self._allowed(drive, total, firm), saved, np.nan)
            minutes[block] = drive.minutes[:, -1]
        for row in np.flatnonzero(self._recorded(orders)):
            offer, scenarios = self._from_records(orders[row])
            allowed = offer.split(scenarios if self._by_chance else None) is not None
            saving[row] = offer.alone.fare.sum() - offer.bill.total if allowed else np.nan
            minutes[row] = offer.minutes[-1]
        return Outlook(saving, minutes)

    def onward(self, origins: Ints, destinations: Ints) -> Onward:
        orders = in_pairs(origins, destinations)
        drive = self._forecast.drive(orders.reshape(-1, 2))
        meter, minutes = drive.meter.reshape(orders.shape), drive.minutes.reshape(orders.shape)
        return Onward(meter[..., 1] - meter[..., 0], minutes[..., 1] - minutes[..., 0])

    def quote(self, order: Order) -> Quote | None:
        stops = np.array(order)
        drive = self._forecast.drive(stops[None])
        model: ModelName = self._settings.pricing.model
        scenarios: Scenarios | None = None
        if self._recorded(stops[None])[0]:
            offer, scenarios = self._from_records(stops)
            known, trips = True, scenarios.meter.shape[-1]
        else:
            alone = Alone(self.alone.fare[stops], self.alone.minutes[stops], self.alone.km[stops])
            known, trips = bool(drive.known.all()), int(drive.trips[0])
            bill = self._bill(drive, 0, firm=known and self._sells_firm)
            offer = self._offer(stops, alone, bill, drive.minutes[0])
            if trips or known:
                value_of_time, timed = offer.promises.value_of_time, bool(drive.timed[0])
                scenarios = self._forecast.scenarios(drive, 0, value_of_time, timed)
        if not known:
            model = "expectation" if trips else "fixed"
        fares = offer.split(scenarios if self._by_chance else None)
        if fares is None:
            return None
        shares, chance = offer.shares(fares, scenarios if known else None)
        km, bill = float(drive.km[0, -1]), offer.bill
        return Quote(shares, km, model, drive.engine, trips, chance, bill.charge, bill.bonus)

    def _allowed(self, drive: Drive, total: Floats, firm: Flags) -> Flags:
        promises, level = self._promises, self._settings.pricing.service_level
        allowed = promises.kept(drive.orders, drive.minutes, total)
        tested = (drive.trips > 0) | drive.known.all(axis=1)
        for is_firm in (False, True) if self._by_chance else ():
            risky = np.flatnonzero(allowed & tested & (firm == is_firm))
            for start in range(0, len(risky), _SCENARIO_BLOCK):
                rows = risky[start : start + _SCENARIO_BLOCK]
                scenarios = self._forecast.scenarios(drive, rows, promises.value_of_time)
                most = promises.most_fares(drive.orders[rows], drive.minutes[rows])
                allowed[rows] = can_reach(self._bill(drive, rows, is_firm), most, scenarios, level)
        return allowed

    def _bill(self, drive: Drive, rows: Ints | int, firm: bool) -> Bill:
        orders = drive.orders[rows]
        plain_alone = self._forecast.plain_alone[orders]
        return self._billing.bill(orders, drive.plain_meter[rows], plain_alone, firm)

    def _recorded(self, orders: Ints) -> Flags:
        if self._joint is None or orders.shape[1] != 2:
            return np.zeros(len(orders), bool)
        reached = ~np.isnan(self.alone.fare[orders]).any(axis=1)
        return np.asarray(self._joint.covers(self._points[orders]) & reached)

    def _from_records(self, stops: Ints) -> tuple[ExpectedRide, Scenarios]:
        """The records are the scenarios, and their means the expected values (Eq. 26)."""
        assert self._joint is not None
        records = self._joint.of(self._points[stops], self._now)
        fares = half_up(records.fares.T * 10**self._settings.currency.digits)
        solo_minutes, minutes = records.minutes.T[:2], records.minutes.T[::2].cumsum(axis=0)
        billing, settings, points = self._billing, self._settings, self._points[stops]
        if (at_stops := minutes_at_stops(points, settings.sharing.stop_minutes)).any():
            minutes = minutes + at_stops[:, None]
            fares[2] += round(running_meter(settings, self._tariff, self._now).stop)
        plain_alone, plain = half_up(fares[:2].mean(1)), half_up(fares[::2].mean(1))
        alone = Alone(billing.alone(stops, plain_alone), solo_minutes.mean(1), self.alone.km[stops])
        bill = billing.bill(stops, plain, plain_alone, self._sells_firm)
        offer = self._offer(stops, alone, bill, minutes.mean(1))
        each = np.broadcast_to(stops, (fares.shape[1], 2))
        solo_fare, meter = billing.alone(each, fares[:2].T).T, billing.meter(each, fares[::2].T).T
        detour_cost = offer.promises.value_of_time * np.maximum(minutes - solo_minutes, 0)
        return offer, Scenarios(solo_fare, meter, detour_cost, minutes)

    def _offer(self, stops: Ints, alone: Alone, bill: Bill, minutes: Floats) -> ExpectedRide:
        promises = Promises([self._riders[stop] for stop in stops], alone, self._settings)
        return ExpectedRide(alone, promises, bill, minutes, self._settings.pricing)


def _kind(by_chance: bool) -> FareModelKind:
    def build(settings: Settings, router: Router, tariff: Tariff, past: History) -> HistoryModel:
        return HistoryModel(TariffModel(settings, router, tariff), past, by_chance)

    return FareModelKind(build, needs_history=True, routes_by="history")


EXPECTATION, CHANCE = _kind(by_chance=False), _kind(by_chance=True)
