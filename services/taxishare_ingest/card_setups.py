"""Stripe's SetupIntents, through which a rider saves a card. Importing this needs the extra."""

from collections.abc import Iterator
from contextlib import contextmanager

import stripe
import structlog
from pydantic import HttpUrl, SecretStr

from taxishare.domain.errors import RefusedError
from taxishare.runtime.http.guard import Caller
from taxishare.runtime.http.problems import try_later
from taxishare.runtime.keys import digest
from taxishare.runtime.stripe_client import cause_of, connect
from taxishare.runtime.timeouts import Timeouts

_TIMEOUT_S = 4
_NOT_YOURS = "setup_intent: this ticket has saved no card with it"

log = structlog.get_logger()


class CardSetups:
    def __init__(self, key: SecretStr, api_base: HttpUrl | None) -> None:
        api = connect(key, api_base, stripe.HTTPXClient(timeout=Timeouts().scaled(_TIMEOUT_S))).v1
        # Each is imported on first use, which would stall requests if it were left till then.
        self._intents, self._methods = api.setup_intents, api.payment_methods
        self._customers = api.customers

    async def begin(self, caller: Caller) -> str:
        """Gives the secret with which the rider's browser hands the card to Stripe."""
        with _in_our_words():
            customer = await self._customers.create_async(
                {"description": "A taxishare rider"}, _once(caller, "customer")
            )
            intent = await self._intents.create_async(
                {
                    "customer": customer.id,
                    "usage": "off_session",
                    "metadata": _marks(caller),
                },
                _once(caller, "setup"),
            )
        return intent.client_secret or ""

    async def saved_card(self, caller: Caller, setup_intent: str) -> str:
        """A phone never names a card itself, so knowing another rider's handle is of no use."""
        with _in_our_words():
            try:
                intent = await self._intents.retrieve_async(setup_intent)
            except stripe.InvalidRequestError:
                raise RefusedError(_NOT_YOURS, "forbidden") from None
            card, customer = intent.payment_method, intent.customer
            if intent.to_dict().get("metadata") != _marks(caller) or not isinstance(customer, str):
                raise RefusedError(_NOT_YOURS, "forbidden")
            if intent.status != "succeeded" or not isinstance(card, str):
                raise RefusedError("setup_intent: the card's bank has not agreed yet", "conflict")
            owner = (await self._methods.retrieve_async(card)).customer
            if owner is None:
                await self._methods.attach_async(card, {"customer": customer})
            elif owner != customer:
                raise RefusedError(_NOT_YOURS, "forbidden")
        return card


def _marks(caller: Caller) -> dict[str, str]:
    return {"terminal": caller.terminal, "ticket": digest(f"card/{caller.ticket_id}")}


def _once(caller: Caller, step: str) -> stripe.RequestOptions:
    return {"idempotency_key": f"taxishare-{step}-{caller.call.id}"} if caller.call else {}


@contextmanager
def _in_our_words() -> Iterator[None]:
    try:
        yield
    except stripe.StripeError as error:
        log.warning("a card could not be saved", cause=cause_of(error))
        raise try_later(503, "Stripe can't take a card now; the rider can pay the driver") from None
