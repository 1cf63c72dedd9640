from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Message
from taxishare.events.requests import RequestSubmitted
from taxishare.rank.commands import Cancel
from taxishare.rank.moves import Board
from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
from taxishare.runtime.service import Context
from taxishare_notifier.status.answers import request_status
from taxishare_notifier.status.replica import Replica
from tests.kerb.stages import Stages
from tests.support.riders import CITY


def test_the_wait_for_a_taxi_follows_the_pace_of_boarding_and_grows_when_it_stops():
    stages = Stages(CITY)
    for number in range(6):
        stages.ask(str(number), 10, party=4)
    stages.settle()
    line, waits = stages.view.line, []
    for ride in [*line][:3]:
        stages.wait(60)
        stages.send(Board(ride=ride, taxi=ride))
        stages.settle()
        waits.append(line.wait_s(3, stages.now))
    assert waits == [None, None, 180]
    assert (line.wait_s(3, stages.now + 480), line.wait_s(3, stages.now + 3600)) == (600, None)
    assert request_status(stages.view, stages.view.requests["5"], False).place_in_line == 3


async def test_a_forgotten_request_does_not_wait_again_when_the_topic_is_read_afresh(monkeypatch):
    settings = CITY.replace(queue={"remember_s": 60})
    stages, terminal = Stages(settings), settings.terminal.id
    asked_at = stages.now
    stages.ask("done", 10)
    stages.send(Cancel(id="done"))
    stages.wait(180)
    monkeypatch.setattr("time.time", lambda: stages.now)
    replica = Replica(Context({terminal: settings}, Kafka(KafkaSettings())))
    replica.views[terminal] = stages.view
    for name, at in ("done", asked_at), ("new", stages.now):
        value = encode(RequestSubmitted(id=name, lat=1, lon=1), terminal=terminal, service="ingest")
        await replica._hear_requests([Message(topics.REQUESTS, 0, 0, at, None, value)])
    assert [bool(replica.in_transit(terminal, name)) for name in ("done", "new")] == [False, True]
