"""Riders, drivers and staff who carry on through the faults, and note what they were told."""

import json
import random
import threading
import time
import traceback
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count, cycle

import httpx
from confluent_kafka import Producer

from tests.chaos.audit import Ledger
from tests.chaos.journeys import FOR_A_SHARED_RIDE, FOR_ANY_RIDE, Journey, RideGoneError
from tests.chaos.office import Operator
from tests.support.api import bearer
from tests.support.kafka import Tail, client_config
from tests.support.processes import API_KEY
from tests.support.traffic import destination, request_event

_ON_THE_TOPIC = 0.2
_WITHOUT_A_KEY = 0.2
_PATIENCE_S = 180
_HOLD_S = 30
_ANSWERS = 200, 201, 202, 404, 409, 412, 422
_SECOND_THOUGHTS = {
    "declined": lambda _, ride: ("POST", "/decline", {"ride": ride}),
    "went_alone": lambda *_: ("POST", "/go-alone", None),
    "changed": lambda chance, _: ("PATCH", "", destination(chance)),
}
"""By the detail of the withdrawal that each brings about."""


def _once():
    return {"Idempotency-Key": uuid.uuid4().hex}


def _perhaps_once(chance):
    return {} if chance.random() < _WITHOUT_A_KEY else _once()


class Clients:
    """A context manager. `fickle` is the share who cancel. Half as many again change their mind."""

    def __init__(self, fleet, seed, requests_per_s, fickle):
        self.ledger = Ledger()
        self._fleet, self._seed, self._fickle = fleet, seed, fickle
        self._gap_s = 1 / requests_per_s
        self._http = httpx.Client(headers=bearer(API_KEY), timeout=5, trust_env=False, verify=False)
        # With more in flight, librdkafka can report as stored a first batch that was refused.
        one_at_a_time = {"enable.idempotence": True, "max.in.flight": 1}
        self._producer = Producer(client_config(fleet.kafka, **one_at_a_time))
        self._pool = ThreadPoolExecutor(48)
        self._enough, self._abandoned = threading.Event(), threading.Event()
        self._changed = set()
        # In turn and not by chance, so that even a short run makes every move.
        self._second_thoughts = cycle(_SECOND_THOUGHTS)
        self._unseen = set(_SECOND_THOUGHTS if fickle else ())
        """A move can come too late to withdraw a ride, so each is made until one has."""
        self._ways = {False: cycle(FOR_ANY_RIDE), True: cycle(FOR_A_SHARED_RIDE)}
        self._arrivals = threading.Thread(target=self._arrive)
        self.operator = Operator(fleet, self._call, seed, self.ledger.failures)
        self._rides = Tail(fleet.kafka, "taxishare.assignments", self._hear)

    def __enter__(self):
        self._rides.__enter__()
        self._arrivals.start()
        self.operator.start()
        return self

    def __exit__(self, error, *_):
        """Each errand that was begun is seen through to its answer."""
        if error:
            self._abandoned.set()
        self._enough.set()
        self._arrivals.join()
        self.operator.stop()
        self._rides.__exit__()
        self._pool.shutdown(cancel_futures=bool(error))
        if not error:
            assert self._producer.flush(_PATIENCE_S) == 0, "the broker never took some requests"

    def _start(self, errand, name, *arguments):
        chance = random.Random(f"{self._seed}/{name}")
        self._pool.submit(errand, chance, *arguments).add_done_callback(self._note_failure)

    def _note_failure(self, errand):
        if not self._abandoned.is_set() and (error := errand.exception()):
            traceback.print_exception(error)
            self.ledger.failures.append(repr(error))

    def _arrive(self):
        for number, terminal in zip(count(), cycle(self._fleet.terminals)):
            if self._enough.wait(self._gap_s):
                return
            self._start(self._ask, number, terminal, f"rider-{number}")
            self._producer.poll(0)

    def _hear(self, _, value):
        event = json.loads(value)
        if event["type"] == "taxishare.ride.assigned.v1":
            riders = [stop["id"] for stop in event["data"]["riders"]]
            self._start(self._answer, riders, event["subject"], event["data"])
        else:
            self._unseen = self._unseen - {event["data"]["detail"]}

    def _ask(self, chance, terminal, rider):
        body = {"id": rider, **destination(chance)}
        if chance.random() < _ON_THE_TOPIC:
            self._producer.produce(
                "taxishare.requests",
                request_event(terminal, body),
                partition=chance.randrange(len(self._fleet.terminals)),
                on_delivery=lambda error, _: error or self.ledger.taken.add(rider),
            )
            return
        answer, _ = self._call(chance, "POST", f"{terminal}/requests", body, _perhaps_once(chance))
        assert answer.status_code == 202, answer.text
        self.ledger.taken.add(rider)
        if chance.random() < self._fickle:
            self._cancel(chance, terminal, rider)

    def _answer(self, chance, terminal, ride):
        rider, whim = chance.choice(ride["riders"])["id"], chance.random()
        unseen = self._unseen
        # Only once, because too many declines would end the request.
        may_change = len(ride["riders"]) > 1 and rider not in self._changed
        if whim < self._fickle:
            self._cancel(chance, terminal, rider)
        elif may_change and (unseen or whim < 2.5 * self._fickle):
            self._changed.add(rider)
            thought = next(x for x in self._second_thoughts if x in unseen or not unseen)
            method, path, body = _SECOND_THOUGHTS[thought](chance, ride["id"])
            self._call(chance, method, f"{terminal}/requests/{rider}{path}", body, _once())
        else:
            with suppress(RideGoneError):
                self._drive(chance, terminal, ride)

    def _cancel(self, chance, terminal, rider):
        path = f"{terminal}/requests/{rider}"
        answer, tries = self._call(chance, "DELETE", path, headers=_perhaps_once(chance))
        if answer.is_success and answer.json()["applied"]:
            self.ledger.cancelled.add(rider)
        elif answer.is_success or tries > 1:
            self.ledger.perhaps_cancelled.add(rider)

    def _drive(self, chance, terminal, ride):
        def post(path, body, seen=None, may_refuse=(), plain=False):
            headers = {} if plain else _once() | ({"If-Match": f'"{seen}"'} if seen else {})
            answer, _ = self._call(chance, "POST", f"{terminal}/{path}", body, headers)
            if answer.status_code == 404:
                raise RideGoneError
            assert answer.is_success or answer.status_code in may_refuse, (path, body, answer.text)
            if answer.is_success and path == "line/next":
                self.ledger.moves.append((answer.json()["ride"], "call"))
            elif answer.is_success and path.endswith(("/board", "/release")):
                self.ledger.moves.append((ride["id"], path.rpartition("/")[2]))
            return answer

        def give_card(rider):
            card = {"ride": ride["id"], "payment_method": self._fleet.stripe.card()}
            post(f"requests/{rider}/accept", card, may_refuse=[409])
            self._wait_for_hold(chance, f"{terminal}/requests/{rider}", ride["id"])

        journey = Journey(ride, chance, post, give_card)
        way = next(self._ways[len(ride["riders"]) > 1])
        way(journey)
        self.ledger.outcomes[journey.ride] = journey.outcome
        self.ledger.ways[journey.ride] = way.__name__.replace("_", " ")
        if journey.absent:
            self.ledger.absent.add(journey.absent)

    def _wait_for_hold(self, chance, path, ride):
        """A rider who tires of it boards all the same, and the hold then races their stop."""
        deadline = time.monotonic() + _HOLD_S
        while time.monotonic() < deadline and not self._abandoned.wait(0.25):
            status = self._call(chance, "GET", path)[0].json()
            if status.get("payment") or (status.get("ride") or {}).get("id") != ride:
                return

    def _call(self, chance, method, path, body=None, headers=None, workers=None):
        """The same call to either worker until it is answered, and the tries that it took.

        Under an idempotency key it goes on until the matcher's outcome is known.
        """
        root = "accounts" if workers else "terminals"
        workers = workers or self._fleet.workers["notifier" if method == "GET" else "ingest"]
        deadline = time.monotonic() + _PATIENCE_S
        for tries in count(1):
            url = f"{chance.choice(workers).url}/v1/{root}/{path}"
            try:
                answer = self._http.request(method, url, json=body, headers=headers)
            except httpx.TransportError:
                pass
            else:
                pending = headers and answer.is_success and answer.json().get("applied") is False
                if answer.status_code not in (429, 503) and not pending:
                    assert answer.status_code in _ANSWERS, (path, answer.text)
                    return answer, tries
            if self._abandoned.wait(0.25) or time.monotonic() > deadline:
                break
        raise AssertionError(f"{method} {path} was never answered")
