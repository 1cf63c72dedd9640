"""Pricing's metrics and logs. A counter can't fall, so withdrawn rides are counted beside it."""

import time
from datetime import date, datetime
from itertools import product

import structlog
from prometheus_client import Counter, Gauge, Histogram

from taxishare.domain.ride import Ride
from taxishare.rank.commands import SuspendFirmFares, Veto
from taxishare.rank.facts import RideCharged, RideQuoted, RideTakenBack
from taxishare.rank.pricing.drift import FAR, Drift
from taxishare.rank.pricing.fair_sample import taxi_of
from taxishare.rank.pricing.machine import Output, Pricing
from taxishare.rank.records import RideRecord
from taxishare.settings.terminal import Settings
from taxishare.wiring import routed_as_set

_FATES = ("assigned", "withdrawn")
RIDES = Counter("taxishare_rides", "Rides, by requests in the taxi", ["terminal", "fate", "size"])
RIDERS = Counter("taxishare_riders", "Requests in those rides", ["terminal", "fate", "shared"])
FARES = Counter(
    "taxishare_fares",
    "Quoted money in major units: `alone` as if nobody shared, and as `ridden`",
    ["terminal", "fate", "way", "currency"],
)
KM = Counter("taxishare_vehicle_km", "Quoted distance, likewise", ["terminal", "fate", "way"])
QUOTES = Counter(
    "taxishare_quotes",
    "Quotes, by what priced and routed them. `fallback` is true where that is not as set",
    ["terminal", "priced_by", "routed_by", "fallback"],
)
SETTLED = Counter(
    "taxishare_settled_fares",
    "Money of settled rides in major units: as `quoted`, and as `metered`",
    ["terminal", "way", "currency"],
)
METER = Histogram(
    "taxishare_settled_to_quoted_ratio",
    "The final meter over the quoted meter",
    ["terminal"],
    buckets=(0.5, 0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.2, 1.5, 2),
)
FUND = Gauge(
    "taxishare_fund_balance",
    "What firm fares have gained, in major units",
    ["terminal", "currency"],
)
SUSPENDED = Gauge(
    "taxishare_firm_fares_suspended", "1 while the fund has lately lost too much", ["terminal"]
)
DRIFT = Gauge(
    "taxishare_meter_drift_ratio",
    "The latest meters over their quotes from history. Each taxi counts once",
    ["terminal"],
)

log = structlog.get_logger()
_settings: dict[str, Settings] = {}
_drifts: dict[str, Drift] = {}
_drift_told_on: dict[str, date] = {}


def start(settings: Settings, pricing: Pricing) -> None:
    """A counter that starts at zero shows its first increase."""
    terminal = settings.terminal.id
    _settings[terminal] = settings
    QUOTES.labels(terminal, settings.pricing.model, settings.routing.engine, "false")
    METER.labels(terminal)
    drift = _drifts.setdefault(terminal, Drift())
    DRIFT.labels(terminal).set_function(lambda: drift.ratio)
    money = settings.currency
    FUND.labels(terminal, money.code).set_function(lambda: pricing.fund.balance / 10**money.digits)
    SUSPENDED.labels(terminal).set_function(lambda: time.time() < pricing.fund.meter_only_until)
    for way in ("quoted", "metered"):
        SETTLED.labels(terminal, way, settings.terminal.currency)
    most = max(sharing.max_riders for sharing in settings.stated("sharing"))
    for fate, size in product(_FATES, range(1, most + 1)):
        RIDES.labels(terminal, fate, size)
        RIDERS.labels(terminal, fate, _flag(size > 1))
    for fate, way in product(_FATES, ("alone", "ridden")):
        FARES.labels(terminal, fate, way, settings.terminal.currency)
        KM.labels(terminal, fate, way)


def stop(terminal: str) -> None:
    FUND.remove(terminal, _settings[terminal].terminal.currency)
    SUSPENDED.remove(terminal)
    DRIFT.remove(terminal)


def record(terminal: str, result: Output) -> None:
    match result:
        case Veto():
            log.info("ride vetoed", terminal=terminal, ride_id=result.ride)
        case SuspendFirmFares():
            log.warning(
                "the fund's limit has changed firm fares", terminal=terminal, until=result.until
            )
        case RideQuoted(ride=ride, repeat=False):
            settings = _settings[terminal]
            priced_as_set = ride.priced_by == settings.pricing.model
            fallback = not (priced_as_set and routed_as_set(ride.routed_by, settings))
            QUOTES.labels(terminal, ride.priced_by, ride.routed_by, _flag(fallback)).inc()
            _count(terminal, "assigned", ride)
            riders = result.booking.riders
            log.info("ride quoted", terminal=terminal, ride_id=ride.id, request_ids=riders)
        case RideTakenBack(ride=Ride() as ride):
            _count(terminal, "withdrawn", ride)
        case RideCharged(settlement=settlement, booking=booking, repeat=False) if settlement:
            for way, total in ("quoted", settlement.expected_meter), ("metered", settlement.meter):
                SETTLED.labels(terminal, way, settlement.currency).inc(float(total or 0))
            if expected := settlement.expected_meter:
                METER.labels(terminal).observe(float(settlement.meter / expected))
                _watch_drift(terminal, booking, float(settlement.meter / expected))
            riders = booking.riders
            log.info("ride settled", terminal=terminal, ride_id=booking.id, request_ids=riders)


def _watch_drift(terminal: str, booking: RideRecord, ratio: float) -> None:
    settings, drift, at = _settings[terminal], _drifts[terminal], booking.decided_at
    if settings.at(at).pricing.model == "fixed" or booking.new_order or booking.closing:
        return
    drift.hear(at, taxi_of(booking) or booking.id, ratio)
    today = datetime.fromtimestamp(at, settings.terminal.zone).date()
    if abs(drift.ratio - 1) > FAR and _drift_told_on.get(terminal) != today:
        _drift_told_on[terminal], change = today, drift.change
        day = datetime.fromtimestamp(change.at, settings.terminal.zone).date()
        log.warning(
            "meters run far from their quotes; if the tariff has changed, carry past fares over",
            terminal=terminal,
            ratio=round(drift.ratio, 3),
            setting=f"[[schedule]] with starts = {day}, and the new rates under tariff",
            if_tariff_has_the_new_rates=(
                f"[history] old_tariffs = [{{ until = {day}, factor = {change.factor:.2f} }}]"
            ),
        )


def _count(terminal: str, fate: str, ride: Ride) -> None:
    stops = ride.riders
    RIDES.labels(terminal, fate, len(stops)).inc()
    RIDERS.labels(terminal, fate, _flag(len(stops) > 1)).inc(len(stops))
    alone = sum(stop.solo_fare for stop in stops)
    FARES.labels(terminal, fate, "alone", ride.currency).inc(float(alone))
    FARES.labels(terminal, fate, "ridden", ride.currency).inc(float(ride.total_fare))
    KM.labels(terminal, fate, "alone").inc(sum(stop.solo_km for stop in stops))
    KM.labels(terminal, fate, "ridden").inc(ride.km)


def _flag(value: bool) -> str:
    return "true" if value else "false"
