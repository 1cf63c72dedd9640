import json
import re
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from taxishare.domain.errors import TaxishareError
from taxishare.domain.rider import Rider
from taxishare.files.settings import load_settings
from taxishare.files.trips import read_trips
from taxishare.history.rows import join, take
from taxishare.simulation.backtest.meters import RealMeters
from taxishare.simulation.backtest.trial import backtest
from taxishare_cli.main import app
from tests.support.history import (
    LAGUARDIA,
    METERED,
    MONDAY_NOON,
    PAIRS_BY_CHANCE,
    district,
    points,
    trips,
)
from tests.support.riders import rider

TESTED = trips(80, seed=1)


def test_a_tested_trip_that_is_also_in_the_history_changes_nothing():
    apart = backtest(TESTED, district(), METERED, [0.9])
    mixed = backtest(
        TESTED, join([district(), replace(TESTED, km=TESTED.km * 1.01)]), METERED, [0.9]
    )
    assert mixed == apart.model_copy(update={"also_in_history": 80})


def test_a_history_that_misleads_is_found_out():
    wild = trips(200, noise=0.6, seed=1)
    report = backtest(wild, district(noise=0.05), METERED, [0.99])
    assert report.levels[0].observed < 0.9
    assert report.solo_fare_error > 0.3
    assert report.verdict.can_be_sold is False
    assert "Add past trips" in report.verdict.problems[0].change


@pytest.mark.parametrize(
    ("tested", "past", "cause"),
    [
        (trips(outward=False), district(), "no metered trip that leaves"),
        (TESTED, trips(), "leg between two stops"),
        (district(), district(), "but the tested ones"),
    ],
)
def test_a_backtest_that_could_show_nothing_says_why(tested, past, cause):
    with pytest.raises(TaxishareError, match=cause):
        backtest(tested, past, METERED)


FIRM = METERED.replace(pricing={"charge": "firm", "driver_bonus": 1})


def test_firm_riders_pay_their_quote_and_the_fund_takes_what_history_missed():
    reports = [backtest(trips(80, seed=1, dearer=x), district(), FIRM, []) for x in (1, 1.2)]
    fair, dear = (report.as_set for report in reports)
    assert dear.with_a_firm_fare > 0.5
    assert {(p.paid_over_told, p.paid_more) for p in dear.places if p.charge == "firm"} == {(1, 0)}
    assert abs(fair.fund.break_even_margin) < 0.05 < 0.1 < dear.fund.break_even_margin
    assert dear.fund.reserve >= -dear.fund.balance > 0

    (problem,) = reports[1].verdict.problems
    margin = float(re.search(r"firm_margin from 0.02 to at least ([\d.]+),", problem.change)[1])
    assert 0 <= margin - dear.fund.break_even_margin < 0.001

    even = FIRM.replace(pricing={"firm_margin": dear.fund.break_even_margin})
    fund = backtest(trips(80, seed=1, dearer=1.2), district(), even, []).as_set.fund
    # Another margin makes other rides.
    assert abs(fund.share_of_meters) < abs(dear.fund.share_of_meters) / 5


def test_arrivals_are_held_against_the_minutes_that_were_told():
    settings = FIRM.replace(sharing={"max_detour_minutes": 3})
    usual, jammed = (
        backtest(replace(TESTED, minutes=TESTED.minutes + late), district(), settings, []).as_set
        for late in (0, 20)
    )
    assert sum(row.riders for row in usual.arrivals_by_stop) == usual.arrivals.riders == 80
    assert 2 < usual.arrivals.longest_told_detour_minutes <= 3
    assert usual.arrivals.within_likely_minutes > 0.8 > 0.1 > jammed.arrivals.within_likely_minutes
    assert usual.arrivals.ten_minutes_late < 0.1 < 0.9 < jammed.arrivals.ten_minutes_late
    assert jammed.arrivals.real_minutes - usual.arrivals.real_minutes == pytest.approx(20)


def test_by_the_meter_the_last_rider_bears_a_tariff_that_quotes_low():
    low = METERED.replace(pricing={"model": "fixed", "driver_bonus": 1})
    report = backtest(trips(80, noise=0, seed=1), district(noise=0), low, [])
    own = report.as_set
    first, last = (next(p for p in own.places if p.place == place) for place in ("first", "last"))
    assert (own.model, own.fund) == ("fixed", None)
    assert own.meter_over_quote == pytest.approx(1.41, abs=0.02)
    assert 1.2 < first.paid_over_told < last.paid_over_told
    assert last.paid_a_fifth_more == 1
    assert "Check the tariff" in report.verdict.problems[-1].change


