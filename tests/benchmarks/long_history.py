"""Pricing's and the matcher's start behind a year of rides, and the cost of learning one more."""

import re
import struct
import time
from dataclasses import replace
from datetime import UTC, datetime
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.trips import TripsWithdrawn, batches
from taxishare.files.settings import load_settings
from taxishare.files.trips import read_trips
from taxishare.history.cleaning import departs
from taxishare.history.rows import join, take
from taxishare.history.store import History, sift
from taxishare.runtime.kafka.wire import headers_for
from taxishare_cli.local.broker import Broker
from tests.benchmarks.measure import data_folder, show, verdict
from tests.support.history import DAY, LAGUARDIA
from tests.support.kafka import create_topics, running
from tests.support.processes import patient, scratch_processes, wait_until

RIDERS_A_DAY, TAXIS = 12_000, 2000
CASES = {
    "36 days, no amendments": (36, False),
    "36 days, an amendment each day": (36, True),
    "365 days, an amendment each day": (365, True),
}
_SOME_DAY, _SOME_TAXI = b"1970-01-01", b"xxxxxxxxxxxx"


def a_days_rides(settings):
    """Of one to four legs, made of real trips and spread over 1 January 1970."""
    past = sift(read_trips(data_folder() / "lga/history.csv.gz", settings).trips, settings)[0]
    leaves = departs(past.pickup, settings.terminal)
    first, later = cycle(np.flatnonzero(leaves)), cycle(np.flatnonzero(~leaves)[::20])
    for n, size in enumerate(islice(cycle((1, 2, 3, 4)), count := RIDERS_A_DAY * 4 // 10)):
        legs = take(past, np.array([next(first), *islice(later, size - 1)]))
        times = n * 80_000 // count + 600.0 * np.arange(size)
        yield replace(legs, started_at=times, km=np.full(size, np.nan))


def batch(value, timestamp, sequence, key=b"lga"):
    builder = DefaultRecordBatchBuilder(2, 0, True, 0, 0, sequence, 2**20)
    builder.append(0, timestamp, key, value, headers_for(topics.TRIP_HISTORY))
    return builder.build()


def commit_marker(timestamp):
    marker = batch(bytes(6), timestamp, -1, key=struct.pack(">hh", 0, 1))
    marker[22] |= 0x20
    struct.pack_into(">I", marker, 17, calc_crc32c(memoryview(marker)[21:]))
    return marker


def write_log(folder, rides, days, amended):
    """A transaction a ride, straight into a stopped broker's files: sending them takes hours."""
    told = [next(batches(ride, _SOME_TAXI.decode())) for ride in rides]
    told += [TripsWithdrawn(**vars(told[-9])), told[-9]] if amended else []
    values = [encode(each, terminal="lga", service="pricing", at=0) for each in told]
    for old in folder.glob("0*"):
        old.unlink()
    offset, taxis = 0, np.random.default_rng(0)
    for day in range(-days, 0):
        midnight = (time.time() // DAY + day) * DAY
        date = datetime.fromtimestamp(midnight, UTC).date().isoformat().encode()
        marker = commit_marker(ms := int(midnight + DAY) * 1000)
        # A segment a day, with the indexes that the broker would take minutes to make.
        first, log, index = offset, bytearray(), bytearray()
        for value, taxi in zip(values, taxis.integers(TAXIS, size=len(values)), strict=True):
            value = value.replace(_SOME_DAY, date).replace(_SOME_TAXI, b"%012d" % taxi)
            if offset > first and offset % 8 == 0:
                index += struct.pack(">ii", offset - first, len(log))
            for each in batch(value, ms, offset // 2), marker:
                struct.pack_into(">q", each, 0, offset)
                log += each
                offset += 1
        for kind, data in ("log", log), ("index", index), ("timeindex", struct.pack(">qi", ms, 0)):
            (folder / f"{first:020}.{kind}").write_bytes(data)


def start(processes, service, broker):
    """Processor seconds and peak megabytes until it is ready, and the trips that it then holds."""
    env = patient({"TAXISHARE_PRICING__MODEL": "chance"})
    process = processes.serve(service, [LAGUARDIA], broker.address, env)
    while not process.answers("/readyz"):
        time.sleep(1)
    ticks = Path(f"/proc/{process.pid}/stat").read_text().split()[13:15]
    peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]
    trips = process.metric("taxishare_history_trips")
    process.stop()
    return sum(map(int, ticks)) / 100, int(peak) * 1024 / 1e6, trips


def starts(rides):
    found = {}
    with scratch_processes() as (folder, processes):
        with running(broker := Broker(folder / "kafka")):
            create_topics(broker.address, topics.TRIP_HISTORY)
            partition = folder / "kafka" / "data" / f"{topics.TRIP_HISTORY}-0"
            wait_until((partition / "partition.metadata").exists)
            broker.stop()
        for case, (days, amended) in CASES.items():
            write_log(partition, rides, days, amended)
            with running(broker):
                for service in "pricing", "matcher":
                    found[case, service] = start(processes, service, broker)
                broker.stop()
    rows = [
        (
            *key,
            f"{trips:,.0f}",
            f"{s:.1f}",
            f"{mb:.0f}",
            verdict("30 s, 700 MB", s < 30 and mb < 700),
        )
        for key, (s, mb, trips) in found.items()
    ]
    show("Until ready", ["Behind it", "Service", "Trips", "Processor s", "MB", "Target"], rows)
    plain, amended = (sum(found[x, y][0] for y in ("pricing", "matcher")) for x in [*CASES][:2])
    print(verdict(f"36 amendments add {amended / plain - 1:.0%}, under 20%", amended < 1.2 * plain))


def learning(rides, settings):
    def seconds(trips):
        began = time.process_time()
        history.add(trips)
        return time.process_time() - began

    def on(day, trips):
        taxis = np.random.default_rng(day).integers(1, TAXIS, len(trips))
        return replace(trips, started_at=trips.started_at + day * DAY, reporter=taxis)

    history, day = History(settings), join(rides)
    history.keep_indexed()
    whole = seconds(join([on(n, day) for n in range(43)]))
    each = [seconds(on(43, ride)) for ride in rides[:3]]
    # The dearest moment is just before the recent trips join the others.
    seconds(on(43, join(rides[3:1950])))
    last = seconds(on(43, rides[1950]))
    rows = [("All 500,000 trips", whole), ("One more ride", min(each)), ("At its dearest", last)]
    show("Learning", ["", "Processor ms"], [(name, f"{s * 1000:,.0f}") for name, s in rows])


def main():
    settings = load_settings(LAGUARDIA).replace(pricing={"model": "chance"})
    rides = list(a_days_rides(settings))
    starts(rides)
    learning(rides, settings)


if __name__ == "__main__":
    main()
