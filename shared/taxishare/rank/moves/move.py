"""What every move on a ride has: its command, its states, its refusals and its change."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol, TypedDict

from taxishare.domain.errors import RefusedError
from taxishare.domain.event import Event
from taxishare.domain.money import Currency
from taxishare.rank.access import Driver, check_driver
from taxishare.rank.records import (
    Amendment,
    Closing,
    LateTip,
    PaymentState,
    ReadingLimits,
    RideRecord,
    RideState,
    StopReading,
    Withdrawal,
)
from taxishare.settings.terminal import Settings

States = Mapping[RideState, tuple[RideState, ...]]
"""The states that allow a move, each with the other states to which it can lead."""

IN_LINE: tuple[RideState, ...] = ("offered", "ready", "called")
ONCE_PUBLISHED: dict[RideState, tuple[RideState, ...]] = dict.fromkeys(
    (*IN_LINE, "boarded", "under_way", "settled"), ()
)

_IN_WORDS: dict[RideState, str] = {
    "proposed": "has not been published yet",
    **dict.fromkeys(IN_LINE, "has not boarded"),
    "boarded": "has boarded",
    "under_way": "has boarded and dropped a rider",
    "settled": "has boarded and is settled",
}


class RideChange(TypedDict, total=False):
    """The fields of a `RideRecord` that a move may set."""

    published: bool
    terms: ReadingLimits
    offered_at: float
    accept_by: float | None
    accepted: tuple[str, ...]
    bay: str | None
    former_bay: str | None
    taxi: str | None
    driver: str | None
    boarded: bool
    boarded_at: float | None
    new_order: tuple[str, ...] | None
    readings: dict[str, StopReading]
    closing: Closing
    amendments: tuple[Amendment, ...]
    cards: dict[str, str]
    payments: dict[str, PaymentState]
    paid: dict[str, int]
    tips: dict[str, int]
    riders_tips: dict[str, int]
    late_tips: dict[str, LateTip]
    card_steps: dict[str, int]


@dataclass(frozen=True, slots=True)
class Withdrawn:
    """The ride ends. Its riders wait again, and all but the `leavers` are told why."""

    reason: Withdrawal
    leavers: Collection[str] = ()


class Rank(Protocol):
    """What a move may know besides its own ride."""

    @property
    def settings(self) -> Settings: ...

    @property
    def line(self) -> Mapping[str, RideRecord]:
        """The rides that have not boarded, in no order."""

    @property
    def on_the_road(self) -> Mapping[str, RideRecord]:
        """Those that have boarded, and are not settled."""

    def currency_of(self, ride: RideRecord) -> Currency: ...


class Move(Event):
    """Amounts stay decimals up to the matcher, which alone knows the ride's currency."""

    name: ClassVar[str]
    states: ClassVar[States]
    cannot: ClassVar[str]
    """Ends the refusal "ride 7 has boarded, so it can't …"."""
    if_unlikely: ClassVar[str] = "if it is meant, send confirm"
    """Ends the refusal of an unlikely amount."""
    for_staff: ClassVar[bool] = True

    ride: str
    driver: Driver | None = None
    """Set by ingest when a driver's key gave the command."""
    version: int | None = None
    """The version of the ride that the sender had seen, if they said so."""
    confirm: bool = False
    """An unlikely amount is meant."""

    @classmethod
    def allows(cls, ride: RideRecord) -> bool:
        return ride.state in cls.states

    @classmethod
    def require(cls, ride: RideRecord) -> None:
        if not cls.allows(ride):
            reason = f"ride {ride.id} {_IN_WORDS[ride.state]}, so it can't {cls.cannot}"
            raise RefusedError(reason, "conflict")

    @property
    def riders(self) -> Collection[str]:
        """Those whom it names. Each must be in the ride."""
        rider: str | None = getattr(self, "rider", None)
        return () if rider is None else (rider,)

    @property
    def is_by_staff(self) -> bool:
        """Only these raise the version, so that a rider's tip makes no driver's screen stale."""
        return self.for_staff

    def is_repeat(self, ride: RideRecord, rank: Rank) -> bool:
        """True if the ride already holds all that this says, whatever its state is now."""
        return False

    def check_sender(self, ride: RideRecord) -> None:
        check_driver(self.driver, ride)

    def check_turn(self, driver: Driver, ride: RideRecord, rank: Rank) -> None:
        """Asked of a driver's key, under `drivers_take = "next"`."""
        if ride.in_line:
            raise RefusedError(f"ride {ride.id} has not boarded; board it first", "conflict")

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange | Withdrawn:
        """All that the move does. It changes nothing itself, and may raise `RefusedError`."""
        raise NotImplementedError
