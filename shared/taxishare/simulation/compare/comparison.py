"""The same riders under each policy and group size, and at each share of those who opt in."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import asdict, astuple, dataclass
from functools import partial
from typing import Any

import numpy as np

from taxishare.domain.errors import TaxishareError
from taxishare.domain.rider import Rider
from taxishare.settings.terminal import Settings
from taxishare.simulation.compare.day import Day
from taxishare.simulation.compare.figures import Figures, figures
from taxishare.simulation.compare.foresight import Bound, foresight, served
from taxishare.simulation.compare.opening_hours import OpeningHours, opening_hours
from taxishare.simulation.compare.pilots import Draw, Pilot, draw_of, pilot
from taxishare.simulation.doubts import doubts
from taxishare.simulation.parallel import spread
from taxishare.simulation.pilot import draw_sharers
from taxishare.simulation.taxi_supply import TaxiSupply
from taxishare.wiring import Rules

SHARES = (0.05, 0.15, 0.3, 1.0)
SEEDS = 3
# In Chicago's ride-hail trips, 13 to 27% asked to share (Taiebat, Amini and Xu, arXiv 2201.12696).
_LIKELY_SHARE = 0.15
_WINDOWS_S = (60, 180, 300)
# Shares of the mean solo fare, so that the sweep suits any city and currency.
_WAIT_COSTS_A_MINUTE = (0.015, 0.035, 0.08, 0.2)


@dataclass(frozen=True, slots=True)
class Choice:
    """The settings that a comparison varies. None stands for a key that the policy ignores."""

    max_riders: int
    """In the terminal's own choice, the schedule may still change it."""
    policy: str
    window_s: float | None = None
    weight_by_wait: bool | None = None
    wait_cost_per_minute: float | None = None

    @staticmethod
    def of(settings: Settings) -> "Choice":
        matching, policy = settings.matching, settings.matching.policy
        return Choice(
            settings.sharing.max_riders,
            policy,
            matching.window_s if policy == "static" else None,
            matching.weight_by_wait if policy != "lookahead" else None,
            matching.wait_cost_per_minute if policy == "lookahead" else None,
        )

    def applied_to(self, settings: Settings) -> Settings:
        return settings if self == Choice.of(settings) else settings.replace(**self.tables)

    @property
    def tables(self) -> dict[str, dict[str, object]]:
        matching = {key: value for key, value in asdict(self).items() if value is not None}
        return {"sharing": {"max_riders": matching.pop("max_riders")}, "matching": matching}


@dataclass(frozen=True, slots=True)
class Run:
    choice: Choice
    figures: Figures
    taxis: list[tuple[str, ...]]
    """The ids of each taxi's riders, in drop order."""
    warnings: list[str]
    draw: Draw


@dataclass(frozen=True, slots=True)
class Comparison:
    settings: Settings
    riders: Sequence[Rider]
    runs: list[Run]
    bound: Bound | None
    pilots: list[Pilot]
    """Under the terminal's own settings, by share."""
    lead: Pilot
    """At the share that was given, or else at a likely one."""
    supply: TaxiSupply | None
    sharers_from_file: bool
    warnings: Sequence[str] = ()
    rough_times: bool = False
    """Riders then seem to come together, which favours the settings that wait least."""
    opening_hours: OpeningHours | None = None
    """At the share that leads."""

    @property
    def current(self) -> Run:
        return next(run for run in self.runs if run.choice == Choice.of(self.settings))

    def cheapest(self, max_riders: int) -> Run | None:
        """The lowest fare with no longer a wait for a taxi than now, and groups up to this size."""
        if self.rough_times:
            return None
        longest_s = self.current.figures.mean_wait_for_taxi_s
        runs = [run for run in self.runs if run.figures.mean_wait_for_taxi_s <= longest_s]
        return min(
            (run for run in runs if run.choice.max_riders <= max_riders),
            key=lambda run: (run.figures.fare, run.figures.mean_wait_for_taxi_s),
            default=None,
        )


def choices(riders: Sequence[Rider], rules: Rules) -> list[Choice]:
    """A sweep of each policy at each group size that the seats allow, and the terminal's own."""
    settings = rules.settings
    solo = rules.model.price(riders, riders[0].requested_at).alone.fare if riders else np.empty(0)
    if np.isnan(solo).all():
        raise TaxishareError(
            "there is no request that the terminal can serve, so nothing to compare"
        )
    mean_fare = max(np.nanmean(solo), 1) / 10**settings.currency.digits
    swept = {Choice.of(settings), *_sweep(settings, mean_fare)}
    return sorted(swept, key=lambda choice: [value or 0 for value in astuple(choice)])


