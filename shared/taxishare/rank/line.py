"""The order in which rides get taxis. The matcher, the pages and the simulator all ask here."""

from taxishare.rank.records import RideRecord
from taxishare.settings.queue import Queue

LineKey = tuple[bool, float, int, str]


def line_key(booking: RideRecord, queue: Queue) -> LineKey:
    """The lowest goes first."""
    behind = queue.line == "shared_first" and len(booking.riders) == 1
    return behind, *place_of(booking), booking.id


def place_of(booking: RideRecord) -> tuple[float, int]:
    return booking.place or (booking.decided_at, 0)
