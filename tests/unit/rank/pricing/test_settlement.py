from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxishare.domain.errors import RefusedError
from taxishare.fares.settlement import planned_fare, settle
from taxishare.rank.commands import Cancel
from taxishare.rank.moves import NotePayment, ReadMeter


def read(rank, ride, name, meter, **options):
    rank.do(ReadMeter(ride=ride, rider=name, meter=meter, at=rank.now, **options))


def paid(rank):
    (settlement,) = rank.settlements
    return settlement.total_fare, [payment.fare for payment in settlement.riders]


def test_the_quoted_meter_settles_at_the_quoted_fares(paired):
    rank, ride = paired()
    quote = rank.rides[ride]
    read(rank, ride, "a", int(quote.riders[0].solo_fare * 100))
    read(rank, ride, "b", int(quote.total_fare * 100))
    assert paid(rank) == (quote.total_fare, [stop.fare for stop in quote.riders])


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_the_first_pays_their_share_of_the_real_meter_and_the_last_the_rest(paired, order):
    rank, ride = paired()
    for name in order:
        read(rank, ride, name, {"a": 3000, "b": 4000}[name])
        rank.restart()
    first = round(30 * Decimal(str(rank.rides[ride].riders[0].meter_share)), 2)
    assert paid(rank) == (40, [first, 40 - first])


def test_a_repeated_reading_changes_nothing(paired):
    rank, ride = paired()
    for name, meter in ("a", 3000), ("a", 3000), ("b", 4000), ("b", 4000), ("a", 3000):
        read(rank, ride, name, meter)
    rank.do(NotePayment(ride=ride, rider="a", state="paid_to_driver"))
    with pytest.raises(RefusedError, match="settled"):
        read(rank, ride, "b", 4100, correction=True)
    assert paid(rank)[0] == 40


@pytest.mark.parametrize(
    ("name", "meter", "cause"),
    [("b", 2999, "29.99 is lower than 30.00"), ("x", 4000, "'x' is not in"), ("a", 1, "given as")],
)
def test_a_wrong_reading_is_rejected_and_the_right_one_can_follow(paired, name, meter, cause):
    rank, ride = paired()
    read(rank, ride, "a", 3000)
    with pytest.raises(RefusedError, match=cause):
        read(rank, ride, name, meter)
    read(rank, ride, "b", 4000)
    assert paid(rank)[0] == 40


def test_a_slip_of_the_thumb_can_be_corrected_before_the_last_stop(paired):
    rank, ride = paired()
    read(rank, ride, "a", 30000, confirm=True)
    read(rank, ride, "a", 3000, correction=True)
    read(rank, ride, "b", 4000)
    assert paid(rank)[1][0] < 30


def test_a_ride_with_a_reading_has_left(paired):
    rank, ride = paired()
    read(rank, ride, "a", 3000)
    with pytest.raises(RefusedError, match="boarded"):
        rank.do(Cancel(id="b"))


def test_a_rider_pays_either_by_card_or_the_driver_and_never_both(paired):
    rank, ride = paired()

    def note(state):
        rank.do(NotePayment(ride=ride, rider="a", state=state))

    note("held")
    read(rank, ride, "a", 3000)
    with pytest.raises(RefusedError, match="by card"):
        note("paid_to_driver")
    for state in "failed", "held", "paid_to_driver", "failed":
        note(state)
    assert rank.state.rides[ride].payments == {"a": "paid_to_driver"}


@given(st.lists(st.tuples(st.integers(0, 10**6), st.floats(0, 1)), min_size=1, max_size=4))
def test_payments_add_up_to_the_meter_and_none_is_negative(stops):
    meters = list(accumulate(leg for leg, _ in stops))
    fares = settle(
        [planned_fare(m, s) for m, (_, s) in zip(meters, stops[:-1], strict=False)], meters[-1]
    )
    assert sum(fares) == meters[-1]
    assert min(fares) >= 0