def compare(
    riders: Sequence[Rider],
    rules: Rules,
    tried: Sequence[Choice],
    progress: Callable[[int], None] | None = None,
    *,
    opt_in: float | None = None,
    will_share: Collection[str] | None = None,
    supply: TaxiSupply | None = None,
    seed: int = 0,
    rough_times: bool = False,
) -> Comparison:
    """`will_share` takes the place of `opt_in`. `progress` hears of each job."""
    settings, from_file = rules.settings, will_share is not None
    given = 1 if opt_in is None else opt_in
    sharers: Collection[str] = draw_sharers(riders, given, seed)
    if will_share is not None:
        sharers, given = will_share, len(will_share) / len(riders)
    if not sharers:
        raise TaxishareError("nobody will share, so there is nothing to compare; see --opt-in")

    day = Day(riders, rules, supply)
    seeds = {share: range(seed, seed + (SEEDS if share < 1 else 1)) for share in (*SHARES, given)}
    # The sweep's run of the terminal's own settings is the first draw at the share given.
    seeds[given] = range(0) if from_file else seeds[given][1:]
    # The longest jobs go first, so that none is left to run alone at the end.
    shares = sorted(seeds, key=lambda share: -share * len(seeds[share]))
    jobs: list[Callable[[], Any]] = [
        *(partial(draws, day, settings, share, seeds[share]) for share in shares),
        partial(_bound, day, settings, sharers),
        *(partial(_run, day, c.applied_to(settings), sharers) for c in tried[::-1]),
    ]
    done = spread(jobs, progress)
    drawn, (bound, *runs) = dict(zip(shares, done, strict=False)), done[len(shares) :]
    drawn[given].insert(0, next(run.draw for run in runs if run.choice == Choice.of(settings)))
    pilots = [pilot(s, drawn[s], s == given, rough_times) for s in sorted(shares)]
    lead = given if from_file or opt_in is not None else _LIKELY_SHARE
    leading = pilots[sorted(shares).index(lead)]

    def pilot_under(other: Settings) -> Pilot:
        """With the same sharers as the one that leads."""
        own_seeds = range(seed, seed + leading.seeds)
        groups = [sharers] if from_file else [draw_sharers(riders, lead, x) for x in own_seeds]
        found = spread([partial(_draw, day, other, group) for group in groups], None)
        return pilot(lead, found, leading.current, rough_times)

    return Comparison(
        settings,
        riders,
        runs[::-1],
        bound,
        pilots,
        leading,
        supply,
        from_file,
        rough_times=rough_times,
        opening_hours=opening_hours(settings, leading, pilot_under) if supply else None,
    )


def count_jobs(tried: Sequence[Choice]) -> int:
    """For a bar of progress. A share of the operator's own is one more."""
    return len(tried) + 1 + len(SHARES)


def _sweep(settings: Settings, mean_fare: float) -> Iterator[Choice]:
    for size in range(2, min(max(*(x.seats for x in settings.stated("sharing")), 2), 4) + 1):
        yield Choice(size, "dynamic", weight_by_wait=False)
        for window_s in _WINDOWS_S:
            yield Choice(size, "static", window_s, weight_by_wait=False)
        for share in _WAIT_COSTS_A_MINUTE:
            yield Choice(size, "lookahead", wait_cost_per_minute=float(f"{share * mean_fare:.2g}"))


def _run(day: Day, settings: Settings, sharers: Collection[str]) -> Run:
    outcome = day.run(settings, sharers)
    return Run(
        Choice.of(settings),
        figures(outcome, day.riders, settings),
        [tuple(stop.id for stop in ride.riders) for ride in outcome.rides],
        [*doubts(outcome, settings)],
        draw_of(outcome, day.riders, settings),
    )


def draws(day: Day, settings: Settings, share: float, seeds: range) -> list[Draw]:
    return [_draw(day, settings, draw_sharers(day.riders, share, seed)) for seed in seeds]


def _draw(day: Day, settings: Settings, sharers: Collection[str]) -> Draw:
    return draw_of(day.run(settings, sharers), day.riders, settings)


def _bound(day: Day, settings: Settings, sharers: Collection[str]) -> Bound | None:
    """As means over everyone, like the runs. The others pay a solo fare, and do not wait."""
    rules, others = day.rules(settings), day.others(sharers).summary
    willing = served([rider for rider in day.riders if rider.id in sharers], rules)
    bound = foresight(willing, rules)
    if bound is None or not others.riders:
        return bound
    everyone = len(willing) + others.riders
    return Bound(
        tuple(wait_s * len(willing) / everyone for wait_s in bound.wait_s),
        tuple((fare * len(willing) + float(others.fare)) / everyone for fare in bound.fare),
    )
