import asyncio
import subprocess
import sys

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.trips import batches
from taxishare.files.settings import load_settings
from taxishare.history.store import History
from taxishare.runtime.history_feed import HistoryFeed
from taxishare.runtime.tasks import cancel
from tests.support.history import DAY, MONDAY_NOON, trips
from tests.support.kafka import handle, produce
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
