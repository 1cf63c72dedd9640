"""The words of the office's page. The browser's tests have the usual ride."""

import re
from typing import get_args

import pytest

from taxishare.domain.ride import Stop
from taxishare.domain.settlement import FareRule, Payment
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.rides import RideAssigned, RideWithdrawn
from taxishare.rank.progress import MoveMade
from taxishare_accounts import search
from taxishare_accounts.office import site, words
from taxishare_accounts.office.timeline import Timeline
from tests.support.office import NOON, Office, settlement

STOP = {"solo_fare": "30", "solo_minutes": 9, "minutes": 9, "wait_s": 0, "solo_km": 5, "party": 1}


def quote(ride="r1", decided_at=NOON):
    stops = (
        Stop(id="r1-a", number="A001", fare="15", meter_share=0.4375, extra="1.5", **STOP),
        Stop(id="r1-b", number="A002", fare="25", meter_share=None, **STOP),
    )
    made_by = {"priced_by": "fixed", "routed_by": "straight", "trips": 0, "km": 8}
    return RideAssigned(
        id=ride, decided_at=decided_at, total_fare="40", currency="USD", riders=stops, **made_by
    )


def hear(office, topic, *events):
    office.hear(topic, *(encode(each, terminal="lga", service="matcher") for each in events))


def shown(office, ride, warnings=()):
    story = office.story(ride)
    earlier = [search.listed(office.db, each) for each in story.earlier_rides]
    scene = {"ride": story, "timeline": Timeline(office.db, story), "earlier": earlier}
    html = site.Office({}).draw("views/ride", warnings=warnings, **scene).body.decode()
    return " ".join(re.sub(r"<[^>]*>", " ", html).split())


def test_each_rule_of_a_fare_has_words_of_its_own():
    paid, rules = settlement(charge="meter"), (*get_args(FareRule), None)
    dues = [Payment(id="r1-a", fare="15", rule=rule) for rule in rules]
    assert len({words.fare_in_words(due, paid, None) for due in dues}) == len(rules)


def test_the_words_of_a_fare_give_amounts_that_come_to_it():
    first = Payment(id="r1-a", fare="12.25", tolls="2", rule="share", meter="20")
    last = Payment(id="r1-b", fare="36.55", tolls="2", rule="rest", meter="41.80")
    paid = settlement(riders=(first, last), charge="meter", tolls="4", driver_bonus="3")
    amounts = [
        re.findall(r"\d+\.\d+", words.fare_in_words(due, paid, quote())) for due in paid.riders
    ]
    assert amounts == [["43.75", "20.00", "1.50", "2.00"], ["41.80", "3.00", "10.25", "2.00"]]


@pytest.mark.parametrize(
    ("move", "given", "told"),
    [
        (
            "amend",
            {"readings": {"r1-b": "38"}, "tolls": {"r1-a": "2"}, "order": ["r1-b", "r1-a"]},
            "Correction entered Meter at A002 $38.00 Tolls at A001 $2.00 Order A002, A001",
        ),
        (
            "pay",
            {"rider": "r1-a", "state": "paid_to_driver", "amount": "9", "confirm": True},
            "Payment noted for A001 Amount $9.00 Confirmed though unlikely",
        ),
        ("of_a_later_release", {"new_field": "<b>"}, "Of a later release New field: &lt;b&gt;"),
    ],
)
def test_a_move_is_told_with_who_made_it_and_what_they_gave(move, given, told):
    office = Office()
    hear(office, topics.ASSIGNMENTS, quote())
    hear(office, topics.MOVES, MoveMade(move=move, by="kim", ride="r1", given=given))
    assert f"by kim {told}" in shown(office, "r1")


def test_a_ride_names_the_withdrawn_ones_before_it_and_they_say_why():
    office, gone = Office(), RideWithdrawn(id="r0", reason="no_show")
    hear(office, topics.ASSIGNMENTS, quote("r0", NOON.replace(hour=11)), gone, quote())
    assert "An earlier ride, A001 + A002 , was withdrawn" in shown(office, "r1")
    assert "Withdrawn Reason: no show" in shown(office, "r0")


def test_a_warning_about_the_books_stands_above_all_else():
    office = Office()
    office.settle(settlement())
    assert shown(office, "r1", ["Records are left out."]).startswith("Records are left out.")
