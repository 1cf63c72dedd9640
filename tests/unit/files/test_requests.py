"""Every data row of a request file is a rider, is refused with a reason, or began elsewhere."""

import json
import re

import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.files.requests import read_requests
from tests.support.riders import CITY, WUXI

HERE, MIDTOWN, BROOKLYN = "40.7741,-73.8731", "40.75,-73.98", "40.67,-73.95"
TRIP_HEADER = "pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,passenger_count\n"


def ids(file):
    return [rider.id for rider in file.riders]


def timed(*times, name="requested_at"):
    return f"lat,lon,{name}\n" + "".join(f"{MIDTOWN},{time}\n" for time in times)


def times(file):
    return [rider.requested_at for rider in file.riders]


@pytest.mark.parametrize("names", ["max_detour_minutes,max_riders", "Max detour (min),MaxRiders"])
def test_a_row_may_give_the_riders_own_limits(names, requests_in, laguardia):
    rows = (f"{MIDTOWN},{cells}\n" for cells in ("7.5,2", ",", "-1,", ",0"))
    file = requests_in(f"lat,lon,{names}\n{''.join(rows)}", laguardia)
    limits = [(rider.party, rider.max_detour_minutes, rider.max_riders) for rider in file.riders]
    assert limits == [(1, 7.5, 2), (1, None, None)]
    assert "max_detour_minutes should be greater than or equal to 0" in file.refused[0].reason
    assert "max_riders should be greater than or equal to 1" in file.refused[1].reason


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("b,-73.98,40.75,1", "columns 'lat' and 'lon': .*lat and lon look swapped"),
        ("b,0,0,1", "columns 'lat' and 'lon': the destination is 0, 0"),
        ("b,NaN,-73.98,1", "column 'lat': the cell is blank or NaN"),
        ("b,40.75,,1", "column 'lon': the cell is blank"),
        ("b,inf,-73.98,1", "column 'lat': 'inf' is not a latitude"),
        ("b,#REF!,-73.98,1", "column 'lat': '#REF!' is not a latitude"),
        ("b,40.773,-73.872,1", ".*the destination is the terminal itself"),
        (f"b,{MIDTOWN},0", "column 'party': party should be greater than or equal to 1"),
        (f"b,{MIDTOWN},1.5", "column 'party': party should be a valid integer"),
        (f"b,{MIDTOWN},two", "column 'party': 'two' is not a number"),
        (f"a,{BROOKLYN},1", "column 'id': row 1 has the same id"),
        (f"b\x1b[2J,{MIDTOWN},1", "column 'id': id must be printable"),
        ("b,40,75,-73,98,1", ".*more cells than the header"),
        (f'"b,{MIDTOWN},1', ".*a quote is opened and never closed"),
    ],
)
def test_a_bad_row_is_refused_by_row_and_column_and_the_others_go_on(
    row, reason, requests_in, laguardia
):
    file = requests_in(f"id,lat,lon,party\na,{MIDTOWN},1\n{row}\nc,{MIDTOWN},1\n", laguardia)
    assert [(rider.id, rider.lat) for rider in file.riders] == [("a", 40.75), ("c", 40.75)]
    (refusal,) = file.refused
    assert re.match(f"row 2, {reason}", refusal.reason)
    assert (refusal.id + refusal.reason).isprintable()


def test_a_bad_line_of_json_stops_no_other(requests_in):
    good = '{"lat": 31.5, "lon": 120.3}'
    twice = '{"lat": 31.5, "lat": 31.6, "lon": 120.3}'
    file = requests_in("\n".join([good, '{"lat": 31.', "[1]", twice, '{"x": "\\ud800"}', good]))
    assert (ids(file), [row.id for row in file.refused]) == (["1", "6"], ["2", "3", "4", "5"])


def test_a_key_that_only_a_late_record_has_is_not_missed(requests_in):
    lines = ['{"lat": 31.5, "lon": 120.3}'] * 300 + ['{"lat": 31.5, "lon": 120.3, "party": 3}']
    assert requests_in("\n".join(lines)).riders[-1].party == 3


def test_a_row_that_ends_early_is_noted(requests_in):
    file = requests_in("lat,lon,party\n31.5,120.31,2\n31.5,120.3")
    assert [rider.party for rider in file.riders] == [2, 1]
    assert "1 row with too few cells" in str(file.reading)


def test_ids_stay_text(requests_in):
    names = ["007", "1e5", "NA", "12345678901234567890", "=1+1", "3.10", "Total"]
    assert ids(requests_in("id,lat,lon\n" + "".join(f"{n},31.5,120.3\n" for n in names))) == names
    assert ids(requests_in('[{"id": 12345678901234567890, "lat": 31.5, "lon": 120.3}]')) == [
        names[3]
    ]


def test_the_default_id_counts_data_rows_only(requests_in):
    file = requests_in("Monday\n\nlat,lon\n31.5,120.3\n\n,\n0,0\n31.6,120.3\n")
    assert (ids(file), file.refused[0].id) == (["1", "3"], "2")
    assert "a blank row (2)" in str(file.reading)


