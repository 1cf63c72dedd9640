import json
import time

import pytest
from typer.testing import CliRunner

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.events.dead_letter import dead_letter
from taxishare.events.envelope import encode
from taxishare.events.message import Message
from taxishare.events.requests import RequestSubmitted
from taxishare.rank.moves import NotePayment
from taxishare.runtime.live_rules import LiveRules
from taxishare.runtime.service import Context
from taxishare_cli.local.process import free_port
from taxishare_cli.main import app
from taxishare_matcher.worker import MatcherWorker
from tests.support.background import with_fresh_topics
from tests.support.kafka import produce, read_topic
from tests.support.riders import CITY, place
from tests.support.terminals import TERMINALS

TERMINAL = CITY.terminal.id
SOUND = encode(RequestSubmitted(id="r1", **place(10, 0)), terminal=TERMINAL, service="outside")
BROKEN = SOUND.replace(b'"lat"', b'"latitude"')


class Office:
    def __init__(self, kafka):
        self.kafka, self.address = kafka, kafka.settings.kafka

    def run(self, *arguments):
        arguments = ["dead-letters", *map(str, arguments), "--kafka", self.address]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    def on(self, topic):
        return [
            Message(topic, x.partition(), x.offset(), time.time(), x.key(), x.value())
            for x in read_topic(self.address, topic)
        ]

    def reject(self, value, service="matcher", topic=topics.REQUESTS, cause="data.lat: missing"):
        produce(self.address, topic, [value])
        letter = dead_letter(self.on(topic)[-1], service, cause)
        produce(self.address, topics.DEAD_LETTERS, [letter.value])


@pytest.fixture
def office(shared_broker, patient_clients, monkeypatch):
    # It would point every later test's logs at this command's output, which is then closed.
    monkeypatch.setattr("taxishare.runtime.logs.configure_logs", lambda _: None)
    return Office(with_fresh_topics(shared_broker))


def test_letters_are_listed_with_cause_and_place_and_users_text_stays_text(office):
    assert office.run("list").stdout == "0 dead letters\n"
    cause = "[bold]\x1b[2J\nforged"
    office.reject(b"\xff")
    office.reject(BROKEN, cause=cause)
    shown = office.run("list", "--last", 1).stdout
    assert "taxishare.requests, partition 0, offset 1" in shown
    assert r"[bold]\x1b[2J\nforged" in shown
    assert shown.endswith("2 dead letters; these are the last 1\n")
    first, second = json.loads(office.run("list", "--json").stdout)["letters"]
    assert (first["value_base64"], second["cause"], second["letter"]) == ("/w==", cause, "0-1")


def test_a_long_message_is_written_out_whole_and_once_mended_is_sent_once(office, tmp_path):
    padded = BROKEN + b" " * 40_000
    office.reject(padded)
    office.run("list", "--out", tmp_path)
    file = tmp_path / "0-0.json"
    assert (file.read_bytes(), file.stat().st_mode & 0o077) == (padded, 0)

    unmended = office.run("resend", file)
    assert (unmended.exit_code, "data.lat: Field required" in unmended.stdout) == (1, True)
    file.write_bytes(SOUND.replace(TERMINAL.encode(), b"mla"))
    assert "km away" in office.run("resend", file, "--config", TERMINALS / "malta.toml").stdout

    file.write_bytes(SOUND)
    office.run("list", "--out", tmp_path)
    assert "sent to taxishare.requests" in office.run("resend", tmp_path).stdout
    file.write_text(json.dumps(json.loads(SOUND), indent=2))
    again = office.run("resend", file)
    assert (again.exit_code, "already sent" in again.stdout) == (0, True)

    (resent,) = (x for x in office.on(topics.REQUESTS) if x.value != padded)
    assert resent.partition == office.kafka.partition_of(TERMINAL)
    worker = MatcherWorker(LiveRules(Context({TERMINAL: CITY}, office.kafka)), resent.partition, {})
    assert f"{TERMINAL}/requests/r1" in worker.step([resent], time.time()).changes
    worker.close()


def test_what_would_repeat_or_undo_something_is_refused_and_stops_no_other(office, tmp_path):
    note = encode(NotePayment(ride="r", rider="a", state="failed"), terminal=TERMINAL, service="x")
    unsafe = [
        ("webhook.fleet", topics.ASSIGNMENTS, "only the webhook failed"),
        ("payments", topics.QUOTES, "only a card payment failed"),
        ("pricing", topics.MATCHES, "out of its order"),
        ("matcher", topics.COMMANDS, "only pricing may send this"),
    ]
    for number, (service, topic, _) in enumerate(unsafe):
        office.reject(note, service, topic)
        (tmp_path / f"0-{number}.json").write_bytes(note)
    office.reject(BROKEN)
    for name in ("0-4", "0-5", "renamed"):
        (tmp_path / f"{name}.json").write_bytes(SOUND)

    result = office.run("resend", tmp_path)
    assert result.exit_code == 1
    for _, topic, reason in unsafe:
        assert reason in result.stdout
        assert len(office.on(topic)) == 1
    assert result.stdout.count("no dead letter has this name") == 2
    assert len(office.on(topics.REQUESTS)) == 2


def test_a_broker_that_is_away_is_one_line(office):
    office.address = f"127.0.0.1:{free_port()}"
    with pytest.raises(TaxishareError, match="is not answering"):
        office.run("list")
