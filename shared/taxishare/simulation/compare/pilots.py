"""What a pilot would do, at one share of riders who opt in."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean

from pydantic import Field

from taxishare.domain.ride import Document
from taxishare.domain.rider import Rider
from taxishare.settings.terminal import Settings
from taxishare.simulation.outcome import Outcome, Summary

SLOT_MINUTES = 15
WORTHWHILE_CHANCE = 0.5
FEWEST_ASKING = 5
"""In an hour. Among fewer, a lucky pair would make it look worth running."""
SHORTER_BY_S = 60


class Range(Document):
    """Over the seeds."""

    mean: float
    low: float
    high: float

    @staticmethod
    def of(values: Iterable[float]) -> "Range":
        found = [round(value, 4) for value in values] or [0]
        return Range(mean=round(fmean(found), 4), low=min(found), high=max(found))


class Hour(Document):
    """Of the requests that were made in one hour of the local day, over all days."""

    requests: int
    taxis: float = Field(description="That they need. A shared taxi is split between its riders")
    partner_chance: float | None = Field(description="Null where nobody opted in")
    wait_saved_s: float


class Slot(Document):
    """Of the requests that were made in a quarter of an hour of the local day."""

    minute: int = Field(description="Its start, from midnight")
    mean_wait_for_taxi_s: Range
    mean_wait_for_taxi_without_sharing_s: float


class Pilot(Document):
    opt_in: float
    current: bool = Field(description="Whether the settings were compared at this share")
    seeds: int
    partner_chance: Range | None
    saving: Range
    saving_share: Range | None = Field(description="Of the solo fares of those who found a partner")
    detour_minutes: Range | None = Field(description="Their mean, as quoted")
    mean_wait_for_taxi_s: Range
    mean_wait_for_taxi_without_sharing_s: float
    sharers_wait_for_taxi_s: Range | None
    others_wait_for_taxi_s: Range | None
    wait_for_partner_s: Range | None
    wait_past_turn_s: Range | None
    taxis_saved: Range
    km_saved: Range
    shared_trip_takings: Range | None
    trip_takings_without_sharing: float
    takings_change: Range = Field(description="Of all drivers together, as a share")
    hours_worth_running: list[int]
    hours_of_shorter_line: list[int]
    by_hour: dict[int, Hour]
    line: list[Slot]


@dataclass(frozen=True, slots=True)
class Draw:
    """One run, with one choice of who shares."""

    summary: Summary
    shared_solo_fare: float
    detour_minutes: float
    by_hour: dict[int, dict[str, float]]
    """Sums over each hour's riders."""
    by_slot: dict[int, tuple[float, float]]
    """The mean wait for a taxi, with sharing and without."""


