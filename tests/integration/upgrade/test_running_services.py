"""A release's services are replaced in the manual's order, while riders come and go."""

import os
import re
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from itertools import count

import httpx
import pytest

from taxishare.events import topics
from tests.support.api import Api, write_terminal
from tests.support.audit import standing_rides
from tests.support.kafka import read_events, read_topic, terminals_on
from tests.support.processes import SERVICES, wait_until
from tests.support.terminals import ROOT

_HTTP = ("ingest", "notifier")
_READ_FACTS = """
import sys
from taxishare.events.envelope import decode
try:
    from taxishare.events.fact_batch import FactBatch
except ImportError:
    from taxishare.events.bulletins import Bulletin as FactBatch
assert [decode(line, [FactBatch]) for line in sys.stdin.buffer]
"""


def steps_in_the_manual():
    """Each service in its turn, and whether old and new workers may run side by side."""
    manual = (ROOT / "docs" / "running" / "deploy.md").read_text()
    rows = re.findall(r"^\| \d\. `(\w+)` \| (One at a time|Stop them all)", manual, re.M)
    assert sorted(service for service, _ in rows) == sorted(SERVICES)
    return [(service, how == "One at a time") for service, how in rows]


class Client:
    """Written against the release. It sends pair after pair through one terminal."""

    def __init__(self, config, workers, card):
        self._workers, self._card, self._api = workers, card, Api("", config)
        self.dues, self.journeys = {}, 0

    def run(self, enough):
        for number in count():
            if enough.is_set():
                return
            self._journey(*(f"{self._api.terminal}-{number}-{x}" for x in "abc"))
            self.journeys += 1

    def _journey(self, a, b, leaver):
        self._send("POST", "requests", self._api.request(a, 10, 0))
        self._send("POST", "requests", self._api.request(leaver, 11, 0))
        self._until(leaver, status="assigned")
        self._send("DELETE", f"requests/{leaver}")
        self._until(leaver, status="cancelled")
        ticket = self._send("POST", "tickets")["token"]
        self._send("POST", "requests", self._api.request(b, 12, 0, ticket=ticket))
        ride = self._until(b, status="assigned")["ride"]["id"]
        self._send("POST", f"requests/{a}/accept", {"ride": ride, "payment_method": self._card()})
        self._send("POST", f"requests/{b}/accept", {"ride": ride})
        self._until(a, payment="held")
        self._send("POST", f"rides/{ride}/call", {"bay": "3"})
        self._send("POST", f"rides/{ride}/board", {"taxi": "B 7K21"})
        for rider, meter in (a, 23), (b, 29):
            self._send("POST", f"rides/{ride}/meter-readings", {"rider": rider, "meter": meter})
        self._send("POST", f"rides/{ride}/payments", {"rider": b})
        self.dues[a] = self._until(a, status="settled", payment="paid_by_card")["due"]
        self.dues[b] = self._until(b, status="settled", payment="paid_to_driver")["due"]

    def _send(self, method, path, body=None):
        """Sends it again while the service is away, as the manual tells a client to."""

        def answered():
            self._api.url, self._api.read_url = (x.url for x in map(self._workers.get, _HTTP))
            with suppress(httpx.TransportError):
                response = self._api.call(method, path, body)
                return response.status_code != 503 and response
            return None

        response = wait_until(answered, what=f"an answer to {path}")
        assert response.is_success, f"{path}: {response.text}"
        return response.json()

    def _until(self, rider, **expected):
        def reached():
            status = self._send("GET", f"requests/{rider}")
            return expected.items() <= status.items() and status

        return wait_until(reached, what=f"{rider} to have {expected}", every_s=0.2)


@pytest.mark.timeout(900)
def test_nobody_is_lost_doubled_or_charged_twice(release, broker, processes, localstripe, tmp_path):
    localstripe.reset()
    queue = {"accept_within_s": 3600}
    configs = [
        write_terminal(tmp_path, x, release.example, queue=queue) for x in terminals_on([0, 1])
    ]

    def start(service, env):
        return processes.serve(service, configs, broker.address, env | localstripe.env)

    def finish_journeys(more):
        wanted = [client.journeys + more for client in clients]

        def done():
            for failed in filter(Future.done, running):
                failed.result()
            return all(x.journeys >= n for x, n in zip(clients, wanted, strict=True))

        wait_until(done, 300, "riders to be served")

    workers = {service: start(service, release.env) for service in SERVICES}
    for worker in workers.values():
        worker.wait_ready()
    clients, enough = [Client(x, workers, localstripe.card) for x in configs], threading.Event()
    with ThreadPoolExecutor() as pool:
        running = [pool.submit(client.run, enough) for client in clients]
        try:
            finish_journeys(1)
            for service, side_by_side in steps_in_the_manual():
                old = workers[service]
                if side_by_side:
                    workers[service] = start(service, {}).wait_ready()
                    finish_journeys(1)
                else:
                    quotes = [x.value() for x in read_topic(broker.address, topics.QUOTES)]
                assert old.stop() == 0
                if not side_by_side:
                    workers[service] = start(service, {})
                finish_journeys(2)  # the second is wholly of this mixture of versions
        finally:
            enough.set()
    for client in running:
        client.result()

    dues = {rider: due for client in clients for rider, due in client.dues.items()}
    rides = standing_rides(read_events(broker.address, topics.ASSIGNMENTS))
    assert sorted(stop["id"] for x in rides.values() for stop in x["riders"]) == sorted(dues)
    events = read_events(broker.address, topics.SETTLEMENTS)
    settled = [x["data"] for x in events if x["type"] == "taxishare.ride.settled.v1"]
    assert sorted(x["id"] for x in settled) == sorted(ride for _, ride in rides)
    assert {rider["id"]: rider["fare"] for x in settled for rider in x["riders"]} == dues
    by_card = sorted((x, Decimal(due) * 100) for x, due in dues.items() if x.endswith("a"))
    assert localstripe.charged == by_card
    assert read_topic(broker.address, topics.DEAD_LETTERS) == []

    # Whichever partitions an old pricing worker was given, it could have read a new one's facts.
    reader = [sys.executable, "-c", _READ_FACTS]
    subprocess.run(reader, input=b"\n".join(quotes), env=os.environ | release.env, check=True)

    # There is no way back: the release's matcher refuses the state, and changes none of it.
    assert workers["matcher"].stop() == 0
    stored = len(read_topic(broker.address, topics.state_of("matcher")))
    old = start("matcher", release.env)
    wait_until(lambda: re.search(r"TaxishareError.*in unpack", old.output), what="its refusal")
    assert len(read_topic(broker.address, topics.state_of("matcher"))) == stored
