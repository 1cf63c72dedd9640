"""What a caller was promised holds while services that run apart come and go."""

import time

import pytest

from taxishare.events import topics
from tests.support.api import Api, write_terminal
from tests.support.kafka import read_events
from tests.support.processes import SERVICES, patient, wait_until

_WITHIN_S = 8


@pytest.mark.timeout(600)
def test_keys_and_an_offer_outlast_ingest_and_the_matcher(broker, processes, tmp_path):
    config = write_terminal(tmp_path, "rank", queue={"accept_within_s": _WITHIN_S})
    workers = {x: processes.serve(x, [config], broker.address, patient()) for x in SERVICES}
    for worker in workers.values():
        worker.wait_ready()
    api = Api(workers["ingest"].url, config, workers["notifier"].url)

    def both_are_heard(commands):
        return {"ingest", "notifier"} <= {x["data"].get("service") for x in commands}

    def repeatable_calls():
        ticket = api.once("ticket", "POST", "tickets")
        request = api.once("request", "POST", "requests", api.request(None, 10, 0))
        return ticket.json(), request.json()

    read_events(broker.address, topics.COMMANDS, both_are_heard)
    first = repeatable_calls()
    rider = first[1]["id"]
    api.ask("partner", 12, 0)
    workers["ingest"].kill()
    ride = api.until(rider)["ride"]["id"]
    time.sleep(_WITHIN_S + 1)
    assert workers["matcher"].stop() == 0
    workers["matcher"].start().wait_ready()
    workers["ingest"].start().wait_ready()

    assert api.do("POST", f"requests/{rider}/accept", {"ride": ride})["applied"]
    assert api.once("request", "POST", "requests", api.request(None, 0, 10)).status_code == 422
    assert repeatable_calls() == first
    assert api.do("POST", "tickets")["number"] == "A004"
    # The time runs again, so whoever stays silent is still cancelled.
    assert "not answered" in api.until("partner", "cancelled")["reason"]
    wait_until(lambda: api.status(rider)["status"] == "waiting")
