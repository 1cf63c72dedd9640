"""Each reading is held against the data itself. A kind has its case, and other forms of it."""

import csv
import json
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import taxishare as library
from taxishare.domain.errors import TaxishareError
from taxishare.files.history import read_history
from taxishare.files.options import ReadOptions
from taxishare.files.requests import read_requests
from taxishare.files.settings import load_settings
from tests.support.command import taxishare
from tests.support.terminals import EXAMPLES, ROOT

CASES = ROOT / "tests" / "data" / "cases"
HERE, MIDTOWN = "40.773,-73.872", "40.75,-73.98"
ENDS = "pickup_lat,pickup_lon,dropoff_lat,dropoff_lon"
NINE_IN_NEW_YORK = 1448978400


@pytest.fixture
def case(monkeypatch):
    def run(name, line, *more):
        monkeypatch.chdir(CASES / name)
        return taxishare(*line.split(), *more, "--config", "t.toml", "--json")

    return run


def warnings(file):
    return " ".join(file.reading.warnings)


def timed(times, name="time"):
    return f"lat,lon,{name}\n" + "".join(f"{MIDTOWN},{time}\n" for time in times)


def trips(header, *cells):
    """Ten trips whose straight line is 9.45 km."""
    rows = (f"{HERE},{MIDTOWN},{cells[row % len(cells)]}\n" for row in range(10))
    return f"{ENDS},{header}\n" + "".join(rows)


def test_a_second_pair_of_coordinates_stops_the_guess_and_the_advice_works(case):
    line = "simulate trips.csv --column requested_at=Stime"
    stopped = case("two-coordinate-pairs", line)
    assert stopped.code == 2
    assert "--column lat=ELat --column lon=ELng" in stopped.err
    line += " --column lat=ELat --column lon=ELng"
    assert "second pair" in case("two-coordinate-pairs", line).json["warnings"][0]
    line += " --column pickup_lat=Lat --column pickup_lon=Lng"
    result = case("two-coordinate-pairs", line).json
    assert (result["summary"]["riders"], result["summary"]["elsewhere"]) == (1, 2)
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("a,b", "-73.9512,40.6734"),
        ("lat2,lon2", "40.67,-73.95"),
        ("other", "POINT (-73.95 40.67)"),
        ("route", '"[[-73.95,40.67],[-73.98,40.75]]"'),
    ],
)
def test_a_second_pair_is_known_by_its_values(names, cells, requests_in, laguardia):
    content = f"lat,lon,{names}\n{MIDTOWN},{cells}\n"
    with pytest.raises(TaxishareError, match=r"second pair .* --column"):
        requests_in(content, laguardia)
    assert len(requests_in(content, laguardia, columns=(("pickup_lat", ""),)).riders) == 1


@pytest.mark.parametrize(
    ("names", "cells"),
    [("paid,refund", "40.50,-73.50"), ("copy", "POINT (-73.98 40.75)"), ("a,b", HERE)],
)
def test_money_a_copy_and_the_terminal_are_no_second_pair(names, cells, requests_in, laguardia):
    file = requests_in(f"lat,lon,{names}\n{MIDTOWN},{cells}\n", laguardia)
    assert (len(file.riders), warnings(file)) == (1, "")
    assert file.reading.unused == names.split(",")


def test_a_second_pair_is_found_in_parquet_and_in_a_table(tmp_path, laguardia):
    table = pa.table({"lat": [40.75], "lon": [-73.98], "a": [40.6734], "b": [-73.9512]})
    pq.write_table(table, tmp_path / "t.parquet")
    for source in table, tmp_path / "t.parquet":
        with pytest.raises(TaxishareError, match="second pair"):
            library.plan(source, laguardia)


def test_destinations_at_the_terminal_may_be_pickups(requests_in, laguardia):
    assert "may be pickups" in warnings(requests_in("lat,lon\n40.775,-73.874\n", laguardia))


def test_times_marked_utc_can_be_declared_local(case):
    def totals(*flag):
        rides = case("marked-utc", "simulate r.csv", *flag).json["rides"]
        return [ride["decided_at"][11:13] for ride in rides], [r["total_fare"] for r in rides]

    (marked, fares), (local, local_fares) = totals(), totals("--times-are-local")
    assert (marked, local) == (["03", "17"], ["08", "22"])
    assert local_fares == fares[::-1] != fares


