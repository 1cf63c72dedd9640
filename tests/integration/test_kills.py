"""The four services apart, as deployed, with each killed in mid-stream."""

import random
import threading

import httpx
import pytest

from tests.support.api import Api, write_terminal
from tests.support.audit import riding
from tests.support.kafka import read_events
from tests.support.processes import wait_until

pytestmark = pytest.mark.timeout(900)

SERVICES = ("ingest", "matcher", "pricing", "notifier")


def deploy(processes, broker, config):
    running = {name: processes.serve(name, [config], broker.address) for name in SERVICES}
    for process in running.values():
        process.wait_ready()
    return running, Api(running["ingest"].url, config, running["notifier"].url)


def test_killing_each_service_loses_nobody_and_doubles_nobody(processes, broker, tmp_path):
    config = write_terminal(tmp_path, "wuxi", sharing={"patience_s": 2})
    running, api = deploy(processes, broker, config)
    taken, enough, places = [], threading.Event(), random.Random(1)

    def send():
        """One id is sent until it gets its 202, as a careful client does."""
        while not enough.wait(0.01):
            body = api.request(str(len(taken)), places.uniform(3, 15), places.uniform(3, 15))
            wait_until(lambda body=body: is_taken(body))
            taken.append(body["id"])

    def is_taken(body):
        try:
            return api.call("POST", "requests", body).status_code == 202
        except httpx.TransportError:
            return False

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    try:
        for process in running.values():
            so_far = len(taken)
            wait_until(lambda so_far=so_far: len(taken) > so_far + 30)
            process.kill()
            process.start().wait_ready()
    finally:
        enough.set()
        sender.join()

    told = read_events(
        broker.address, "taxishare.assignments", lambda x: len(riding(x)) >= len(taken)
    )
    assert riding(told) == sorted(taken)
    assert api.until(taken[0])["ride"] in [event["data"] for event in told]


def test_with_the_matcher_or_the_broker_away_every_answer_is_true(processes, own_broker, tmp_path):
    running, api = deploy(processes, own_broker, write_terminal(tmp_path, "wuxi"))
    assert running["matcher"].stop() == 0
    for name in "abc":
        api.ask(name, 10, 0)
        assert api.status(name)["status"] == "waiting"
    assert api.do("DELETE", "requests/b") == {"applied": False}
    assert api.call("POST", "tickets").status_code == 503

    own_broker.kill()
    refused = api.call("POST", "requests", api.request("d", -10, 0))
    assert (refused.status_code, "retry-after" in refused.headers) == (503, True)
    own_broker.start()
    running["matcher"].start()
    api.until("b", "cancelled")  # until then, a may be in a ride with b
    assert [stop["id"] for stop in api.until("a")["ride"]["riders"]] == ["a", "c"]
