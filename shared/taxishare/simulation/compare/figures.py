"""What a simulation came to, in the terms in which settings are chosen."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from pydantic import Field

from taxishare.domain.ride import Amount, Document
from taxishare.domain.rider import Rider
from taxishare.settings.terminal import Settings
from taxishare.simulation.outcome import Outcome


class Figures(Document):
    """A rider is a request, whatever the size of its party."""

    riders: int
    taxis: int
    taxis_saved: int
    solo_fare: Amount
    fare: Amount
    saving: Amount
    mean_fare: float
    mean_minutes: float = Field(description="In the taxi, as quoted, over all riders")
    mean_solo_minutes: float
    solo_km: float
    km_saved: float
    matched_share: float
    mean_wait_s: float
    median_wait_s: float
    p90_wait_s: float
    median_detour_minutes: float = Field(description="Among riders who share")
    p90_detour_minutes: float
    longest_detour_minutes: float
    matched_share_by_hour: dict[int, float] = Field(description="By the local hour of the request")
    mean_wait_for_taxi_s: float


def figures(outcome: Outcome, riders: Sequence[Rider], settings: Settings) -> Figures:
    summary = outcome.summary
    stops = [(stop, len(ride.riders) > 1) for ride in outcome.rides for stop in ride.riders]
    waits = _median_and_p90([stop.wait_s for stop, _ in stops])
    each_detour = [stop.minutes - stop.solo_minutes for stop, shares in stops if shares]
    detours = _median_and_p90(each_detour)
    hour_of = {rider.id: local_hour(rider, settings) for rider in riders}
    by_hour: dict[int, list[bool]] = {}
    for stop, shares in stops:
        by_hour.setdefault(hour_of[stop.id], []).append(shares)
    served = max(summary.riders, 1)
    return Figures(
        riders=summary.riders,
        taxis=summary.taxis,
        taxis_saved=summary.riders - summary.taxis,
        solo_fare=summary.solo_fare,
        fare=summary.fare,
        saving=summary.solo_fare - summary.fare,
        mean_fare=round(float(summary.fare / served), 4),
        mean_minutes=round(sum(stop.minutes for stop, _ in stops) / served, 2),
        mean_solo_minutes=round(sum(stop.solo_minutes for stop, _ in stops) / served, 2),
        solo_km=summary.solo_km,
        km_saved=round(summary.solo_km - summary.km, 1),
        matched_share=round(summary.shared / served, 4),
        mean_wait_s=summary.mean_wait_s,
        median_wait_s=waits[0],
        p90_wait_s=waits[1],
        median_detour_minutes=detours[0],
        p90_detour_minutes=detours[1],
        longest_detour_minutes=round(max(each_detour, default=0), 2),
        matched_share_by_hour={h: round(float(np.mean(by_hour[h])), 4) for h in sorted(by_hour)},
        mean_wait_for_taxi_s=summary.mean_wait_for_taxi_s,
    )


def local_hour(rider: Rider, settings: Settings) -> int:
    return datetime.fromtimestamp(rider.requested_at, settings.terminal.zone).hour


def _median_and_p90(values: Sequence[float]) -> list[float]:
    return [round(float(value), 2) for value in np.percentile(values or [0], [50, 90])]
