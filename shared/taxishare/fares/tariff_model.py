"""Fares that are known at the rank: the tariff applied to the router's legs (section 2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints, in_pairs
from taxishare.domain.ride import EngineName
from taxishare.domain.rider import Rider
from taxishare.fares.bill import SHARE_DIGITS, Billing
from taxishare.fares.model import Alone, FareModelKind, Onward, Order, Outlook, Quote, Share
from taxishare.fares.promises import Promises
from taxishare.fares.stops import meter_with_stops, minutes_at_stops
from taxishare.fares.tariff import Tariff
from taxishare.routing.router import Legs, Router
from taxishare.settings.terminal import Settings

# In km and in minutes. A way that is better by less is the same way, rounded otherwise.
_SAME_WAY = 1e-3


@dataclass(frozen=True, slots=True)
class TariffModel:
    settings: Settings
    router: Router
    tariff: Tariff

    @property
    def firm(self) -> bool:
        """The operator vouches for the tariff only by choosing it, not when it stands in."""
        return self.settings.pricing.charge == "firm" and self.settings.pricing.model == "fixed"

    def price(self, riders: Sequence[Rider], now: float) -> "TariffFares":
        return TariffFares(self, riders, now)


@dataclass(frozen=True, slots=True)
class _Drive:
    """Running totals at each stop."""

    plain_meter: Floats
    km: Floats
    minutes: Floats
    driving_minutes: Floats
    engine: EngineName


class TariffFares:
    def __init__(self, model: TariffModel, riders: Sequence[Rider], now: float) -> None:
        self._model, self._riders, self._now = model, riders, now
        self._points = np.array([(rider.lat, rider.lon) for rider in riders]).reshape(-1, 2)
        self._first = first = model.router.legs(model.settings.terminal.point, self._points, now)
        self._billing = Billing(model.settings, model.tariff, riders, self._points, now)
        self._plain_alone, self.alone = self._go_alone(
            np.arange(len(riders)), first.km, first.minutes
        )
        self._promises = Promises(riders, self.alone, model.settings)
        self._table: Legs | None = None

    def assess(self, orders: Ints) -> Outlook:
        # NumPy is slow along a short last axis, unless each stop is a run of its own in memory.
        orders = np.asfortranarray(orders)
        rest = self._between(orders[:, :-1], orders[:, 1:])
        legs = rest.minutes
        if stop_minutes := self._model.settings.sharing.stop_minutes:
            legs = legs + minutes_at_stops(self._points[orders], stop_minutes)[:, 1:]
        minutes = self._first.minutes[orders[:, 0]]
        in_time = np.ones(len(orders), dtype=bool)
        for stop in range(1, orders.shape[1]):
            minutes = minutes + legs[:, stop - 1]
            in_time &= self._promises.in_time(orders[:, stop], minutes)

        # Most orders of a group fail on the detour, and need no meter.
        rows = np.flatnonzero(in_time)
        orders = np.asfortranarray(orders[rows])
        drive = self._drive(orders, Legs(rest.km[rows], rest.minutes[rows], rest.engine))
        meter = self._billing.meter(orders, drive.plain_meter)
        total = self._billing.total(meter, self._model.firm)
        kept = self._promises.kept(orders, drive.minutes, total)
        solo = self.alone.fare[orders].sum(axis=1)
        if len(short := np.flatnonzero(self._shortcuts(orders, drive).any(axis=1))):
            _, alone, promises = self._by_the_best_way(orders, drive, short)
            places = np.arange(len(alone.fare)).reshape(-1, orders.shape[1])
            kept[short] = promises.kept(places, drive.minutes[short], total[short])
            solo[short] = alone.fare[places].sum(axis=1)
        saving = np.full(len(in_time), np.nan)
        saving[rows] = np.where(kept, solo - total, np.nan)
        return Outlook(saving, minutes)

    def onward(self, origins: Ints, destinations: Ints) -> Onward:
        orders = in_pairs(origins, destinations)
        rest = self._between(orders[..., :1], orders[..., 1:])
        drive = self._drive(orders, rest)
        meter = self._billing.meter(orders, drive.plain_meter)
        at_stops = (drive.minutes - drive.driving_minutes)[..., 1]
        return Onward(meter[..., 1] - meter[..., 0], rest.minutes[..., 0] + at_stops)

    def quote(self, order: Order) -> Quote | None:
        stops = places = np.array(order)
        drive = self._drive(stops, self._routed(stops[:-1], stops[1:]))
        plain_alone, alone, promises = self._plain_alone, self.alone, self._promises
        if self._shortcuts(stops, drive).any():
            plain_alone, alone, promises = self._by_the_best_way(stops, drive, slice(None))
            places = np.arange(len(stops))
        bill = self._billing.bill(stops, drive.plain_meter, plain_alone[places], self._model.firm)
        if len(stops) == 1 and not np.isnan(bill.total):
            fares = bill.meter
        elif len(stops) > 1 and promises.kept(places, drive.minutes, bill.total):
            fares = bill.fair_fares(
                alone.fare[places],
                promises.most_fares(places, drive.minutes),
                promises.detour_cost(places, drive.minutes),
                self._model.settings.pricing.first_drop_factor,
            )
        else:
            return None
        rows = np.array([fares, bill.extras(fares), bill.meter, drive.minutes]).T.tolist()
        shares = tuple(
            Share(
                solo_fare=int(alone.fare[place]),
                fare=int(fare),
                meter_share=(
                    None if place == places[-1] else round((fare - extra) / meter, SHARE_DIGITS)
                ),
                solo_minutes=float(alone.minutes[place]),
                minutes=minutes,
                solo_km=float(alone.km[place]),
                expected_meter=int(meter),
                extra=int(extra),
            )
            for place, (fare, extra, meter, minutes) in zip(places, rows, strict=True)
        )
        km = float(drive.km[-1])
        return Quote(shares, km, "fixed", drive.engine, charge=bill.charge, driver_bonus=bill.bonus)

    def _go_alone(self, riders: Ints, km: Floats, minutes: Floats) -> tuple[Floats, Alone]:
        """With the plain meter."""
        stops = self._points[riders, None]
        plain = self._model.tariff.meter(stops, km[:, None], minutes[:, None], self._now)[:, 0]
        plain = plain + self._billing.rise_alone(riders, km, minutes)
        return plain, Alone(self._billing.alone(riders, plain), minutes, km)

    def _shortcuts(self, orders: Ints, drive: _Drive) -> Flags:
        """Where the way through earlier stops is both shorter and quicker than the direct leg."""
        shorter = drive.km < self._first.km[orders] - _SAME_WAY
        return shorter & (drive.driving_minutes < self._first.minutes[orders] - _SAME_WAY)

    def _by_the_best_way(
        self, orders: Ints, drive: _Drive, rows: Ints | slice
    ) -> tuple[Floats, Alone, Promises]:
        """A shortcut is the rider's trip alone too. These rows' stops come one after another."""
        short, riders = self._shortcuts(orders, drive)[rows].ravel(), orders[rows].ravel()
        km = np.where(short, drive.km[rows].ravel(), self._first.km[riders])
        minutes = np.where(short, drive.driving_minutes[rows].ravel(), self._first.minutes[riders])
        plain, alone = self._go_alone(riders, km, minutes)
        return (
            plain,
            alone,
            Promises([self._riders[i] for i in riders.tolist()], alone, self._model.settings),
        )

    def _between(self, origins: Ints, destinations: Ints) -> Legs:
        """From the batch's whole table, once a caller asks for as many legs as half of it."""
        count = len(self._points)
        if self._table is None and 2 * origins.size > count**2:
            points = self._points
            self._table = self._model.router.legs(points[:, None], points, self._now)
        if (table := self._table) is None:
            return self._routed(origins, destinations)
        cells = origins * count + destinations
        return Legs(table.km.ravel()[cells], table.minutes.ravel()[cells], table.engine)

    def _routed(self, origins: Ints, destinations: Ints) -> Legs:
        if not origins.size:
            return Legs(np.zeros(origins.shape), np.zeros(origins.shape), self._first.engine)
        return self._model.router.legs(self._points[origins], self._points[destinations], self._now)

    def _drive(self, orders: Ints, rest: Legs) -> _Drive:
        """`rest` is every leg but the one from the terminal."""
        first, head = self._first, orders[..., :1]
        km = np.concatenate([first.km[head], rest.km], axis=-1)
        minutes = np.concatenate([first.minutes[head], rest.minutes], axis=-1)
        settings, stops = self._model.settings, self._points.take(orders, axis=0)
        at_stops = minutes_at_stops(stops, settings.sharing.stop_minutes)
        meter = meter_with_stops(self._model.tariff, stops, km, minutes, at_stops, self._now)
        meter = meter + self._billing.rise(orders, km, minutes, at_stops)
        engine = first.engine if first.engine != settings.routing.engine else rest.engine
        clock = driving = minutes.cumsum(axis=-1)
        if settings.sharing.stop_minutes:
            clock = (minutes + at_stops).cumsum(axis=-1)
        return _Drive(meter, km.cumsum(axis=-1), clock, driving, engine)


FIXED = FareModelKind(lambda settings, router, tariff, _: TariffModel(settings, router, tariff))
