"""From driven rides to the figures of a report."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from taxishare.domain.ride import Charge
from taxishare.settings.terminal import Settings
from taxishare.simulation.backtest.driving import DrivenRide
from taxishare.simulation.backtest.report import (
    Arrivals,
    AsSet,
    ChanceBand,
    Fund,
    Level,
    Place,
    Position,
)

_POSITIONS: tuple[Position, ...] = ("first", "between", "last", "alone")
_LATE_MINUTES = 10


def solo_fare_error(rides: Sequence[DrivenRide]) -> float | None:
    """Against the bare charge: surcharges and flat fares are known, and would flatter it."""
    errors = np.concatenate([abs(r.told_alone - r.real.alone) / r.real.charges for r in rides])
    return _mean(errors[~np.isnan(errors)])


def level(promised: float, rides: Sequence[DrivenRide]) -> Level:
    shared = [each for each in rides if each.shared]
    stated = [each for each in shared if each.ride.chance_all_gain is not None]
    return Level(
        promised=promised,
        all_gained=_mean(each.all_gained for each in shared),
        observed=_mean(each.all_gained for each in stated),
        shared_rides=len(shared),
        without_a_chance=len(shared) - len(stated),
        later_riders_no_better_off=_mean(
            lost for each in shared for lost in each.paid[1:] >= each.real.alone[1:]
        ),
        money_saved=_saved(rides) or 0,
        within_likely_range=_mean(within for each in rides for within in each.within_range),
    )


def bands(rides: Sequence[DrivenRide], levels: Sequence[float]) -> list[ChanceBand]:
    """Most rides clear the level with room to spare, which would hide a wrong stated chance."""
    found = []
    for low, high in zip(levels, [*levels[1:], np.inf], strict=True):
        inside = [
            (chance, each.all_gained)
            for each in rides
            if (chance := each.ride.chance_all_gain) is not None and low <= chance < high
        ]
        if inside:
            stated, observed = np.mean(inside, axis=0)
            found.append(
                ChanceBand(at_least=low, rides=len(inside), stated=stated, observed=observed)
            )
    return found


def as_set(rides: Sequence[DrivenRide], settings: Settings) -> AsSet:
    shared = [each for each in rides if each.shared]
    firm = [each for each in shared if each.ride.charge == "firm"]
    return AsSet(
        model=settings.pricing.model,
        charge="firm" if firm else settings.pricing.charge,  # the schedule may have made it so
        shared_rides=len(shared),
        sharers=sum(len(each.paid) for each in shared),
        with_a_firm_fare=sum(len(each.paid) for each in firm) / sum(len(r.paid) for r in rides),
        all_gained=_mean(each.all_gained for each in shared),
        sharers_no_better_off=_mean(lost for r in shared for lost in r.paid >= r.real.alone),
        sharers_saved=_saved(shared),
        money_saved=_saved(rides) or 0,
        solo_fare_error=solo_fare_error(rides),
        meter_over_quote=_meter_over_quote(shared),
        places=_places(rides),
        fund=_fund(firm, settings),
        arrivals=_arrivals(rides, None),
        arrivals_by_stop=[row for stop in range(5) if (row := _arrivals(rides, stop)).riders],
    )


def _places(rides: Sequence[DrivenRide]) -> list[Place]:
    fares: dict[tuple[Charge, int], list[tuple[float, float]]] = defaultdict(list)
    for each in rides:
        places = [0, *[1] * (len(each.paid) - 2), 2] if each.shared else [3]
        for place, told, paid in zip(places, each.told.tolist(), each.paid.tolist(), strict=True):
            fares[each.ride.charge, place].append((told, paid))
    rows = []
    for (charge, place), pairs in sorted(fares.items()):
        quoted, due = np.array(pairs).T
        rows.append(
            Place(
                charge=charge,
                place=_POSITIONS[place],
                riders=len(pairs),
                paid_over_told=due.sum() / max(quoted.sum(), 1),
                paid_more=(due > quoted).mean(),
                paid_a_fifth_more=(due * 5 >= quoted * 6).mean(),
                paid_half_more=(due * 2 >= quoted * 3).mean(),
            )
        )
    return rows


def _arrivals(rides: Sequence[DrivenRide], stop: int | None) -> Arrivals:
    riders = [
        (told, real)
        for each in rides
        for place, (told, real) in enumerate(zip(each.ride.riders, each.real.minutes, strict=True))
        if stop in (None, place + 1 if each.shared else 0)
    ]
    timed = [(told, real) for told, real in riders if not np.isnan(real)]
    ranges = [(told.likely_minutes, real) for told, real in timed if told.likely_minutes]
    detours = [round(told.minutes - told.solo_minutes, 2) for told, _ in riders]
    return Arrivals(
        stop=stop,
        riders=len(riders),
        told_minutes=_mean(told.minutes for told, _ in timed),
        real_minutes=_mean(real for _, real in timed),
        told_detour_minutes=_mean(detours),
        longest_told_detour_minutes=max(detours, default=None),
        ten_minutes_late=_mean(real >= told.minutes + _LATE_MINUTES for told, real in timed),
        within_likely_minutes=_mean(low <= real <= high for (low, high), real in ranges),
    )


def _fund(firm: Sequence[DrivenRide], settings: Settings) -> Fund | None:
    if (over_quote := _meter_over_quote(firm)) is None:
        return None
    money, firm = settings.currency, sorted(firm, key=lambda each: each.ride.decided_at)
    meters = np.array([each.real.meter[-1] for each in firm])
    taken = np.array([each.paid.sum() - money.minor(each.ride.driver_bonus) for each in firm])
    balance = np.cumsum([0, *(taken - meters)])
    return Fund(
        balance=money.decimal(balance[-1]),
        share_of_meters=balance[-1] / meters.sum(),
        break_even_margin=over_quote - 1,
        reserve=money.decimal((np.maximum.accumulate(balance) - balance).max()),
    )


def _meter_over_quote(rides: Sequence[DrivenRide]) -> float | None:
    quoted = sum(each.account.expected_meter for each in rides)
    return sum(each.real.meter[-1] for each in rides) / quoted if quoted else None


def _saved(rides: Sequence[DrivenRide]) -> float | None:
    alone = sum(each.real.alone.sum() for each in rides)
    return 1 - sum(each.paid.sum() for each in rides) / alone if alone else None


def _mean(values: Iterable[float]) -> float | None:
    return float(np.mean(given)) if (given := list(values)) else None
