"""A ride, as users and integrators see it."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, WithJsonSchema

from taxishare.domain.money import Currency
from taxishare.registry import FARE_MODELS, ROUTERS, Registry

Amount = Annotated[
    Decimal,
    WithJsonSchema({"type": "string", "pattern": r"^\d+(\.\d+)?$", "examples": ["13.30"]}),
]


def name_in(registry: Registry) -> WithJsonSchema:
    """The schema lists our own names, and allows those of a site's own packages."""
    ours = {"type": "string", "enum": list(registry.built_in)}
    return WithJsonSchema({"anyOf": [ours, {"type": "string"}]})


ModelName = Annotated[str, name_in(FARE_MODELS)]
EngineName = Annotated[str, name_in(ROUTERS)]
Charge = Literal["meter", "firm"]


class Document(BaseModel):
    """Readers ignore fields that they don't know, so a later release may add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Stop(Document):
    """One rider's part of a ride."""

    id: str = Field(description="The request's id")
    solo_fare: Amount
    fare: Amount = Field(description="Exact if the ride's charge is `firm`, and else an estimate")
    meter_share: float | None = Field(
        description="The part of the meter, at this stop, that the rider pays. "
        "Null for the last rider, who pays the rest"
    )
    solo_minutes: float
    minutes: float
    wait_s: float
    solo_km: float
    party: int
    number: str | None = Field(default=None, description="The queue number, such as A042")
    likely_fare: tuple[Amount, Amount] | None = Field(
        default=None, description="The 5th and 95th percentiles, where history priced the ride"
    )
    likely_minutes: tuple[float, float] | None = Field(
        default=None, description="Likewise, of the time in the taxi"
    )
    chance_of_gain: float | None = Field(
        default=None, description="Of paying less than alone, where history priced the ride"
    )
    expected_meter: Amount | None = Field(
        default=None, description="The quoted meter at this stop. Null in older stored rides"
    )
    extra: Amount = Field(
        default=Decimal(0),
        description="The part of the fare that does not move with the meter: the rider's part of "
        "the driver's bonus, and fees that they cause. It is paid on top of `meter_share`",
    )


class Ride(Document):
    """One taxi. A rider who goes alone is a ride of one."""

    id: str
    decided_at: AwareDatetime
    total_fare: Amount
    currency: str
    riders: tuple[Stop, ...] = Field(description="In drop order")
    km: float
    priced_by: ModelName = Field(description="The model that priced it, after any fallback")
    routed_by: EngineName = Field(description="The engine that measured it, after any fallback")
    trips: int = Field(description="The past trips behind the price")
    chance_all_gain: float | None = None
    needs_larger_taxi: bool = False
    bags: int | None = Field(
        default=None, description="Of all its riders. Null in older stored rides"
    )
    wheelchairs: int | None = Field(default=None, description="Likewise")
    charge: Charge = Field(
        default="meter",
        description="`firm`: each rider pays exactly their `fare`. `meter`: they split the real "
        "meter, as a ride of one always does",
    )
    driver_bonus: Amount = Field(
        default=Decimal(0), description="For the whole ride. It is part of `total_fare`"
    )
    expected_meter: Amount | None = Field(
        default=None,
        description="The quoted final meter, without bonus or margin. Null in older stored rides",
    )

    @property
    def money(self) -> Currency:
        """Every amount that the rank keeps for this ride is in its minor units."""
        return Currency.of(self.currency).as_in(self.total_fare)
