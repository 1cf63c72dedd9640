"""Stripe's script, and the policy of the one page that may load it."""

from dataclasses import dataclass

from taxishare.runtime.pages.headers import policy
from taxishare.runtime.stripe_settings import CardFormSettings

_SCRIPTS = "https://js.stripe.com https://*.js.stripe.com"
# A bank asks its customer to authenticate in a frame of hooks.stripe.com.
_STRIPE = {
    "script-src": _SCRIPTS,
    "frame-src": f"{_SCRIPTS} https://hooks.stripe.com",
    "connect-src": "https://api.stripe.com",
}


@dataclass(frozen=True, slots=True)
class CardForm:
    key: str
    script: str
    policy: str


def load_card_form() -> CardForm | None:
    """None where the pages take no cards."""
    settings = CardFormSettings()
    if (key := settings.stripe_publishable_key) is None:
        return None
    if (base := settings.stripe_api_base) is None:
        return CardForm(key, "https://js.stripe.com/v3/", policy(_STRIPE))
    origin = f"{base.scheme}://{base.host}:{base.port}"
    script = f"{str(base).rstrip('/')}/js.stripe.com/v3/"
    return CardForm(key, script, policy(dict.fromkeys(_STRIPE, origin)))
