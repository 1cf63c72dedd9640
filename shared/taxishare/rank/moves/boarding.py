"""A ride from its place in the line into a taxi, and out of it again."""

from collections.abc import Iterable
from typing import ClassVar

from taxishare.domain.errors import RefusedError
from taxishare.rank.access import Driver, plate
from taxishare.rank.line import line_key
from taxishare.rank.moves.move import (
    IN_LINE,
    ONCE_PUBLISHED,
    Move,
    Rank,
    RideChange,
    States,
    Withdrawn,
)
from taxishare.rank.records import RideRecord
from taxishare.settings.terminal import Settings


class Board(Move):
    event_type = "taxishare.command.board.v1"
    name = "board"
    states: ClassVar[States] = ONCE_PUBLISHED | dict.fromkeys(IN_LINE, ("boarded",))
    cannot = "board"

    taxi: str
    bay: str | None = None
    only_if_free: bool = False

    def check_sender(self, ride: RideRecord) -> None:
        """Two taxis may go for one ride, and the second should hear which was first."""
        driver, taxi = self.driver, plate(self.taxi)
        if driver and driver.taxi and plate(driver.taxi) != taxi:
            raise RefusedError(f"this key is for taxi {driver.taxi!r} alone", "forbidden")
        if ride.taxi and plate(ride.taxi) != taxi:
            raise RefusedError(f"taxi {ride.taxi!r} has already taken this ride", "conflict")
        super().check_sender(ride)

    def check_turn(self, driver: Driver, ride: RideRecord, rank: Rank) -> None:
        if not ride.in_line:
            return
        if other := ride_on_the_road(self.taxi, driver, rank.on_the_road.values()):
            reason = f"settle or release ride {other.id} before you take another"
            raise RefusedError(reason, "conflict", details={"in_use_by": other.id})
        if ride not in rides_in_turn(rank.line.values(), rank.settings):
            reason = f"ride {ride.id} has not been called, and is not first in line"
            raise RefusedError(reason, "conflict")

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        asked = self.only_if_free and ride.in_line
        if asked and (other := ride_on_the_road(self.taxi, None, rank.on_the_road.values())):
            reason = f"taxi {self.taxi!r} is on the road with ride {other.id}"
            raise RefusedError(reason, "conflict", details={"in_use_by": other.id})
        return {
            "boarded": True,
            "boarded_at": now if ride.in_line else ride.boarded_at,
            "taxi": ride.taxi or self.taxi,
            "bay": self.bay or ride.bay,
            "former_bay": None,
            "accept_by": None,
        }


class Release(Move):
    """The ride is back at its place in the line, to be called again."""

    event_type = "taxishare.command.release.v1"
    name = "release"
    states: ClassVar[States] = {"boarded": ("ready", "withdrawn")}
    cannot = "be released"

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange | Withdrawn:
        if ride.absent:  # its quote counted on them
            return Withdrawn("no_show")
        return {"boarded": False, "boarded_at": None, "taxi": None, "driver": None, "bay": None}


class MarkNoShow(Move):
    """Cancels the rider. Before boarding the others are priced afresh; after it they ride on."""

    event_type = "taxishare.command.mark-no-show.v1"
    name = "remove_absent"
    states: ClassVar[States] = {
        **dict.fromkeys(("proposed", *IN_LINE, "boarded"), ("withdrawn",)),
        "under_way": ("settled",),
    }
    cannot = "lose a rider"
    if_unlikely = "this would settle the ride at that, so correct it, or close the ride"

    rider: str

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange | Withdrawn:
        if ride.in_line and self.driver:
            raise RefusedError("before boarding, only the marshal marks a no-show", "forbidden")
        if self.rider in ride.readings:
            raise RefusedError(f"rider {self.rider!r} has already been dropped", "conflict")
        rest = tuple(other for other in ride.drop_order if other != self.rider)
        if ride.in_line or not rest:
            return Withdrawn("no_show", self.riders)
        return {"new_order": rest}


def rides_in_turn(line: Iterable[RideRecord], settings: Settings) -> list[RideRecord]:
    """The called rides, and the head of the line. One that awaits an answer holds nobody up."""
    rides = [ride for ride in line if ride.published]
    rides.sort(key=lambda ride: line_key(ride, settings))
    head = [*rides[:1], next((ride for ride in rides if ride.state != "offered"), None)]
    return [ride for ride in rides if ride.bay is not None or ride in head]


def ride_on_the_road(
    taxi: str, driver: Driver | None, on_the_road: Iterable[RideRecord]
) -> RideRecord | None:
    """One that this taxi, or this driver's key, has yet to settle."""
    for ride in on_the_road:
        if plate(ride.taxi or "") == plate(taxi) or (driver and ride.driver == driver.key):
            return ride
    return None
