"""What was paid for a ride, as users and integrators see it."""

from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, Field, WithJsonSchema, model_validator

from taxishare.domain.ride import Amount, Charge, Document

SignedAmount = Annotated[
    Decimal,
    WithJsonSchema({"type": "string", "pattern": r"^-?\d+(\.\d+)?$", "examples": ["-1.20"]}),
]
FareRule = Literal["firm", "share", "rest", "out_of_turn", "replanned", "cut_short"]
_NOTHING = Decimal(0)


def receipt_of(ticket_id: str) -> str:
    """Too long to guess a token for, and yet not the hash by which the rank knows the ticket."""
    return ticket_id[:24]


def receipt_number(receipt: str) -> str:
    """What a rider reads out, and the office searches for."""
    return receipt[:8].upper()


class Payment(Document):
    id: str = Field(description="The request's id")
    fare: Amount = Field(description="All that the rider owes, with their tolls and no tip")
    tolls: Amount = Field(default=_NOTHING, description="The part of the fare that is tolls")
    tip: Amount = Field(default=_NOTHING, description="It goes whole to the driver")
    quoted_fare: Amount | None = None
    solo_fare: Amount | None = None
    paid_to: Literal["driver", "operator"] = Field(
        default="driver", description="A card is paid to the operator"
    )
    paid: Amount | None = Field(
        default=None, description="What was handed over, without the tip. Null until it is noted"
    )
    rule: FareRule | None = Field(default=None, description="How the fare was worked out")
    meter: Amount | None = Field(default=None, description="At this stop, if it was entered")
    number: str | None = Field(default=None, description="The queue number")
    receipt: str | None = Field(
        default=None, description="Of a rider who had a ticket. Their receipt shows how it begins"
    )

    @property
    def collected(self) -> Decimal:
        """A fare that nobody has noted counts as paid in full."""
        return self.fare if self.paid is None else self.paid


class Settlement(Document):
    """The fares add up to `total_fare`, which is meter + tolls + driver_bonus + fund."""

    id: str = Field(description="The ride's id")
    total_fare: Amount
    currency: str
    riders: tuple[Payment, ...] = Field(description="As they got out. An absent rider is left out")
    taxi: str | None = None
    meter: Amount = _NOTHING
    tolls: Amount = _NOTHING
    driver_bonus: Amount = _NOTHING
    fund: SignedAmount = Field(default=_NOTHING, description="What the operator's fund gains")
    charge: Charge = "meter"
    expected_meter: Amount | None = None
    settled_at: AwareDatetime | None = Field(default=None, description="An amendment keeps it")
    closed: str | None = Field(default=None, description="The reason, if the ride was closed")
    amendments: int = Field(default=0, description="How many corrections it includes")
    boarded_at: AwareDatetime | None = Field(
        default=None, description="Null if only a meter reading showed that the taxi had left"
    )
    absent: tuple[str, ...] = Field(default=(), description="Riders who were not in the taxi")
    confirmed: tuple[str, ...] = Field(
        default=(), description="The kinds of amount that are unlikely, and were said to be meant"
    )
    driver: str | None = Field(default=None, description="The driver's key that made moves on it")
    expected_minutes: float | None = Field(default=None, description="As quoted, to the last stop")

    @model_validator(mode="before")
    @classmethod
    def _meter_of_format_1(cls, given: Any) -> Any:
        """There, the total was the meter."""
        if isinstance(given, dict) and "meter" not in given and "total_fare" in given:
            return given | {"meter": given["total_fare"]}
        return given

    @property
    def owed_to_driver(self) -> Decimal:
        return self.meter + self.tolls + self.driver_bonus + sum(r.tip for r in self.riders)

    @property
    def collected_by_driver(self) -> Decimal:
        own = (rider.collected + rider.tip for rider in self.riders if rider.paid_to == "driver")
        return sum(own, _NOTHING)
