"""The driver's screens: one taxi's own rides, and the rides that any taxi may take."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from taxishare.domain.settlement import Settlement
from taxishare.rank.access import Driver, may_drive
from taxishare.rank.moves.boarding import ride_on_the_road, rides_in_turn
from taxishare_notifier.pages.screens.terminal import Scene, ShownTerminal
from taxishare_notifier.status.view import StandingRide

BREAK_S = 6 * 3600
"""This long with no ride ends a shift."""
_MOST_TO_TAKE, _MOST_UNFINISHED = 40, 3


@dataclass(frozen=True, slots=True)
class ShiftTotal:
    currency: str
    rides: int
    earned: Decimal
    bonus: Decimal
    collected: Decimal


def jobs_of_taxi(taxi: str, driver: Driver | None, rank: ShownTerminal, now: float) -> Scene:
    """The latest ride, and then any earlier ones that lack a reading or some cash."""
    own = [ride for ride in rank.view.rides_of_taxi(taxi) if may_drive(driver, ride.booking)]
    shift = _shift(own, now)
    latest = [ride.booking for ride in shift[:1]]
    unsettled = [ride.booking for ride in own if ride.booking.on_the_road]
    unfinished = [ride for ride in unsettled if ride not in latest]
    corrected = rank.jobs(r.booking for r in own if r.booking not in latest and _is_uneven(r))
    one_at_a_time = rank.settings.queue.drivers_take == "next"
    return {
        "taxi": taxi,
        "tied": bool(driver and driver.taxi),
        "latest": rank.jobs(latest),
        "unfinished": rank.jobs(unfinished[-_MOST_UNFINISHED:]),
        "to_square": [job for job in corrected if any(p.to_square for p in job.passengers)],
        "must_finish": one_at_a_time and bool(ride_on_the_road(taxi, driver, unsettled)),
        "totals": _totals(shift),
    }


def rides_to_take(rank: ShownTerminal, _now: float) -> Scene:
    """A ride whose riders may yet decline is not offered. No driver holds a ride in the line."""
    in_turn = rank.settings.queue.drivers_take == "next"
    open_to_all = rides_in_turn(rank.line, rank.settings) if in_turn else rank.line
    agreed = [ride for ride in open_to_all if ride.state != "offered"]
    called_first = sorted(agreed, key=lambda ride: ride.bay is None)
    return {"jobs": rank.jobs(called_first[:_MOST_TO_TAKE])}


def _is_uneven(ride: StandingRide) -> bool:
    dues = ride.bill.dues if ride.bill and ride.bill.settled else ()
    return any(due.collected != due.fare for due in dues)


def _shift(rides: Sequence[StandingRide], now: float) -> list[StandingRide]:
    """The latest first."""
    shift, next_began = [], now
    for ride in reversed(rides):
        booking = ride.booking
        began = booking.boarded_at or booking.decided_at
        if next_began - max([began, *(stop.at for stop in booking.readings.values())]) > BREAK_S:
            break
        shift.append(ride)
        next_began = began
    return shift


def _totals(shift: Sequence[StandingRide]) -> list[ShiftTotal]:
    settled: defaultdict[str, list[Settlement]] = defaultdict(list)
    for ride in shift:
        if ride.bill and ride.bill.settlement:
            settled[ride.ride.currency].append(ride.bill.settlement)
    return [
        ShiftTotal(
            currency,
            len(own),
            earned=sum((each.owed_to_driver for each in own), Decimal(0)),
            bonus=sum((each.driver_bonus for each in own), Decimal(0)),
            collected=sum((each.collected_by_driver for each in own), Decimal(0)),
        )
        for currency, own in settled.items()
    ]