@pytest.mark.parametrize(
    "table",
    [
        [{"time": "2015-12-01T09:00:00Z"}],
        [{"time": "2015-12-01T09:00:00+08:00"}],
        [{"time": "1 Dec 2015 9:00 AM GMT"}],
        [{"Time (UTC)": "2015-12-01 09:00"}],
        [{"time": NINE_IN_NEW_YORK - 5 * 3600}],
        pa.table({"time": pa.array([NINE_IN_NEW_YORK - 5 * 3600], pa.timestamp("s", "UTC"))}),
        pa.table({"time": pa.array([NINE_IN_NEW_YORK], pa.timestamp("s", "America/New_York"))}),
    ],
)
def test_any_mark_of_an_offset_can_be_overruled_from_python(table, laguardia):
    if isinstance(table, list):
        table = [table[0] | {"lat": 40.75, "lon": -73.98}]
    else:
        table = table.append_column("lat", [[40.75]]).append_column("lon", [[-73.98]])
    (rider,) = library.simulate(table, laguardia, times_are_local=True).admitted
    assert rider.requested_at == NINE_IN_NEW_YORK


def test_a_history_is_declared_local_too(trips_in):
    file = trips_in(trips("pickup_time", "2015-12-01 09:00:00 UTC"), times_are_local=True)
    assert file.trips.started_at[0] == NINE_IN_NEW_YORK


@pytest.mark.parametrize(
    ("shift_h", "mark", "doubted"),
    [(0, "Z", True), (0, " UTC", True), (5, "Z", False), (0, "-05:00", False), (0, "", False)],
)
def test_busy_small_hours_suggest_local_times(shift_h, mark, doubted, requests_in, laguardia):
    start = datetime.fromisoformat("2015-12-01 06:00") + timedelta(hours=shift_h)
    content = timed(f"{start + timedelta(seconds=211 * n)}{mark}" for n in range(300))
    assert ("--times-are-local" in warnings(requests_in(content, laguardia))) == doubted
    assert not warnings(requests_in(content, laguardia, times_are_local=True))


def test_zones_that_the_table_of_places_lacks_stop_the_command():
    file, config = CASES / "zone-ids" / "trips.csv", EXAMPLES / "laguardia.toml"
    ran = taxishare("simulate", file, "--config", config)
    assert (ran.code, "--places" in ran.err) == (2, True)


def test_a_table_that_places_only_a_few_rows_is_doubted(requests_in, laguardia, save):
    places = save(f"id,lat,lon\n7,{MIDTOWN}\n", "places")
    assert "--places" in warnings(requests_in("place\n7\n8\n9\n", laguardia, places=places))
    assert not warnings(requests_in("place\n7\n7\n9\n", laguardia, places=places))


def test_kilometres_under_new_yorks_names_are_not_taken_for_miles(case):
    result = case("wrong-unit", "plan r.csv --history h.csv").json
    assert result["summary"]["solo_fare"] == "21.29"
    assert "unit is taken as km" in result["warnings"][0]


@pytest.mark.parametrize(
    ("header", "cell", "flag", "right"),
    [
        ("trip_miles", 12, "distance", "km"),
        ("distance_km", 7.5, "distance", "mi"),
        ("distance_km", 12_000, "distance", "m"),
        ("duration_min", 1500, "duration", "s"),
        ("trip_seconds", 25, "duration", "min"),
    ],
)
def test_a_named_unit_that_the_trips_belie_needs_the_flag(header, cell, flag, right, trips_in):
    with pytest.raises(TaxishareError, match=f"give --{flag}-unit {right}, which fits"):
        trips_in(trips(header, cell))
    read = trips_in(trips(header, cell), **{f"{flag}_unit": right}).trips
    assert np.fmax(read.km, read.minutes)[0] == pytest.approx(
        12 if flag == "distance" else 25, 0.01
    )


def test_a_flag_that_the_trips_belie_is_obeyed_with_a_warning(trips_in):
    file = trips_in(trips("distance", 12), distance_unit="mi")
    assert (round(file.trips.km[0]), "km would fit" in warnings(file)) == (19, True)


