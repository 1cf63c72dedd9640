"""The published contracts and examples, against the running system."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
from cloudevents.core.bindings.kafka import KafkaMessage, from_structured_event

from tests.support.kafka import produce, read_topic
from tests.support.processes import API_KEY
from tests.support.terminals import ROOT

API, EXAMPLES = ROOT / "docs" / "api", ROOT / "docs" / "examples"


def test_the_served_openapi_is_the_committed_one(api):
    assert api.do("GET", "/openapi.json") == json.loads((API / "openapi.json").read_text())


@pytest.mark.timeout(900)
def test_schemathesis_finds_no_fault(api, tmp_path):
    ride = api.pair()
    config = tmp_path / "schemathesis.toml"
    config.write_text(
        f'[parameters]\n"path.terminal" = "{api.terminal}"\n"path.ride" = "{ride["id"]}"\n'
    )
    # Left out: the checks that a schema alone decides what is taken. Ours also takes "16" for
    # 16, and refuses a well-formed place that is out of town.
    checks = [
        "not_a_server_error",
        "status_code_conformance",
        "content_type_conformance",
        "response_schema_conformance",
    ]
    command = [Path(sys.executable).with_name("schemathesis"), "--config-file", config, "run"]
    command += [f"{api.url}/openapi.json", "-H", f"Authorization: Bearer {API_KEY}"]
    command += ["--checks", ",".join(checks), "--phases", "examples,coverage,fuzzing"]
    command += ["--max-examples", "15", "--seed", "1", "--generation-database", "none"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_public_event_fits_its_schema_and_the_cloudevents_sdk_reads_it(api, system, events):
    api.pair()
    api.do("DELETE", "requests/b")
    api.ask("c", 11, 0)
    ride = api.until("c")["ride"]["id"]
    for rider, meter in ("a", "20.00"), ("c", "25.00"):
        api.do("POST", f"rides/{ride}/meter-readings", {"rider": rider, "meter": meter})
    produce(system.kafka, "taxishare.requests", [b"spoilt"])
    events("settlements", 1)

    seen = set()
    for topic in "requests", "trip-history", "assignments", "settlements", "dead-letters":
        for message in read_topic(system.kafka, f"taxishare.{topic}", until=len):
            if b'"source":"/taxishare/' in (message.value() or b""):
                event = from_structured_event(KafkaMessage({}, message.key(), message.value()))
                schema = json.loads((API / "schemas" / f"{event.get_type()}.json").read_text())
                if event.get_type() not in seen or event.get_subject() == api.terminal:
                    jsonschema.validate(json.loads(message.value()), schema)
                assert event.get_subject() == message.key().decode()
                seen.add(event.get_type())
    # Other tests share the broker, and may have added more.
    kinds = "request.submitted request.cancelled ride.assigned ride.withdrawn ride.settled"
    assert seen >= {f"taxishare.{x}.v1" for x in f"{kinds} trips.recorded message.rejected".split()}


@pytest.mark.skipif(not all(map(shutil.which, ["curl", "kcat"])), reason="needs curl and kcat")
def test_the_integrators_examples_run(api, system):
    env = {"URL": api.url, "KAFKA": system.kafka, "TERMINAL": api.terminal}
    env = os.environ | env | {"TAXISHARE_API_KEY": API_KEY}
    assert b'"status":' in subprocess.check_output(["sh", EXAMPLES / "ask.sh"], env=env)
    subprocess.run(["sh", EXAMPLES / "produce.sh"], env=env, check=True)
    command = [sys.executable, EXAMPLES / "consume.py"]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as consumer:
        try:
            own = (line for line in consumer.stdout if line.startswith(api.terminal))
            assert "{'16': '13.30', '19': '13.89'}" in next(own)
            assert "'family'" in next(own)
        finally:
            consumer.terminate()
