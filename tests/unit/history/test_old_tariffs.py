"""Trips that were paid under an earlier tariff."""

import re
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

import taxishare
from taxishare.events.trips import batches
from taxishare.files.settings import load_settings
from taxishare.history.old_tariffs import carried_over
from taxishare.history.store import History, sift
from taxishare_cli.doctor.history import check_history
from taxishare_cli.doctor.settings import check_settings
from tests.support.history import (
    DAY,
    METERED,
    MONDAY_NOON,
    joint_records,
    points,
    rules_with,
    trips,
)
from tests.support.riders import rider
from tests.support.terminals import ROOT

CASES = ROOT / "tests" / "data" / "cases"
CASE = CASES / "old-history"


def after(*tariffs):
    return METERED.replace(history={"old_tariffs": tariffs})


def fares(settings, *tables):
    history = History(settings)
    for table in tables:
        history.add(table)
    return carried_over(history.snapshot.trips, settings).fare


def test_old_fares_get_a_warning_whose_advice_carries_them_over(save):
    old = taxishare.plan(CASE / "r.csv", CASE / "t.toml", CASE / "h.csv")
    (warning,) = old.warnings
    assert float(old.summary.solo_fare) == pytest.approx(22, abs=0.3)
    advice = re.search(r"old_tariffs = .*", warning)[0]
    config = save(f"{(CASE / 't.toml').read_text()}\n[history]\n{advice}\n", "t.toml")
    new = taxishare.plan(CASE / "r.csv", config, CASE / "h.csv")
    assert (float(new.summary.solo_fare), new.warnings) == (pytest.approx(29.3, abs=0.3), ())


def test_doctor_doubts_old_fares_and_a_dear_least_saving():
    findings = check_history(load_settings(CASE / "t.toml"), CASE / "h.csv", None)
    assert any(x.level == "warning" and "old_tariffs" in x.text for x in findings)
    for config, doubted in (CASES / "dear-currency", True), (ROOT / "deploy/terminals", False):
        _, findings = check_settings([config])
        assert any("min_saving" in x.text for x in findings) == doubted


def test_each_trip_is_carried_from_the_tariff_of_its_own_day():
    settings = after(
        {"until": "2015-11-04", "factor": 1.5, "base": 2}, {"until": "2015-11-03", "factor": 2}
    )
    days = [trips(1, at=MONDAY_NOON + day * DAY) for day in range(3)]
    paid = days[0].fare[0]
    assert fares(settings, *days) == pytest.approx([2 * paid, 3 + 1.5 * (paid - 2), paid], 1e-4)


def test_a_tariff_that_ends_in_the_future_raises_no_quote_before_its_day():
    rise = {"until": datetime.now(UTC).date() + timedelta(30), "factor": 1.5}
    plain, rising = (rules_with(trips(), settings=x).model for x in (METERED, after(rise)))
    for days, factor in (0, 1), (60, 1.5):
        at = time.time() + days * DAY
        before, now = (x.price([rider("a", 10, 0)], at).alone.fare for x in (plain, rising))
        assert now == pytest.approx(factor * before, rel=0.005)


def test_the_topic_holds_fares_as_paid_and_a_trip_is_carried_once():
    settings, file = after({"until": "2016-01-01", "factor": 10}), trips(20)
    file = replace(file, fare=file.fare / 10)
    published, dropped = sift(file, settings)
    assert (sorted(published.fare), dropped) == (sorted(file.fare.round(4)), {})
    heard = [event.table(settings.terminal) for event in batches(published)]
    assert fares(settings, *heard, file, *heard) == pytest.approx(10 * published.fare)


def test_joint_records_are_carried_over_too():
    history = History(after({"until": "2016-01-01", "factor": 2}))
    history.add(joint_records((10, 0), (12, 0), [[30, 33, 36]], [[20, 22, 4]]))
    assert history.snapshot.joint.of(points([(10, 0), (12, 0)]), 0).fares.tolist() == [[60, 66, 72]]


def test_new_yorks_rise_is_seen_in_real_trips(data):
    settings = load_settings(ROOT / "deploy" / "terminals" / "jfk.toml")
    now = settings.replace(
        tariff={"base": 3, "per_km": 2.1748, "step": 0.7, "per_slow_minute": 0.7}
    )
    rise = {"until": "2022-12-19", "factor": 1.4, "base": 2.5}
    for tariffs, doubted in ([], True), ([rise], False):
        findings = check_history(
            now.replace(history={"old_tariffs": tariffs}), data / "jfk" / "later.csv.gz", None
        )
        assert any("do not fit the tariff" in x.text for x in findings) == doubted
