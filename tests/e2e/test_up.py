"""`taxishare up`, as someone who has only run pip meets it."""

import json
import re
import signal
import socket

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from taxishare.runtime.keys import KeyFile
from taxishare_cli.local.data_folder import open_data_folder
from tests.support.api import bearer
from tests.support.kafka import read_events
from tests.support.processes import Processes, patient, wait_until
from tests.support.terminals import TERMINALS

WUXI = TERMINALS / "wuxi.toml"
HOTEL = {"lat": 31.50, "lon": 120.36}
NO_KEY = {"TAXISHARE_API_KEY": ""}


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


def running(family):
    def runs(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in family if runs(process)]


def child(up, word):
    (found,) = [x for x in running(psutil.Process(up.pid).children()) if word in x.cmdline()]
    return found


def refusal(process):
    assert process.wait_for_exit() == 2
    (line,) = process.output.splitlines()
    return line


@pytest.mark.timeout(900)
def test_up_survives_its_children_and_its_own_death_and_leaves_nothing_behind(processes, tmp_path):
    config = tmp_path / "wuxi.toml"
    config.write_text(WUXI.read_text() + '[matching]\npolicy = "dynamic"\n')
    up = processes.up([config], env=patient(NO_KEY)).wait_ready()
    key = wait_until(lambda: re.search(r"^API key +(\S+)$", up.output, re.MULTILINE))[1]
    requests = f"{up.url}/v1/terminals/wuxi/requests"
    with httpx.Client(headers=bearer(key), trust_env=False, timeout=60) as client:
        assert client.post(requests, json={"id": "a/1"} | HOTEL).status_code == 202
        assert client.get(f"{requests}/a%2F1").json()["status"] == "waiting"

        matcher = child(up, "matcher")
        matcher.kill()
        wait_until(lambda: not running([matcher]))
        assert child(up.wait_ready(), "matcher").pid != matcher.pid
        owned = {
            sample.labels["service"]
            for family in text_string_to_metric_families(up.get("/metrics").text)
            for sample in family.samples
            if sample.name == "taxishare_partitions_owned" and sample.value == 4
        }
        assert owned == {"ingest", "matcher", "pricing", "notifier"}

        family = psutil.Process(up.pid).children(recursive=True)
        up.child.process.send_signal(signal.SIGKILL)
        wait_until(lambda: not running(family), what="the children to end")

        up.kill()
        up.start().wait_ready()
        assert client.post(requests, json={"id": "b"} | HOTEL).status_code == 202
        wait_until(lambda: "It works until this run stops" in up.output)
        for_this_run = re.findall(r"^API key +(\S+)$", up.output, re.MULTILINE)[-1]
        assert client.get(f"{requests}/b", headers=bearer(for_this_run)).status_code == 200
        assert len(KeyFile.read(tmp_path / "data" / "keys.json").keys) == 1
    (ride,) = read_events(up.kafka, "taxishare.assignments", until=bool)
    assert {rider["id"] for rider in ride["data"]["riders"]} == {"a/1", "b"}

    family = psutil.Process(up.pid).children(recursive=True)
    assert up.stop() == 0
    assert not running(family)
    logs = [json.loads(line) for line in up.output.splitlines() if line.startswith("{")]
    assert {entry["service"] for entry in logs} == owned | {"accounts", "up"}


def test_a_taken_port_gets_a_cause_and_a_remedy(processes):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = refusal(processes.up([WUXI], "--kafka-port", port))
        assert f"port {port} is taken" in line
        assert "--kafka-port" in line
    up = processes.up([WUXI])
    up.kill()
    with socket.create_server(("127.0.0.1", up.port)):
        assert refusal(up.start()).endswith("choose another with --port")


def test_having_no_jars_gets_a_cause_and_a_remedy(processes, tmp_path):
    line = refusal(processes.up([WUXI], env={"TAXISHARE_JARS": str(tmp_path)}))
    assert re.search(r"kafka_\S+\.jar is missing .* copy the jars", line)


def test_a_folder_that_is_in_use_is_refused(processes, tmp_path):
    with open_data_folder(tmp_path / "data"):
        assert "another taxishare is using" in refusal(processes.up([WUXI]))
