"""The states of a ride and of a request, and the moves between them.

A state is never stored: it follows from the records. The matcher refuses any move that the tables
here do not allow, and the manual's diagrams are tested against them.
"""

from typing import Literal

from taxishare.domain.errors import RefusedError
from taxishare.rank.records import QueuedRequest, RideRecord

RideState = Literal[
    "proposed", "offered", "ready", "called", "boarded", "under_way", "settled", "withdrawn"
]
RideMove = Literal[
    "publish",
    "accept",
    "call",
    "board",
    "release",
    "withdraw",
    "remove_absent",
    "read_meter",
    "undo_stop",
    "close",
    "pay",
    "amend",
]
RequestState = Literal["waiting", "in_line", "in_taxi", "arrived", "cancelled"]

_Ends = dict[RideState, tuple[RideState, ...]]
_IN_LINE: tuple[RideState, ...] = ("offered", "ready", "called")
_UNCHANGED: _Ends = dict.fromkeys((*_IN_LINE, "boarded", "under_way", "settled"), ())

RIDE_MOVES: dict[RideMove, _Ends] = {
    "publish": {"proposed": _IN_LINE},
    "accept": _UNCHANGED | {"offered": ("ready", "called")},
    "call": {"offered": (), "ready": ("called",), "called": ()},
    "board": _UNCHANGED | dict.fromkeys(_IN_LINE, ("boarded",)),
    "release": {"boarded": ("ready", "withdrawn")},
    "withdraw": dict.fromkeys(("proposed", *_IN_LINE), ("withdrawn",)),
    "remove_absent": {"boarded": ("withdrawn",), "under_way": ("settled",)},
    "read_meter": {
        **dict.fromkeys((*_IN_LINE, "boarded"), ("under_way", "settled")),
        "under_way": ("settled",),
    },
    "undo_stop": {"boarded": (), "under_way": ("boarded",)},
    "close": {"boarded": ("settled",), "under_way": ("settled",)},
    "pay": _UNCHANGED | {"boarded": ("under_way",)},
    "amend": {"settled": ("settled",)},
}
"""For each move, the states that allow it, and where it can lead if it changes the state."""

REQUEST_MOVES: dict[RequestState, tuple[RequestState, ...]] = {
    "waiting": ("in_line", "cancelled"),
    "in_line": ("waiting", "in_taxi", "arrived", "cancelled"),
    "in_taxi": ("waiting", "in_line", "arrived", "cancelled"),
    "arrived": ("in_taxi",),
    "cancelled": (),
}

_IS: dict[RideState, str] = {
    "proposed": "has not been published yet",
    "offered": "has not boarded",
    "ready": "has not boarded",
    "called": "has not boarded",
    "boarded": "has boarded",
    "under_way": "has boarded and dropped a rider",
    "settled": "has boarded and is settled",
}
_CANNOT: dict[RideMove, str] = {
    "publish": "be published again",
    "accept": "be accepted",
    "call": "be called",
    "board": "board",
    "release": "be released",
    "withdraw": "be withdrawn",
    "remove_absent": "lose a rider",
    "read_meter": "take a reading",
    "undo_stop": "have a stop undone",
    "close": "be closed",
    "pay": "be paid for",
    "amend": "be amended until it is settled",
}


def ride_state(booking: RideRecord) -> RideState:
    if booking.readings:
        return "settled" if booking.finished else "under_way"
    if booking.boarded:
        return "boarded"
    if not booking.published:
        return "proposed"
    if booking.accept_by is not None:
        return "offered"
    return "ready" if booking.bay is None else "called"


def request_state(entry: QueuedRequest, booking: RideRecord | None) -> RequestState:
    if entry.ending:
        return "cancelled"
    if booking is None:
        return "waiting"
    if booking.has_dropped(entry.id):
        return "arrived"
    return "in_taxi" if booking.boarded else "in_line"


def require(booking: RideRecord, move: RideMove) -> RideRecord:
    state = ride_state(booking)
    if state not in RIDE_MOVES[move]:
        raise RefusedError(
            f"ride {booking.id} {_IS[state]}, so it can't {_CANNOT[move]}", "conflict"
        )
    return booking
