"""Quotes trips that history has not seen, and compares with what their meters really showed."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from taxishare.domain.errors import RefusedError, TaxishareError
from taxishare.domain.rider import Request, Rider, needs_of
from taxishare.domain.trips import Trips
from taxishare.history.cleaning import departs
from taxishare.history.old_tariffs import carried_over
from taxishare.history.rows import fingerprints, join, take
from taxishare.history.store import History, sift
from taxishare.rank.admission import admit
from taxishare.settings.terminal import Settings
from taxishare.simulation.backtest import figures
from taxishare.simulation.backtest.driving import DrivenRide, driven_rides
from taxishare.simulation.backtest.meters import RealMeters
from taxishare.simulation.backtest.report import Report
from taxishare.simulation.backtest.verdict import verdict
from taxishare.simulation.parallel import Common, spread
from taxishare.wiring import Rules, make_tariff

LEVELS = (0.8, 0.9, 0.95, 0.99)
_ONE_WITNESS_IN = 3
# So few are run sooner than workers start.
_FEW_RIDERS = 1_000


@dataclass(frozen=True, slots=True)
class Trial:
    """The riders to quote, the history that has not seen them, and their real meters."""

    riders: tuple[Rider, ...]
    history: History
    tested: Trips
    witnesses: Trips
    left_out: Counter[str]
    also_in_history: int

    def run(self, riders: Sequence[Rider], **pricing: object) -> list[DrivenRide]:
        """`pricing` changes keys of the terminal's. An unchanged one keeps its schedule."""
        settings = self.history.settings
        new = {key: x for key, x in pricing.items() if x != getattr(settings.pricing, key)}
        rules = Rules(settings.replace(pricing=new), self.history)
        rides = driven_rides(riders, rules, RealMeters(self.tested, self.witnesses, settings))
        if not rides:
            raise TaxishareError("the router found no road to any trip of the tested file")
        return rides


def set_apart(trips: Trips, past: Trips, settings: Settings) -> Trial:
    # Age and count bound what is learnt, not what is tested.
    unbounded = settings.replace(history={"max_trips": 2**62, "fresh_trips": 2**62})
    sound, left_out = sift(_with_flat_fares(trips, settings), unbounded)
    leaves = departs(sound.pickup, settings.terminal)
    tested = take(sound, leaves)
    left_out["began elsewhere"] = len(sound) - len(tested)
    riders = _riders(tested, settings, left_out)
    if not riders:
        raise TaxishareError("the tested file has no metered trip that leaves this terminal")

    past, _ = sift(past, unbounded)
    seen = np.isin(_identities(past), _identities(sound))
    past = take(past, ~seen)
    aside = ~departs(past.pickup, settings.terminal) & (_identities(past) % _ONE_WITNESS_IN == 0)
    witnesses = join([take(past, aside), take(sound, ~leaves)])
    if not len(witnesses):
        raise TaxishareError(
            "there is no real trip to stand for the leg between two stops: "
            "the history needs trips that began in the city, and that are not in the tested file"
        )
    history = History(settings)
    history.add(take(past, ~aside))
    if not len(history.departures()):
        raise TaxishareError("the history has no trip from this terminal but the tested ones")

    tested, witnesses = carried_over(tested, settings), carried_over(witnesses, settings)
    return Trial(riders, history, tested, witnesses, +left_out, int(seen.sum()))


def backtest(
    trips: Trips,
    past: Trips,
    settings: Settings,
    levels: Collection[float] = LEVELS,
    parties: Sequence[Rider] = (),
) -> Report:
    """`parties` are the tested trips read as requests. A trip with none is a party of one."""
    trial = set_apart(trips, past, settings)
    pricing, riders = settings.pricing, trial.riders
    as_set = pricing.model, pricing.service_level, _in_parties(riders, parties)
    by_level = {level: ("chance", level, riders) for level in sorted(levels)}
    wanted, common = list(dict.fromkeys([as_set, *by_level.values()])), Common(trial)
    jobs = [partial(_run, common, *run) for run in wanted]
    worth_workers = len(jobs) > 1 and len(riders) > _FEW_RIDERS
    done = dict(
        zip(wanted, spread(jobs) if worth_workers else [job() for job in jobs], strict=True)
    )
    own, runs = done[as_set], {level: done[run] for level, run in by_level.items()}
    own_figures = figures.as_set(own, settings)
    return Report(
        riders=len(riders),
        left_out=dict(trial.left_out),
        history_trips=len(trial.history.snapshot.trips),
        also_in_history=trial.also_in_history,
        witnesses=len(trial.witnesses),
        solo_fare_error=figures.solo_fare_error(runs[max(runs)] if runs else own),
        as_set=own_figures,
        levels=[figures.level(level, rides) for level, rides in runs.items()],
        bands=figures.bands(runs[min(runs)], list(runs)) if runs else [],
        verdict=verdict(own_figures, settings),
    )


def _run(
    common: Common[Trial], model: str, level: float, riders: Sequence[Rider]
) -> list[DrivenRide]:
    return common.value.run(riders, model=model, service_level=level)


def _with_flat_fares(trips: Trips, settings: Settings) -> Trips:
    """History has no use for a trip at the tariff's flat fare, but its rider can share."""
    leaves = departs(trips.pickup, settings.terminal)
    rows = np.flatnonzero(leaves & ~trips.standard & ~np.isnan(trips.dropoff).any(axis=1))
    tariff, standard = make_tariff(settings), trips.standard.copy()
    for row in rows[(trips.started_at[rows] >= 0) & (trips.started_at[rows] < 2**32)].tolist():
        standard[row] = tariff.is_flat(trips.dropoff[[row]], float(trips.started_at[row]))[0]
    return replace(trips, standard=standard)


def _identities(trips: Trips) -> NDArray[np.uint64]:
    """Without fare, time or distance, which another export of the same trip may round or lack."""
    return fingerprints(trips.started_at, trips.dropoff.round(4))


def _riders(tested: Trips, settings: Settings, left_out: Counter[str]) -> tuple[Rider, ...]:
    # The trips are in WGS 84 already.
    settings, riders = settings.replace(terminal={"coordinates": "wgs84"}), []
    for row, ((lat, lon), at) in enumerate(zip(tested.dropoff, tested.started_at, strict=True)):
        try:
            riders.append(admit(Request(id=str(row), lat=lat, lon=lon), float(at), settings))
        except RefusedError as error:
            left_out[str(error)] += 1
    return tuple(riders)


def _in_parties(riders: Sequence[Rider], parties: Sequence[Rider]) -> tuple[Rider, ...]:
    def trip(rider: Rider) -> tuple[float, ...]:
        """As history rounds it."""
        return round(rider.requested_at), *np.round([rider.lat, rider.lon], 5).tolist()

    asked = {trip(party): party for party in parties}
    return tuple(
        replace(rider, **needs_of(party))
        for rider in riders
        for party in [asked.get(trip(rider), rider)]
    )
