"""Stripe's library, as every service sets it up. Importing this needs the extra."""

import stripe
from pydantic import HttpUrl, SecretStr


def connect(
    key: SecretStr, api_base: HttpUrl | None, http: stripe.HTTPXClient
) -> stripe.StripeClient:
    """It never retries by itself, because only the caller knows what is safe to repeat."""
    stripe.enable_telemetry = False
    return stripe.StripeClient(
        key.get_secret_value(),
        base_addresses={"api": str(api_base).rstrip("/")} if api_base else None,
        http_client=http,
        max_network_retries=0,
    )


def cause_of(error: stripe.StripeError) -> str:
    """Never Stripe's message, which can quote a part of the key."""
    return " ".join(str(x) for x in (type(error).__name__, error.http_status, error.code) if x)
