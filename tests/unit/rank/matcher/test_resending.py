"""The three real workers, with an outage or a lost batch at one chosen moment."""

import pytest

from taxishare.events import topics
from taxishare.rank.commands import Cancel
from taxishare.rank.moves import ReadMeter
from taxishare.rank.pricing.machine import Pricing
from tests.kerb.stages import Stages
from tests.support.riders import CITY

SETTINGS = CITY.replace(matching={"policy": "dynamic"})


def kinds(stages, topic=topics.ASSIGNMENTS):
    return [event["type"].split(".")[2] for event in stages.events[topic]]


def lose_at(stages, name):
    for each in ("matcher", "pricing")[: 1 + (name == "notifier")]:
        stages.step(each)
    stages.spoil_next(name)


@pytest.mark.parametrize("down", ["pricing", "notifier"])
def test_an_offers_time_runs_from_when_it_could_be_seen(down):
    stages = Stages(SETTINGS.replace(queue={"accept_within_s": 60}))
    stages.stages[down].up = False
    stages.ask("a", 10), stages.ask("b", 12)
    stages.wait(3600)
    assert len(stages.stages[down].inbox) < 70, "probes grow rare"
    stages.stages[down].up = True
    stages.wait(59)
    assert stages.view.ride_of("a").booking.accept_by == stages.now + 1
    assert kinds(stages) == ["assigned"]
    stages.wait(1)
    assert stages.view.requests["a"].ending == "unanswered"


@pytest.mark.parametrize("where", ["pricing", "notifier"])
def test_a_lost_proposal_is_published_within_seconds(where):
    stages = Stages(SETTINGS)
    stages.ask("a", 10), stages.ask("b", 12)
    lose_at(stages, where)
    stages.wait(6)
    assert kinds(stages) == ["assigned"]
    assert stages.view.requests.keys() == {"a", "b"}
    assert not stages.state.sent


@pytest.mark.parametrize("where", ["pricing", "notifier"])
def test_no_ride_is_published_before_the_lost_withdrawal_of_its_riders_last(where):
    stages = Stages(SETTINGS)
    stages.ask("a", 10), stages.ask("b", 12)
    stages.wait(2)
    stages.send(Cancel(id="a"))
    lose_at(stages, where)
    stages.ask("c", 11)
    stages.wait(20)
    assert kinds(stages) == ["assigned", "withdrawn", "assigned"]
    assert stages.view.requests["a"].ending == "cancelled"


@pytest.mark.parametrize("where", ["pricing", "notifier"])
def test_a_lost_final_reading_still_settles_the_ride_once(where):
    stages = Stages(SETTINGS)
    stages.ask("a", 10, party=4)
    stages.wait(2)
    stages.send(ReadMeter(ride=stages.view.ride_of("a").ride.id, rider="a", meter=2300, at=0))
    lose_at(stages, where)
    stages.wait(60)
    assert kinds(stages, topics.SETTLEMENTS) == ["settled"]


def test_a_rider_whose_ride_can_never_be_published_is_told_and_holds_up_nobody(monkeypatch):
    handle = Pricing.handle

    def choke(pricing, fact):
        poisoned = fact.fact == "proposed" and "poison" in fact.booking.riders
        return [] if poisoned else handle(pricing, fact)

    monkeypatch.setattr(Pricing, "handle", choke)
    stages = Stages(SETTINGS)
    stages.ask("poison", 10), stages.ask("partner", 12)
    stages.wait(700)
    assert stages.view.requests["poison"].ending == "unpublished"
    assert stages.view.ride_of("partner").booking.riders == ("partner",)


def test_pricing_that_lacks_the_terminal_is_an_outage_and_cancels_nobody():
    stages = Stages(SETTINGS)
    stages.stages["pricing"].start(None)
    stages.ask("a", 10, party=4)
    stages.wait(600)
    stages.stages["pricing"].start(SETTINGS)
    stages.wait(61)
    assert kinds(stages) == ["assigned"]


def test_a_settlement_that_keeps_failing_goes_through_once_its_cause_is_mended(monkeypatch):
    stages, handle = Stages(SETTINGS), Pricing.handle
    stages.ask("a", 10, party=4)
    stages.wait(2)
    with monkeypatch.context() as fault:
        fault.setattr(Pricing, "handle", lambda x, f: handle(x, f) if f.fact == "probe" else [])
        stages.send(ReadMeter(ride=stages.view.ride_of("a").ride.id, rider="a", meter=2300, at=0))
        stages.wait(3600)
    stages.wait(600)
    assert kinds(stages, topics.SETTLEMENTS) == ["settled"]
