"""`backup` and `restore`, on real brokers."""

import asyncio
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from itertools import count

import psutil
import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.runtime.kafka.connection import BrokerUnavailableError
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare_cli.backup import restoring
from taxishare_cli.backup.archive import opened
from tests.support.accounts import settled
from tests.support.api import Api, write_terminal
from tests.support.command import taxishare
from tests.support.kafka import (
    client_config,
    create_topics,
    delete_topics,
    handle,
    read_topic,
    topic_setting,
)
from tests.support.made_up_trips import made_up_trips
from tests.support.processes import GIVE_UP_S, patient, wait_until
from tests.support.webhooks import receiving

ACCOUNTS = "/v1/accounts"


def run(*command):
    ran = taxishare(*command)
    assert ran.code == 0, ran.err
    return ran


def report(broker, api):
    flags = "--config", api.config, "--kafka", broker.address, "--from", "2020-01-01", "--json"
    return run("report", *flags).json


def pair(api, name):
    api.ask(f"{name}-a", 0, -7)
    api.ask(f"{name}-b", 0, -8)
    return api.until(f"{name}-a")["ride"]


def read_meter(api, ride, times_quote):
    meter = round(Decimal(ride["expected_meter"]) * Decimal(times_quote), 1)
    reading = {"rider": ride["riders"][-1]["id"], "meter": str(meter), "confirm": True}
    api.do("POST", f"rides/{ride['id']}/board", {"taxi": "B 7"})
    api.do("POST", f"rides/{ride['id']}/meter-readings", reading)


def drive(api, name, times_quote="0.9"):
    read_meter(api, ride := pair(api, name), times_quote)
    api.until(ride["riders"][-1]["id"], "settled")
    return ride


def quote(api, name):
    ride = pair(api, name)
    return ride["charge"], ride["priced_by"], ride["trips"], [x["fare"] for x in ride["riders"]]


def saved_fund(file, terminal):
    """By the fund's own record, and by the settlements that were saved with it."""
    with opened(file) as archive:
        funds = {x.key: json.loads(x.value) for x in archive.records(topics.state_of("pricing"))}
        events = [json.loads(x.value) for x in archive.records(topics.SETTLEMENTS)]
    gains = [Decimal(x["data"]["fund"]) for x in events if x["subject"] == terminal]
    return Decimal(funds[f"{terminal}/funds/CNY".encode()]["record"]["balance"]) / 100, sum(gains)