def test_a_riders_own_limits_are_kept_as_given_for_replay(requests_in):
    file = requests_in("lat,lon,Patience (min),wheelchairs\n31.5,120.3,20,1\n")
    assert (file.requests[0].patience_s, file.riders[0].patience_s) == (1200, 600)
    assert file.riders[0].wheelchairs == 1


def test_the_survey_as_printed_is_the_survey():
    printed, clean = (read_requests(WUXI / f"survey{n}.csv", CITY) for n in ("-as-printed", ""))
    assert ids(printed) == ids(clean)
    for one, other in zip(printed.riders, clean.riders, strict=True):
        assert (one.lat, one.lon) == pytest.approx((other.lat, other.lon), abs=1e-7)


@pytest.mark.parametrize(
    "content",
    [
        'destination\n"31.5, 120.3"\n',
        "destination\n31.5, 120.3\n",
        'lng_lat\n"120.3,31.5"\n',
        "name;geometry\nZoo;POINT(120.3 31.5)\n",
        "Y,X\n31.5,120.3\n",
        "Source,Dest Latitude (deg),Dest Longitude (deg)\nkiosk,31.5,120.3\n",
        "lat,lon,to_lat,to_lng\n31.586,120.3044,31.5,120.3\n",
        "上车纬度,上车经度,下车纬度,下车经度\n31.586,120.3044,31°30′,120°18′\n",
        '[{"destination": {"latitude": 31.5, "longitude": 120.3}}]',
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [
                    {
                        "type": "Feature",
                        "properties": {},
                        "geometry": {"type": "Point", "coordinates": [120.3, 31.5]},
                    }
                ],
            }
        ),
    ],
)
def test_the_destination_is_known_by_meaning(content, requests_in):
    (rider,) = requests_in(content).riders
    assert (rider.lat, rider.lon) == (31.5, 120.3)


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("a,b\n31.5,120.3\n", "--column lat=NAME --column lon=NAME"),
        ("pickup_lat,pickup_lon\n31.5,120.3\n", "no column is known as lat or lon"),
        ("Latitude,Lat.itude,lon\n31.5,31.6,120.3\n", "could each be lat; choose with --column"),
        ("dest_lat,lon\n31.5,120.3\n", "may not be of one place"),
        ("PULocationID,DOLocationID\n138,48\n", "give a table of places .* with --places"),
    ],
)
def test_what_cannot_be_told_names_the_flag_that_settles_it(content, remedy, requests_in):
    with pytest.raises(TaxishareError, match=remedy):
        requests_in(content)


def test_a_column_can_be_named_or_ruled_out(requests_in):
    content = "id,North,East,party\n7,31.5,120.3,Smith\n"
    columns = (("lat", "north"), ("lon", "East"), ("party", ""))
    assert ids(requests_in(content, columns=columns)) == ["7"]
    with pytest.raises(TaxishareError, match="no column 'Up' for lat; its columns are 'id'"):
        requests_in(content, columns=(("lat", "Up"),))
    with pytest.raises(TaxishareError, match="knows no 'latt'; the nearest is lat"):
        requests_in(content, columns=(("latt", "North"),))


def test_zones_and_names_are_placed_through_a_table(requests_in, save):
    places = "id,name,lat,lon\n7,Zoo,31.5,120.3\n8,Inn,31.6,120.2\n9,Inn,31.7,120.2\n10,Void,,\n"
    file = requests_in("place\n7.0\n zoo\n9\nInn\n10\n", places=save(places, "places"))
    assert [rider.lat for rider in file.riders] == [31.5, 31.5, 31.7]
    assert [row.id for row in file.refused] == ["4", "5"]


def test_a_terminal_may_declare_gcj02(requests_in):
    shifted = CITY.replace(terminal={"coordinates": "gcj02", "radius_m": 100})
    file = requests_in(f"{TRIP_HEADER}31.58413,120.30897,31.5,120.3,1\n", shifted)
    assert (file.requests[0].lon, file.riders[0].lon) == (120.3, pytest.approx(120.2955, abs=1e-4))


def test_a_trip_file_gives_the_terminals_pickups(requests_in, laguardia):
    rows = [f"{HERE},{MIDTOWN},{party}" for party in ("2", "0", "")]
    rows += [f"{BROOKLYN},0,0,x", f"0,0,{MIDTOWN},1", f"-73.8731,40.7741,{MIDTOWN},1"]
    file = requests_in(TRIP_HEADER + "\n".join(rows), laguardia)
    assert [(rider.id, rider.party) for rider in file.riders] == [("1", 2), ("2", 1), ("3", 1)]
    assert file.elsewhere == 1
    assert [row.reason.split(": ")[1] for row in file.refused] == [
        "the pickup is 0, 0, which is no known place",
        "the pickup's lat and lon look swapped",
    ]
    assert "a party of 0 or blank counts as one: 2 trips" in str(file.reading)


