"""localstripe on loopback, with a line that can fail.

Its own command listens on every address and writes to a fixed file in /tmp, so its application is
run here instead, and keeps its records in memory.
"""

import asyncio
import threading
import warnings
from contextlib import contextmanager

import httpx
from aiohttp import web

from taxishare.runtime.ports import LOOPBACK, listen
from tests.support.background import in_background

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    from localstripe import resources, server

KEY = "sk_test_seen_in_no_log"
GOOD, DECLINED, UNATTACHABLE, NEEDS_AUTHENTICATION = (
    "4242424242424242",
    "4000000000000341",
    "4000000000000002",
    "4000002760003184",
)


class LocalStripe:
    def __init__(self, url):
        self.url = url
        self.env = {"TAXISHARE_STRIPE_KEY": KEY, "TAXISHARE_STRIPE_API_BASE": url}
        self.env_with_form = self.env | {"TAXISHARE_STRIPE_PUBLISHABLE_KEY": "pk_test_phone"}
        self._http = httpx.Client(
            base_url=f"{url}/v1/", auth=(KEY, ""), trust_env=False, timeout=60
        )
        self.reset()

    def reset(self):
        resources.store.clear()
        self.down = False
        self.honours_idempotency_keys = False
        """As Stripe does, and localstripe does not."""
        self._answered = {}
        self.calls = []
        self.withheld = threading.Event()
        self.answer = threading.Event()
        self._withhold = self._lose = None

    def withhold_answer_to(self, ending):
        """The next such POST is carried out, and not answered until `answer` is set."""
        self.withheld.clear()
        self._withhold = ending

    def lose_answer_to(self, ending, and_go_down=False):
        self._lose = ending, and_go_down

    def post(self, path, **data):
        return self._http.post(path, json=data).raise_for_status().json()

    def card(self, number=GOOD):
        details = {"number": number, "exp_month": 12, "exp_year": 2099, "cvc": "123"}
        return self.post("payment_methods", type="card", card=details)["id"]

    @property
    def intents(self):
        return [x for x in list(resources.store.values()) if isinstance(x, resources.PaymentIntent)]

    @property
    def statuses(self):
        return [intent.status for intent in self.intents]

    @property
    def charges(self):
        """The ride, the rider and what the card lost. localstripe refunds what is not captured."""
        return [
            (x.metadata["ride"], x.metadata["rider"], charge.amount - charge.amount_refunded)
            for x in self.intents
            # An intent is stored before it has its fields.
            if (charge := getattr(x, "latest_charge", None)) and charge.captured
        ]

    @property
    def charged(self):
        return sorted((rider, units) for _, rider, units in self.charges)

    @web.middleware
    async def line(self, request, handler):
        if self.down:
            return web.Response(status=503)
        ours = request.headers["User-Agent"].startswith("Stripe")
        if not (ours and request.method == "POST"):
            return await handler(request)
        self.calls.append((request.path, key := request.headers.get("Idempotency-Key")))
        await request.read()  # so that no other call comes between the look and the answer
        if self.honours_idempotency_keys and key in self._answered:
            first = self._answered[key]
            return web.json_response(text=first.text, status=first.status)
        response = self._answered[key] = await handler(request)
        if self._lose and request.path.endswith(self._lose[0]):
            self.down, self._lose = self._lose[1], None
            return web.Response(status=502)
        if self._withhold and request.path.endswith(self._withhold):
            self._withhold = None
            self.withheld.set()
            while not self.answer.is_set():  # noqa: ASYNC110
                await asyncio.sleep(0.02)
        return response


@contextmanager
def running_localstripe():
    """Once in a process."""
    resources.Store.dump_to_disk = lambda _: None
    with listen(LOOPBACK, 0) as listener:
        stripe = LocalStripe(f"http://{LOOPBACK}:{listener.getsockname()[1]}")
        server.app.middlewares.insert(0, stripe.line)
        serving = threading.Event()

        async def serve():
            runner = web.AppRunner(server.app, shutdown_timeout=0.1)
            await runner.setup()
            await web.SockSite(runner, listener).start()
            serving.set()
            try:
                await asyncio.Event().wait()
            finally:
                await runner.cleanup()

        with in_background(serve):
            assert serving.wait(30)
            yield stripe
