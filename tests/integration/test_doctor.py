import asyncio
import logging
import time
from functools import partial

from confluent_kafka.admin import AdminClient
from typer.testing import CliRunner

from taxishare.events import topics
from taxishare.files.settings import load_settings
from taxishare.runtime.history_feed import publish_history
from taxishare.runtime.kafka import clients, transaction
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.ports import LOOPBACK, listen
from taxishare.runtime.stage import Stage
from taxishare_cli.deployment_options import ServiceName
from taxishare_cli.local.process import free_port
from taxishare_cli.main import app
from tests.support.api import write_terminal
from tests.support.doctor import doctor
from tests.support.kafka import client_config, create_topics, handle, read_topic
from tests.support.processes import API_KEY, wait_until
from tests.support.riders import place


def trips_file(folder, count=1200):
    rank, rows = place(0, 0), ["started_at,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,fare"]
    for n in range(count):
        km, at = 5 + n / 100, time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(1.7e9 + 60 * n))
        rows.append(",".join(map(str, [at, *rank.values(), *place(km, 0).values(), 2.3 * km])))
    (folder / "trips.csv").write_text("\n".join(rows))
    return folder / "trips.csv"


def test_a_metered_terminal_is_sound_once_it_has_history(broker, tmp_path):
    (tmp_path / "places.csv").write_text("name,lat,lon\nLake,31.5,120.2\n")
    tables = {"pricing": {"model": "chance"}, "terminal": {"places": "places.csv"}}
    config, kafka = write_terminal(tmp_path, "t", **tables), handle(broker.address)
    for service in set(ServiceName) - {"accounts"}:
        asyncio.run(prepare_topics(kafka, Stage(service.value, (), None)))

    status, found = doctor(config, broker.address)
    assert (status, [key for key in found if not key.startswith("ok")]) == (1, ["fault history"])
    assert "taxishare history load" in found["fault history"]

    assert doctor(config, broker.address, "--history", trips_file(tmp_path))[0] == 0
    asyncio.run(publish_history(kafka, load_settings(config), trips_file(tmp_path)))
    status, found = doctor(config, broker.address)
    assert (status, {key.split()[0] for key in found}) == (0, {"ok"})


def test_a_service_with_another_tariff_is_named_by_the_log_a_metric_and_doctor(
    broker, processes, tmp_path
):
    (other := tmp_path / "other").mkdir()
    config, risen = write_terminal(tmp_path, "t"), write_terminal(other, "t", tariff={"per_km": 3})
    ingest = processes.serve("ingest", [config], broker.address).wait_ready()
    assert wait_until(
        lambda: "the same in ingest" in doctor(config, broker.address)[1]["ok settings"]
    )
    assert ingest.metric("taxishare_settings_differ") == 0
    assert "ingest (tariff)" in doctor(risen, broker.address)[1]["warning settings"]

    processes.serve("pricing", [risen], broker.address)
    wait_until(lambda: ingest.metric("taxishare_settings_differ") == 1)
    assert "services hold other settings" in ingest.log.read_text()
    status, found = doctor(config, broker.address)
    assert (status, "in pricing (tariff);" in found["fault settings"]) == (1, True)


def test_a_real_transaction_is_tried_and_leaves_no_rider_behind(broker, tmp_path, monkeypatch):
    config = write_terminal(tmp_path, "t")
    asyncio.run(prepare_topics(handle(broker.address)))
    assert "committed" in doctor(config, broker.address)[1]["ok transactions"]
    names = [name for constant, name in vars(topics).items() if constant.isupper()]
    assert [name for name in names if read_topic(broker.address, name)] == [topics.REPLIES]

    # The test broker allows every session timeout that the setting does.
    hasty = partial(clients.new_consumer, session_timeout_ms=900, rebalance_timeout_ms=900)
    monkeypatch.setattr(clients, "new_consumer", hasty)
    assert "group.min.session.timeout.ms" in doctor(config, broker.address)[1]["fault transactions"]
    # A broker allows a quarter of an hour unless it is told otherwise.
    monkeypatch.setattr(transaction, "TIMEOUT_S", 1000)
    assert "transaction.max.timeout.ms" in doctor(config, broker.address)[1]["fault transactions"]


