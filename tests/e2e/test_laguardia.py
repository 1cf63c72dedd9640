"""Real riders and real history, through the commands that an operator would type."""

import json
import os
import subprocess
from decimal import Decimal

import pytest

from tests.support.api import Api, write_terminal
from tests.support.audit import riding, standing_rides
from tests.support.kafka import read_events
from tests.support.processes import API_KEY, TAXISHARE, Processes, patient

pytestmark = pytest.mark.timeout(900)

MIDTOWN = {"a": (40.7549, -73.9740), "b": (40.7590, -73.9845)}


@pytest.mark.terminal(
    base="laguardia",
    matching={"policy": "static", "window_s": 0.1},
    sharing={"patience_s": 2},
    pricing={"model": "fixed"},
)
def test_a_day_of_riders_each_end_in_one_ride_or_are_refused(data, api, system):
    command = [*TAXISHARE, "replay", data / "lga/requests.csv", "--config", api.config]
    command += ["--url", api.url, "--speed", "5000", "--json"]
    sent = json.loads(
        subprocess.check_output(command, env=os.environ | {"TAXISHARE_API_KEY": API_KEY})
    )
    refused = [row["id"] for row in sent["refused"] if row["reason"]]

    def own(events):
        return [event for event in events if event["subject"] == api.terminal]

    def everyone(events):
        return sum(len(event["data"]["riders"]) for event in own(events)) + len(refused) >= 4883

    told = own(read_events(system.kafka, "taxishare.assignments", everyone))
    assert sorted(map(int, riding(told) + refused)) == list(range(1, 4884))
    assert len(refused) < 100
    for ride in standing_rides(told).values():
        fares = [(Decimal(stop["fare"]), Decimal(stop["solo_fare"])) for stop in ride["riders"]]
        assert sum(fare for fare, _ in fares) == Decimal(ride["total_fare"])
        assert len(fares) == 1 or all(fare <= alone - 2 for fare, alone in fares)


def test_history_is_loaded_two_riders_are_quoted_and_two_readings_settle(tmp_path, data):
    config = write_terminal(tmp_path, "lga", "laguardia", pricing={"model": "chance"})
    with Processes(tmp_path) as processes:
        history = data / "lga/history.csv.gz"
        up = processes.up([config], "--history", history, env=patient()).wait_ready(400)
        api = Api(up.url, config)
        for name, (lat, lon) in MIDTOWN.items():
            api.do("POST", "requests", {"id": name, "lat": lat, "lon": lon})
        ride = api.until("a")["ride"]
        assert (ride["priced_by"], ride["trips"] > 20) == ("chance", True)
        assert ride["chance_all_gain"] >= 0.99
        first, last = ride["riders"]
        assert Decimal(last["likely_fare"][0]) < Decimal(last["fare"]) < Decimal(last["solo_fare"])

        for stop, meter in (first, "33.80"), (last, "41.30"):
            reading = {"rider": stop["id"], "meter": meter}
            api.do("POST", f"rides/{ride['id']}/meter-readings", reading)
        (settled,) = read_events(up.kafka, "taxishare.settlements", len)
    share = round(Decimal("33.80") * Decimal(str(first["meter_share"])), 2)
    paid = [Decimal(payment["fare"]) for payment in settled["data"]["riders"]]
    assert paid == [share, Decimal("41.30") - share]
