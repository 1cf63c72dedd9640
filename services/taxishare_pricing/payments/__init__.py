"""Card payments through Stripe. With no key there are none, and each rider pays the driver."""

from collections.abc import Awaitable, Callable
from functools import partial

from taxishare.runtime.service import Context
from taxishare.runtime.stripe_settings import load_stripe_settings
from taxishare_pricing.payments.books import refuse_refunds


def tasks(context: Context) -> list[Callable[[], Awaitable[None]]]:
    settings = load_stripe_settings()
    if settings.stripe_key is None:
        return [partial(refuse_refunds, context.kafka)]
    # These import the extra.
    from taxishare_pricing.payments.cards import Cards
    from taxishare_pricing.payments.consumer import PaymentConsumer

    return [PaymentConsumer(context, Cards(settings.stripe_key, settings.stripe_api_base)).run]
