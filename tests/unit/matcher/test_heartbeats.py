from dataclasses import replace

from taxishare.rank.commands import Heartbeat
from tests.kerb.stages import Stages
from tests.support.riders import CITY


def test_a_worker_whose_clock_is_behind_does_not_keep_an_offer_open():
    stages = Stages(CITY.replace(matching={"policy": "dynamic"}, queue={"accept_within_s": 30}))
    inbox = stages.stages["matcher"].inbox
    stages.ask("a", 12)
    stages.ask("b", 12)
    for _ in range(32):
        for behind_s in 0, 10:
            stages.send(Heartbeat(service="ingest", at=stages.now))
            inbox[-1] = replace(inbox[-1], timestamp=stages.now - behind_s)
        stages.wait(1)
    assert [entry.ending for entry in stages.view.requests.values()] == ["unanswered"] * 2
