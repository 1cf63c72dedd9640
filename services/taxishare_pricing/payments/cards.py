"""Every call to Stripe. Any of these methods can be run again, and does no more than once."""

import hashlib
import json
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any, Literal, NamedTuple

import stripe
from pydantic import HttpUrl, SecretStr

from taxishare.runtime.stripe_client import cause_of, connect
from taxishare_pricing.payments.records import Hold, RefundState, RiderCard

HoldState = Literal["held", "captured", "void"]

_TIMEOUT_S = 10
_CLOCK_SKEW_S = 3600
_MOST_SPENT_KEYS = 10_000
_REFUND_STATES: dict[str | None, RefundState] = {
    "succeeded": "made",
    "failed": "failed",
    "canceled": "failed",
}


class Sent(NamedTuple):
    """One of Stripe's refunds. Ours can be several, one for each of the rider's payments."""

    refund: str | None
    """Our id for it."""
    units: int
    state: RefundState
    cause: str | None


class Taken(NamedTuple):
    """A PaymentIntent as it stands."""

    id: str
    hold_state: HoldState
    refundable: int
    refunds: list[Sent]


class CardRefusedError(Exception):
    """Stripe said no, and would again."""


class StripeAwayError(Exception):
    """The call may or may not have been carried out."""


class Cards:
    def __init__(self, key: SecretStr, api_base: HttpUrl | None = None) -> None:
        self._http = stripe.HTTPXClient(timeout=_TIMEOUT_S)
        api = connect(key, api_base, self._http).v1
        # Each is imported on first use, which would stall the quotes if it were left till then.
        self._intents, self._methods = api.payment_intents, api.payment_methods
        self._charges, self._customers, self._refunds = api.charges, api.customers, api.refunds
        self._spent_keys = deque[str](maxlen=_MOST_SPENT_KEYS)

    async def aclose(self) -> None:
        await self._http.close_async()  # type: ignore[no-untyped-call]

    async def find(
        self, claim: RiderCard, part: str | None = None
    ) -> tuple[Hold, HoldState] | None:
        """The hold, or the second charge that `part` names."""
        with _in_our_words():
            method = await self._methods.retrieve_async(claim.card)
            return await self._find(claim, method, part)

    async def hold(self, claim: RiderCard, units: int) -> tuple[Hold, HoldState]:
        return await self._open(claim, units, None)

    async def charge(self, claim: RiderCard, units: int, part: str) -> tuple[Hold, HoldState]:
        return await self._open(claim, units, part)

    async def capture(self, hold: Hold, units: int) -> HoldState:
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
            return _hold_state(await self._cancel(intent))

    async def lapses_at(self, hold: Hold) -> float | None:
        """None if Stripe does not say."""
        with _in_our_words():
            intent = await self._intents.retrieve_async(hold.id, {"expand": ["latest_charge"]})
        found: Any = intent
        for name in "latest_charge", "payment_method_details", "card", "capture_before":
            found = getattr(found, name, None)
        return None if found is None else float(found)

    async def release(self, hold: Hold) -> HoldState:
        return await self.capture(hold, 0)

    async def search(self, terminal: str, ride: str, rider: str) -> list[str]:
        """A rider's PaymentIntents, if they are over an hour old."""
        own = {"terminal": terminal, "ride": ride, "rider": rider}.items()
        with _in_our_words():
            query = f'metadata["ride"]:{json.dumps(ride)}'
            found = await self._intents.search_async({"query": query, "limit": 100})
            return [x.id async for x in found.auto_paging_iter() if own <= _marks_on(x).items()]

    async def taken(self, payment: str) -> Taken:
        with _in_our_words():
            intent = await self._intents.retrieve_async(payment)
            if (hold_state := _hold_state(intent)) != "captured":
                return Taken(payment, hold_state, 0, [])
            listed = await self._refunds.list_async({"payment_intent": payment, "limit": 100})
            refunds = [_sent(refund) async for refund in listed.auto_paging_iter()]
        gone = sum(x.units for x in refunds if x.state != "failed")
        received = getattr(intent, "amount_received", intent.amount)
        return Taken(payment, hold_state, received - gone, refunds)

    async def refund(self, payment: str, units: int, refund: str) -> Sent:
        """Look at `taken` before each try, since Stripe may have forgotten the key."""
        with _in_our_words(), self._once("refund", payment, refund) as once:
            made = await self._refunds.create_async(
                {"payment_intent": payment, "amount": units, "metadata": {"refund": refund}}, once
            )
        return _sent(made)

    async def _open(self, claim: RiderCard, units: int, part: str | None) -> tuple[Hold, HoldState]:
        with _in_our_words():
            method = await self._methods.retrieve_async(claim.card)
            if found := await self._find(claim, method, part):
                return found
            if method.type != "card":
                raise CardRefusedError("not a card")
            customer, marks = await self._customer_of(method), _marks(claim, part)
            with self._once("hold", marks) as once:
                intent = await self._intents.create_async(
                    {
                        "amount": units,
                        "currency": claim.currency.lower(),
                        "customer": customer,
                        "payment_method": method.id,
                        "capture_method": "automatic" if part else "manual",
                        "confirm": True,
                        "off_session": True,
                        "metadata": marks,
                    },
                    once,
                )
            if (hold_state := _hold_state(intent)) == "void":
                await self._cancel(intent)
                raise CardRefusedError(intent.status)
            return Hold(id=intent.id, units=intent.amount), hold_state

    async def _find(
        self, claim: RiderCard, method: stripe.PaymentMethod, part: str | None
    ) -> tuple[Hold, HoldState] | None:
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
                marks = _marks_on(intent)
                if _marks(claim, part).items() <= marks.items() and marks.get("part") == part:
                    return Hold(id=intent.id, units=intent.amount), _hold_state(intent)
        return None

    async def _customer_of(self, method: stripe.PaymentMethod) -> str:
        """A card with no Customer can be used once, and a withdrawn ride would use it up."""
        if isinstance(method.customer, str):
            return method.customer
        with self._once("customer", method.id) as once:
            customer = await self._customers.create_async(
                {"description": "A taxishare rider"}, once
            )
        with self._once("attach", method.id) as once:
            await self._methods.attach_async(method.id, {"customer": customer.id}, once)
        return customer.id

    async def _cancel(self, intent: stripe.PaymentIntent) -> stripe.PaymentIntent:
        if intent.status in ("succeeded", "canceled"):
            return intent
        try:
            return await self._intents.cancel_async(intent.id)
        except stripe.InvalidRequestError as error:
            # It has changed since we looked, so the caller must look again.
            raise StripeAwayError(cause_of(error)) from None

    @contextmanager
    def _once(self, *call: object) -> Iterator[stripe.RequestOptions]:
        """Every worker uses the same keys for a call, in the same order.

        Stripe gives a key's first answer again, even a server error, so that spends the key. After
        a timeout the first call may still be running, and only the same key can stop a second.
        """
        keys = (_key((*call, n) if n else call) for n in count())
        key = next(key for key in keys if key not in self._spent_keys)
        try:
            yield {"idempotency_key": key}
        except stripe.APIError as error:
            if error.http_status == 500 or "Idempotent-Replayed" in (error.headers or {}):
                self._spent_keys.append(key)
            raise


def _key(call: object) -> str:
    return "taxishare-" + hashlib.sha256(json.dumps(call).encode()).hexdigest()


def _marks(claim: RiderCard, part: str | None) -> dict[str, str]:
    marks = {"terminal": claim.terminal, "ride": claim.ride, "rider": claim.rider}
    return marks | {"part": part} if part else marks


def _marks_on(found: stripe.PaymentIntent | stripe.Refund) -> dict[str, str]:
    return dict(found.to_dict().get("metadata") or {})


def _sent(refund: stripe.Refund) -> Sent:
    state = _REFUND_STATES.get(refund.status, "pending")
    cause = getattr(refund, "failure_reason", None) or refund.status
    return Sent(_marks_on(refund).get("refund"), refund.amount, state, cause)


def _hold_state(intent: stripe.PaymentIntent) -> HoldState:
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
        raise CardRefusedError(cause_of(error)) from None
    except stripe.StripeError as error:
        raise StripeAwayError(cause_of(error)) from None