def test_prices_agreed_in_advance_are_not_learnt_as_meters(case):
    result = case("agreed-prices", "plan r.csv --history h.csv").json
    assert float(result["summary"]["solo_fare"]) == pytest.approx(27.50, abs=0.015)
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("header", "agreed", "metered"),
    [
        ("fare_type", "Upfront pricing", "meter"),
        ("Payment Type", "Flex Fare", "Cash"),
        ("is_flat_fare", "true", "false"),
        ("negotiated", "1", "0"),
        ("是否一口价", "是", "否"),
        ("rate_code", "Negotiated", "Metered"),
    ],
)
def test_other_cities_mark_agreed_prices_in_their_own_ways(header, agreed, metered, trips_in):
    standard = trips_in(trips(header, agreed, metered, "")).trips.standard
    assert standard[:3].tolist() == [False, True, True]


def test_a_fixed_part_of_every_fare_is_no_mark(trips_in):
    assert trips_in(trips("fixed_fare", 2.5)).trips.standard.all()


def test_a_payment_type_of_zero_means_nothing_outside_new_york(trips_in):
    assert trips_in(trips("payment_type", 0)).trips.standard.all()
    assert trips_in(trips("payment_type,payment_method", "0,0")).trips.standard.all()


def test_agreed_prices_with_no_mark_show_against_the_tariff(save, laguardia):
    def doubts(*fares):
        content = trips("time,km,minutes,fare", *(f"2015-12-01 10:00,12,30,{f}" for f in fares))
        return warnings(read_history(save(content), laguardia, ReadOptions()))

    assert "agreed prices" in doubts(27.5, 45)
    assert "be in cents" in doubts(2750)
    assert doubts(27.5, 28) == ""


def test_trips_that_never_leave_are_refused_and_unknown_origins_counted_apart(case):
    result = case("inside-terminal", "simulate trips.csv").json
    assert [rider["id"] for ride in result["rides"] for rider in ride["riders"]] == ["3", "4"]
    inside = [row["id"] for row in result["refused"] if "never leaves" in row["reason"]]
    assert inside == ["1", "2"]
    assert (result["summary"]["refused"], result["summary"]["unknown_origin"]) == (4, 1)
    shown = " ".join(taxishare("simulate", "trips.csv", "--config", "t.toml").out.split())
    assert "Refused 3 Origin unknown 1" in shown


def test_a_request_for_a_place_next_door_is_still_served(requests_in, laguardia):
    next_door = "40.768,-73.866"
    assert len(requests_in(f"lat,lon\n{next_door}\n", laguardia).riders) == 1
    assert not requests_in(f"{ENDS}\n{HERE},{next_door}\n", laguardia).riders


def test_no_advice_comes_from_rounded_times_and_each_saved_file_says_so(case, tmp_path):
    printed = case("rounded-times", "compare rounded.csv --out", tmp_path / "r.html").json
    assert "quarter hour" in printed["warnings"][0]
    for suffix in "html", "json", "csv":
        saved = (tmp_path / f"r.{suffix}").read_text("utf-8")
        assert "quarter hour" in saved
        assert "no settings are advised" in saved
        assert "Cheapest" not in saved


def test_a_warning_is_saved_with_the_rides(case, tmp_path):
    for name in "o.csv", "o.geojson":
        printed = case("rounded-times", "simulate rounded.csv --out", tmp_path / name).json
    (warning,) = printed["warnings"]
    rows = list(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["warnings"]) == (24, warning)
    assert json.loads((tmp_path / "o.geojson").read_text())["warnings"] == [warning]
    result = library.simulate("rounded.csv", "t.toml")
    assert result.warnings == (warning,)
    assert result.to_arrow().schema.metadata[b"warnings"].decode() == warning
    assert library.simulate("true.csv", "t.toml").warnings == ()


