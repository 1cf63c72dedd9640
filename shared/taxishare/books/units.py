"""The books add up in ten-thousandths, which is exact however many digits a currency has."""

from decimal import Decimal

from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency

_DIGITS = 4
_MOST = 10**16


def units(amount: Decimal | int) -> int:
    if not -_MOST < amount < _MOST or (exact := amount * 10**_DIGITS) % 1 or abs(exact) > _MOST:
        raise RefusedError(f"{amount} is no amount of money")
    return int(exact)


def amount_of(total: int, currency: str) -> Decimal:
    """With the currency's digits, or with more where those would lose some of it."""
    digits = Currency.of(currency).digits
    while total % 10 ** (_DIGITS - digits):
        digits += 1
    return Decimal(total // 10 ** (_DIGITS - digits)).scaleb(-digits)
