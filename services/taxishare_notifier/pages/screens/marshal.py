"""The marshal's screen. Its lists are bounded, and a search reaches whatever they leave out."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from taxishare.rank.access import plate
from taxishare.rank.moves import Amend
from taxishare.rank.records import Problem, QueuedRequest, RideRecord
from taxishare_notifier.pages.places import ZONES
from taxishare_notifier.pages.screens.crowds import crowds
from taxishare_notifier.pages.screens.terminal import Scene, ShownRide, ShownTerminal

MOST_RIDES = 40
MOST_WAITING = 120
_MOST_GONE, _MOST_PARTED, _MOST_PROBLEMS = 10, 6, 20
_MOST_BAYS, _BAYS_OF_LATEST_RIDES = 6, 30
OVERDUE_AFTER_S = 30 * 60
"""On top of twice the ride's expected time."""
_SHORTEST_RIDE_ID = 6


@dataclass(frozen=True, slots=True)
class Listing:
    jobs: list[ShownRide]
    total: int


def marshal(sought: str, may_amend: bool, rank: ShownTerminal, now: float) -> Scene:
    view, line, search = rank.view, rank.line, _Search(rank, plate(sought))
    in_line = rank.entries(line)
    present = [*in_line, *view.waiting.values()]
    ready = next((ride for ride in line if ride.state == "ready"), None)
    waiting = [entry for entry in view.waiting.values() if search.finds_entry(entry)]
    gone = sorted(search.among(view.on_the_road.values()), key=_left_at)
    overdue = {ride.id: ride for ride in gone if _is_overdue(rank, ride, now)}
    settled = (
        ride for ride in reversed(view.bookings.values()) if may_amend and Amend.allows(ride)
    )
    return {
        "sought": sought,
        "paused": view.paused,
        "closed": rank.closed(now),
        "people": sum(entry.rider.party for entry in present),
        "people_in_line": sum(entry.rider.party for entry in in_line),
        "rides": len(line),
        "since": min((entry.rider.requested_at for entry in present), default=None),
        "next_up": rank.entries([ready] if ready else []),
        "bays": {bay: _called_to(bay, rank, line) for bay in _latest_bays(rank)},
        "parted": _parted_by_a_no_show(rank, present),
        "line": (listed := _line(rank, list(search.among(line)))),
        "places_in_line": [view.line.place_of(job.booking) for job in listed.jobs],
        "zones": _by_zone(rank, waiting),
        "waiting": len(waiting),
        "more_waiting": max(len(waiting) - MOST_WAITING, 0),
        "overdue": _first(rank, list(overdue.values())),
        "on_the_road": _first(rank, [ride for ride in reversed(gone) if ride.id not in overdue]),
        "settled": rank.jobs(islice(search.among(settled), _MOST_GONE)),
        "problems": _problems(rank, search),
        "crowds": [] if sought else crowds(rank, line, present, now),
    }


@dataclass(frozen=True, slots=True)
class _Search:
    """By part of a queue number or of a plate, or by the start of a ride's id."""

    rank: ShownTerminal
    text: str

    def finds_entry(self, entry: QueuedRequest) -> bool:
        return self.text in entry.number.casefold()

    def among(self, rides: Iterable[RideRecord]) -> Iterable[RideRecord]:
        return filter(self._finds_ride, rides) if self.text else rides

    def _finds_ride(self, ride: RideRecord) -> bool:
        return (
            any(map(self.finds_entry, self.rank.entries([ride])))
            or self.text in plate(ride.taxi or "")
            or (len(self.text) >= _SHORTEST_RIDE_ID and plate(ride.id).startswith(self.text))
        )


def _line(rank: ShownTerminal, rides: Sequence[RideRecord]) -> Listing:
    """The head of the line, and any ride behind it that stands at a bay."""
    called = [ride for ride in rides[MOST_RIDES:] if ride.bay]
    return Listing(rank.jobs([*rides[:MOST_RIDES], *called[-MOST_RIDES:]]), len(rides))


def _first(rank: ShownTerminal, rides: Sequence[RideRecord]) -> Listing:
    return Listing(rank.jobs(rides[:_MOST_GONE]), len(rides))


def _by_zone(
    rank: ShownTerminal, waiting: Iterable[QueuedRequest]
) -> list[tuple[str, list[QueuedRequest]]]:
    zones: defaultdict[str, list[QueuedRequest]] = defaultdict(list)
    for entry in heapq.nsmallest(MOST_WAITING, waiting, key=lambda entry: entry.sequence):
        zones[rank.places.whereabouts(entry.rider.lat, entry.rider.lon).zone].append(entry)
    return [(zone, zones[zone]) for zone in ZONES if zone in zones]


def _latest_bays(rank: ShownTerminal) -> list[str]:
    """The view holds its rides in the order of their latest change."""
    used = (ride.bay for ride in reversed(rank.view.bookings.values()) if ride.bay)
    bays = list(dict.fromkeys(islice(used, _BAYS_OF_LATEST_RIDES)))[:_MOST_BAYS]
    return sorted(bays, key=lambda bay: (len(bay), bay))


def _called_to(bay: str, rank: ShownTerminal, line: Iterable[RideRecord]) -> list[str]:
    there = [ride for ride in line if ride.bay == bay]
    return [entry.number for entry in rank.entries(there[:1])]


def _parted_by_a_no_show(
    rank: ShownTerminal, present: Iterable[QueuedRequest]
) -> list[tuple[str, int | None]]:
    """Those who lost their ride that way and are not at a bay, each with their place in line."""
    parted: list[tuple[str, int | None]] = []
    for entry in (entry for entry in present if entry.parted_by == "no_show"):
        if (ride := rank.view.ride_of(entry.id)) is None:
            parted.append((entry.number, None))
        elif ride.booking.bay is None:
            parted.append((entry.number, rank.view.line.place_of(ride.booking)))
    return parted[:_MOST_PARTED]


def _problems(rank: ShownTerminal, search: _Search) -> list[tuple[str, str | None, Problem]]:
    """The latest reports, each with its queue number and its taxi."""
    found = []
    for entry in rank.view.with_problems.values():
        taxi = ride.booking.taxi if (ride := rank.view.ride_of(entry.id)) else None
        if search.finds_entry(entry) or search.text in plate(taxi or ""):
            found += [(entry.number, taxi, problem) for problem in entry.problems]
    return heapq.nlargest(_MOST_PROBLEMS, found, key=lambda each: each[2].at)


def _left_at(ride: RideRecord) -> float:
    return ride.boarded_at or ride.decided_at


def _is_overdue(rank: ShownTerminal, booking: RideRecord, now: float) -> bool:
    standing = rank.view.ride(booking.id)
    minutes = max(stop.minutes for stop in standing.ride.riders) if standing else 0
    return now - _left_at(booking) > 2 * 60 * minutes + OVERDUE_AFTER_S
