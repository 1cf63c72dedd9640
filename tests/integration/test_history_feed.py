import asyncio
import subprocess
import sys
from collections import Counter
from types import SimpleNamespace

from confluent_kafka import Producer

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.trips import TripsRecorded, TripsWithdrawn, batches
from taxishare.files.settings import load_settings
from taxishare.history.store import History
from taxishare.runtime import history_reading
from taxishare.runtime.history_feed import HistoryFeed
from taxishare.runtime.kafka import backwards
from taxishare.runtime.kafka.membership import Membership
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.stage import Stage, Step
from taxishare.runtime.tasks import cancel
from tests.support.history import DAY, MONDAY_NOON, joint_records, trips
from tests.support.kafka import client_config, handle, produce
from tests.support.stages import eventually
from tests.support.terminals import TERMINALS

WUXI = TERMINALS / "wuxi.toml"


def event(table, terminal="wuxi"):
    return encode(next(batches(table)), terminal=terminal, service="test")


def load(path, address):
    command = ["history", "load", path, "--config", WUXI, "--kafka", address]
    return subprocess.run(
        [sys.executable, "-m", "taxishare_cli", *command], capture_output=True, text=True
    )


async def test_a_running_service_learns_each_sound_trip_once(broker, tmp_path):
    rows = [f"2015-11-02 12:{n:02},31.586,120.304,31.6,120.4,{n * 30}" for n in range(20)]
    header = "started_at,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,fare"
    (path := tmp_path / "trips.csv").write_text("\n".join([header, *rows]))
    for _ in range(2):
        done = load(path, broker.address)
        assert "Published 19 to wuxi\n  Dropped 1: no fare" in done.stdout, done.stderr

    history = History(load_settings(WUXI))
    feed = HistoryFeed(handle(broker.address), {"wuxi": history})
    running = asyncio.create_task(feed.run())
    try:
        await eventually(lambda: feed.ready)
        assert len(history.departures()) == 19

        future = trips(5, at=MONDAY_NOON + 25_000 * DAY)
        values = [b"\xff", event(trips(7), "elsewhere"), event(future), event(trips(30))]
        produce(broker.address, topics.TRIP_HISTORY, values, partition=3)
        await eventually(lambda: len(history.departures()) > 19)
        assert len(history.departures()) == 49
    finally:
        await cancel([running])


def write_rides(address, rides, partition):
    """A transaction each, as pricing writes them. A ride is its events, and whether it commits."""
    producer = Producer(client_config(address, **{"transactional.id": "rides", "linger.ms": 0}))
    producer.init_transactions(30)
    for values, commits in rides:
        producer.begin_transaction()
        for value in values:
            producer.produce(topics.TRIP_HISTORY, value, b"wuxi", partition)
        producer.flush(30)
        (producer.commit_transaction if commits else producer.abort_transaction)(30)


async def test_a_start_parses_no_ride_that_is_too_old_and_misses_nothing_else(broker, monkeypatch):
    def ride(day, terminal="wuxi", kind=TripsRecorded):
        (told,) = batches(trips(3, at=MONDAY_NOON + day * DAY, seed=day))
        return encode(kind(**vars(told)), terminal=terminal, service="pricing")

    await prepare_topics(handle(broker.address))
    file = trips(4, at=MONDAY_NOON + 200 * DAY)
    records = joint_records((10, 0), (12, 0), [[30, 33, 36]] * 2, [[20, 22, 4]] * 2)
    early = [event(file), event(records)]
    produce(broker.address, topics.TRIP_HISTORY, early, **{"compression.type": "gzip"})
    produce(broker.address, topics.TRIP_HISTORY, [ride(0, "small"), *map(ride, range(80))])
    rides = [([ride(day)], day != 97) for day in range(80, 100)]
    rides += [([ride(98, kind=TripsWithdrawn)], True), ([ride(96, kind=TripsWithdrawn)], False)]
    rides += [([ride(95, kind=TripsWithdrawn), ride(95)], True)]
    write_rides(broker.address, rides, 0)

    parsed, decode = [], history_reading.decode
    monkeypatch.setattr(history_reading, "decode", lambda *x: parsed.append(1) or decode(*x))
    monkeypatch.setattr(backwards, "_SPAN", 5)
    settings = load_settings(WUXI).replace(history={"max_trips": 16})
    full, small = History(settings), History(settings.replace(terminal={"id": "small"}))
    feed = HistoryFeed(handle(broker.address), {"wuxi": full, "small": small})
    running = asyncio.create_task(feed.run())
    try:
        await eventually(lambda: feed.ready)
    finally:
        await cancel([running])
    days = (full.snapshot.trips.started_at - MONDAY_NOON) // DAY
    assert Counter(days.tolist()) == {94: 3, 95: 3, 96: 3, 99: 3, 200: 4}
    assert (len(full.snapshot.records), len(small.snapshot)) == (2, 3)
    assert len(parsed) < 30


async def test_a_stage_takes_no_partition_until_it_is_prepared(broker):
    kafka, prepared, opened = handle(broker.address), [], []
    idle = SimpleNamespace(step=lambda *_: Step(), close=lambda: None)
    stage = Stage(
        "pricing", (topics.MATCHES,), lambda *_: opened.append(1) or idle, lambda: bool(prepared)
    )
    await prepare_topics(kafka, stage)
    membership = Membership(kafka, stage)
    running = asyncio.create_task(membership.run())
    try:
        await asyncio.sleep(0.3)
        assert (membership._app, membership.ready, membership.trouble()) == (None, False, None)
        prepared.append(1)
        await eventually(lambda: membership.ready and opened)
    finally:
        await cancel([running])
