import json

import pytest

from taxishare.events import topics
from taxishare.events.message import Message
from taxishare.history.store import History
from taxishare.rank.moves import Amend, ReadMeter
from taxishare.runtime.history_feed import HistoryFeed
from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
from tests.kerb.stages import Stages
from tests.support.riders import CITY


@pytest.mark.parametrize("learns_between", [True, False])
@pytest.mark.parametrize(
    ("meters", "learnt"), [([25], [25]), ([25, 52], [52]), ([520], []), ([52], [52])]
)
def test_an_amendment_replaces_what_its_ride_taught(meters, learnt, learns_between):
    stages, history = Stages(CITY), History(CITY)
    stages.ask("a", 10, party=4)
    stages.wait(900)
    ride = stages.view.ride_of("a").ride.id
    stages.send(ReadMeter(ride=ride, rider="a", amount=52, at=stages.now))
    for meter in meters:
        stages.send(
            Amend(ride=ride, readings={"a": meter}, confirm=True, reason="a typo", by="operator")
        )
    stages.settle()

    feed = HistoryFeed(Kafka(KafkaSettings()), {stages.terminal: history})
    learner = feed._learners[stages.terminal]
    for event in stages.events[topics.TRIP_HISTORY]:
        feed._read(
            [Message(topics.TRIP_HISTORY, 0, 0, stages.now, None, json.dumps(event).encode())]
        )
        if learns_between:
            learner.learn()
    learner.learn()
    assert history.snapshot.trips.fare.tolist() == learnt
