"""`report`, `backup` and `restore` over 30 days of 12,000 riders, beside a bare read."""

import argparse
import json
import random
import resource
import sys
import tempfile
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

from confluent_kafka import Producer

from taxishare.events.envelope import encode
from taxishare.events.rides import RideAmended, RideAssigned, RideSettled, RideWithdrawn
from taxishare.events.topics import ASSIGNMENTS, SETTLEMENTS
from tests.benchmarks.measure import TAXISHARE, run, show, verdict
from tests.support.accounts import assigned, settled
from tests.support.kafka import client_config, create_topics, delete_topics, handle, running_broker
from tests.support.terminals import TERMINALS

FIRST = datetime.fromisoformat("2026-03-01T00:00:00+08:00")
_RIDERS_A_DAY, _TAXIS = 12_000, 2000
_SIZES = (1, 1, 1, 2, 2, 2, 2, 3, 3, 4)
_WITHDRAWN, _AMENDED = 0.1, 0.002
BARE_READ = """
import asyncio, sys
from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
from taxishare_cli.topic_reader import reading

async def read(address, *topics):
    async with reading(Kafka(KafkaSettings(kafka=address))) as reader:
        print(sum([len(each.value) for topic in topics async for each in reader.read(topic)]))

asyncio.run(read(*sys.argv[1:]))
"""


def events_of(ride, at, size, chance):
    """Through the product's own models, so that each record has its full size."""
    fares = [Decimal(chance.randrange(1000, 3000)).scaleb(-2) for _ in range(size)]
    total, texts, bonus = sum(fares), list(map(str, fares)), Decimal(size - 1)
    quote = assigned(ride, at, texts, "38.00", chance.uniform(5, 120))["data"]
    for stop in quote["riders"]:
        stop["number"] = f"{chance.choice('ABCDEFGHJKLM')}{chance.randrange(1000):03}"
    if chance.random() < _WITHDRAWN:
        yield ASSIGNMENTS, RideAssigned(**quote | {"id": f"{ride}-first"})
        yield ASSIGNMENTS, RideWithdrawn(id=f"{ride}-first", reason="declined")
    yield ASSIGNMENTS, RideAssigned(**quote)
    meter = round((total - bonus) * Decimal(chance.gauss(0.98, 0.1)), 2) if size > 1 else total
    payments = [
        {"quoted_fare": fare, "solo_fare": "38.00", "paid": fare, "tip": "1.00", "paid_to": to}
        for fare, to in zip(texts, chance.choices(["driver", "operator"], k=size), strict=True)
    ]
    paid = settled(ride, at, texts, riders=payments, settled_at=at)["data"] | {
        "taxi": f"B {chance.randrange(_TAXIS):04}",
        "meter": meter,
        "driver_bonus": bonus,
        "fund": total - bonus - meter,
        "expected_meter": total - bonus,
        "charge": "firm" if size > 1 else "meter",
    }
    yield SETTLEMENTS, RideSettled(**paid)
    if chance.random() < _AMENDED:
        yield SETTLEMENTS, RideAmended(**paid, reason="The meter was mistyped", amended_by="office")


def fill(address, days):
    """Returns the sum of the fares, and the number of records."""
    create_topics(address, ASSIGNMENTS, SETTLEMENTS)
    producer = Producer(client_config(address, **{"queue.buffering.max.messages": 10**6}))
    chance, home = random.Random(1), handle(address).partition_of("wuxi")
    riders = fares = records = 0
    while left := days * _RIDERS_A_DAY - riders:
        size, at = min(chance.choice(_SIZES), left), FIRST + timedelta(riders / _RIDERS_A_DAY)
        for topic, event in events_of(f"{chance.getrandbits(128):032x}", at, size, chance):
            value = encode(event, terminal="wuxi", service="notifier", at=at.timestamp())
            producer.produce(topic, value, "wuxi", home)
            fares += event.total_fare if isinstance(event, RideSettled) else 0
            records += 1
        riders += size
        producer.poll(0)
    assert producer.flush(300) == 0
    return fares, records


def measured(*command):
    """The run, and its seconds of processor time."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    return run(*command), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.report", description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--out", type=Path, help="Keep the page here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, running_broker(Path(folder)) as broker:
        fares, records = fill(broker.address, options.days)
        last = FIRST + timedelta(options.days - 1)
        report = [*TAXISHARE, "report", f"--config={TERMINALS / 'wuxi.toml'}", "--json"]
        report += [f"--kafka={broker.address}", f"--from={FIRST:%F}", f"--to={last:%F}"]
        bare = measured(sys.executable, "-c", BARE_READ, broker.address, ASSIGNMENTS, SETTLEMENTS)
        whole = measured(*report, f"--out={options.out or Path(folder) / 'accounts.html'}")
        at, file = f"--kafka={broker.address}", Path(folder) / "backup.zip"
        saved = measured(*TAXISHARE, "backup", at, f"--out={file}")
        delete_topics(broker.address)
        restored = measured(*TAXISHARE, "restore", str(file), at)
        print(f"The backup has {file.stat().st_size / 1e6:.0f} MB")
    rows = {"A bare read": bare, "JSON and the page": whole, "backup": saved, "restore": restored}
    summary = json.loads(whole[0].output)["summary"]
    assert (summary["riders"], Decimal(summary["fares"])) == (options.days * _RIDERS_A_DAY, fares)
    show(
        f"{summary['riders']:,} riders, {records:,} records, {int(bare[0].output) / 1e6:.0f} MB",
        ["", "Seconds", "Processor seconds", "Peak MB"],
        [
            (name, f"{ran.seconds:.1f}", f"{processor_s:.1f}", f"{ran.megabytes:.0f}")
            for name, (ran, processor_s) in rows.items()
        ],
    )
    print(verdict("Under 30 s and 1 GB", whole[0].seconds < 30 and whole[0].megabytes < 1000))


if __name__ == "__main__":
    main()
