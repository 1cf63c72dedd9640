"""The order in which rides get taxis. The matcher, the pages and the simulator all ask here."""

from taxishare.rank.records import RideRecord
from taxishare.settings.terminal import Settings

LineKey = tuple[bool, float, int, str]


def line_key(booking: RideRecord, settings: Settings) -> LineKey:
    """The lowest goes first. A later change of `queue.line` by the schedule moves no ride."""
    place = place_of(booking)
    ahead = len(booking.riders) > 1 and settings.at(place[0]).queue.line == "shared_first"
    return not ahead, *place, booking.id


def place_of(booking: RideRecord) -> tuple[float, int]:
    return booking.place or (booking.decided_at, 0)
