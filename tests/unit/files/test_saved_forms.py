"""However a table was saved, it reads as the clean file does."""

import random
from dataclasses import asdict

import pytest
from numpy.testing import assert_allclose

from taxishare.domain.errors import TaxishareError
from taxishare.files import text
from taxishare.files.places import Place, read_places
from tests.support.saved_forms import FORMS, delimited, parquet, table, workbook, zipped

REQUESTS = table("""
id,name,lat,lon,requested_at,party,bags
Zoë,Café Müller,31.5936944,120.3488056,2015-11-13 00:00:05,1,0
R-007,"No.18, Yonghe Road",31.5517222,120.2567778,2015-11-13 13:00:50,2,1
B3,Wanda Plaza,31.561,120.264,2015-11-13 12:01:10,3,2
""")
TRIPS = table("""
VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,trip_distance,pickup_longitude,\
pickup_latitude,RatecodeID,dropoff_longitude,dropoff_latitude,fare_amount
1,2015-12-14 00:00:14,2015-12-14 00:18:44,9.125,-73.87316,40.7741,1,-73.95481,40.67189,29.5
2,2015-12-14 12:10:00,2015-12-14 13:00:00,12.25,-73.87494,40.77404,2,-73.7858,40.64729,52.0
1,2015-12-14 23:50:00,2015-12-15 01:17:00,70.4,-73.86494,40.77004,1,-74.78558,40.92729,1250.5
""")
PLACES = table("""
id,name,lat,lon
1,Café Müller,40.69183,-74.174002
2,"Bay, North",40.616,-73.8313
""")

every_form = pytest.mark.parametrize(
    "form", [delimited, *FORMS.values()], ids=["clean", *FORMS.keys()]
)


def riders(file):
    return [(r.id, r.lat, r.lon, r.requested_at, r.party, r.bags) for r in file.riders]


RIDERS = [
    ("Zoë", 31.5936944, 120.3488056, 1447344005, 1, 0),
    ("B3", 31.561, 120.264, 1447387270, 3, 2),
    ("R-007", 31.5517222, 120.2567778, 1447390850, 2, 1),
]


@every_form
def test_requests_read_the_same(form, requests_in):
    file = requests_in(form(REQUESTS))
    assert (riders(file), file.refused) == (RIDERS, [])


@every_form
def test_trips_read_the_same(form, trips_in):
    file = trips_in(form(TRIPS))
    expected = {
        "pickup": [[40.7741, -73.87316], [40.77404, -73.87494], [40.77004, -73.86494]],
        "dropoff": [[40.67189, -73.95481], [40.64729, -73.7858], [40.92729, -74.78558]],
        "started_at": [1450069214, 1450113000, 1450155000],
        "minutes": [18.5, 50, 87],
        "km": [14.685264, 19.714464, 113.2978176],
        "fare": [29.5, 52, 1250.5],
        "standard": [True, False, True],
        "reporter": [0, 0, 0],
    }
    for name, values in asdict(file.trips).items():
        assert_allclose(values, expected[name], rtol=0, atol=1e-6, err_msg=name)
    assert file.rows.tolist() == [1, 2, 3]


@every_form
def test_places_read_the_same(form, save):
    assert read_places(save(form(PLACES))) == [
        Place("1", "Café Müller", 40.69183, -74.174002),
        Place("2", "Bay, North", 40.616, -73.8313),
    ]


@pytest.mark.parametrize("name", ["CRLF", "UTF-16", "a spare column", "blank rows", "JSON Lines"])
def test_where_a_chunk_ends_changes_nothing(name, requests_in, monkeypatch):
    rows = [REQUESTS[0], *([f"é{n}", *REQUESTS[2][1:]] for n in range(40))]
    whole = requests_in(FORMS[name](rows))
    assert len(whole.riders) == 40
    for size in range(400, 500, 7):
        monkeypatch.setattr(text, "CHUNK_BYTES", size)
        file = requests_in(FORMS[name](rows))
        assert (file.riders, file.refused) == (whole.riders, [])


def outcomes_of_damage(name, requests_in):
    """For forty damaged copies that are not stopped: the copy, and what was read from it."""
    sound, dice = FORMS[name](REQUESTS), random.Random(1)
    sound = sound.encode() if isinstance(sound, str) else sound
    for _ in range(40):
        at = dice.randrange(len(sound))
        damaged = (
            sound[:at] + dice.randbytes(1) + dice.choice([b"", sound[at + 1 :], sound[at + 9 :]])
        )
        try:
            file = requests_in(damaged)
        except TaxishareError:
            continue
        yield damaged, file


