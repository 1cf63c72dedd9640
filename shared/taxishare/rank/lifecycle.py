"""The states of a request, which follow from its ride's. A ride's own are in `moves`.

The manual's diagrams are tested against both.
"""

from typing import Literal

from taxishare.rank.records import QueuedRequest, RideRecord

RequestState = Literal["waiting", "in_line", "in_taxi", "arrived", "cancelled"]

REQUEST_MOVES: dict[RequestState, tuple[RequestState, ...]] = {
    "waiting": ("in_line", "cancelled"),
    "in_line": ("waiting", "in_taxi", "arrived", "cancelled"),
    "in_taxi": ("waiting", "in_line", "arrived", "cancelled"),
    "arrived": ("in_taxi",),
    "cancelled": (),
}


def request_state(entry: QueuedRequest, ride: RideRecord | None) -> RequestState:
    if entry.ending:
        return "cancelled"
    if ride is None:
        return "waiting"
    if ride.has_dropped(entry.id):
        return "arrived"
    return "in_line" if ride.in_line else "in_taxi"
