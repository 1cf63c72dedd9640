"""Adds up a journal: in all, by day and by taxi, and each currency apart."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from typing import Any

import numpy as np

from taxishare.books.units import amount_of
from taxishare.events import topics
from taxishare.files.interpretation import counted
from taxishare.rank.access import plate
from taxishare.reports.accounts.entries import AssignedRide, Takings
from taxishare.reports.accounts.figures import Accounts, HeldRide, TaxiAccount, Totals
from taxishare.reports.accounts.journal import Journal

_AMOUNTS = (
    *("fares", "meter", "tolls", "driver_bonus", "fund", "tips"),
    *("saving", "owed", "collected", "by_card", "adjustments", "balance"),
)
_COUNTS = "settled_rides", "firm_rides", "closed_rides"


class _Group:
    def __init__(self) -> None:
        self.assigned: list[AssignedRide] = []
        self.settled: list[Takings] = []
        self.unsettled = 0


def add_up(journal: Journal, dropped_before: Mapping[str, float]) -> Accounts:
    """`dropped_before`: for each topic that has deleted records, the time of its oldest."""
    terminal = journal.settings.terminal
    wholes: defaultdict[str, _Group] = defaultdict(_Group, {terminal.currency: _Group()})
    days: defaultdict[tuple[str, date], _Group] = defaultdict(_Group)
    taxis: defaultdict[tuple[str, str], list[Takings]] = defaultdict(list)
    plate_of = cache(plate)
    for name, ride in journal.assigned.items():
        if journal.covers(ride.day):
            for group in wholes[ride.currency], days[ride.currency, ride.day]:
                group.assigned.append(ride)
                group.unsettled += name not in journal.settled and name not in journal.settled_later
    for paid in journal.takings():
        wholes[paid.currency].settled.append(paid)
        days[paid.currency, paid.day].settled.append(paid)
        taxis[paid.currency, plate_of(paid.taxi or "")].append(paid)
    summary, *others = (_totals(group, currency) for currency, group in wholes.items())
    gaps = _gaps(journal, dropped_before)
    apart = [f"Rides in {other.currency} are added up apart." for other in others]
    return Accounts(
        terminal=terminal.id,
        name=terminal.title,
        timezone=terminal.timezone,
        first=journal.first,
        last=journal.last,
        complete=not gaps,
        notes=gaps + apart,
        summary=summary,
        other_currencies=others,
        days=[_totals(days[key], *key) for key in sorted(days)],
        taxis=[_taxi_account(taxis[key]) for key in sorted(taxis)],
        amendments=journal.amendments,
        held=_held(journal.takings()),
    )


def _totals(group: _Group, currency: str, day: date | None = None) -> Totals:
    settled = group.settled
    waits_s = np.array([wait_s for ride in group.assigned for wait_s in ride.waits_s])
    shared = [ride for ride in group.assigned if len(ride.waits_s) > 1]
    quoted = sum(ride.quoted_meter for ride in settled)
    metered = sum(ride.meter for ride in settled if ride.quoted_meter)
    sums = _sums(settled, currency)
    return Totals(
        day=day,
        currency=currency,
        riders=len(waits_s),
        shared_riders=sum(len(ride.waits_s) for ride in shared),
        rides=len(group.assigned),
        mean_wait_s=round(waits_s.mean(), 1) if len(waits_s) else None,
        p90_wait_s=round(np.percentile(waits_s, 90), 1) if len(waits_s) else None,
        quoted_saving=amount_of(sum(x.solo_fares - x.quoted_fares for x in shared), currency),
        unsettled_rides=group.unsettled,
        meter_over_quote=round(metered / quoted, 4) if quoted else None,
        unpaid=sums["fares"] + sums["tips"] - sums["collected"] - sums["by_card"],
        **sums,
    )


def _taxi_account(rides: Sequence[Takings]) -> TaxiAccount:
    first = rides[0]
    return TaxiAccount(taxi=first.taxi, currency=first.currency, **_sums(rides, first.currency))


def _sums(rides: Sequence[Takings], currency: str) -> dict[str, Any]:
    columns = dict(zip(Takings._fields, zip(*rides, strict=True), strict=False))
    sums = {name: sum(columns.get(name, ())) for name in _AMOUNTS}
    sums["deducted"] = sums["owed"] - sums["collected"] - sums["balance"]
    sums["held"] = sum(ride.balance for ride in rides if ride.doubts)
    counts = {name: sum(columns.get(name, ())) for name in _COUNTS}
    return counts | {name: amount_of(total, currency) for name, total in sums.items()}


def _held(takings: Iterable[Takings]) -> list[HeldRide]:
    rides: defaultdict[str, list[Takings]] = defaultdict(list)
    for each in takings:
        if each.doubts:
            rides[each.ride].append(each)
    return [
        HeldRide(
            **ride._asdict() | {"balance": _sums([ride, *more], ride.currency)["balance"]},
            reasons=ride.doubts,
        )
        for ride, *more in rides.values()
    ]


def _gaps(journal: Journal, dropped_before: Mapping[str, float]) -> list[str]:
    zone, spoilt, chain = journal.settings.terminal.zone, journal.spoilt, journal.chain
    # The books may hold what that topic has dropped. Only the chain can tell if they hold it all.
    vouched_for = topics.SETTLEMENTS if chain.covers_all else None
    gaps = [
        f"{topic} no longer holds what came before "
        f"{datetime.fromtimestamp(at, zone):%Y-%m-%d %H:%M}, so rides of this range may be missing."
        for topic, at in dropped_before.items()
        if at > journal.starts_at and topic != vouched_for
    ]
    if (at := chain.latest_missing) and at >= journal.starts_at:
        gaps.append(
            f"Records are missing from {topics.SETTLEMENTS} or {topics.ASSIGNMENTS}. The latest "
            f"of them was published at {datetime.fromtimestamp(at, zone):%Y-%m-%d %H:%M}."
        )
    if lost := journal.lost_rides():
        gaps.append(f"{topics.SETTLEMENTS} has lost {counted(len(lost), 'settled ride')} or more.")
    if spoilt.count:
        records = counted(spoilt.count, "record")
        gaps.append(f"Left out: {records} that could not be read. The first is in {spoilt.first}")
    return gaps
