"""The `[pricing]` table."""

from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, Field

from taxishare.domain.ride import Charge, ModelName
from taxishare.registry import FARE_MODELS
from taxishare.settings.section import Section


class PricingSettings(Section):
    model: Annotated[ModelName, AfterValidator(FARE_MODELS.check)] = "fixed"
    """`"fixed"` quotes from the tariff. `"expectation"` and `"chance"` quote from past trips."""
    service_level: float = Field(default=0.99, gt=0, le=1)
    """Under `chance`, the least chance that all of a taxi's riders gain."""
    first_drop_factor: float = Field(default=1, gt=0)
    """Above 1, the first rider, who has no detour, pays more."""
    value_of_time_per_minute: Decimal = Field(default=Decimal(0), ge=0)
    """What a minute of detour costs a rider, in the split and in what counts as a gain."""
    charge: Charge = "meter"
    """With `"firm"`, each rider of a shared ride pays exactly their quote."""
    firm_margin: float = Field(default=0.02, ge=0, le=1)
    """The share of the expected meter that firm fares add."""
    driver_bonus: Decimal = Field(default=Decimal(0), ge=0, le=10**9)
    """Paid on top of the meter for each request beyond the first. It must be a multiple of the cash
    unit."""
    cash_unit: Decimal | None = Field(default=None, gt=0, le=10**9)
    """Quotes are multiples of this. By default it is the currency's minor unit, or 1 for COP, HUF,
    IDR and RSD."""
    max_fund_loss: Decimal | None = Field(default=None, ge=0, le=10**12)
    """While the fund has lost more than this in the last 24 hours, new rides go by the meter. By
    default it is twenty fares of 10 km."""
