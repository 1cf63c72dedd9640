"""The three real workers, started again under other settings."""

from decimal import Decimal

from taxishare.events import topics
from taxishare.rank.moves import ReadMeter
from tests.kerb.stages import Stages
from tests.support.riders import CITY


def restart(stages, settings):
    stages.settle()
    for stage in stages.stages.values():
        stage.start(settings)


def test_an_open_ride_is_settled_in_the_currency_that_it_was_quoted_in():
    stages = Stages(CITY)
    stages.ask("a", 10, party=4)
    restart(stages, CITY.replace(terminal={"currency": "JPY"}))
    ride = stages.view.ride_of("a").ride.id
    stages.send(ReadMeter(ride=ride, rider="a", amount=Decimal("12.44"), at=stages.now))
    stages.settle()
    (settled,) = stages.events[topics.SETTLEMENTS]
    assert (settled["data"]["total_fare"], settled["data"]["currency"]) == ("12.44", "CNY")


def test_those_who_wait_meet_under_a_new_policy():
    stages = Stages(CITY)
    stages.ask("a", 10), stages.ask("b", 10)
    restart(stages, CITY.replace(matching={"policy": "dynamic"}))
    stages.settle()
    assert stages.view.ride_of("a").booking.riders == ("a", "b")


def test_a_removed_terminals_destinations_are_forgotten_in_their_usual_time():
    stages = Stages(CITY.replace(queue={"remember_s": 60}))
    stages.ask("rides", 10, party=4), stages.ask("waits", 12)
    restart(stages, None)
    stages.wait(CITY.sharing.patience_s + 120)
    assert not [
        x for stage in stages.stages.values() for x in stage.stored.values() if b'"lat"' in x
    ]
    assert len(stages.events[topics.ASSIGNMENTS]) == 1
    assert not stages.events[topics.DEAD_LETTERS]


def test_riders_of_long_ago_are_not_served():
    stages = Stages(CITY)
    stages.ask("a", 10), stages.ask("b", 10)
    restart(stages, CITY)
    stages.now += 90 * 86_400
    stages.settle()
    assert not stages.events[topics.ASSIGNMENTS]
    assert stages.view.requests["a"].ending == "stale"
