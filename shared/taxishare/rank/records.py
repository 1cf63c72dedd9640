"""What the matcher remembers of a terminal. Times are Unix time, and money is in minor units.

A field that format 1 did not always have comes with a default that means what its absence meant.
"""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from taxishare.domain.money import OF_EITHER_DIGITS, Currency
from taxishare.domain.ride import Document
from taxishare.domain.rider import Rider
from taxishare.rank.record_store import Record

Ending = Literal[
    "cancelled", "declined", "unanswered", "no_show", "no_road", "cleared", "unpublished", "stale"
]
Withdrawal = Literal[
    "cancelled",
    "declined",
    "unanswered",
    "no_show",
    "vetoed",
    "changed",
    "went_alone",
    "unpublished",
]
RideState = Literal[
    "proposed", "offered", "ready", "called", "boarded", "under_way", "settled", "withdrawn"
]
PaymentState = Literal["held", "failed", "paid_by_card", "paid_to_driver"]

ENDINGS: dict[Ending, str] = {
    "cancelled": "cancelled on request",
    "declined": "cancelled after too many declines",
    "unanswered": "cancelled because the offer was not answered in time",
    "no_show": "cancelled because the rider did not come to the taxi",
    "no_road": "cancelled because no road leads to the destination",
    "cleared": "cancelled because the marshal cleared it from the line",
    "unpublished": "cancelled because its ride could not be priced and published",
    "stale": "cancelled because the terminal was not serving",
}
ID_IS_TAKEN = "this id is already another caller's; send the request again with another"


class Problem(Document):
    """What a rider has reported, in their own words."""

    at: float
    text: str = Field(repr=False)


class QueuedRequest(Record):
    """An admitted request. It waits unless it has ended or a booking holds it."""

    rider: Rider
    sequence: int
    number: str
    ticket: str | None = None
    by: str | None = None
    """The name of the key that sent it."""
    source: str | None = None
    """The `source` of its event."""
    turned_away: tuple[str, ...] = ()
    """Other keys that have sent a request with this id."""
    auto_accept: bool = False
    declines: int = 0
    apart: tuple[str, ...] = ()
    """Requests that it is not offered again."""
    ending: Ending | None = None
    ended_at: float | None = None
    alone: bool = False
    """It has asked for a taxi of its own."""
    held_with: tuple[str, ...] = ()
    """While it waits: those with whom it could leave now, if the policy did not hope for more."""
    parted_by: Withdrawal | None = None
    """Why it lost a ride through no act of its own, until it answers the next offer."""
    had_accepted: bool = False
    """It had accepted the ride that it lost, so its silence counts as accepting the next."""
    card: str | None = None
    tip: tuple[str, int] | None = None
    """The card and the tip, with its currency, that it brings to its next ride."""
    card_setups: int = 0
    """How often it has begun to save a card."""
    changes: int = 0
    """How often a change of its own has cost others their ride."""
    problems: tuple[Problem, ...] = ()


class Rejection(Record):
    """A request from the topic that was not admitted. Its id stays free for a mended one."""

    reason: str
    at: float
    by: str | None = None


class ReadingLimits(Document):
    """What the matcher must know of a published quote to check the amounts that are typed."""

    currency: str
    firm: bool
    expected_meter: int
    flag_fall: int
    meters: dict[str, int] = Field(default_factory=dict)
    fares: dict[str, int] = Field(default_factory=dict)
    """As quoted for each rider's stop."""
    by_tariff: dict[str, int] = Field(default_factory=dict)
    """The tariff's meter at each stop, where the quote rests on past trips."""
    digits: int | None = None
    """Of the ride's minor units. Version 0.2 did not say."""

    @property
    def money(self) -> Currency:
        money = Currency.of(self.currency)
        return money if self.digits is None else Currency(money.code, self.digits)


class StopReading(Document):
    """A rider has got out."""

    meter: int | None
    """None only on a firm ride, where the final meter is the one that matters."""
    at: float
    tolls: int | None = None
    """All that were paid so far. None: no more than at the stop before."""
    reordered: bool = False
    late: bool = False
    """It came after the ride was settled, so it does not show who had left before a toll."""


class Closing(Document):
    reason: str
    by: str
    riders: tuple[str, ...]
    """Those who were still in the taxi."""


class Amendment(Document):
    reason: str
    by: str
    at: float
    replaced: dict[str, StopReading]


class LateTip(Document):
    """What a rider has asked to tip by card, in all, since the fare was taken."""

    number: int
    amount: Decimal
    answered: bool = False