def test_every_party_can_count_as_one(requests_in, laguardia):
    file = requests_in(f"{TRIP_HEADER}{HERE},{MIDTOWN},6\n", laguardia, parties_of_one=True)
    assert file.riders[0].party == 1


def test_a_file_of_another_place_says_how_far_its_pickups_are(requests_in, laguardia):
    file = requests_in(f"{TRIP_HEADER}{BROOKLYN},{MIDTOWN},1\n", laguardia)
    assert "the nearest is 13,2" in str(file.reading)


def test_times_are_needed_only_where_asked_for(requests_in):
    content = "lat,lon\n31.5,120.3\n31.6,120.3\n"
    assert len(set(times(requests_in(content)))) == 1
    with pytest.raises(TaxishareError, match="--column requested_at=NAME"):
        requests_in(content, need_times=True)


def test_day_and_month_are_settled_by_the_whole_file_or_by_the_flag(requests_in, laguardia):
    december_1 = 1448978400
    with pytest.raises(TaxishareError, match=r"'12/01/2015 09:00'.*--date-order dmy or"):
        requests_in(timed("12/01/2015 09:00"), laguardia)
    assert times(requests_in(timed("12/01/2015 09:00"), laguardia, date_order="mdy")) == [
        december_1
    ]
    assert (
        times(requests_in(timed("12/01/2015 9:00", "12/13/2015 9:00"), laguardia))[0] == december_1
    )
    assert (
        times(requests_in(timed("01/12/2015 9:00", "13/12/2015 9:00"), laguardia))[0] == december_1
    )
    assert len(requests_in(timed("05/05/2015 09:00"), laguardia).riders) == 1


def test_dates_that_contradict_each_other_are_not_guessed(requests_in, laguardia):
    content = timed("13/12/2015 09:00", "12/14/2015 09:00")
    with pytest.raises(TaxishareError, match="no one order of day and month fits"):
        requests_in(content, laguardia)
    file = requests_in(content, laguardia, date_order="dmy")
    assert (ids(file), [row.id for row in file.refused]) == (["1"], ["2"])


@pytest.mark.parametrize(
    "content",
    [
        timed("2015-12-01,9:00 AM", name="Date,Time"),
        timed("2015-12-01 00:00:00,09:00:00", name="pickup_date,pickup_time"),
        timed("2015-12-01 14:00", name="Pickup time (UTC)"),
        timed("2015-12-01 22:00", name="Time (GMT+8)"),
        timed("2015-12-01 09:00 EST"),
    ],
)
def test_a_time_may_be_split_or_name_its_zone(content, requests_in, laguardia):
    assert times(requests_in(content, laguardia)) == [1448978400]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2015-12-01", "2015-12-02"], "no times of day"),
        (["40000", "40060"], "no times of day"),
        (["0", "60"], "no time can be read: in row 1, column 'requested_at': '0'"),
        (["2015-12-01 09:00", "09:05"], "1 time with no date"),
    ],
)
def test_a_column_that_does_not_tell_the_time_is_refused(cells, cause, requests_in, laguardia):
    with pytest.raises(TaxishareError, match=cause):
        requests_in(timed(*cells), laguardia, need_times=True)


def test_a_blank_time_refuses_its_row_only_where_times_are_needed(requests_in, laguardia):
    content = timed("2015-12-01 09:00", "", "noon")
    assert ids(requests_in(content, laguardia)) == ["1", "2"]
    assert ids(requests_in(content, laguardia, need_times=True)) == ["1"]


def test_the_order_of_the_rows_tells_the_passes_of_a_repeated_hour(requests_in, laguardia):
    clocks = ["00:50", "01:10", "01:50", "01:05", "01:55", "02:05"]
    file = requests_in(timed(*(f"2015-11-01 {clock}" for clock in clocks)), laguardia)
    assert [(time - times(file)[0]) / 60 for time in times(file)] == [0, 20, 60, 75, 125, 135]
    assert "the order of the rows tells which pass" in str(file.reading)


def test_a_time_that_the_clocks_make_doubtful_is_noted(requests_in, laguardia):
    shuffled = timed("2015-11-01 03:00", "2015-11-01 01:50", "2015-11-01 01:10")
    assert "each is taken as the first pass" in str(requests_in(shuffled, laguardia).reading)
    skipped = requests_in(timed("2015-03-08 01:50", "2015-03-08 02:10"), laguardia)
    assert times(skipped)[1] - times(skipped)[0] == 20 * 60
    assert "1 time in an hour that the clocks skip" in str(skipped.reading)


def test_times_rounded_to_a_quarter_hour_are_kept_with_a_warning(requests_in, laguardia):
    file = requests_in(timed(*["2015-12-01 09:15"] * 5, *["2015-12-01 09:00"] * 5), laguardia)
    assert ids(file)[:2] == ["6", "7"]
    assert "every time is on a quarter hour" in str(file.reading)
