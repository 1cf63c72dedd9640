import re
from decimal import Decimal

from taxishare.rank.access import Driver
from taxishare.rank.moves import MarkNoShow, NotePayment, ReadMeter
from taxishare.rank.moves.amounts import likely
from taxishare_notifier.pages.screens.driver import BREAK_S, jobs_of_taxi, rides_to_take
from tests.support.screens import ShownRank

WITH_BONUS = {"matching": {"policy": "dynamic"}, "pricing": {"driver_bonus": 2}}


def another_ride(rank, name):
    rank.join(f"{name}1", -10, 0)
    rank.join(f"{name}2", -12, 0)
    return rank.ride_of(f"{name}1").id


def test_a_ride_that_one_driver_took_is_not_shown_to_another_who_types_its_plate(rank):
    taker, other = Driver(key="taker"), Driver(key="other")
    rank.drive(rank.pair(), driver=taker)
    assert "A001" in rank.text(jobs_of_taxi, "B-1", taker)
    assert rank.text(jobs_of_taxi, "B-1", other) == "Taxi B-1 Change"


def test_the_bonus_is_seen_before_the_ride_is_taken():
    rank = ShownRank(**WITH_BONUS)
    rank.pair()
    assert "Bonus CN¥2.00" in rank.text(rides_to_take)


def test_a_shifts_total_runs_from_the_last_long_break():
    rank = ShownRank(**WITH_BONUS)
    rank.drive(rank.pair(), 2500, 3000)
    rank.wait(BREAK_S + 1)
    assert "This shift" not in rank.text(jobs_of_taxi, "B-1", None)
    for name in "cd":
        rank.drive(ride := another_ride(rank, name), 2000, 2400)
        rank.wait(BREAK_S - 1)
    rank.do(NotePayment(ride=ride, rider="d1", state="paid_to_driver", tip=3))
    shown = rank.text(jobs_of_taxi, "B-1", None)
    assert "This shift · 2 rides CN¥55.00 Of which bonuses CN¥4.00" in shown


def test_an_earlier_ride_that_lacks_its_reading_stays_in_reach(rank):
    rank.drive(rank.pair(), 2500)
    rank.wait(2 * BREAK_S)
    rank.drive(another_ride(rank, "c"))
    assert re.search("A003.*lacks its reading.*A002", rank.text(jobs_of_taxi, "B-1", None))


def test_a_correction_after_payment_says_what_to_give_back(rank):
    ride = rank.pair()
    rank.drive(ride, 2500)
    paid = rank.view.ride(ride).due_of("a").fare
    rank.do(NotePayment(ride=ride, rider="a", state="paid_to_driver", amount=paid))
    rank.do(ReadMeter(ride=ride, rider="a", amount=20, correction=True, at=rank.now))
    back = paid - rank.view.ride(ride).due_of("a").fare
    assert f"They paid CN¥{paid}. Give back CN¥{back}." in rank.text(jobs_of_taxi, "B-1", None)


def test_the_page_asks_again_about_every_final_reading_that_the_matcher_would_refuse():
    rank = ShownRank(matching={"policy": "dynamic"}, tariff={"base": 30})
    job = rank.site.ranks[rank.terminal].job(rank.view.ride(rank.pair()))
    taken = job.likely("meter", job.passengers[-1])
    assert taken.least == Decimal(30) < taken.quoted < taken.most
    bounds = likely(job.booking, "meter", job.booking.drop_order[-1])
    assert bounds.least <= taken.least * 100 < taken.most * 100 <= bounds.most


def test_a_firm_ride_whose_last_rider_turns_out_absent_can_still_be_finished():
    rank = ShownRank(matching={"policy": "dynamic"}, pricing={"charge": "firm"})
    rank.drive(ride := rank.pair(), None)
    rank.do(MarkNoShow(ride=ride, rider="the-partner"))
    assert "Meter (CNY) Tolls so far Finish" in rank.text(jobs_of_taxi, "B-1", None)
