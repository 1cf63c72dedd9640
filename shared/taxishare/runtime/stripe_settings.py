"""Whether cards are taken, and where Stripe is."""

import re
from importlib.util import find_spec

from pydantic import HttpUrl, SecretStr, field_validator

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.environment import EnvSettings


class StripeSettings(EnvSettings):
    stripe_key: SecretStr | None = None
    stripe_api_base: HttpUrl | None = None

    @field_validator("stripe_key")
    @classmethod
    def _is_a_server_key(cls, given: SecretStr | None) -> SecretStr | None:
        if given and not re.fullmatch(r"[sr]k_\w+", given.get_secret_value(), re.ASCII):
            raise ValueError("this should be a secret key (sk_...) or a restricted one (rk_...)")
        return given


class CardFormSettings(EnvSettings):
    """Apart from the secret key, which the notifier has no need of."""

    stripe_publishable_key: str | None = None
    stripe_api_base: HttpUrl | None = None

    @field_validator("stripe_publishable_key")
    @classmethod
    def _is_no_secret(cls, given: str | None) -> str | None:
        if given and not re.fullmatch(r"pk_\w+", given, re.ASCII):
            raise ValueError("this goes to every phone, so it must be a publishable key (pk_...)")
        return given


def load_stripe_settings() -> StripeSettings:
    settings = StripeSettings()
    if settings.stripe_key and find_spec("stripe") is None:
        raise TaxishareError(
            "TAXISHARE_STRIPE_KEY is set, but Stripe's library is not installed; "
            "run `pip install 'taxishare[stripe]'`, or unset the key"
        )
    return settings