@pytest.mark.timeout(900)
def test_a_backup_under_traffic_outlives_its_broker_with_the_same_accounts_and_quotes(
    own_broker, broker, processes, tmp_path, monkeypatch
):
    configs = [
        write_terminal(tmp_path, "busy", pricing={"charge": "firm"}),
        write_terminal(tmp_path, "losing", pricing={"charge": "firm", "max_fund_loss": 1}),
        write_terminal(tmp_path, "learnt", pricing={"model": "expectation"}),
    ]
    trips = made_up_trips(rank=(31.5860278, 120.3044444), fare=lambda km, _: 1.9 * km)
    trips.to_csv(tmp_path / "trips.csv", index=False)
    run(
        "history",
        "load",
        tmp_path / "trips.csv",
        "--config",
        configs[2],
        "--kafka",
        own_broker.address,
    )
    keyring, file = tmp_path / "keys.json", tmp_path / "backup.zip"
    key = run("keys", "add", "office", "--role=operator", "--terminal=*", "--keyring", keyring).out
    up = processes.up(configs, "--kafka", own_broker.address, env=patient()).wait_ready()
    busy, losing, learnt = (Api(up.url, config) for config in configs)

    refunded, held = drive(losing, "one", "1.2"), drive(losing, "two", "4")
    path = f"{ACCOUNTS}/rides/{refunded['id']}"
    refund = {"rider": "one-a", "amount": "2", "borne_by": "taxi", "reason": "a complaint"}
    wait_until(lambda: losing.do("GET", f"{ACCOUNTS}/reviews")["rides"])
    losing.do("POST", f"{path}/adjustments", refund)
    statement = losing.do("POST", f"{ACCOUNTS}/statements", {})["id"]
    losing.do(
        "POST", f"{ACCOUNTS}/statements/{statement}/payments", {"taxi": "b7", "reference": "T"}
    )

    def office(api):
        paths = path, f"{ACCOUNTS}/reviews", f"{ACCOUNTS}/statements/{statement}"
        return [api.do("GET", each) for each in paths]

    quotes = quote(losing, "before"), quote(learnt, "before")
    answers, accounts = office(losing), report(own_broker, losing)
    assert (quotes[0][0], quotes[1][1]) == ("meter", "expectation")
    assert [x["ride"] for x in accounts["held"]] == [held["id"]]
    assert (accounts["complete"], accounts["summary"]["adjustments"]) == (True, "2.00")

    enough, driven = threading.Event(), []

    def traffic():
        for number in count():
            driven.append(drive(busy, f"ride{number}")["id"])
            if enough.is_set():
                return

    with ThreadPoolExecutor() as pool:
        running = pool.submit(traffic)
        try:
            wait_until(lambda: len(driven) >= 2 or running.done())
            before = set(driven)
            run("backup", "--kafka", own_broker.address, "--out", file, "--keyring", keyring)
        finally:
            enough.set()
        running.result()
    fund, gains = saved_fund(file, "busy")
    assert fund == gains > 0

    # Pricing has paid the fund for a ride that the notifier has not yet published.
    ride, family = pair(busy, "late"), psutil.Process(up.pid).children()
    (notifier,) = (each for each in family if "notifier" in each.cmdline())
    notifier.suspend()
    read_meter(busy, ride, "0.5")
    read_topic(
        own_broker.address,
        topics.state_of("pricing"),
        lambda all: sum(b"busy/funds" in x.key() for x in all) > len(driven),
    )
    run("backup", "--kafka", own_broker.address, "--out", tmp_path / "later.zip")
    assert len(set(saved_fund(tmp_path / "later.zip", "busy"))) == 1

    with suppress(psutil.NoSuchProcess):
        notifier.kill()
    up.kill(), own_broker.kill()
    monkeypatch.setenv("TAXISHARE_PARTITIONS", "3")
    folder = tmp_path / "new"
    run("restore", file, "--kafka", broker.address, "--keyring", folder / "keys.json")
    assert report(broker, losing) == accounts
    with receiving() as receiver:
        env = patient({"TAXISHARE_WEBHOOKS": json.dumps([receiver.entry])})
        flags = "--kafka", broker.address, "--data-dir", folder
        up = processes.up(configs, *flags, env=env | {"TAXISHARE_PARTITIONS": "3"}).wait_ready()
        busy, losing, learnt = (Api(up.url, config) for config in configs)
        assert office(losing) == answers
        assert (quote(losing, "after"), quote(learnt, "after")) == quotes
        wait_until(lambda: len(receiver.posts) >= 2)
        assert {json.loads(x)["data"]["riders"][0]["id"] for *_, x in receiver.posts} == {"after-a"}
    rides = busy.do("GET", f"{ACCOUNTS}/rides?terminal=busy", key=key.strip())["rides"]
    assert before <= saved(file) <= {each["id"] for each in rides}
    assert up.metric("taxishare_fund_balance", '"busy"') == float(fund)
    drive(busy, "new")
    whole = report(broker, busy)
    assert (whole["complete"], whole["summary"]["settled_rides"]) == (True, len(saved(file)) + 1)
    books = busy.do("GET", f"{ACCOUNTS}/balances")["currencies"][0]["accounts"]
    both = whole["summary"], accounts["summary"]
    assert sum(Decimal(x["fund"]) for x in both) == Decimal(books["fund"])
    paid_out = Decimal(answers[2]["taxis"][0]["balance"])
    assert sum(Decimal(x["balance"]) for x in both) - paid_out == Decimal(books["taxis"])
    assert read_topic(broker.address, topics.DEAD_LETTERS) == []
    up.kill()

    # The books stand in for lost settlements. Without either, the report says what it lacks.
    admin = AdminClient(client_config(broker.address))
    admin.delete_topics([topics.SETTLEMENTS])[topics.SETTLEMENTS].result(GIVE_UP_S)
    wait_until(lambda: topics.SETTLEMENTS not in admin.list_topics(timeout=30).topics)
    assert report(broker, busy) == whole
    admin.delete_topics([topics.BOOKS])[topics.BOOKS].result(GIVE_UP_S)
    create_topics(broker.address, topics.SETTLEMENTS, partitions=3)
    lacking = report(broker, busy)
    assert not lacking["complete"]
    assert lacking["notes"][0].startswith("Records are missing")


