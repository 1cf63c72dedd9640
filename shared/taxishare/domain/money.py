"""Money is whole minor units inside, and decimals outside."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from babel.numbers import get_currency_precision, is_currency

from taxishare.domain.arrays import Floats
from taxishare.domain.errors import RefusedError

# Floating point leaves an exact half, or an exact whole, a hair to either side.
EPSILON = 1e-7


@dataclass(frozen=True, slots=True)
class Currency:
    code: str
    digits: int

    @staticmethod
    @cache
    def of(code: str) -> "Currency":
        if not is_currency(code):
            raise ValueError(f"{code!r} is not an ISO 4217 currency code, such as USD or CNY")
        return Currency(code, get_currency_precision(code))

    def scaled(self, amount: Decimal | float) -> float:
        """A rate or a threshold in minor units, which need not be whole."""
        return _scaled(amount, self.digits)

    def minor(self, amount: Decimal) -> int:
        units = amount.scaleb(self.digits)
        if units != units.to_integral_value():
            raise RefusedError(f"{amount} has more decimals than {self.code}'s {self.digits}")
        return int(units)

    def decimal(self, minor: int) -> Decimal:
        return Decimal(int(minor)).scaleb(-self.digits)


@lru_cache(maxsize=256, typed=True)
def _scaled(amount: Decimal | float, digits: int) -> float:
    return float(Decimal(str(amount)).scaleb(digits))


def half_up(minor: Floats) -> Floats:
    """Whole minor units. They stay floats, so that NaN can stand for no price."""
    return np.floor(minor + (0.5 + EPSILON))


def rounded_to_cash(minor: Fraction | int, unit: int = 1) -> int:
    """The nearest multiple of the cash unit. A half goes up."""
    return math.floor(Fraction(minor, unit) + Fraction(1, 2)) * unit


def in_cash(minor: Floats, unit: int) -> Floats:
    """`rounded_to_cash`, for the many fares that a solver weighs at once."""
    return half_up(minor / unit) * unit
