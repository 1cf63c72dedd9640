"""Outside systems that write to the topics themselves."""

import json

import pytest

from taxishare.domain import limits
from tests.support.audit import riding
from tests.support.kafka import PARTITIONS, produce, read_events

SUBMITTED = "taxishare.request.submitted.v1"


def event(api, data, kind=SUBMITTED, **more):
    envelope = {"specversion": "1.0", "id": "1", "source": "kiosk", "subject": api.terminal}
    return json.dumps(envelope | {"type": kind, "data": data} | more).encode()


def test_a_request_is_served_whatever_its_partition_or_compression(api, system, events):
    codecs = ["gzip", "snappy", "lz4", "zstd"]
    for partition, codec in zip(range(PARTITIONS), codecs, strict=True):
        value = event(api, api.request(codec, 10, 0, spare="x" * 500))
        produce(
            system.kafka,
            "taxishare.requests",
            [value],
            None,
            partition,
            **{"compression.type": codec},
        )
    assert riding(events("assignments", 2)) == sorted(codecs)
    cancel = event(api, {"id": "gzip"}, "taxishare.request.cancelled.v1")
    produce(system.kafka, "taxishare.requests", [cancel])
    api.until("gzip", "cancelled")


def test_a_message_that_cannot_be_used_is_a_dead_letter_and_stops_nothing(api, system):
    good = api.request("a", 10, 0)
    bad = {
        b"\xff\x00": "not JSON",
        None: "not JSON",
        b"[" * 100_000: "nested",
        json.dumps(good).encode(): "specversion",
        event(api, good, "taxishare.command.pause.v1"): "is not one of",
        event(api, good, subject="nowhere"): "no terminal 'nowhere'",
        event(api, good | {"lat": float("nan")}): "data.lat",
        event(api, good | {"id": "x" * 129}): "data.id",
        event(api, good).ljust(limits.EVENT_BYTES + 1): "limit is 262,144",
    }
    largest = event(api, good).ljust(limits.EVENT_BYTES)
    values = [*bad, largest, event(api, api.request("b", 12, 0))]
    produce(system.kafka, "taxishare.requests", values, api.terminal)

    def own(letters):
        return [letter["data"] for letter in letters if letter["data"]["key"] == api.terminal]

    letters = own(
        read_events(system.kafka, "taxishare.dead-letters", lambda x: len(own(x)) >= len(bad))
    )
    letters.sort(key=lambda letter: letter["offset"])
    for letter, cause in zip(letters, bad.values(), strict=True):
        assert cause in letter["cause"]
        assert (letter["topic"], letter["partition"]) == ("taxishare.requests", 0)
    assert len(api.until("a")["ride"]["riders"]) == 2


def test_a_refused_request_says_why_and_can_be_sent_again_mended(api, system, events):
    good, terminal = api.request("a", 10, 0, party=6), api.settings.terminal
    faults = {
        "swapped": {"lat": good["lon"], "lon": good["lat"]},
        "0, 0": {"lat": 0, "lon": 0},
        "terminal itself": {"lat": terminal.lat, "lon": terminal.lon},
    }
    produce(system.kafka, "taxishare.requests", [event(api, good | x) for x in faults.values()])
    for letter, cause in zip(events("dead-letters", 3), faults, strict=True):
        assert cause in letter["data"]["cause"]
    assert api.until("a", "refused")["reason"]
    produce(system.kafka, "taxishare.requests", [event(api, good)])
    assert api.until("a")["ride"]["needs_larger_taxi"]


@pytest.mark.terminal(queue={"max_waiting": 2})
def test_a_request_past_a_full_queue_is_a_dead_letter(api, system, events):
    api.do("PUT", "matching", {"paused": True})
    produce(system.kafka, "taxishare.requests", [event(api, api.request(n, 9, 0)) for n in "abc"])
    (letter,) = events("dead-letters", 1)
    assert "queue is full" in letter["data"]["cause"]
    assert json.loads(letter["data"]["value"])["data"]["id"] == "c"


def test_a_trip_that_cannot_be_read_is_a_dead_letter(api, system):
    value = event(api, {"trips": [{"fare": "lots"}]}, "taxishare.trips.recorded.v1")
    produce(system.kafka, "taxishare.trip-history", [value], api.terminal)

    def causes(letters):
        return [x["data"]["cause"] for x in letters if x["data"]["key"] == api.terminal]

    (cause,) = causes(read_events(system.kafka, "taxishare.dead-letters", causes))
    assert "at index 0" in cause
