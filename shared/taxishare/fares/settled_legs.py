"""A settled ride's legs, as the single trips that they would have been."""

from collections.abc import Sequence

import numpy as np

from taxishare.domain.arrays import Points
from taxishare.domain.geo import great_circle_km
from taxishare.domain.trips import Trips
from taxishare.fares.running_meter import running_meter
from taxishare.fares.stops import minutes_at_stops
from taxishare.fares.supplements import Supplements
from taxishare.fares.tariff import Tariff
from taxishare.history.cleaning import LEAST_MINUTES, MOST_KMH, MOST_MINUTES
from taxishare.history.rows import take
from taxishare.routing.straight import straight_lines
from taxishare.settings.terminal import Settings

# About 100 m. History is kept for long, and must not say at which door a rider got out.
_BLURRED_DIGITS = 3


def settled_trips(
    settings: Settings,
    tariff: Tariff,
    stops: Points,
    meters: Sequence[int],
    decided_at: float,
    read_at: Sequence[float | None],
    departed_at: float | None = None,
    loads: Sequence[tuple[int, int, int]] | None = None,
) -> Trips:
    """`stops`, `meters` (minor units), `read_at` (Unix time) and `loads` are in drop order.

    Only what was measured is passed on. The distance is left out, because the quote's was an
    estimate, and so is any duration that no taxi could have driven. There may be no trips.
    Without `Rider.load`s, each rider is taken to have been one person with no bags.
    """
    settings = settings.at(decided_at)
    origins = np.concatenate([settings.terminal.point[None], stops[:-1]])
    straight = great_circle_km(origins, stops)
    at_stops = minutes_at_stops(stops, settings.sharing.stop_minutes)
    times = np.array([departed_at, *read_at], dtype=float)
    minutes = np.diff(times) / 60 - at_stops
    least_minutes = np.maximum(straight * (60 / MOST_KMH), LEAST_MINUTES)
    timed = (minutes >= least_minutes) & (minutes <= MOST_MINUTES)

    plain = np.array(meters, dtype=float)
    if settings.tariff.has_supplements:
        aboard = np.array(loads or [(1, 0, 0)] * len(stops))
        supplements = Supplements(settings, tariff, stops, aboard, decided_at)
        plain = supplements.plain(np.arange(len(stops)), plain)
    charges = np.diff(plain, prepend=tariff.surcharges(decided_at))
    running = running_meter(settings, tariff, decided_at)
    more = running.free(straight_lines(settings).legs(origins, stops, decided_at).km) + running.stop
    fares = charges.copy()
    fares[1:] = tariff.flag_fall(decided_at) + np.maximum(charges - more, 0)[1:]
    metered = not tariff.is_flat(stops, decided_at).any()
    blurred = stops.round(_BLURRED_DIGITS)
    trips = Trips(
        pickup=np.concatenate([origins[:1], blurred[:-1]]),
        dropoff=blurred,
        started_at=np.fmax.accumulate(np.fmax(times[:-1], decided_at)),
        minutes=np.where(timed, minutes, np.nan),
        km=np.full(len(stops), np.nan),
        fare=fares / 10**settings.currency.digits,
        standard=np.ones(len(stops), bool),
    )
    return take(trips, (charges > 0) & (straight > 0) & metered)