def saved(file):
    """The busy terminal's settled rides."""
    with opened(file) as archive:
        events = [json.loads(x.value) for x in archive.records(topics.SETTLEMENTS)]
    return {x["data"]["id"] for x in events if x["subject"] == "busy"}


def test_a_restore_that_is_cut_off_keeps_services_out_and_goes_on_with_the_records_own_times(
    broker, tmp_path, monkeypatch
):
    at, file, config = (
        ("--kafka", broker.address),
        tmp_path / "a.zip",
        write_terminal(tmp_path, "lga"),
    )
    assert "has no topic" in taxishare("backup", *at, "--out", file).err
    create_topics(broker.address, topics.ASSIGNMENTS, topics.SETTLEMENTS)
    producer, began = (
        Producer(client_config(broker.address, **{"max.in.flight": 1})),
        int(time.time() - 3 * 86_400) * 1000,
    )
    for number in range(1200):
        terminal = ("lga", "jfk", "ewr")[number % 3]
        event = settled(str(number), "2026-03-02T12:00:00Z") | {"subject": terminal}
        home = handle(broker.address).partition_of(terminal)
        producer.produce(
            topics.SETTLEMENTS, json.dumps(event), terminal, home, timestamp=began + number
        )
    assert producer.flush(GIVE_UP_S) == 0

    def records():
        every = read_topic(broker.address, topics.SETTLEMENTS)
        return [(x.timestamp()[1], x.key(), x.value()) for x in every]

    original = sorted(records())
    assert "taxishare.settlements: 1,200 records" in run("backup", *at, "--out", file).out
    run("backup", *at, "--out", tmp_path / "b.zip")
    assert "this broker is in use" in taxishare("restore", file, *at).err
    delete_topics(broker.address)
    (tmp_path / "short.zip").write_bytes(file.read_bytes()[:-1])
    assert "damaged" in taxishare("restore", tmp_path / "short.zip", *at).err
    topics_now = AdminClient(client_config(broker.address)).list_topics(timeout=30).topics
    assert not [name for name in topics_now if name.startswith("taxishare")]

    monkeypatch.setenv("TAXISHARE_PARTITIONS", "1")
    send = restoring._send

    async def once(*batch):
        await send(*batch)
        raise BrokerUnavailableError

    with monkeypatch.context() as cut_off:
        cut_off.setattr(restoring, "_send", once)
        assert "run the same command again" in taxishare("restore", file, *at).err
    assert 0 < len(records()) < len(original)
    with pytest.raises(TaxishareError, match="has not finished"):
        asyncio.run(prepare_topics(handle(broker.address)))
    for command in ["report", "--config", config], ["backup", "--out", tmp_path / "c.zip"]:
        assert "has not finished" in taxishare(*command, *at).err
    assert "another backup" in taxishare("restore", tmp_path / "b.zip", *at).err

    assert run("restore", file, *at).err == ""
    assert records() == original
    assert (
        topic_setting(broker.address, topics.SETTLEMENTS, "message.timestamp.type")
        == "LogAppendTime"
    )
    asyncio.run(prepare_topics(handle(broker.address)))
    assert "this broker is in use" in taxishare("restore", file, *at).err
