import json

from taxishare.events import topics
from taxishare.events.fact_batch import batch_facts
from taxishare.events.message import Message
from taxishare.rank.facts import Numbered
from taxishare.rank.moves import NotePayment, ReadMeter
from taxishare_notifier.worker import NotifierWorker
from tests.support.rank import Rank


def test_a_charge_and_its_refund_at_one_moment_are_events_with_different_ids():
    rank = Rank(matching={"policy": "dynamic"})
    rank.join("a", 10, 0)
    rank.join("b", 12, 0)
    ride = rank.ride_of("a").id
    for rider, meter in ("a", 2300), ("b", 2900):
        rank.do(ReadMeter(ride=ride, rider=rider, meter=meter, at=rank.now))
    rank.do(*(NotePayment(ride=ride, rider="a", state="paid_by_card", amount=x) for x in (9, 8)))

    told = [fact for fact in rank.facts if isinstance(fact, Numbered)]
    facts = [fact.model_copy(update={"serial": n}) for n, fact in enumerate(told, 1)]
    (batch,) = batch_facts(topics.QUOTES, "city", "pricing", facts)
    message = Message(topics.QUOTES, 0, 0, rank.now, b"city", batch.value)
    outputs = NotifierWorker(0, {}).step([message], rank.now).outputs
    events = [json.loads(x.value) for x in outputs if x.topic == topics.SETTLEMENTS]
    assert [event["data"]["riders"][0]["paid"] for event in events] == [None, "9.00", "8.00"]
    assert len({event["id"] for event in events}) == 3
