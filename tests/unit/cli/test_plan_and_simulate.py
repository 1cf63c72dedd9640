"""The two commands, as a user calls them."""

import csv
import gzip
import json
import subprocess
import sys
from decimal import Decimal

import pytest

from taxishare.domain.spreadsheet import inert
from tests.support.command import taxishare
from tests.support.riders import WUXI
from tests.support.terminals import TERMINALS

IN_WUXI = ("--config", TERMINALS / "wuxi.toml")
AT_LAGUARDIA = ("--config", TERMINALS / "laguardia.toml")
PLAZA = "31.56075,120.2644722"


def groups(result):
    return [[rider["id"] for rider in ride["riders"]] for ride in result["rides"]]


def test_the_survey_as_printed_gives_the_same_plan():
    clean, printed = (
        taxishare("plan", WUXI / name, *IN_WUXI, "--json").json
        for name in ("survey.csv", "survey-as-printed.csv")
    )
    assert (groups(printed), printed["summary"]) == (groups(clean), clean["summary"])
    assert clean["summary"]["riders"] == 20


def test_json_is_all_of_standard_output_and_the_reading_goes_beside_it():
    content = gzip.compress(f"lat,lon\n{PLAZA}\n0,0\n".encode())
    ran = taxishare("plan", "-", *IN_WUXI, "--json", "--bound", stdin=content)
    assert (ran.code, list(ran.json)) == (0, ["rides", "refused", "summary", "warnings"])
    assert (groups(ran.json), ran.json["refused"][0]["id"]) == ([["1"]], "2")
    assert ran.json["summary"]["saving_bound"] == "0.00"
    assert ran.err.startswith("Read standard input (gzip, commas, UTF-8)")


def test_two_riders_to_one_hotel_split_an_odd_fare_to_the_cent(save):
    result = taxishare("plan", save(f"lat,lon\n{PLAZA}\n{PLAZA}"), *IN_WUXI, "--json").json
    (ride,) = result["rides"]
    assert [rider["fare"] for rider in ride["riders"]] == ["5.38", "5.37"]
    assert ride["riders"][0]["minutes"] == ride["riders"][1]["minutes"]


def test_parties_count_against_seats_unless_each_counts_as_one(save):
    path = save("lat,lon,party\n" + "".join(f"{PLAZA},{party}\n" for party in (3, 2, 6)))
    result = taxishare("plan", path, *IN_WUXI, "--json").json
    assert groups(result) == [["1"], ["2"], ["3"]]
    assert [ride["needs_larger_taxi"] for ride in result["rides"]] == [False, False, True]
    as_one = taxishare("plan", path, *IN_WUXI, "--json", "--parties-of-one").json
    assert as_one["summary"]["taxis"] == 2


def test_a_files_own_times_meet_the_night_rate(save, monkeypatch):
    monkeypatch.setenv("TAXISHARE_SHARING__PATIENCE_S", "0")
    path = save("lat,lon,time\n40.75,-73.98,12/19/2015 7:59 PM\n40.75,-73.98,12/19/2015 8:00 PM")
    day, night = taxishare("simulate", path, *AT_LAGUARDIA, "--json").json["rides"]
    assert Decimal(night["total_fare"]) - Decimal(day["total_fare"]) == Decimal("0.50")


def test_a_table_shows_users_text_as_text_and_says_what_it_cut(save):
    rows = "".join(f"r{n},{PLAZA},4\nx{n},0,0,1\n" for n in range(30))
    path = save(f"id,lat,lon,party\n[bold]A[/red],{PLAZA},4\n\x1b[2J,{PLAZA},1\n{rows}")
    out = taxishare("plan", path, *IN_WUXI).out
    assert "[bold]A[/red]" in out
    assert "\x1b" not in out
    assert "6 more rides" in out
    assert "16 more rows" in out
    assert "333.25 CNY" in out


def test_csv_has_a_row_a_rider_and_no_formula(save, tmp_path):
    path = save(f"id,lat,lon\n=1+1,{PLAZA}\n张三,{PLAZA}\n@SUM(A1),0,0\n")
    assert taxishare("plan", path, *IN_WUXI, "--out", tmp_path / "o.CSV").code == 0
    with (tmp_path / "o.CSV").open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["id"], row["fare"], bool(row["refused"])) for row in csv.DictReader(file)]
    assert rows == [("'=1+1", "5.38", False), ("张三", "5.37", False), ("'@SUM(A1)", "", True)]


