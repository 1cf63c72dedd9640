import csv
from datetime import date, timedelta

import pytest

from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.rides import RideWithdrawn
from taxishare.rank.progress import MoveMade
from taxishare_accounts import exports, rides, story
from tests.support.accounts import as_values, assigned, settled
from tests.support.office import NOON, settlement

DAY = date(2026, 3, 2)


@pytest.fixture(autouse=True)
def _three_rides(office):
    for hours, ride, taxi in (0, "noon", "B 7"), (11, "late", "C 1"), (13, "next", "b-7"):
        paid = settlement(ride, taxi=taxi, settled_at=NOON + timedelta(hours=hours))
        office.settle(paid, "jfk" if ride == "late" else "lga")


def tell(office, topic, event):
    office.hear(topic, encode(event, terminal="lga", service="matcher"))


@pytest.mark.parametrize(
    ("sought", "found"),
    [
        ({}, "next late noon"),
        ({"first": DAY, "last": DAY}, "late noon"),
        ({"first": NOON + timedelta(hours=12)}, "next"),
        ({"taxi": "b7"}, "next noon"),
        ({"taxi": "b7", "last": DAY}, "noon"),
        ({"taxi": "%"}, ""),
        ({"number": "a002", "terminals": ["jfk"]}, "late"),
        ({"rider": "noon-a", "terminals": ["jfk", "lga"]}, "noon"),
        ({"rider": "noon-a", "terminals": []}, ""),
        ({"receipt": "LATE-0F"}, "late"),
        ({"receipt": "NOO"}, "noon"),
        ({"after": "next", "most": 1}, "late"),
    ],
)
def test_a_ride_is_found_by_its_local_day_plate_number_rider_or_receipt(office, sought, found):
    assert office.find(**sought) == found.split()


@pytest.mark.parametrize(
    "sought",
    [{"first": DAY}, {"taxi": "b7"}, {"number": "A002", "first": DAY}, {"receipt": "late0f"}],
)
@pytest.mark.parametrize("terminals", [None, ["lga"], ["lga", "jfk"]])
def test_a_search_does_not_read_every_ride(office, sought, terminals):
    asked = []
    office.db.set_trace_callback(asked.append)
    office.find(terminals, **sought)
    plan = [step[3] for step in office.db.execute(f"EXPLAIN QUERY PLAN {asked[-1]}")]
    of_rides = next(step for step in plan if " rides " in f"{step} ")
    assert of_rides.startswith("SEARCH")
    assert "first" in sought or "terminal=" not in of_rides


def test_a_story_has_the_moves_and_the_rides_that_were_withdrawn_before(office):
    first, second = (assigned(ride, f"2026-03-02T09:0{n}:00Z") for n, ride in enumerate("xy"))
    second["data"]["riders"] = first["data"]["riders"]
    office.hear(topics.ASSIGNMENTS, *as_values([first, second, second]))
    tell(office, topics.ASSIGNMENTS, RideWithdrawn(id="x", reason="no_show"))
    tell(office, topics.MOVES, MoveMade(move="call", by="marshal-1", ride="y", given={"bay": "2"}))
    tell(office, topics.MOVES, MoveMade(move="pause", by="marshal-1", given={}))
    told = office.story("y")
    assert (told.state, told.earlier_rides, office.find(rider="x-0")) == ("unsettled", ["x"], ["y"])
    assert [(move.by, move.move) for move in told.moves] == [("marshal-1", "call")]
    assert office.story("x").withdrawn == "no_show"


def test_what_has_expired_from_its_topic_leaves_the_file_but_the_money_stays(office):
    at = "2026-03-02T09:00:00Z"
    office.hear(topics.ASSIGNMENTS, *as_values(assigned(x, at) for x in ("noon", "gone", "kept")))
    story.drop_before(office.db, topics.ASSIGNMENTS, 0, 2)
    assert (office.story("noon").quote, str(office.story("noon").balance)) == (None, "16.80")
    assert (office.find(rider="gone-0"), office.find(rider="kept-0")) == ([], ["kept"])


def test_a_settlement_of_the_first_release_is_dated_by_its_event(office):
    office.hear(topics.SETTLEMENTS, *as_values([settled("old", "2025-01-05T09:00:00Z")]))
    assert office.find(last=date(2025, 1, 5)) == ["old"]
    assert (office.story("old").taxi, office.story("old").held) == (None, False)


def test_the_export_has_a_row_for_each_rider_in_which_text_stays_text(office):
    office.settle(settlement("=odd", taxi="@taxi"))
    text = exports.riders_csv(office.db, ["=odd"]).decode()
    rows = list(csv.DictReader(text.splitlines(), exports.RIDER_COLUMNS))
    assert [(x["ride"], x["taxi"], x["fare"], x["paid_to"]) for x in rows] == [
        ("'=odd", "'@taxi", "15.00", "operator"),
        ("'=odd", "'@taxi", "25.00", "driver"),
    ]


def test_a_token_opens_only_its_own_riders_part(office):
    own = settlement("own").riders[1].model_copy(update={"receipt": "f" * 24})
    office.settle(settlement("own", riders=(settlement().riders[0], own)))
    office.adjust("own", "r1-a", "3")
    (receipt,) = rides.receipts_of(office.db, "f" * 64)
    assert (receipt.payment, receipt.given_back, receipt.refunds) == (own, 0, [])
    assert rides.receipts_of(office.db, "f" * 23 + "0" * 41) == []