@pytest.mark.parametrize("name", ["gzip", "zip", "xlsx", "Parquet with checksums"])
def test_a_damaged_file_with_a_checksum_is_stopped_or_read_exactly(name, requests_in):
    for damaged, file in outcomes_of_damage(name, requests_in):
        assert (riders(file), file.refused) == (RIDERS, []), damaged


@pytest.mark.parametrize("name", ["tabs", "UTF-16", "JSON", "JSON Lines"])
def test_damage_to_one_row_of_text_changes_no_other_row(name, requests_in):
    """Text has no checksum, so a changed digit can't be seen. A damaged header loses a column."""
    encoding = "utf-16" if name == "UTF-16" else "utf-8"
    sound = FORMS[name](REQUESTS)
    sound = sound if isinstance(sound, str) else sound.decode(encoding)
    lats = sorted((sound.index(str(rider[1])), rider) for rider in RIDERS)
    dice, read = random.Random(1), 0
    for at, harmed in lats * 13:
        at += dice.randrange(5)
        junk, lost = dice.choice('x"\t,;\n{}\\\x7fé'), dice.choice([0, 1, 9])
        try:
            file = requests_in((sound[:at] + junk + sound[at + lost :]).encode(encoding))
        except TaxishareError:
            assert name == "JSON", "only a file that is one value may be stopped by one row"
            continue
        read += 1
        others = [rider for rider in RIDERS if rider != harmed]
        assert [rider for rider in riders(file) if rider != harmed] == others
        assert harmed in riders(file) or file.refused
    assert read or name == "JSON"


def test_chinese_headers_in_gb18030(requests_in):
    content = "编号,目的地,经度,纬度,下单时间,人数\n张三,万达广场,120.26,31.56,2015/11/13 9:00,2\n"
    file = requests_in(content.encode("gb18030"))
    assert riders(file) == [("张三", 31.56, 120.26, 1447376400, 2, 0)]
    assert "GB18030 by its look" in str(file.reading)


def test_a_code_page_can_be_named(requests_in):
    content = "id,lat,lon\nИван,31.56,120.26\n".encode("cp1251")
    assert requests_in(content, encoding="cp1251").riders[0].id == "Иван"
    with pytest.raises(TaxishareError, match="--encoding 'klingon' is not known"):
        requests_in(content, encoding="klingon")


def test_one_stray_byte_does_not_spoil_a_file_of_utf8(requests_in):
    content = "id,lat,lon\nZoë Müller,31.56,120.26\n".encode() + b"Ren\xe9,31.56,120.26\n"
    assert [rider.id for rider in requests_in(content).riders] == ["Zoë Müller", "René"]


@pytest.mark.parametrize("cell", [[31.5, 31.6], ["31.5"]])
def test_a_list_is_no_latitude(cell, requests_in):
    (refusal,) = requests_in(parquet({"lat": [cell], "lon": [120.3]})).refused
    assert "is not a latitude" in refusal.reason


def test_two_sheets_that_both_fit_are_not_chosen_between(requests_in):
    book = workbook(Monday=REQUESTS[:2], Tuesday=REQUESTS)
    with pytest.raises(TaxishareError, match="'Monday', 'Tuesday' with --sheet"):
        requests_in(book)
    assert len(requests_in(book, sheet="tuesday").riders) == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"\n \n", "it is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "an xls workbook"),
        (b"BZh91AY", "neither gzip nor zip"),
        (random.Random(0).randbytes(2000), "it is not CSV, JSON, Parquet or xlsx"),
        (FORMS["gzip"](REQUESTS)[:-20], "cut short"),
        (FORMS["Parquet"](REQUESTS)[:-20], "cut short"),
        (zipped({"a.csv": "x", "b.csv": "y"}), "holds 2 tables, 'a.csv', 'b.csv'"),
        ('[{"lat": 31.5, "lon": 120.3},]', "not JSON: .* line 1"),
        ("31.5,120.3\n31.6,120.2\n", "no column is known as lat or lon; its columns are '31.5'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_by_name_and_cause(content, cause, requests_in):
    with pytest.raises(TaxishareError, match=f"file: .*{cause}"):
        requests_in(content)
