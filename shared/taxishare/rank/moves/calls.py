"""Calling a ride's riders to a bay, and taking that back."""

from typing import ClassVar

from taxishare.domain.errors import RefusedError
from taxishare.rank.moves.move import Move, Rank, RideChange, States
from taxishare.rank.records import RideRecord


class Call(Move):
    event_type = "taxishare.command.call.v1"
    name = "call"
    states: ClassVar[States] = {"offered": (), "ready": ("called",), "called": ()}
    cannot = "be called"

    bay: str
    only_if_free: bool = False

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        for other in rank.line.values() if self.only_if_free else ():
            if other.id != ride.id and (other.bay or "").casefold() == self.bay.casefold():
                reason = f"ride {other.id} is already called to bay {self.bay!r}"
                raise RefusedError(reason, "conflict", details={"in_use_by": other.id})
        former = ride.former_bay if ride.bay in (None, self.bay) else ride.bay
        return {"bay": self.bay, "former_bay": None if former == self.bay else former}


class Uncall(Move):
    event_type = "taxishare.command.uncall.v1"
    name = "uncall"
    states: ClassVar[States] = {"offered": (), "ready": (), "called": ("ready",)}
    cannot = "have its call taken back"

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        return {"bay": None, "former_bay": ride.bay or ride.former_bay}
