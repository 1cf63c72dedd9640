"""The accounts service alone, on a real broker: two workers, restarts, and what is lost."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import httpx
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient

from taxishare.events import topics
from taxishare.events.envelope import encode
from tests.support.api import bearer, write_terminal
from tests.support.kafka import client_config, create_topics, delete_topics, produce, read_topic
from tests.support.office import settlement
from tests.support.processes import API_KEY, GIVE_UP_S, patient, wait_until


def call(worker, path, body=None, key=None):
    headers = bearer(API_KEY) | ({"Idempotency-Key": key} if key else {})
    method, url = "GET" if body is None else "POST", f"{worker.url}/v1/accounts/{path}"
    return httpx.request(
        method, url, json=body, headers=headers, timeout=GIVE_UP_S, trust_env=False
    )


def settle(broker, *rides):
    values = [encode(settlement(x), terminal="lga", service="notifier", id=x) for x in rides]
    produce(broker.address, topics.SETTLEMENTS, values)


def answers(worker):
    return [
        call(worker, path).json() for path in ("rides", "rides/r1", "statements/S1", "balances")
    ]


def at_once(workers, path, body, key):
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(lambda worker: call(worker, path, body, key()), workers * 4))


def test_two_workers_do_each_thing_once_and_a_lost_file_or_topic_loses_nothing(
    broker, processes, tmp_path
):
    config, env = write_terminal(tmp_path, "lga"), patient({"TAXISHARE_DATA_DIR": str(tmp_path)})
    one, two = workers = [processes.serve("accounts", [config], broker.address, env) for _ in "12"]
    one.wait_ready(), two.wait_ready()
    settle(broker, "r1", "r2")

    refund = {"rider": "r1-b", "amount": "10", "borne_by": "taxi", "reason": "a complaint"}
    repeats = at_once(workers, "rides/r1/adjustments", refund, lambda: "same")
    assert len({answer.json()["id"] for answer in repeats}) == 1
    rivals = at_once(workers, "rides/r1/adjustments", refund, lambda: uuid.uuid4().hex)
    assert sorted(answer.status_code for answer in rivals) == [201] + [422] * 7
    closings = [answer.json() for answer in at_once(workers, "statements", {}, lambda: None)]
    assert [line["balance"] for each in closings for line in each["taxis"]] == ["13.60"]
    paid = {"taxi": "B7K21", "reference": "T-1"}
    payments = at_once(workers, "statements/S1/payments", paid, lambda: None)
    assert sorted(answer.status_code for answer in payments) == [201] + [409] * 7
    before = answers(one)
    assert answers(two) == before

    # The settlements expire, one file is deleted, and the other is damaged.
    one.kill(), two.kill()
    admin = AdminClient(client_config(broker.address))
    for done in admin.delete_records([TopicPartition(topics.SETTLEMENTS, 0, 2)]).values():
        done.result(GIVE_UP_S)
    for path in (tmp_path / "accounts").glob("*.sqlite*"):
        path.unlink()
    (tmp_path / "accounts/1.sqlite").write_bytes(b"no database" * 100)
    assert answers(one.start().wait_ready()) == before
    assert call(one, "rides/r1/adjustments", refund, "same").json() == repeats[0].json()

    # A restart goes on from where the file ends, and copies nothing again.
    one.stop()
    settle(broker, "r3")
    entries = len(read_topic(broker.address, topics.BOOKS))
    assert len(call(one.start().wait_ready(), "rides").json()["rides"]) == 3
    assert len(read_topic(broker.address, topics.BOOKS)) == entries + 1

    # The books themselves are lost. The file is then all that tells of what was paid.
    one.stop()
    delete_topics(broker.address)
    create_topics(broker.address, topics.BOOKS, config={"retention.ms": str(10**9)})
    expiring, warning = call(one.start().wait_ready(), "balances").json()["warnings"]
    (kept,) = (tmp_path / "accounts").glob("*.lost")
    assert (kept.name in warning, "Set retention.ms" in expiring) == (True, True)
    settle(broker, "r4")
    wait_until(lambda: [x["id"] for x in call(one, "rides").json()["rides"]] == ["r4"])
