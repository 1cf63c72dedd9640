"""The moves that the matcher makes on an offer, for the notifier, the riders or the clock."""

from typing import ClassVar

from taxishare.rank.moves.move import (
    IN_LINE,
    ONCE_PUBLISHED,
    Move,
    Rank,
    RideChange,
    States,
    Withdrawn,
)
from taxishare.rank.moves.payments import GiveCard
from taxishare.rank.records import ReadingLimits, RideRecord, Withdrawal


def published(ride: RideRecord, now: float) -> RideChange:
    """The riders' whole time to answer begins now."""
    if ride.accept_by is None:
        return {"published": True}
    accept_by = now + ride.accept_by - ride.decided_at
    return {"published": True, "offered_at": now, "accept_by": accept_by}


class Publish(Move):
    name = "publish"
    states: ClassVar[States] = {"proposed": IN_LINE}
    cannot = "be published again"
    for_staff = False

    terms: ReadingLimits

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        return published(ride, now) | {"terms": self.terms}


class ExtendOffer(Move):
    """Gives back time in which the riders could not answer."""

    name = "extend"
    states: ClassVar[States] = {"offered": ()}
    cannot = "wait longer for an answer"
    for_staff = False

    seconds: float

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        return {"accept_by": (ride.accept_by or now) + self.seconds}


class AcceptOffer(Move):
    name = "accept"
    states: ClassVar[States] = ONCE_PUBLISHED | {"proposed": (), "offered": ("ready", "called")}
    cannot = "be accepted"
    for_staff = False

    rider: str
    card: str | None = None

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        accepted = tuple(r for r in ride.riders if r == self.rider or r in ride.accepted)
        change: RideChange = {"accepted": accepted}
        if accepted == ride.riders:
            change["accept_by"] = None
        if self.card:
            give = GiveCard(ride=ride.id, rider=self.rider, card=self.card)
            change |= give.change(ride, rank, now)
        return change


class Withdraw(Move):
    name = "withdraw"
    states: ClassVar[States] = dict.fromkeys(("proposed", *IN_LINE), ("withdrawn",))
    cannot = "be withdrawn"
    for_staff = False

    reason: Withdrawal
    leavers: tuple[str, ...]

    def change(self, ride: RideRecord, rank: Rank, now: float) -> Withdrawn:
        return Withdrawn(self.reason, self.leavers)