@pytest.mark.parametrize(("minutes", "rough"), [(5, True), (10, True), (60, True), (1, False)])
def test_other_roundings_are_seen_past_an_odd_row(minutes, rough, requests_in, laguardia):
    times = [NINE_IN_NEW_YORK + 60 * minutes * (n // 2) for n in range(20)]
    file = requests_in(timed([*times, NINE_IN_NEW_YORK + 7]), laguardia)
    assert (file.rough_times, "rounded" in warnings(file)) == (rough, rough)


def test_a_twelve_hour_clock_with_no_am_or_pm_gets_a_warning(case):
    (warning,) = case("twelve-hour-clock", "simulate r.csv").json["warnings"]
    assert "no AM or PM" in warning


@pytest.mark.parametrize(
    ("clocks", "doubted"),
    [
        (["11:52", "12:31", "1:07"], True),
        ([f"{hour}:07" for hour in range(1, 13)], True),
        ([f"{hour}:07" for hour in range(5, 13)], False),
        ([f"{hour}:07" for hour in range(1, 14)], False),
        ([*(f"{hour}:07 AM" for hour in range(1, 12)), "12:07 PM"], False),
    ],
)
def test_a_morning_is_no_twelve_hour_clock(clocks, doubted, requests_in, laguardia):
    file = requests_in(timed(f"12/14/2015 {clock}" for clock in clocks), laguardia)
    assert ("no AM or PM" in warnings(file), file.rough_times) == (doubted, doubted)


def test_a_line_of_points_gives_its_first_and_last(case):
    assert case("polyline", "simulate trips.csv --column place=POLYLINE").json["rides"]
    file = read_requests(CASES / "polyline" / "trips.csv", load_settings(CASES / "polyline/t.toml"))
    assert [(rider.lat, rider.lon) for rider in file.riders] == [(41.16, -8.62)]
    assert "1 of 1 pickups" in str(file.reading)


LINE = [[-73.872, 40.773], *([-73.9 - n / 1e4, 40.76] for n in range(50)), [-73.98, 40.75]]
WKT = ", ".join(f"{lon} {lat}" for lon, lat in LINE)


@pytest.mark.parametrize(
    "content",
    [
        f'polyline\n"{LINE}"\n',
        f'polyline\n"{[(lat, lon) for lon, lat in LINE]}"\n',
        f'polyline\n"{[[*point, 12.5] for point in LINE]}"\n',
        f'geometry\n"LINESTRING ({WKT})"\n',
        f'geometry\n"SRID=4326;MULTILINESTRING(({WKT}))"\n',
        'id,轨迹\n1,"{}"\n'.format(";".join(f"{lon},{lat}" for lon, lat in LINE)),
        json.dumps([{"polyline": LINE}]),
        json.dumps([{"geometry": {"type": "LineString", "coordinates": LINE}}]),
    ],
    ids=range(8),
)
def test_a_line_may_be_written_in_many_ways(content, trips_in):
    read = trips_in(content).trips
    assert [*read.pickup[0], *read.dropoff[0]] == [40.773, -73.872, 40.75, -73.98]


def test_lines_in_lists_begin_here_elsewhere_or_nowhere(tmp_path, laguardia):
    table = pa.table({"polyline": [LINE, LINE[::-1], [], None], "tags": [["a"]] * 4})
    pq.write_table(table, tmp_path / "t.parquet")
    for source in tmp_path / "t.parquet", table, table.to_pandas(), table.to_pylist():
        summary = library.plan(source, laguardia).summary
        assert (summary.riders, summary.elsewhere, summary.unknown_origin) == (1, 1, 2)


def test_a_line_that_was_cut_short_has_no_last_point(requests_in, laguardia):
    file = requests_in(f'polyline\n"{LINE}"\n"{str(LINE)[:-4]}"\n', laguardia)
    assert len(file.riders) == 1
    assert "not a whole line" in file.refused[0].reason


def test_a_least_saving_that_keeps_everyone_apart_is_named(case):
    (warning,) = case("dear-currency", "plan r.csv").json["warnings"]
    assert "min_saving" in warning
    settings = load_settings(CASES / "dear-currency" / "t.toml")
    lowered = settings.replace(sharing={"min_saving": warning.rpartition(" ")[2]})
    result = library.plan("r.csv", lowered)
    assert (result.summary.taxis, result.warnings) == (1, ())


def test_the_default_cost_of_waiting_is_doubted_in_a_cheap_currency():
    rupiah = load_settings(CASES / "polyline" / "t.toml").replace(
        terminal={"currency": "IDR"}, tariff={"per_km": 5000}, matching={"policy": "lookahead"}
    )
    (warning,) = library.simulate(CASES / "polyline" / "trips.csv", rupiah).warnings
    assert "wait_cost_per_minute" in warning


@pytest.mark.parametrize(
    ("name", "terminal"),
    [
        ("lga/requests.csv", {}),
        ("lga/history.csv.gz", {}),
        ("jfk/later.csv.gz", {"lat": 40.6455, "lon": -73.7845}),
        ("tlc-zones/yellow-2018-sample.parquet", {}),
    ],
)
def test_real_files_raise_no_alarm(name, terminal, data, laguardia):
    settings = laguardia.replace(terminal=terminal)
    options = ReadOptions(places=data / "tlc-zones" / "places.csv")
    assert warnings(read_history(data / name, settings, options)) == ""
    assert warnings(read_requests(data / name, settings, options)) == ""
