"""Stripe's documented rules, in memory, behind Stripe's own library.

A key's first answer is given again, even a 500, until keys are forgotten. A refund can be pending,
or fail. No more goes back than was taken, and there is a least charge.
"""

import json
from urllib.parse import parse_qsl, urlsplit

import stripe

LEAST = 50


class Refused(Exception):
    def __init__(self, code, status=400, kind="invalid_request_error"):
        self.answer = status, {"error": {"type": kind, "code": code, "message": code}}


class Crash(BaseException):
    """The process dies before it hears the answer."""


class PaperStripe(stripe.HTTPClient):
    name = "paper"

    def __init__(self):
        super().__init__()
        self.intents, self.refunds, self.keys = {}, [], {}
        self.faults = []
        """Each befalls the next POST to its path: `500`, `applied 500`, `lost` or `crash`."""
        self.new_refunds = []
        """The statuses of the next refunds. The usual is `succeeded`."""
        self.declining = False
        self.replayed_errors = 0

    def net(self, rider):
        """What the rider's card has lost."""
        own = [x for x in self.intents.values() if x["metadata"]["rider"] == rider]
        return sum(self._refundable(intent) for intent in own)

    async def request_async(self, method, url, headers, post_data=None):
        parts = urlsplit(url)
        path, given = parts.path.split("/")[2:], dict(parse_qsl(post_data or parts.query))
        if method == "get":
            return json.dumps(self._get(path, given)), 200, {}
        key = headers["Idempotency-Key"]
        if key in self.keys:
            first, status, body = self.keys[key]
            if first != (path, given):
                status, body = 400, json.dumps({"error": {"type": "idempotency_error"}})
            self.replayed_errors += status == 500
            return body, status, {"Idempotent-Replayed": "true"}
        due = self.faults and self.faults[0][0] == path[-1]
        fault = self.faults.pop(0)[1] if due else ""
        try:
            status, body = 200, None if fault == "500" else self._post(path, given)
        except Refused as refusal:
            status, body = refusal.answer
        if fault.endswith("500"):
            status, body = 500, {"error": {"type": "api_error"}}
        self.keys[key] = (path, given), status, json.dumps(body)
        if fault == "lost":
            raise stripe.APIConnectionError("timed out")
        if fault == "crash":
            raise Crash
        return json.dumps(body), status, {}

    def _get(self, path, given):
        intents = self.intents.values()
        match path:
            case ["payment_methods", card]:
                return {"object": "payment_method", "id": card, "type": "card", "customer": card}
            case ["payment_intents", "search"]:
                found = [x for x in intents if f'"{x["metadata"]["ride"]}"' in given["query"]]
                return {"object": "search_result", "has_more": False, "data": found}
            case ["payment_intents", intent]:
                return self.intents[intent]
            case ["charges"]:
                own = (x for x in intents if x["customer"] == given["customer"])
                found = [{"object": "charge", "payment_intent": x["id"]} for x in own]
            case ["refunds"]:
                found = [x for x in self.refunds if x["payment_intent"] == given["payment_intent"]]
        return {"object": "list", "has_more": False, "data": found}

    def _post(self, path, given):
        marks = {name[9:-1]: x for name, x in given.items() if name.startswith("metadata[")}
        match path:
            case ["payment_intents"]:
                return self._open(given, marks)
            case ["payment_intents", intent, "capture"]:
                units = _chargeable(given["amount_to_capture"], self.intents[intent]["amount"])
                self.intents[intent] |= {"status": "succeeded", "amount_received": units}
            case ["payment_intents", intent, "cancel"]:
                self.intents[intent]["status"] = "canceled"
            case ["refunds"]:
                return self.refund(given["payment_intent"], int(given["amount"]), marks)
        return self.intents[intent]

    def _open(self, given, marks):
        units, held = _chargeable(given["amount"]), given["capture_method"] == "manual"
        status = "requires_capture" if held else "succeeded"
        intent = {"object": "payment_intent", "id": f"pi_{len(self.intents)}", "metadata": marks}
        intent |= {"customer": given["customer"], "amount": units, "amount_received": 0}
        self.intents[intent["id"]] = intent
        if self.declining:
            intent["status"] = "requires_payment_method"
            raise Refused("card_declined", 402, "card_error")
        intent |= {"status": status, "amount_received": 0 if held else units}
        return intent

    def refund(self, payment, units, marks):
        if not 0 < units <= self._refundable(self.intents[payment]):
            raise Refused("amount_too_large")
        status = self.new_refunds.pop(0) if self.new_refunds else "succeeded"
        refund = {"object": "refund", "payment_intent": payment, "amount": units, "status": status}
        if status == "failed":
            refund["failure_reason"] = "expired_or_canceled_card"
        self.refunds.append(refund | {"metadata": marks})
        return self.refunds[-1]

    def _refundable(self, intent):
        own = (x for x in self.refunds if x["payment_intent"] == intent["id"])
        return intent["amount_received"] - sum(x["amount"] for x in own if x["status"] != "failed")


def _chargeable(given, most=10**8):
    if not LEAST <= int(given) <= most:
        raise Refused("amount_too_small" if int(given) < LEAST else "amount_too_large")
    return int(given)
