"""Whether past fares are what the tariff in force would charge for the same trips."""

from datetime import datetime, timedelta

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.domain.geo import great_circle_km
from taxishare.domain.trips import Trips
from taxishare.fares.supplements import Supplements
from taxishare.history.cleaning import MOST_MINUTES, departs
from taxishare.history.old_tariffs import carried_over
from taxishare.history.rows import take
from taxishare.settings.terminal import Settings
from taxishare.wiring import make_tariff

_SAMPLE = 300
_ENOUGH_TRIPS = 5
# For a trip that does not give its distance or its duration.
_USUAL_CIRCUITY, _USUAL_MINUTES_A_KM = 1.3, 2
# Fare over tariff, for the middle trip and for the outer quarter. With their own tariffs, the
# middle trips from New York's and San Francisco's airports are within 3% of 1.
_LEAST, _LEAST_OF_A_QUARTER = 0.92, 0.85
_MOST, _MOST_OF_A_QUARTER = 1.15, 1.25
_WITH_WAITING = 1.3
"""How much real meters may add, where the tariff states no charge for time."""
# Traffic alone moves fares by as much as a smaller one.
_TELLING_MULTIPLIER = 1.2


def tariff_misfit(trips: Trips, settings: Settings) -> str | None:
    """A warning, unless the fares fit once `history.old_tariffs` has carried them over."""
    trips = carried_over(_sample(trips, settings), settings)
    charges, slower, multipliers = _charges(trips, settings).T
    metered = charges > 0
    if metered.sum() < _ENOUGH_TRIPS:
        return None
    ratios, times = trips.fare[metered] / charges[metered], trips.started_at[metered]
    if _hold_multipliers(ratios, multipliers[metered]):
        return (
            "the past fares seem to hold the tariff's multipliers already, and quotes from them "
            "would have those twice. Divide each fare by its multiplier, or price by the tariff, "
            'with pricing.model = "fixed"'
        )
    slack = _USUAL_CIRCUITY if np.isnan(trips.km).mean() > 0.5 else 1
    above = slack * (
        1 if (slower > charges).any() and np.isfinite(trips.minutes).any() else _WITH_WAITING
    )
    low, middle, high = np.percentile(ratios, [25, 50, 75])
    cheap, dear = ratios < _LEAST / slack, ratios > _MOST * above
    if middle < _LEAST / slack or low < _LEAST_OF_A_QUARTER / slack:
        odd, cause = cheap, "They may be of an older tariff"
    elif middle > _MOST * above or high > _MOST_OF_A_QUARTER * above:
        odd, cause = (
            dear,
            (
                "They may hold tips, tolls or agreed prices (see --column), be in cents (see "
                "--fare-unit), or be of another tariff"
            ),
        )
    else:
        return None
    ratio = float(np.median(ratios[odd] if odd.mean() < 0.75 else ratios))
    last = datetime.fromtimestamp(times[odd].max(), settings.terminal.zone).date()
    return (
        f"{odd.mean():.0%} of the past fares do not fit the tariff: they are about {ratio:.0%} of "
        f"what it charges for the same trips, and so are quotes from them. {cause}. "
        + (
            "Check history.old_tariffs, which has been applied"
            if settings.history.old_tariffs
            else "To carry them over, give the day of the change under [history], as in "
            f"old_tariffs = [{{ until = {last + timedelta(1)}, factor = {1 / ratio:.3g} }}]"
        )
    )


def _hold_multipliers(ratios: Floats, multipliers: Floats) -> bool:
    """Whether trips under a multiplier paid nearer to all of it than none, beside the others."""
    raised = multipliers >= _TELLING_MULTIPLIER
    if raised.sum() < _ENOUGH_TRIPS:
        return False
    others = ratios[multipliers == 1]
    usual = np.median(others) if len(others) >= _ENOUGH_TRIPS else 1
    held = np.median(np.log(ratios[raised] / usual) / np.log(multipliers[raised]))
    return bool(abs(held - 1) < 0.5)


@np.errstate(all="ignore")
def _sample(trips: Trips, settings: Settings) -> Trips:
    """Not the history's own choice, which drops fares that are far below the tariff."""
    trips = take(trips, slice(None, None, len(trips) // 200_000 + 1))
    straight, terminal = great_circle_km(trips.pickup, trips.dropoff), settings.terminal
    sound = trips.standard & (trips.fare > 0) & (straight > 1) & (trips.started_at > 0)
    sound &= great_circle_km(terminal.point, trips.dropoff) <= terminal.service_radius_km
    sound &= straight <= terminal.service_radius_km
    sound &= ~((trips.km <= 0) | (trips.minutes <= 0) | (trips.minutes > MOST_MINUTES))
    own = sound & departs(trips.pickup, terminal)
    rows = np.flatnonzero(own if own.sum() >= _ENOUGH_TRIPS else sound)
    # The latest is among them, to date the change of tariff by.
    rows = rows[np.argsort(-trips.started_at[rows], kind="stable")]
    return take(trips, rows[:: len(rows) // _SAMPLE + 1])


def _charges(trips: Trips, settings: Settings) -> Floats:
    """For each trip as driven and at a third of its speed, in major units; and its multiplier.

    NaN for a flat fare.
    """
    tariff, found = make_tariff(settings), np.full((len(trips), 3), np.nan)
    nobody = np.zeros((1, 3), dtype=np.int64)
    straight = great_circle_km(trips.pickup, trips.dropoff)
    km = np.where(np.isnan(trips.km), _USUAL_CIRCUITY * straight, trips.km)
    minutes = np.where(np.isnan(trips.minutes), _USUAL_MINUTES_A_KM * km, trips.minutes)
    for row, at in enumerate(trips.started_at.tolist()):
        stops = np.tile(trips.dropoff[row], (2, 1, 1))
        if not tariff.is_flat(stops, at).any():
            legs = np.full((2, 1), km[row]), np.array([[1], [3]]) * minutes[row]
            charges = tariff.meter(stops, *legs, at)[:, 0] - tariff.surcharges(at)
            found[row, :2] = charges / 10**settings.currency.digits
            added = Supplements(settings, tariff, stops[0], nobody, at)
            found[row, 2] = added.multipliers(np.array([0]))[0]
    return found
