"""The screens that anyone in the hall can read: the board's and the kiosk's."""

import heapq
from itertools import islice

from taxishare.domain.ride import Stop
from taxishare.rank.records import RideRecord
from taxishare_notifier.pages.screens.terminal import (
    Scene,
    ShownRide,
    ShownTerminal,
    is_taken_uncalled,
)

_MOST_CALLED, _MOST_COMING = 8, 10
_LATEST_TICKETS = 50
TAKEN_SHOWN_S = 180
"""How long the board names the taxi whose driver took a ride that nobody had called."""


def board(rank: ShownTerminal, now: float) -> Scene:
    def numbers(ride: RideRecord) -> list[str]:
        return sorted(entry.number for entry in rank.entries([ride]))

    line = list(enumerate(rank.line, 1))
    # The latest, so that rides whose riders never came can't keep a new call off the board.
    called = heapq.nlargest(
        _MOST_CALLED, (pair for pair in line if pair[1].bay), key=lambda pair: pair[1].changed_at
    )
    coming = [(place, ride) for place, ride in line if ride.state == "ready"]
    on_the_road = [
        ride
        for ride in rank.view.on_the_road.values()
        if is_taken_uncalled(ride) and now - (ride.boarded_at or 0) < TAKEN_SHOWN_S
    ]
    taken = on_the_road[::-1][: _MOST_CALLED - len(called)]
    return {
        "called": [(numbers(ride), ride.bay, ride.former_bay) for _, ride in sorted(called)],
        "taken": [(numbers(ride), ride.taxi) for ride in taken],
        "fares": _fares_with_no_phone(rank, [*(ride for _, ride in called), *taken]),
        "coming": [
            (numbers(ride), place, ride.former_bay) for place, ride in coming[:_MOST_COMING]
        ],
        "closed": rank.closed(now),
        "more": max(len(coming) - _MOST_COMING, 0),
    }


def _fares_with_no_phone(
    rank: ShownTerminal, rides: list[RideRecord]
) -> dict[str, tuple[ShownRide, Stop]]:
    """By queue number. A fare tells how far someone goes, so nobody else's is made public."""
    return {
        passenger.entry.number: (job, passenger.stop)
        for job in rank.jobs(rides)
        for passenger in job.passengers
        if passenger.entry.auto_accept and passenger.entry.ticket
    }


def kiosk(rank: ShownTerminal, now: float) -> Scene:
    # The view keeps its records in the order in which they last changed.
    latest = islice(reversed(rank.view.tickets.values()), _LATEST_TICKETS)
    return {
        "waiting": len(rank.view.waiting) + sum(len(ride.drop_order) for ride in rank.line),
        "closed": rank.closed(now),
        "opened": [ticket.number for ticket in latest if ticket.opened or ticket.request],
    }
