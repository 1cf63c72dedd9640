import json
from contextlib import ExitStack

import pytest
from standardwebhooks import Webhook
from structlog.testing import CapturingLogger

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.rides import RideSettled, RideWithdrawn
from taxishare.rank.progress import RideCalled
from taxishare.runtime.service import Context
from taxishare_notifier import webhooks
from tests.support.background import in_background, with_fresh_topics
from tests.support.kafka import produce, read_events
from tests.support.processes import wait_until
from tests.support.riders import CITY
from tests.support.webhooks import PATH, SECRET, receiving

pytestmark = pytest.mark.usefixtures("patient_clients")


@pytest.fixture(scope="module")
def kafka(shared_broker):
    return with_fresh_topics(shared_broker)


@pytest.fixture
def receiver():
    with ExitStack() as stack:
        yield lambda *answer, **options: stack.enter_context(receiving(*answer, **options))


@pytest.fixture
def sending(kafka, monkeypatch):
    def to(*receivers):
        monkeypatch.setenv("TAXISHARE_WEBHOOKS", json.dumps([each.entry for each in receivers]))
        return in_background(*webhooks.tasks(Context({"east": CITY, "west": CITY}, kafka)))

    return to


@pytest.fixture
def publish(kafka):
    def one(event_id, terminal="east", topic=topics.ASSIGNMENTS):
        event = RideWithdrawn(id="出租车", reason="declined")
        if topic == topics.SETTLEMENTS:
            event = RideSettled(id="r", total_fare=0, currency="CNY", riders=())
        elif topic == topics.PROGRESS:
            event = RideCalled(id="r", bay="2", by=None)
        value = encode(event, terminal=terminal, service="notifier", id=event_id)
        produce(kafka.settings.kafka, topic, [value], terminal, kafka.partition_of(terminal))
        return value

    return one


def test_a_new_receiver_gets_what_it_asks_for_from_now_on_signed(receiver, sending, publish):
    publish("before")
    every, west, money = (
        receiver(),
        receiver(terminals=["west"]),
        receiver(types=[RideSettled.event_type]),
    )
    with sending(every, west, money):
        assert (every.count("deliveries"), every.count("failures")) == (0, 0)
        sent = [publish("1"), publish("2", "west"), publish("3", topic=topics.SETTLEMENTS)]
        every.took(3), west.took(1), money.took(1)
    assert (west.ids, money.ids) == (["2"], ["3"])
    assert sorted(body for *_, body in every.posts) == sorted(sent)
    for _, headers, body in every.posts:
        assert Webhook(SECRET).verify(body, headers)["id"] == headers["webhook-id"]


def test_progress_goes_only_to_a_receiver_that_names_it(receiver, sending, publish):
    usual, lot = receiver(), receiver(types=[RideCalled.event_type])
    with sending(usual, lot):
        publish("called", topic=topics.PROGRESS)
        lot.took(1)
        publish("withdrawn")
        usual.took(1)
    assert (usual.ids, lot.ids) == (["withdrawn"], ["called"])


def test_a_dead_receiver_delays_no_other_and_catches_up_in_order_after_a_restart(
    receiver, sending, publish
):
    sound, silent, failing = receiver(), receiver("silent", timeout_s=60), receiver(500)
    with sending(sound, silent, failing):
        publish("1"), publish("2")
        sound.took(2)
        wait_until(lambda: failing.count("failures") >= 2 and silent.posts)
    assert (set(failing.ids), silent.ids) == ({"1"}, ["1"])
    publish("3")
    failing.answer = 200
    with sending(failing):
        failing.took(3)
    assert failing.ids[-3:] == ["1", "2", "3"]


def test_two_notifiers_share_a_new_receiver_and_miss_nothing(receiver, sending, publish):
    shared = receiver()
    with sending(shared), sending(shared):
        publish("1"), publish("2", "west")
        wait_until(lambda: set(shared.ids) == {"1", "2"})


def test_an_answer_with_no_end_is_not_read_to_its_end(receiver, sending, publish):
    endless = receiver("endless", timeout_s=60)
    with sending(endless):
        publish("1")
        wait_until(lambda: endless.count("deliveries"), timeout_s=30)
    assert endless.ids == ["1"]


@pytest.mark.parametrize(
    ("answer", "timeout_s", "cause"), [(307, 60, "HTTP 307"), ("silent", 1, "no answer in 1 s")]
)
def test_an_event_past_its_age_is_a_dead_letter_that_names_no_address(
    receiver, sending, publish, kafka, monkeypatch, answer, timeout_s, cause
):
    failing = receiver(answer, timeout_s=timeout_s, give_up_after_s=0.01)
    log = CapturingLogger()
    monkeypatch.setattr(webhooks.courier, "log", log)
    with sending(failing):
        sent = publish("1")
        wait_until(lambda: failing.count("abandoned"))
    letter = read_events(kafka.settings.kafka, topics.DEAD_LETTERS)[-1]
    assert (letter["subject"], letter["data"]["value"]) == ("east", sent.decode())
    assert letter["data"]["service"] == f"webhook.{failing.name}"
    assert letter["data"]["cause"].endswith(cause)
    assert {path for path, *_ in failing.posts} == {PATH}
    assert failing.name in str(log.calls)
    assert "hush" not in str([log.calls, letter])
