import csv
import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from taxishare.reports.comparison import pilot_text
from taxishare.reports.comparison.data import schedule_as_toml
from taxishare.reports.comparison.page import as_page
from taxishare.simulation.city import arrivals
from taxishare.simulation.compare.comparison import Choice, choices, compare, draws
from taxishare.simulation.compare.day import Day
from taxishare.simulation.compare.figures import figures
from taxishare.simulation.compare.pilots import Range
from taxishare.simulation.compare.pilots import pilot as pilot_of
from taxishare.simulation.simulate import simulate
from taxishare.simulation.taxi_supply import TaxiSupply
from taxishare.wiring import Rules
from tests.support.browser import CHROMIUM, People, chromium
from tests.support.command import taxishare
from tests.support.history import METERED, district, rules_with
from tests.support.riders import CITY, rider

NAME = r"<script>alert(1)</script> $\frac$ & Co"
TERMINAL = f"""
[terminal]
id = "test"
name = '{NAME}'
lat = 31.5860278
lon = 120.3044444
timezone = "Asia/Shanghai"
currency = "CNY"
[tariff]
per_km = 1.9
"""
RIDERS = arrivals(CITY, per_hour=60, seed=1, hours=0.6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare")
    (folder / "terminal.toml").write_text(TERMINAL + "[matching]\nwindow_s = 200")
    rows = [f"{each.lat},{each.lon},{each.requested_at:.0f}" for each in RIDERS]
    (folder / "day.csv").write_text("\n".join(["lat,lon,requested_at", *rows, "0,0,1446512400"]))
    return folder


def run(folder, *more, file="day.csv"):
    return taxishare("compare", folder / file, "--config", folder / "terminal.toml", *more)


@pytest.fixture(scope="module")
def report(folder):
    ran = run(folder, "--out", folder / "report.html")
    assert ran.code == 0, ran.err
    assert "Pairs: Window, 200 s *" in ran.out
    return json.loads((folder / "report.json").read_text())


def test_every_policy_runs_at_every_size_beside_the_terminals_own_settings(report):
    tried = [run["settings"] for run in report["runs"]]
    kinds = {(each["matching"]["policy"], each["sharing"]["max_riders"]) for each in tried}
    assert kinds == {(p, size) for p in ("static", "dynamic", "lookahead") for size in (2, 3, 4)}
    (own,) = (run for run in report["runs"] if run["current"])
    assert own["settings"]["matching"]["window_s"] == 200
    assert (own["riders"], report["refused"]) == (len(RIDERS), 1)


def test_no_run_for_pairs_beats_perfect_foresight(report):
    bound = np.array([(at["mean_wait_s"], at["mean_fare"]) for at in report["perfect_foresight"]])
    for run in report["runs"]:
        if run["settings"]["sharing"]["max_riders"] == 2:
            assert run["mean_fare"] >= np.interp(run["mean_wait_s"], *bound.T) - 0.001


def test_the_csv_holds_the_figures_of_the_json(folder, report):
    rows = csv.DictReader((folder / "report.csv").read_text().splitlines())
    for row, run in zip(rows, report["runs"], strict=True):
        assert row["policy"] == run["settings"]["matching"]["policy"]
        assert float(row["matched_share_09h"]) == run["matched_share_by_hour"]["9"]
        for key in "fare", "saving", "taxis_saved", "km_saved", "p90_wait_s":
            assert row[key] == str(run[key])


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_page_stands_alone_and_its_settings_give_its_figures(folder, report):
    url = (folder / "report.html").as_uri()
    with chromium() as browser:
        people = People(browser, url)
        page = people.open(url)
        assert page.inner_text("h1").startswith(NAME)
        assert (page.locator("svg").count(), page.locator("script").count()) == (6, 0)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        to_paste = page.locator("table pre").all_text_contents()
    assert people.faults == []
    assert [each for each in people.urls if not each.startswith("data:")] == [url]
    assert list(map(tomllib.loads, to_paste)) == [run["settings"] for run in report["runs"]]

    policies = [run["settings"]["matching"]["policy"] for run in report["runs"]]
    row = policies.index("lookahead", 10)
    (folder / "pasted.toml").write_text(TERMINAL + to_paste[row])
    again = taxishare("simulate", folder / "day.csv", "--config", folder / "pasted.toml", "--json")
    for key in "fare", "taxis", "mean_wait_s":
        assert again.json["summary"][key] == report["runs"][row][key]


@pytest.mark.parametrize(
    ("out", "cause"),
    [("day.html", "overwrite an input"), ("a.pdf", "end in .html"), ("no/a.html", "no folder")],
)
def test_a_report_that_can_not_be_written_is_refused_before_the_work(folder, out, cause):
    ran = run(folder, "--out", folder / out)
    assert (ran.code, ran.out) == (2, "")
    assert cause in ran.err


def test_a_file_with_nobody_to_serve_is_an_error(folder):
    (folder / "nobody.csv").write_text("lat,lon,requested_at\n0,0,2015-11-03 09:00")
    ran = run(folder, "--out", folder / "none.html", file="nobody.csv")
    assert ran.code == 2
    assert "nothing to compare" in ran.err


def test_the_sweep_follows_the_terminals_fares_and_seats():
    def costs(settings):
        return sorted({c.wait_cost_per_minute or 0 for c in choices(RIDERS, Rules(settings))})

    yen = CITY.replace(terminal={"currency": "JPY"}, tariff={"per_km": 190})
    assert costs(yen) == pytest.approx([100 * cost for cost in costs(CITY)])
    small = choices(RIDERS, Rules(CITY.replace(sharing={"seats": 3})))
    assert {choice.max_riders for choice in small} == {2, 3}


def test_one_rider_priced_from_history_makes_a_page():
    rules, riders = rules_with(district()), [rider("only", 10, 0)]
    compared = compare(riders, rules, [Choice.of(METERED)])
    assert compared.current.figures.fare == simulate(riders, rules).summary.fare
    assert compared.current.figures.fare != simulate(riders, Rules(METERED)).summary.fare
    page = " ".join(as_page(replace(compared, warnings=["a doubt"]), "one.csv", 10, 2).split())
    assert "No other settings" in page
    assert "Rows refused: 10. Trips that began elsewhere: 2. Alone" in page
    assert page.index("Keep yours") < page.index("a doubt")
    assert compared.lead.partner_chance is None
    assert "too few requests" in dict(pilot_text.findings(compared))["Riders"]


def test_figures_count_every_wait_and_only_the_detours_of_those_who_share():
    riders = [rider("a", 10, 0), rider("b", 10, 3, 60), rider("west", -10, 0, 3600)]
    rules = Rules(CITY.replace(matching={"policy": "dynamic"}))
    found = figures(simulate(riders, rules), riders, CITY)
    assert (found.taxis_saved, found.mean_wait_s, found.median_wait_s) == (1, 220, 60)
    assert found.median_detour_minutes == pytest.approx(1.2 * (13 - 109**0.5) / 2, abs=0.02)
    assert found.km_saved == pytest.approx(1.2 * (109**0.5 - 3), abs=0.1)
    assert found.matched_share_by_hour == {9: 1, 10: 0}


def test_with_no_supply_the_report_says_that_it_shows_no_line(folder, report):
    assert [(p["opt_in"], p["seeds"], p["current"]) for p in report["pilots"]] == [
        (0.05, 3, False),
        (0.15, 3, False),
        (0.3, 3, False),
        (1, 1, True),
    ]
    page = (folder / "report.html").read_text("utf-8")
    assert "No line is simulated until" in page
    opening = page.partition("</dl>")[0]
    assert "If 15% of riders ask" in opening
    assert "tried with 100% of riders asking, not 15%" in opening


def test_the_case_for_a_pilot_comes_first_and_is_what_simulate_gives_over_the_seeds(folder):
    flags = "--opt-in", 0.6, "--taxis-per-hour", 40
    ran = run(folder, *flags, "--seed", 2, "--out", folder / "pilot.html")
    assert ran.out.index("If 60% of riders ask") < ran.out.index("Settings (* yours), with 60%")
    report = json.loads((folder / "pilot.json").read_text())
    terminal = folder / "day.csv", "--config", folder / "terminal.toml"
    runs = [
        taxishare("simulate", *terminal, *flags, "--seed", seed, "--json").json["summary"]
        for seed in range(2, 5)
    ]
    (own,) = (run for run in report["runs"] if run["current"])
    for key in "riders", "fare", "taxis", "mean_wait_s", "mean_wait_for_taxi_s":
        assert own[key] == runs[0][key]

    (pilot,) = (pilot for pilot in report["pilots"] if pilot["current"])
    waits = [run["mean_wait_for_taxi_s"] for run in runs]
    spread = {"mean": np.mean(waits), "low": min(waits), "high": max(waits)}
    assert pilot["mean_wait_for_taxi_s"] == pytest.approx(spread)
    before = runs[0]["mean_wait_for_taxi_without_sharing_s"]
    assert f"falls from {before / 60:.1f} to {np.mean(waits) / 60:.1f} minutes" in ran.out
    chance = np.mean([run["shared"] / run["opted_in"] for run in runs])
    assert pilot["by_hour"]["9"]["partner_chance"] == pytest.approx(chance, abs=1e-4)
    assert [p["hours_worth_running"] for p in report["pilots"][::4]] == [[], [9]]
    test_no_run_for_pairs_beats_perfect_foresight(report)


def test_the_printed_schedule_opens_the_hours_of_a_shorter_line_and_is_what_was_run(tmp_path):
    start = RIDERS[0].requested_at // 3600 * 3600
    peak = [replace(each, requested_at=start + 40 * n) for n, each in enumerate(RIDERS)]
    quiet = [replace(RIDERS[0], id=f"q{n}", requested_at=start + 4 * 3600 + n) for n in range(2)]
    riders, supply = [*peak, *quiet], TaxiSupply((0,), (40,), CITY.terminal.zone)
    compared = compare(riders, Rules(CITY), [Choice.of(CITY)], opt_in=1, supply=supply)
    hours = compared.opening_hours

    printed = tomllib.loads(schedule_as_toml(hours))
    assert printed["schedule"] == [{"from": "09:00", "until": "10:00", "sharing": {"open": True}}]
    outcome = simulate(riders, Rules(CITY.replace(**printed))).summary
    assert hours.scheduled.saving.mean == float(outcome.solo_fare - outcome.fare)
    assert hours.scheduled.taxis_saved.mean == hours.all_day.taxis_saved.mean - 1
    assert hours.all_day.takings_change.mean < hours.scheduled.takings_change.mean < 0
    assert "By this schedule" in as_page(compared, "day.csv", 0, 0)


def test_one_lucky_pair_does_not_make_an_hour_worth_running():
    twins = [replace(RIDERS[0], id=str(number)) for number in range(6)]
    advised = [
        pilot_of(1, draws(Day(riders, Rules(CITY), None), CITY, 1, range(1)), True, False)
        for riders in (twins[:2], twins)
    ]
    assert [each.partner_chance.mean for each in advised] == [1, 1]
    assert [len(each.hours_worth_running) for each in advised] == [0, 1]


def test_a_files_own_sharers_are_not_drawn_and_rough_times_advise_no_hours():
    willing = {each.id for each in RIDERS[:-3]}
    compared = compare(RIDERS, Rules(CITY), [Choice.of(CITY)], will_share=willing, rough_times=True)
    assert (compared.lead.seeds, compared.current.draw.summary.opted_in) == (1, len(willing))
    assert compared.lead.partner_chance.mean > 0.5
    assert compared.lead.hours_worth_running == []
    page = as_page(compared, "day.csv", 0, 0)
    assert "No hours are advised" in page
    assert "the file says who asks" in page

    small = {"hours_worth_running": [0, 1, 9, 23], "takings_change": Range.of([-0.003])}
    lead = compared.lead.model_copy(update=small)
    found = dict(pilot_text.findings(replace(compared, lead=lead, rough_times=False)))
    assert found["When to run it"].startswith("09:00–10:00, 23:00–02:00, when")
    assert found["Drivers"].endswith("take 0.3% less.")
