import re

import pytest

from taxishare.rank.commands import Cancel
from taxishare.rank.moves import Call, NotePayment
from taxishare_notifier.pages.catalogues import catalogues
from taxishare_notifier.pages.screens import driver, hall
from taxishare_notifier.pages.screens.rider import trip
from taxishare_notifier.status.view import RankView
from tests.support.riders import CITY
from tests.support.screens import ShownRank

DYNAMIC = {"matching": {"policy": "dynamic"}}


def test_a_rider_never_gets_a_partners_id_place_or_figures(rank):
    ride = rank.pair()
    partner, stop = rank.view.requests["the-partner"].rider, rank.rides[ride].riders[1]
    seen = rank.html(trip, "own")
    assert stop.number in seen
    rank.drive(ride, 2500, 3777)
    seen += rank.html(trip, "own")
    secrets = (stop.id, f"{partner.lon:.3f}", stop.solo_km, stop.solo_fare, stop.fare, "37.77")
    assert [secret for secret in secrets if str(secret) in seen] == []


def test_partners_anywhere_in_one_square_of_the_grid_give_the_same_sketch():
    def sketch(*partner_km):
        rank = ShownRank(**DYNAMIC)
        rank.pair(partner_km)
        return re.search("<svg.*</svg>", rank.html(trip, "own"), re.S)[0]

    assert sketch(12.1, 0.1) == sketch(13.9, 1.9) != sketch(14.1, 1.9)


def test_a_ticket_that_the_view_has_not_heard_of_may_ask(rank):
    assert 'data-stage="ready"' in rank.html(trip, "on-its-way")


def test_an_unused_ticket_expires_on_the_screen(rank):
    rank.ticket("own")
    rank.wait(rank.settings.queue.ticket_valid_s)
    assert "expired" in rank.text(trip, "own")


@pytest.mark.parametrize("language", catalogues())
@pytest.mark.parametrize(
    ("state", "driver_collects"),
    [("held", False), ("paid_by_card", False), ("failed", True), ("paid_to_driver", False)],
)
def test_rider_and_driver_both_see_how_a_share_is_paid(rank, language, state, driver_collects):
    ride, words = rank.pair(), catalogues()[language]
    rank.drive(ride, 2500)
    rank.do(NotePayment(ride=ride, rider="a", state=state))
    assert words[f"rider_payment.{state}"].text() in rank.text(trip, "own", language=language)
    job = rank.text(driver.jobs_of_taxi, "B-1", None, language=language)
    assert words[f"driver_payment.{state}"].text() in job
    assert (words["driver.mark_paid"].text() in job) == driver_collects


def test_the_board_holds_numbers_and_bays_and_nothing_else(rank):
    ride = rank.pair()
    rank.do(Call(ride=ride, bay="7"))
    assert rank.text(hall.board) == "Go to your bay A001 A002 Bay 7"
    assert not re.search(f"{ride}|the-partner", rank.html(hall.board))


def test_drivers_are_not_offered_a_ride_that_may_yet_be_declined():
    rank = ShownRank(**DYNAMIC, queue={"accept_within_s": 60})
    rank.pair()
    assert "A001" in rank.marshal()
    assert "A001" not in rank.text(driver.rides_to_take) + rank.text(hall.board)


def test_a_taxi_is_shown_its_latest_ride_even_when_an_earlier_one_changes(rank):
    first = rank.pair()
    rank.drive(first, 2500, 3000)
    rank.wait(600)
    rank.join("c", -10, 0)
    rank.join("d", -12, 0)
    rank.drive(rank.ride_of("c").id)
    rank.do(NotePayment(ride=first, rider="a", state="paid_to_driver"))
    assert re.findall(r"A\d+", rank.text(driver.jobs_of_taxi, "b 1", None)) == ["A003", "A004"]
    assert rank.text(driver.jobs_of_taxi, "B-2", None) == "Taxi B-2 Change"


def test_no_ride_drops_off_the_screens_while_its_riders_wait(rank):
    rank.pair()
    rank.wait(3 * 3600)
    assert "A001" in rank.marshal()
    assert "A001" in rank.text(hall.board)


def test_the_view_knows_who_waits_in_whatever_order_its_records_come(rank):
    rank.pair()
    rank.join("c", -10, 0)
    replayed = RankView(CITY)
    for table, records in (("rides", rank.view.bookings), ("requests", rank.view.requests)):
        for record in records.values():
            replayed.apply(table, record.id, record)
    assert set(replayed.waiting) == set(rank.view.waiting) == {"c"}
    rank.do(Cancel(id="a"))
    assert set(rank.view.waiting) == {"the-partner", "c"}


def test_the_board_gives_the_head_of_the_line_in_its_order():
    rank = ShownRank.with_rides_of_one(14)
    rank.do(Call(ride=rank.ride_of("r1").id, bay="2"))
    coming = " ".join(f"{place} A{place:03}" for place in (1, *range(3, 12)))
    assert rank.text(hall.board) == f"Go to your bay A002 Bay 2 Next in line {coming} And 3 more"


def test_calls_that_nobody_answered_do_not_keep_a_new_one_off_the_board():
    rank = ShownRank.with_rides_of_one(12)
    for number in range(12):
        rank.wait(1)
        rank.do(Call(ride=rank.ride_of(f"r{number}").id, bay="1"))
    assert re.findall(r"A\d+", rank.text(hall.board)) == [f"A{n:03}" for n in range(5, 13)]