def test_a_few_rides_that_went_well_prove_nothing():
    verdict = backtest(trips(40, noise=0, seed=1), district(noise=0), FIRM, []).verdict
    assert (verdict.can_be_sold, verdict.problems) == (None, [])
    assert "Test more trips" in verdict.text


def test_the_terminals_own_run_seats_the_real_parties():
    fours = [
        Rider("x", *place, at, 4, 0, 0, None, 600)
        for place, at in zip(TESTED.dropoff, TESTED.started_at, strict=True)
    ]
    report = backtest(TESTED, district(), METERED, [0.9], fours)
    assert report.as_set.shared_rides == 0 < report.levels[0].shared_rides
    assert report.verdict.can_be_sold is None


def test_the_headline_counts_rides_with_no_stated_chance():
    tested = trips(80, seed=1)
    (level,) = backtest(tested, join([trips(), trips(6, outward=False)]), METERED, [0.9]).levels
    assert level.without_a_chance == level.shared_rides > 0
    assert level.observed is None
    assert 0 < level.all_gained <= 1


@pytest.mark.parametrize(("further_stops", "flag_fall"), [("restart", 300), ("continue", 0)])
def test_flat_fare_riders_take_part_and_pay_real_legs_beyond_the_flat_fare(
    further_stops, flag_fall
):
    zone = points([(7, -4), (7, 4), (15, 4), (15, -4)]).tolist()
    flat_fare = {"fare": 52, "zone": zone, "further_stops": further_stops}
    settings = METERED.replace(tariff={"flat_fares": [flat_fare]})
    agreed = replace(TESTED, standard=np.zeros(80, bool), fare=np.full(80, 52.0))
    report = backtest(agreed, district(noise=0), settings, [])
    assert (report.riders, report.left_out, report.solo_fare_error) == (80, {}, None)

    two = replace(take(agreed, slice(2)), dropoff=points([(10, 0), (12, 0)]))
    meters = RealMeters(two, trips(outward=False, noise=0), settings)
    real = meters.ride([rider("0", 10, 0), rider("1", 12, 0)], MONDAY_NOON)
    assert real.alone.tolist() == [5200, 5200]
    assert real.meter == pytest.approx([5200, 5200 + flag_fall + 700], abs=2)


def test_the_command_states_its_method_and_each_level(tmp_path):
    for name, table in ("tested", trips(20, seed=1)), ("past", district()):
        rows = zip(table.started_at, table.pickup, table.dropoff, table.fare, strict=True)
        lines = [f"{at:.0f},{a[0]},{a[1]},{b[0]},{b[1]},{fare:.2f}" for at, a, b, fare in rows]
        header = "started_at,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,fare"
        (tmp_path / name).write_text("\n".join([header, *lines]))
    config = LAGUARDIA.with_name("wuxi.toml")
    command = ["backtest", tmp_path / "tested", "--history", tmp_path / "past", "--config", config]
    shown, as_json = (CliRunner().invoke(app, [*map(str, command), *f]) for f in ([], ["--json"]))
    assert "Method" in shown.stdout
    assert "99.00%" in shown.stdout
    assert "minutes in the taxi" in shown.stdout
    report = json.loads(as_json.stdout)
    assert report["riders"] == 20
    ending = " ".join(shown.stdout.rpartition("Verdict: ")[2].split())
    assert ending.startswith(report["verdict"]["text"])
    assert [level["promised"] for level in report["levels"]] == [0.8, 0.9, 0.95, 0.99]
    assert report["as_set"]["model"] == "fixed"
    one, none, wrong = (
        CliRunner().invoke(app, [*map(str, command), "--json", *flags])
        for flags in (["--level", "0.9"], ["--no-levels"], ["--level", "99"])
    )
    assert json.loads(one.stdout)["levels"] == report["levels"][1:2]
    assert json.loads(none.stdout)["levels"] == []
    assert "--level is a chance" in f"{wrong.exception}{wrong.output}"


def test_laguardias_second_riders_gain_as_they_were_promised(data):
    settings = load_settings(LAGUARDIA).replace(**PAIRS_BY_CHANCE)
    files = (data / "lga" / name for name in ("requests.csv", "history.csv.gz"))
    report = backtest(*(read_trips(file, settings).trips for file in files), settings, [0.99])
    assert report.riders > 4700
    assert report.solo_fare_error <= 0.095
    assert report.levels[0].later_riders_no_better_off <= 0.01
    assert report.levels[0].money_saved >= 0.39
    assert report.verdict.can_be_sold, report.verdict
