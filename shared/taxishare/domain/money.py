"""Money is whole minor units inside, and decimals outside."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from babel.numbers import is_currency

from taxishare.domain.arrays import Floats
from taxishare.domain.errors import RefusedError

# Floating point leaves an exact half, or an exact whole, a hair to either side.
EPSILON = 1e-7

# Stored minor units are counted by this table, so a currency's entry must never change.
_NO_DIGITS = """ADP AFN ALL BIF BYR CLP DJF ESP GNF IQD IRR ISK ITL JPY KMF KPW KRW LAK LBP LUF MGA
MGF MMK MRO PYG RWF SLL SOS STD SYP TMM TRL UGX UYI VND VUV XAF XOF XPF YER ZMK ZWD"""
_DIGITS = {
    **dict.fromkeys(_NO_DIGITS.split(), 0),
    **dict.fromkeys(("BHD", "JOD", "KWD", "LYD", "OMR", "TND"), 3),
    **dict.fromkeys(("CLF", "UYW"), 4),
}
_USUAL_DIGITS = 2

OF_EITHER_DIGITS = frozenset({"COP", "HUF", "IDR", "RSD"})
"""Versions 0.1 and 0.2 asked Babel, which has given each of these both 0 and 2 digits.

They now have 2, which hold either exactly. No coin of theirs is under 1, so fares are whole.
"""


@dataclass(frozen=True, slots=True)
class Currency:
    code: str
    digits: int

    @staticmethod
    @cache
    def of(code: str) -> "Currency":
        if not is_currency(code):
            raise ValueError(f"{code!r} is not an ISO 4217 currency code, such as USD or CNY")
        return Currency(code, _DIGITS.get(code, _USUAL_DIGITS))

    def as_in(self, written: Decimal) -> "Currency":
        """With the digits that an amount was written with, by whatever release."""
        if self.code in OF_EITHER_DIGITS and written.as_tuple().exponent == 0:
            return Currency(self.code, 0)
        return self

    def converted(self, minor: float, counted_in: "Currency") -> int:
        """From the minor units of the same currency with other digits."""
        return round(Decimal(minor).scaleb(self.digits - counted_in.digits))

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
