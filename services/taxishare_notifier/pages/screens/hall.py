"""The screens that anyone in the hall can read: the board's and the kiosk's."""

import heapq

from taxishare.rank.records import RideRecord
from taxishare_notifier.pages.screens.terminal import Scene, ShownTerminal

_MOST_CALLED, _MOST_COMING = 8, 10


def board(rank: ShownTerminal, _now: float) -> Scene:
    def numbers(ride: RideRecord) -> list[str]:
        return sorted(entry.number for entry in rank.entries([ride]))

    line = list(enumerate(rank.line, 1))
    # The latest, so that rides whose riders never came can't keep a new call off the board.
    called = heapq.nlargest(
        _MOST_CALLED, (pair for pair in line if pair[1].bay), key=lambda pair: pair[1].changed_at
    )
    coming = [(place, ride) for place, ride in line if ride.state == "ready"]
    return {
        "called": [(numbers(ride), ride.bay) for _, ride in sorted(called)],
        "coming": [(numbers(ride), place) for place, ride in coming[:_MOST_COMING]],
        "more": max(len(coming) - _MOST_COMING, 0),
    }


def kiosk(rank: ShownTerminal, _now: float) -> Scene:
    return {"waiting": len(rank.view.waiting) + sum(len(ride.drop_order) for ride in rank.line)}