@pytest.mark.parametrize(
    ("text", "written"),
    [("+1", "'+1"), ("-A1", "'-A1"), (" =A1", "' =A1"), ("a;=A1", "a;'=A1"), ("a-1", "a-1")],
)
def test_no_text_can_begin_a_formula(text, written):
    assert inert(text) == written


def test_geojson_has_longitude_first(save, tmp_path):
    out = tmp_path / "o.geojson"
    taxishare("plan", save(f"lat,lon\n{PLAZA}\n0,0\n"), *IN_WUXI, "--out", out)
    shapes = {
        f["properties"]["kind"]: f["geometry"] for f in json.loads(out.read_text())["features"]
    }
    assert shapes["ride"]["coordinates"] == [[120.3044444, 31.5860278], [120.2644722, 31.56075]]
    assert shapes["stop"] == {"type": "Point", "coordinates": [120.2644722, 31.56075]}
    assert shapes["refused"] is None


def test_an_input_is_never_overwritten(save):
    path = save(f"lat,lon\n{PLAZA}\n", "in.csv")
    assert "would overwrite an input" in taxishare("plan", path, *IN_WUXI, "--out", path).err
    assert path.read_text() == f"lat,lon\n{PLAZA}\n"


def test_the_papers_city_is_seeded_and_called_synthetic():
    first, again, other = (taxishare("simulate", "--city-rate", 6, "--seed", s) for s in (1, 1, 2))
    assert first.out == again.out != other.out
    assert "synthetic" in first.out


def test_riders_who_do_not_come_are_listed():
    result = taxishare("simulate", "--city-rate", 6, "--no-show-rate", 1, "--json").json
    assert result["summary"]["cancelled"] == len(result["refused"]) > 0 == len(result["rides"])


def test_history_tells_what_it_kept_and_dropped(save):
    header = "pickup_time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,km,minutes,fare\n"
    trips = [f"2015-12-01 09:00,31.586,120.3044,{end},6,9,11\n" for end in (PLAZA, "0,0", "x,1")]
    history = ("--history", save(header + "".join(trips), "history"))
    ran = taxishare(
        "plan", save(f"N,E\n{PLAZA}"), *IN_WUXI, *history, "--column=lat=N", "--column=lon=E"
    )
    for line in ("Skipped 1: 'dropoff_lat' is not a latitude", "Dropped 1", "holds 1 trip\n"):
        assert line in ran.err
    assert ran.code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("plan", "absent.csv", *IN_WUXI), "absent.csv: No such file"),
        (("plan", WUXI, *IN_WUXI), "Is a directory"),
        (("plan", WUXI / "survey.csv", *IN_WUXI, "--out", "o.xls"), "must end in .csv or .geojson"),
        (("plan", WUXI / "survey.csv", *IN_WUXI, "--column", "lat"), "takes MEANING=NAME"),
        (("plan", WUXI / "survey.csv", "--config", WUXI / "survey.csv"), "is not TOML"),
        (("simulate", WUXI / "survey.csv", *IN_WUXI), "no column is known as requested_at"),
        (("simulate", WUXI / "survey.csv"), "FILE needs --config"),
        (("simulate",), "either FILE or --city-rate"),
        (("simulate", "--city-rate", "nan"), "--city-rate must be above 0"),
    ],
)
def test_a_mistake_gets_one_line_and_exit_2(arguments, message):
    ran = taxishare(*arguments)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_help_and_the_settings_loader_stay_light():
    code = """
import sys, taxishare_cli.main
assert not {"numpy", "pydantic"} & set(sys.modules)
import taxishare.files.settings
assert not {"pyarrow", "scipy", "charset_normalizer"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_tlc_sample_runs_with_its_table_of_places(data):
    folder = data / "tlc-zones"
    file, places = folder / "yellow-2018-sample.parquet", folder / "places.csv"
    result = taxishare("simulate", file, *AT_LAGUARDIA, "--places", places, "--json").json
    summary = result["summary"]
    assert summary["riders"] + len(result["refused"]) + summary["elsewhere"] == 10_000
    assert summary["riders"] > summary["taxis"] > 50
