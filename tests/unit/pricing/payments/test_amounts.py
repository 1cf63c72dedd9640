import sys
from decimal import Decimal

import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.stripe_settings import load_stripe_settings
from taxishare_pricing.payments.amounts import stripe_units


@pytest.mark.parametrize(
    ("amount", "currency", "units"),
    [
        ("13.30", "USD", 1330),
        ("1330", "JPY", 1330),
        ("1330", "ISK", 133_000),
        ("1330", "UGX", 133_000),
        ("1330", "ALL", 133_000),
        ("5.129", "KWD", 5120),
        ("0.009", "BHD", 0),
    ],
)
def test_amounts_are_in_stripes_units_and_never_above_the_share(amount, currency, units):
    assert stripe_units(Decimal(amount), currency) == units


def test_a_key_without_the_extra_is_one_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "stripe", None)
    assert load_stripe_settings().stripe_key is None
    monkeypatch.setenv("TAXISHARE_STRIPE_KEY", "sk_test_1")
    with pytest.raises(TaxishareError, match=r"^[^\n]*taxishare\[stripe\][^\n]*$"):
        load_stripe_settings()


def test_a_publishable_key_is_refused_without_being_shown(monkeypatch):
    monkeypatch.setenv("TAXISHARE_STRIPE_KEY", "pk_live_hidden")
    with pytest.raises(TaxishareError, match="TAXISHARE_STRIPE_KEY") as refusal:
        load_stripe_settings()
    assert "hidden" not in str(refusal.value)