def test_topics_made_wrongly_are_each_named_and_nothing_is_changed(broker, tmp_path, monkeypatch):
    create_topics(broker.address, topics.REQUESTS, partitions=1)
    create_topics(broker.address, topics.QUOTES, config={"cleanup.policy": "compact"})
    create_topics(broker.address, topics.MATCHES, config={"retention.ms": "-1"})
    small = {"retention.ms": "172800000", "retention.bytes": "1024", "max.message.bytes": "16384"}
    create_topics(broker.address, topics.ASSIGNMENTS, config=small)
    create_topics(broker.address, topics.SETTLEMENTS, config={"retention.ms": "86400000"})
    admin = AdminClient(client_config(broker.address))
    monkeypatch.setenv("TAXISHARE_REPLICATION", "3")
    monkeypatch.setenv("TAXISHARE_RETENTION_DAYS", '{"settlements": 90}')

    status, found = doctor(write_terminal(tmp_path, "t"), broker.address)
    assert status == 1
    assert "TAXISHARE_REPLICATION is 3" in found["fault broker"]
    assert "requests: 1 partition, but TAXISHARE_PARTITIONS is 4" in found["fault topics"]
    assert "quotes: cleanup.policy is compact; set it to delete" in found["fault topics"]
    for text in ("matches: kept for ever", "says 90", "1 replica;", "trip-history: missing"):
        assert text in found["warning topics"]
    for text in ("kept for 2 days, and accounts", "records may be deleted", "a large event"):
        assert f"assignments: {text}" in found["warning topics"]
    assert sum(x.startswith("taxishare.") for x in admin.list_topics(timeout=30).topics) == 5


def test_with_everything_down_it_ends_and_tells_of_each(tmp_path, monkeypatch):
    (tmp_path / "bad.toml").write_text("[terminal]\nlatt = 1\n")
    monkeypatch.setenv("TAXISHARE_WEBHOOKS", "hush")
    monkeypatch.setenv("TAXISHARE_KAFKA_PASWORD", "hush")
    monkeypatch.setenv("TAXISHARE_MAX_BACKLOG", "0")
    monkeypatch.setenv("TAXISHARE_STRIPE_KEY", "pk_hush")
    monkeypatch.setenv("TAXISHARE_KEYRING", str(tmp_path / "keys.json"))
    with listen(LOOPBACK, 0) as mute:
        mute.listen()
        address = f"{LOOPBACK}:{mute.getsockname()[1]}"
        write_terminal(
            tmp_path,
            "t",
            terminal={"places": "gone.csv"},
            routing={"engine": "osrm", "url": f"http://{address}"},
            matching={"policy": "static", "window_s": 900},
        )
        status, found = doctor(tmp_path, address, "--history", tmp_path / "none.csv")
    assert status == 1
    assert "bad.toml" in found["fault settings"]
    assert "mend terminal.places" in found["fault settings"]
    assert "is under matching.window_s" in found["warning settings"]
    for variable in ("WEBHOOKS", "STRIPE_KEY", "KEYRING", "MAX_BACKLOG"):
        assert f"TAXISHARE_{variable}" in found["fault environment"]
    assert "TAXISHARE_KAFKA_PASSWORD may be meant" in found["warning environment"]
    assert address in found["fault broker"]
    assert "check routing.url" in found["fault router"]
    assert "none.csv" in found["fault history"]
    assert "hush" not in str(found)


def test_a_person_gets_a_line_a_finding_and_a_count(tmp_path):
    arguments = [f"--config={write_terminal(tmp_path, 't')}", f"--kafka=127.0.0.1:{free_port()}"]
    runner = CliRunner(env={"TAXISHARE_API_KEY": API_KEY})
    lines = runner.invoke(app, ["doctor", *arguments]).stdout.splitlines()
    logging.disable(logging.NOTSET)
    assert any(line.split()[:2] == ["fault", "broker"] and "start it" in line for line in lines)
    assert lines[-1].startswith("1 fault, ")
