"""A transaction that its coordinator will never end, and the manual's remedy."""

import asyncio
import re
import shlex
import time

import pytest
from aiokafka import AIOKafkaProducer
from confluent_kafka import Producer
from structlog.testing import capture_logs

from taxishare.runtime.kafka import stalls
from tests.support.api import write_terminal
from tests.support.doctor import doctor
from tests.support.java import class_path, jars, run_java
from tests.support.kafka import (
    broker_settings,
    client_config,
    create_topics,
    handle,
    produce,
    read_topic,
)
from tests.support.stages import IN, OUT, Numberer, eventually, serving, stage_of
from tests.support.terminals import ROOT

MANUAL = ROOT / "docs" / "how-it-works" / "delivery.md"
OURS = b'{"source":"/taxishare/ingest"}'


async def leave_hanging(broker, topic):
    """Its coordinator never hears of the write, so the partition never gets a marker."""
    producer = AIOKafkaProducer(bootstrap_servers=broker.address, transactional_id="lost")
    producer._txn_manager.maybe_add_partition_to_txn = lambda _: None
    long_ago = int(time.time() - 1200) * 1000
    with broker_settings(broker, {"transaction.partition.verification.enable": "false"}):
        async with producer, producer.transaction():
            await producer.send_and_wait(topic, OURS, partition=0, timestamp_ms=long_ago)


def kafka_transactions(broker, arguments):
    tool = "org.apache.kafka.tools.TransactionsCommand"
    options = ["--bootstrap-server", broker.address, *shlex.split(arguments)]
    return run_java(class_path(*jars("kafka-tools")), tool, *options)


async def test_doctor_finds_a_hanging_transaction_and_the_manuals_remedy_ends_it(
    broker, tmp_path, monkeypatch
):
    monkeypatch.setattr(stalls, "LOOK_EVERY_S", 1)
    monkeypatch.setenv("TAXISHARE_PARTITIONS", "1")
    config = write_terminal(tmp_path, "t")
    # So that the record can be dated twenty minutes ago.
    create_topics(broker.address, IN, partitions=1, config={"message.timestamp.type": "CreateTime"})
    produce(broker.address, IN, ["before"])
    await leave_hanging(broker, IN)
    produce(broker.address, IN, ["after"])

    async with serving(handle(broker.address), stage_of(Numberer)):
        with capture_logs() as logged:
            await eventually(lambda: any("open transaction" in x["event"] for x in logged))
            status, found = await asyncio.to_thread(doctor, config, broker.address)
        assert status == 1
        abort = re.search(r"sh (abort .*?)`", found["fault transactions"])[1]
        find, manuals_abort = re.findall(r"^transactions (.+)$", MANUAL.read_text(), re.M)
        assert manuals_abort.split()[1::2] == abort.split()[1::2]
        assert IN in await asyncio.to_thread(kafka_transactions, broker, find)
        assert [x.value() for x in read_topic(broker.address, OUT, len)] == [b"1 before"]

        await asyncio.to_thread(kafka_transactions, broker, abort)
        served = await asyncio.to_thread(read_topic, broker.address, OUT, lambda x: len(x) > 1)
    assert [x.value() for x in served] == [b"1 before", b"2 after"]
    assert (await asyncio.to_thread(doctor, config, broker.address))[0] == 0


@pytest.mark.parametrize("clock_off_s", [-1800, 1800])
def test_doctor_does_not_time_a_transaction_by_an_outside_clock(broker, tmp_path, clock_off_s):
    create_topics(broker.address, IN, config={"message.timestamp.type": "CreateTime"})
    kiosk = Producer(client_config(broker.address, **{"transactional.id": "kiosk"}))
    kiosk.init_transactions(30)
    kiosk.begin_transaction()
    kiosk.produce(IN, "open", timestamp=int(time.time() + clock_off_s) * 1000)
    assert kiosk.flush(30) == 0
    status, found = doctor(write_terminal(tmp_path, "t"), broker.address)
    kiosk.abort_transaction(30)
    assert (status, "only its sender knows" in found["warning transactions"]) == (0, True)
    assert "ok transactions" in found
