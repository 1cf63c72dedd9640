"""How much is held, and amounts as Stripe counts them."""

from decimal import Decimal

from taxishare.domain.money import Currency
from taxishare.domain.ride import Ride

_ROOM = Decimal("1.5")
# Stripe's lists, which are not ISO's. ISK and UGX have no coins, and yet are sent in hundredths.
_WHOLE = "BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF VND VUV XAF XOF XPF"
_THOUSANDTHS = "BHD JOD KWD OMR TND"
# The least charge, in Stripe's units. Elsewhere it follows an exchange rate, and Stripe must say.
_LEAST = dict.fromkeys(("AUD", "BRL", "CAD", "CHF", "EUR", "INR", "JPY", "NZD", "SGD", "USD"), 50)
_LEAST |= {"GBP": 30, "AED": 200, "MYR": 200, "PLN": 200, "RON": 200, "DKK": 250, "NOK": 300}
_LEAST |= {"SEK": 300, "HKD": 400, "MXN": 1000, "THB": 1000, "CZK": 1500, "HUF": 17_500}


def amount_to_hold(ride: Ride, rider: str) -> Decimal:
    """From the fare alone, not the share: the last rider bears all of a meter that runs over."""
    (stop,) = (stop for stop in ride.riders if stop.id == rider)
    currency = ride.money
    return currency.decimal(int(currency.minor(max(stop.solo_fare, stop.fare)) * _ROOM))


def stripe_units(amount: Decimal, currency: str) -> int:
    """Rounded down where Stripe can't take it exactly, so nobody pays more than their share."""
    if currency in _WHOLE.split():
        return int(amount)
    hundredths = int(amount * 100)
    return hundredths * 10 if currency in _THOUSANDTHS.split() else hundredths


def from_stripe_units(units: int, currency: str) -> Decimal:
    money = Currency.of(currency)
    return money.decimal(units * 10**money.digits // stripe_units(Decimal(1), currency))


def least_charge(currency: str) -> int:
    return _LEAST.get(currency, 1)


def units_to_capture(due: int, held: int, currency: str) -> int:
    """What is left is a second charge, so it too must be large enough for Stripe."""
    least = least_charge(currency)
    if due <= held:
        return due if due >= least else 0
    return min(held, max(due - least, least))
