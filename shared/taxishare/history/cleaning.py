"""What can't be a metered trip. A row is judged alone, so the order of loading never matters."""

from collections import Counter
from dataclasses import replace

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Points
from taxishare.domain.geo import great_circle_km
from taxishare.domain.joint import JointRecords
from taxishare.domain.trips import Trips
from taxishare.history.old_tariffs import carried_over
from taxishare.history.rows import Rows, take
from taxishare.history.scheduled_rates import stated_rate
from taxishare.settings.terminal import Settings, Terminal

NEVER_LEAVES = "never leaves the terminal"
LEAST_MINUTES = 1
MOST_MINUTES = 360
MOST_KMH = 160
_LEAST_KM = 0.1
# A zone's centre may lie this far from where the taxi really stopped.
_ZONE_KM = 2
_MOST_FARE = 1e9
# Far enough below the rate per km to let the trips of an older tariff pass.
_LEAST_OF_TARIFF = 1 / 3
_YEAR_2100 = 4_102_444_800


def departs(pickups: Points, terminal: Terminal) -> Flags:
    return great_circle_km(terminal.point, pickups) <= terminal.radius_m / 1000


@np.errstate(all="ignore")
def rounded(trips: Trips) -> Trips:
    """One precision, so that a trip is the same trip from a file and from the topic."""
    return replace(
        trips,
        pickup=trips.pickup.round(5),
        dropoff=trips.dropoff.round(5),
        started_at=trips.started_at.round(),
        minutes=trips.minutes.round(2),
        km=trips.km.round(3),
        fare=trips.fare.round(4),
    )


@np.errstate(all="ignore")
def clean(trips: Trips, settings: Settings) -> tuple[Trips, Counter[str]]:
    """The sound trips, and the others counted by their first fault."""
    trips = rounded(trips)
    straight = great_circle_km(trips.pickup, trips.dropoff)
    km, minutes, terminal = trips.km, trips.minutes, settings.terminal
    leaves = departs(trips.pickup, terminal)
    driven = np.fmax(km, straight - _ZONE_KM)
    least_fare = driven * stated_rate("per_km", trips.started_at, settings) * _LEAST_OF_TARIFF
    faults = _misplaced(trips.pickup, trips.dropoff, trips.started_at, terminal) | {
        "flat or negotiated fare": ~trips.standard,
        "no fare": ~_is_a_fare(trips.fare),
        "distance of zero or less": km <= 0,
        "under a minute": minutes < LEAST_MINUTES,
        "over six hours": minutes > MOST_MINUTES,
        "ends where it began": straight < _LEAST_KM,
        NEVER_LEAVES: leaves & departs(trips.dropoff, terminal),
        "impossible speed": driven > minutes * (MOST_KMH / 60),
        "distance does not fit its ends": (km < straight - _ZONE_KM) | (km > 4 * straight + 10),
        # A third of the city trips that end within 150 m of their start are errands like this.
        "round trip": ~leaves & (km > 3 * straight + 1),
        "meter did not run": carried_over(trips, settings).fare < least_fare,
    }
    return _without(trips, faults)


@np.errstate(all="ignore")
def clean_joint(records: JointRecords, settings: Settings) -> tuple[JointRecords, Counter[str]]:
    fares, minutes = records.fares, records.minutes
    faults = _misplaced(records.first, records.second, records.started_at, settings.terminal) | {
        "no fare": np.asarray(~_is_a_fare(fares).all(axis=1)),
        "shared fare below the first stop's": fares[:, 2] < fares[:, 0],
        "no duration": np.asarray(~((minutes >= 0) & (minutes <= MOST_MINUTES)).all(axis=1)),
    }
    return _without(records, faults)


def _is_a_fare(fare: Floats) -> Flags:
    return (fare > 0) & (fare < _MOST_FARE)


def _misplaced(one: Points, other: Points, at: Floats, terminal: Terminal) -> dict[str, Flags]:
    def placed(points: Points) -> Flags:
        return np.asarray((abs(points) <= (90, 180)).all(axis=1) & points.any(axis=1))

    furthest_km = np.maximum(*(great_circle_km(terminal.point, end) for end in (one, other)))
    return {
        "no place": ~(placed(one) & placed(other)),
        "outside the service radius": furthest_km > terminal.service_radius_km,
        "no start time": ~((at >= 0) & (at < _YEAR_2100)),
    }


def _without(table: Rows, faults: dict[str, Flags]) -> tuple[Rows, Counter[str]]:
    sound, dropped = np.ones(len(table), bool), Counter[str]()
    for reason, faulty in faults.items():
        dropped[reason] = int((sound & faulty).sum())
        sound &= ~faulty
    return take(table, sound), +dropped
