"""No one taxi moves a quote far, however many readings it sends. The fleet does."""

from dataclasses import replace

import numpy as np
import pytest

from taxishare.history.rows import join
from tests.support.history import DAY, HOUR, METERED, MONDAY_NOON, points, rules_with, trips
from tests.support.riders import rider

SETTINGS = METERED.replace(pricing={"model": "expectation"})


def quote(rules, at=MONDAY_NOON):
    return rules.model.price([rider("a", 10, 0)], at).alone.fare[0] / 100


@pytest.mark.parametrize("past", [40, 600, 12_000])
@pytest.mark.parametrize(("readings", "scatter_km"), [(40, 0), (40, 1), (2000, 2)])
@pytest.mark.parametrize(("times", "hours_on"), [(2.99, 0), (2.99, 15), (0.5, 0)])
def test_one_taxis_readings_move_a_quote_by_under_a_tenth(
    past, readings, scatter_km, times, hours_on
):
    """Even if every one of them were let in."""
    rules, at = rules_with(trips(past), settings=SETTINGS), MONDAY_NOON + DAY + hours_on * HOUR
    before, random = quote(rules, at), np.random.default_rng(0)
    rules.history.add(
        replace(
            trips(readings, at=at),
            dropoff=points(random.normal((10, 0), scatter_km, (readings, 2))),
            km=np.full(readings, np.nan),
            fare=np.full(readings, times * before),
            reporter=np.full(readings, 7),
        )
    )
    assert len(rules.history.snapshot) > past + 0.9 * readings
    assert quote(rules, at) == pytest.approx(before, rel=0.1)


@pytest.mark.parametrize("taxis", [30, 1000])
def test_a_rise_of_a_tenth_across_the_fleet_is_learnt(taxis):
    def days(first, factor):
        each = join([trips(200, at=MONDAY_NOON + x * DAY, seed=x) for x in range(first, first + 5)])
        reporter = np.random.default_rng(0).integers(1, taxis + 1, len(each))
        return replace(each, fare=factor * each.fare, reporter=reporter)

    settings = SETTINGS.replace(history={"max_trips": 1000})
    steady, risen = (quote(rules_with(days(0, 1), days(7, x), settings=settings)) for x in (1, 1.1))
    assert risen / steady == pytest.approx(1.1, abs=0.03)
