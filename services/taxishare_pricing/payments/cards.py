"""Every call to Stripe. Any of these methods can be run again, and does no more than once."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

import stripe
from pydantic import HttpUrl, SecretStr

from taxishare_pricing.payments.records import Hold, RiderCard

Standing = Literal["held", "captured", "void"]

_TIMEOUT_S = 10
_CLOCK_SKEW_S = 3600


class CardRefusedError(Exception):
    """Stripe said no, and would again."""


class StripeAwayError(Exception):
    """The call may or may not have been carried out."""


class Cards:
    def __init__(self, key: SecretStr, api_base: HttpUrl | None = None) -> None:
        stripe.enable_telemetry = False
        self._http = stripe.HTTPXClient(timeout=_TIMEOUT_S)
        api = stripe.StripeClient(
            key.get_secret_value(),
            base_addresses={"api": str(api_base).rstrip("/")} if api_base else None,
            http_client=self._http,
            max_network_retries=0,
        ).v1
        # Each is imported on first use, which would stall the quotes if it were left till then.
        self._intents, self._methods = api.payment_intents, api.payment_methods
        self._charges, self._customers, self._refunds = api.charges, api.customers, api.refunds

    async def aclose(self) -> None:
        await self._http.close_async()  # type: ignore[no-untyped-call]

    async def find(self, claim: RiderCard) -> tuple[Hold, Standing] | None:
        with _in_our_words():
            method = await self._methods.retrieve_async(claim.card)
            return await self._find(claim, method)

    async def hold(self, claim: RiderCard, units: int) -> tuple[Hold, Standing]:
        with _in_our_words():
            method = await self._methods.retrieve_async(claim.card)
            if found := await self._find(claim, method):
                return found
            if method.type != "card":
                raise CardRefusedError("not a card")
            intent = await self._intents.create_async(
                {
                    "amount": units,
                    "currency": claim.currency.lower(),
                    "customer": await self._customer_of(method),
                    "payment_method": method.id,
                    "capture_method": "manual",
                    "confirm": True,
                    "off_session": True,
                    "metadata": _marks(claim),
                },
                _once("hold", _marks(claim)),
            )
            if intent.status != "requires_capture":
                await self._cancel(intent)
                raise CardRefusedError(intent.status)
            return Hold(id=intent.id, units=intent.amount), "held"

    async def capture(self, hold: Hold, units: int) -> Standing:
        """`void` means that the card has not been charged, and now never can be.

        An intent can be captured only once. So each try has the library's own idempotency key,
        since under a fixed one Stripe would give the same server error all day.
        """
        with _in_our_words():
            intent = await self._intents.retrieve_async(hold.id)
            if intent.status == "requires_capture" and units:
                with suppress(stripe.CardError, stripe.InvalidRequestError):
                    intent = await self._intents.capture_async(
                        hold.id, {"amount_to_capture": units}
                    )
            return _standing(await self._cancel(intent))

    async def lapses_at(self, hold: Hold) -> float | None:
        """None if Stripe does not say."""
        with _in_our_words():
            intent = await self._intents.retrieve_async(hold.id, {"expand": ["latest_charge"]})
        found: Any = intent
        for name in "latest_charge", "payment_method_details", "card", "capture_before":
            found = getattr(found, name, None)
        return None if found is None else float(found)

    async def release(self, hold: Hold) -> Standing:
        return await self.capture(hold, 0)

    async def refund(self, hold: Hold, units: int | None = None, leaving: int = 0) -> None:
        """All of it, or `units`. What it leaves tells one refund of a payment from the next."""
        with _in_our_words():
            if units is None:
                await self._refunds.create_async(
                    {"payment_intent": hold.id}, _once("refund", hold.id)
                )
            else:
                once = _once("refund", hold.id, leaving)
                await self._refunds.create_async({"payment_intent": hold.id, "amount": units}, once)

    async def _find(
        self, claim: RiderCard, method: stripe.PaymentMethod
    ) -> tuple[Hold, Standing] | None:
        """Every hold has a charge. A list shows it at once, where a search can be an hour late."""
        if not isinstance(method.customer, str):
            return None
        since = int(claim.decided_at - _CLOCK_SKEW_S)
        charges = await self._charges.list_async(
            {"customer": method.customer, "created": {"gt": since}, "limit": 100}
        )
        async for charge in charges.auto_paging_iter():
            if isinstance(charge.payment_intent, str):
                intent = await self._intents.retrieve_async(charge.payment_intent)
                if _marks(claim).items() <= intent.to_dict()["metadata"].items():
                    return Hold(id=intent.id, units=intent.amount), _standing(intent)
        return None

    async def _customer_of(self, method: stripe.PaymentMethod) -> str:
        """A card with no Customer can be used once, and a withdrawn ride would use it up."""
        if isinstance(method.customer, str):
            return method.customer
        customer = await self._customers.create_async(
            {"description": "A taxishare rider"}, _once("customer", method.id)
        )
        await self._methods.attach_async(
            method.id, {"customer": customer.id}, _once("attach", method.id)
        )
        return customer.id

    async def _cancel(self, intent: stripe.PaymentIntent) -> stripe.PaymentIntent:
        if intent.status in ("succeeded", "canceled"):
            return intent
        try:
            return await self._intents.cancel_async(intent.id)
        except stripe.InvalidRequestError as error:
            # It has changed since we looked, so the caller must look again.
            raise StripeAwayError(_cause(error)) from None


def _marks(claim: RiderCard) -> dict[str, str]:
    return {"terminal": claim.terminal, "ride": claim.ride, "rider": claim.rider}


def _once(*call: object) -> stripe.RequestOptions:
    return {"idempotency_key": "taxishare-" + hashlib.sha256(json.dumps(call).encode()).hexdigest()}


def _standing(intent: stripe.PaymentIntent) -> Standing:
    if intent.status == "processing":
        raise StripeAwayError("the payment is still being processed")
    if intent.status == "succeeded":
        return "captured"
    return "held" if intent.status == "requires_capture" else "void"


@contextmanager
def _in_our_words() -> Iterator[None]:
    try:
        yield
    except (stripe.CardError, stripe.InvalidRequestError) as error:
        raise CardRefusedError(_cause(error)) from None
    except stripe.StripeError as error:
        raise StripeAwayError(_cause(error)) from None


def _cause(error: stripe.StripeError) -> str:
    """Never Stripe's message, which can quote a part of the key."""
    return " ".join(str(x) for x in (type(error).__name__, error.http_status, error.code) if x)
