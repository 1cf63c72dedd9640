"""A dated change of tariff carries past fares over by itself."""

from dataclasses import replace

import pytest

from tests.support.history import (
    DAY,
    METERED,
    MONDAY_NOON,
    district,
    joint_records,
    rules_with,
)
from tests.support.riders import rider

PLAIN = METERED.replace(pricing={"model": "expectation"})
RISE = {"starts": "2015-11-05", "base": 4, "per_km": 2.4}
BY_SCHEDULE = PLAIN.replace(
    schedule=[{"starts": RISE["starts"], "tariff": {"base": 4, "per_km": 2.4}}]
)
BY_PERIOD = PLAIN.replace(tariff={"periods": [RISE]})
LATER = MONDAY_NOON + 7 * DAY


def meters(settings, at, *tables):
    """Of one rider alone, and of two together."""
    fares = rules_with(*tables, settings=settings).model.price(
        [rider("a", 10, 0), rider("b", 12, 0)], at
    )
    return [fares.alone.fare[0], fares.quote((0, 1)).total]


@pytest.mark.parametrize("settings", [BY_SCHEDULE, BY_PERIOD], ids=["schedule", "period"])
def test_a_quote_is_at_the_rates_of_its_own_date_whenever_the_trips_were_paid(settings):
    old = district()
    new = replace(old, started_at=old.started_at + 7 * DAY, fare=4 + 1.2 * (old.fare - 3))
    before = meters(PLAIN, MONDAY_NOON, old)
    after = [400 + 1.2 * (meter - 300) for meter in before]
    for past in [old], [new], [old, new]:
        assert meters(settings, MONDAY_NOON, *past) == pytest.approx(before, rel=0.02)
        assert meters(settings, LATER, *past) == pytest.approx(after, rel=0.02)


def test_joint_records_follow_the_schedule_too():
    records = joint_records((10, 0), (12, 0), [[30, 33, 36]] * 20, [[20, 22, 4]] * 20)
    assert meters(BY_SCHEDULE, MONDAY_NOON, records)[1] == 3600
    assert meters(BY_SCHEDULE, LATER, records)[1] == pytest.approx(400 + 1.2 * 3300, rel=0.01)
