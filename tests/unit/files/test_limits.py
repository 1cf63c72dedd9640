"""Each limit from both sides, in one process with a cap of 1 GB and a minute of processor time."""

import gzip
import itertools
import json
import os
import random
import subprocess
import sys

import polars as pl
import pyarrow as pa
import pytest

import taxishare
from taxishare.domain.errors import TaxishareError
from taxishare.files import limits, text
from tests.support.limit_files import BOMBS, HEADER, ROW
from tests.support.riders import CITY
from tests.support.saved_forms import parquet, zipped
from tests.support.terminals import ROOT

# What becomes of the file at the limit, if anything of it is refused, and of the one past it.
SIDES = {
    "rows in a batch": (None, "more than the limit of 2,000 rows"),
    "rows in a file": (None, "more than the limit of 100,000 rows"),
    "places": (None, "more than the limit of 2,000 rows"),
    "columns": (None, "more than the limit of 1,000 columns"),
    "a line": (None, "line 2 is longer than 1,048,576 bytes"),
    "an id": (None, "row 1, column 'id': id should have at most 128 characters"),
    "a name": (None, "and a name 200"),
    "gzip": (None, "unpacks to more than the limit of 8,388,608 bytes"),
    "zip": (None, "unpacks to more than the limit of 8,388,608 bytes"),
    "xlsx bytes": (None, "unpacks to more than the limit of 4,194,304 bytes"),
    "xlsx cells": ("row 2, column 'lat'", "more than the limit of 100,000 cells"),
    "a Parquet row group": ("row 1, column 'id'", "a row group unpacks to more than"),
    "a JSON document": (None, "at most 33,554,432 bytes; use JSON Lines"),
    "JSON nesting": (None, "nested deeper than the limit of 16 levels"),
    "JSON Lines nesting": (None, "row 2, as a whole: it is nested deeper"),
    "corners": (None, "passes the limit of 2,000 corners"),
    "empty positions": ("passes the limit of 2,000 corners", "at most 1,100,000 lists and objects"),
    "a dotted key": ("nested deeper than 16 levels", "a key is nested deeper than the limit"),
    "a settings file": (None, "at most 1,048,576 bytes"),
}


@pytest.fixture(scope="module")
def refusals():
    command = [sys.executable, "-m", "tests.support.limit_files", "1024", "60"]
    # These reserve memory by the core, which would count against the cap on a large machine.
    few = {
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "ARROW_DEFAULT_MEMORY_POOL": "system",
    }
    output = subprocess.check_output(command, cwd=ROOT, env=os.environ | few)
    return {name: [refusal for refusal, _ in sides] for name, sides in json.loads(output).items()}


def test_each_limit_holds_from_both_sides_and_no_small_file_fills_memory(refusals):
    assert set(refusals) == {*SIDES, *BOMBS}
    for name, (at, past) in SIDES.items():
        assert refusals[name][0] is None if at is None else at in refusals[name][0], name
        assert past in refusals[name][1], name
    for name in BOMBS:
        assert any(word in refusals[name][0] for word in ("limit", "longer", "at most", "within"))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"t.csv": data})])
def test_a_file_that_packs_as_real_ones_do_may_unpack_up_to_the_whole_limit(
    pack, requests_in, monkeypatch
):
    content = HEADER + ROW + random.Random(0).randbytes(5000).hex().encode()
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 100)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", len(content))
    assert len(requests_in(pack(content)).riders) == 1
    with pytest.raises(TaxishareError, match=f"more than the limit of {len(content):,} bytes"):
        requests_in(pack(content + b"0"))


def test_parquet_counts_only_the_columns_that_are_needed(requests_in, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 5000)
    place = {"lat": [31.5], "lon": [120.3]}
    assert len(requests_in(parquet(place | {"remark": ["x" * 9000]})).riders) == 1
    with pytest.raises(TaxishareError, match="more than the limit of 5,000 bytes"):
        requests_in(parquet(place | {"id": ["x" * 9000]}))


def test_only_the_terminals_trips_count_against_a_batch(requests_in, monkeypatch):
    monkeypatch.setattr(limits, "BATCH_ROWS", 2)
    here, elsewhere = "31.586,120.3044,31.5,120.3\n", "31.7,120.3,31.5,120.3\n"
    content = "from_lat,from_lon,lat,lon\n" + here * 2 + elsewhere * 5
    assert len(requests_in(content).riders) == 2
    with pytest.raises(TaxishareError, match="more than the limit of 2 requests"):
        requests_in(content + here)


def test_too_large_a_batch_is_refused_before_the_rest_is_read(requests_in, monkeypatch):
    monkeypatch.setattr(limits, "BATCH_ROWS", 2)
    monkeypatch.setattr(limits, "LINE_BYTES", 300)
    monkeypatch.setattr(text, "CHUNK_BYTES", 200)
    content = "from_lat,from_lon,lat,lon\n" + "31.586,120.3044,31.5,120.3\n" * 50 + "x" * 400
    with pytest.raises(TaxishareError, match="more than the limit of 2 requests"):
        requests_in(content)


def test_lines_are_counted_before_any_is_parsed(requests_in, monkeypatch):
    monkeypatch.setattr(limits, "FILE_ROWS", 10)
    with pytest.raises(TaxishareError, match="more than the limit of 10 rows"):
        requests_in(gzip.compress(b"no,known,name\r" * 200))


def test_a_json_key_that_comes_too_late_is_not_lost_in_silence(trips_in, monkeypatch):
    monkeypatch.setattr(limits, "BATCH_ROWS", 1)
    trip = {"from_lat": 40.77, "from_lon": -73.87, "lat": 40.75, "lon": -73.98}
    assert len(trips_in(json.dumps([trip, trip, trip | {"remark": "x"}])).trips) == 3
    with pytest.raises(TaxishareError, match="the key 'fare' first comes after 1 records"):
        trips_in(json.dumps([trip, trip, trip | {"fare": 9}]))


REQUEST = {"lat": 31.5, "lon": 120.3}
BATCH = pa.RecordBatch.from_pylist([REQUEST])


@pytest.mark.parametrize("argument", ["requests", "history"])
@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: itertools.repeat(REQUEST), "100 rows"),
        (lambda: itertools.repeat(REQUEST | {"a": {"b": ["x" * 50_000]}}), "1,000,000 bytes"),
        (lambda: itertools.repeat("trips.csv"), "100 rows"),
        (lambda: [REQUEST] * 201, "200 rows"),
        (lambda: pa.RecordBatchReader.from_batches(BATCH.schema, itertools.repeat(BATCH)), "200"),
        (
            lambda: pl.LazyFrame([REQUEST] * 20).join(pl.LazyFrame({"n": range(20)}), how="cross"),
            "200",
        ),
    ],
    ids=["rows", "long rows", "paths", "a list", "Arrow batches", "a lazy join"],
)
def test_an_endless_or_huge_table_from_python_is_refused(argument, make, limit, monkeypatch):
    for name, most in ("YIELDED_ROWS", 100), ("YIELDED_BYTES", 10**6), ("FILE_ROWS", 200):
        monkeypatch.setattr(limits, name, most)
    with pytest.raises(TaxishareError, match=f"{argument}: .* more than the limit of {limit}"):
        taxishare.plan(**{"requests": [REQUEST], argument: make()}, settings=CITY)