def draw_of(outcome: Outcome, riders: Sequence[Rider], settings: Settings) -> Draw:
    asked_at, zone = {rider.id: rider.requested_at for rider in riders}, settings.terminal.zone
    by_hour: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    by_slot, shared_solo_fare, detour_minutes = defaultdict(list), 0.0, 0.0
    for ride in outcome.rides:
        shared = len(ride.riders) > 1
        for stop in ride.riders:
            local, wait = datetime.fromtimestamp(asked_at[stop.id], zone), outcome.waits[stop.id]
            sums = by_hour[local.hour]
            sums["requests"] += 1
            sums["taxis"] += 1 / len(ride.riders)
            sums["opted_in"] += wait.opted_in
            sums["shared"] += shared
            sums["wait_saved_s"] += wait.without_sharing_s - wait.for_taxi_s
            by_slot[local.hour * 60 + local.minute // SLOT_MINUTES * SLOT_MINUTES].append(wait)
            shared_solo_fare += shared * float(stop.solo_fare)
            detour_minutes += stop.minutes - stop.solo_minutes
    means = {
        minute: (fmean(w.for_taxi_s for w in waits), fmean(w.without_sharing_s for w in waits))
        for minute, waits in by_slot.items()
    }
    return Draw(outcome.summary, shared_solo_fare, detour_minutes, dict(by_hour), means)


def pilot(opt_in: float, draws: Sequence[Draw], current: bool, rough_times: bool) -> Pilot:
    """From rough times no hours are advised: riders only seem to come together."""
    runs = [draw.summary for draw in draws]

    def over(figure: Callable[[Summary], float], where: Callable[[Summary], int]) -> Range | None:
        values = [figure(run) for run in runs if where(run)]
        return Range.of(values) if values else None

    by_hour = _by_hour(draws)
    advised = {} if rough_times else by_hour
    savings = [
        float(draw.summary.solo_fare - draw.summary.fare) / draw.shared_solo_fare
        for draw in draws
        if draw.shared_solo_fare
    ]
    detours = [draw.detour_minutes / draw.summary.shared for draw in draws if draw.summary.shared]
    return Pilot(
        opt_in=round(opt_in, 4),
        current=current,
        seeds=len(draws),
        partner_chance=over(lambda r: r.shared / r.opted_in, lambda r: r.opted_in),
        saving=Range.of(float(run.solo_fare - run.fare) for run in runs),
        saving_share=Range.of(savings) if savings else None,
        detour_minutes=Range.of(detours) if detours else None,
        mean_wait_for_taxi_s=Range.of(run.mean_wait_for_taxi_s for run in runs),
        mean_wait_for_taxi_without_sharing_s=runs[0].mean_wait_for_taxi_without_sharing_s,
        sharers_wait_for_taxi_s=over(
            lambda r: r.sharers.mean_wait_for_taxi_s, lambda r: r.opted_in
        ),
        others_wait_for_taxi_s=over(
            lambda r: r.others.mean_wait_for_taxi_s, lambda r: r.others.riders
        ),
        wait_for_partner_s=over(lambda r: r.sharers.mean_wait_for_partner_s, lambda r: r.opted_in),
        wait_past_turn_s=over(lambda r: r.sharers.mean_wait_past_turn_s, lambda r: r.opted_in),
        taxis_saved=Range.of(run.riders - run.taxis for run in runs),
        km_saved=Range.of(run.solo_km - run.km for run in runs),
        shared_trip_takings=over(
            lambda r: float(r.shared_takings) / r.shared_taxis, lambda r: r.shared_taxis
        ),
        trip_takings_without_sharing=round(float(runs[0].solo_fare) / max(runs[0].riders, 1), 4),
        takings_change=Range.of(float(r.takings / r.solo_fare) - 1 for r in runs if r.solo_fare),
        hours_worth_running=[
            at
            for at, hour in advised.items()
            if hour.requests * opt_in >= FEWEST_ASKING
            and (hour.partner_chance or 0) >= WORTHWHILE_CHANCE
        ],
        hours_of_shorter_line=[
            at for at, hour in advised.items() if hour.wait_saved_s >= SHORTER_BY_S
        ],
        by_hour=by_hour,
        line=[
            Slot(
                minute=minute,
                mean_wait_for_taxi_s=Range.of(
                    draw.by_slot[minute][0] for draw in draws if minute in draw.by_slot
                ),
                mean_wait_for_taxi_without_sharing_s=round(without_s, 2),
            )
            for minute, (_, without_s) in sorted(draws[0].by_slot.items())
        ],
    )


def _by_hour(draws: Sequence[Draw]) -> dict[int, Hour]:
    """The draws are pooled, since a quiet hour has few who opt in."""
    pooled: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for draw in draws:
        for hour, sums in draw.by_hour.items():
            pooled[hour].update(sums)
    return {
        hour: Hour(
            requests=round(sums["requests"] / len(draws)),
            taxis=round(sums["taxis"] / len(draws), 1),
            partner_chance=round(sums["shared"] / n, 4) if (n := sums["opted_in"]) else None,
            wait_saved_s=round(sums["wait_saved_s"] / sums["requests"], 2),
        )
        for hour, sums in sorted(pooled.items())
    }