class RideRecord(Record):
    """A standing ride, and how far it has come. Only `moves` change it."""

    riders: tuple[str, ...]
    """In the planned drop order."""
    decided_at: float
    place: tuple[float, int] | None = None
    """The time and the sequence of the request by which it stands in the line."""
    version: int = 1
    """It rises with each move of a marshal, a driver or an operator."""
    last_move: str | None = None
    last_by: str | None = None
    """The move that made this version, and the name of its key."""
    published: bool = True
    terms: ReadingLimits | None = None
    offered_at: float | None = None
    accept_by: float | None = None
    """None once nobody's answer is awaited. The time runs only once the ride is published."""
    accepted: tuple[str, ...] = ()
    bay: str | None = None
    former_bay: str | None = None
    """That of a call which was moved or taken back, where its riders may still be standing."""
    taxi: str | None = None
    driver: str | None = None
    """The name of the driver's key that has taken it."""
    boarded: bool = False
    boarded_at: float | None = None
    """None where only a meter reading showed that the taxi had left."""
    new_order: tuple[str, ...] | None = None
    """Set once the riders in the taxi, or their order, are not those of the plan."""
    readings: dict[str, StopReading] = Field(default_factory=dict)
    closing: Closing | None = None
    amendments: tuple[Amendment, ...] = ()
    cards: dict[str, str] = Field(default_factory=dict)
    """The payment provider's handle for each rider's card."""
    payments: dict[str, PaymentState] = Field(default_factory=dict)
    paid: dict[str, int] = Field(default_factory=dict)
    """The amounts that were stated with payments, without tips."""
    tips: dict[str, int] = Field(default_factory=dict)
    riders_tips: dict[str, int] = Field(default_factory=dict)
    """Those that the riders set themselves. A driver may have noted another since."""
    late_tips: dict[str, LateTip] = Field(default_factory=dict)
    """None of these is among the `tips` until the card has paid it."""
    card_steps: dict[str, int] = Field(default_factory=dict)
    """The `step` of the latest note of what each card has paid."""
    changed_at: float

    @property
    def state(self) -> RideState:
        """It is never stored, so it can't disagree with the rest."""
        if self.readings:
            return "settled" if self.settled else "under_way"
        if self.boarded:
            return "boarded"
        if not self.published:
            return "proposed"
        if self.accept_by is not None:
            return "offered"
        return "ready" if self.bay is None else "called"

    @property
    def in_line(self) -> bool:
        return not self.boarded

    @property
    def on_the_road(self) -> bool:
        return self.boarded and not self.settled

    @property
    def absent(self) -> tuple[str, ...]:
        return tuple(rider for rider in self.riders if rider not in self.drop_order)

    @property
    def stops(self) -> dict[str, StopReading]:
        """The readings that say who shares each toll."""
        return {r: x for r, x in self.readings.items() if not x.late or x.tolls is not None}

    @property
    def tolls(self) -> int:
        return max((reading.tolls or 0 for reading in self.readings.values()), default=0)

    @property
    def drop_order(self) -> tuple[str, ...]:
        """Without those who turned out to be absent."""
        return self.new_order or self.riders

    @property
    def firm(self) -> bool:
        return self.terms is not None and self.terms.firm

    @property
    def final_meter(self) -> int | None:
        """None until the ride can be settled."""
        last = self.readings.get(self.drop_order[-1])
        complete = self.firm or len(self.readings) == len(self.drop_order)
        return last.meter if last and complete else None

    @property
    def settled(self) -> bool:
        return self.final_meter is not None

    def is_agreed_by(self, rider: str) -> bool:
        return self.accept_by is None or rider in self.accepted

    def has_dropped(self, rider: str) -> bool:
        return rider in self.readings or (self.settled and rider in self.drop_order)

    def pays_by_card(self, rider: str) -> bool:
        return self.payments.get(rider) in ("held", "paid_by_card")

    def lacks_digits(self, usual_currency: str) -> bool:
        """An earlier release stored it, and only its quote can tell what its minor units are."""
        if self.terms is None:
            return self.published and usual_currency in OF_EITHER_DIGITS
        return self.terms.digits is None and self.terms.currency in OF_EITHER_DIGITS

    def tip_on_its_way(self, rider: str) -> Decimal | None:
        asked = self.late_tips.get(rider)
        return asked.amount if asked and not asked.answered and self.pays_by_card(rider) else None


class Ticket(Record):
    """Its id is the hash of the rider's token."""

    number: str
    expires_at: float
    request: str | None = None
    """The latest one."""
    declines: int = 0
    locked_until: float = 0
    address: str | None = None
    """A hash of the network address of the phone that took it for itself."""
    opened: bool = False
    """A phone has scanned its code."""


class TerminalState(Record):
    """The terminal's one record of its own."""

    # An earlier release's matcher would misread the terminal's other records, but refuses this one.
    stored_format = 3

    id: str = "desk"
    paused: bool = False
    look_at: float | None = None
    sequence: int = 0
    numbers_given: int = 0
    facts_sent: int = 0
    staffed_at: float = 0
    """When a ride was last called or boarded."""
    meter_only_until: float = 0
    """No firm fare is sold before then, because the fund has lost too much."""
    heard_at: dict[str, float] = Field(default_factory=dict)
    """Each service's latest heartbeat."""
    settings_hash: str = ""
    remember_s: float | None = None
    """For forgetting its records even if the terminal is taken out of the settings."""
