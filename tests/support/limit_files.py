"""For each limit on files, one that is just at it and one that is just past it.

Run as a module, it reads them all under a cap on memory and processor time, and prints what
became of each.
"""

import gzip
import io
import json
import resource
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from taxishare.domain.errors import TaxishareError
from taxishare.domain.limits import ID_LENGTH, JSON_DEPTH, NAME_LENGTH
from taxishare.files import limits
from taxishare.files.geojson import ZoneFiles
from taxishare.files.places import read_places
from taxishare.files.requests import read_requests
from taxishare.files.settings import load_settings
from tests.support.riders import CITY
from tests.support.saved_forms import parquet, workbook, zipped
from tests.support.terminals import TERMINALS

HEADER, ROW = b"lat,lon,remark\n", b"31.5,120.3,"
RECORD = '{"lat": 31.5, "lon": 120.3, "remark": %s}'
SHEET = "xl/worksheets/sheet1.xml"

# Full size would take minutes. The benchmark tries these as they are.
LOWERED = {
    "BATCH_ROWS": 2000,
    "FILE_ROWS": 100_000,
    "PLACES": 2000,
    "CORNERS": 2000,
    "JSON_GROUPS": 1_100_000,
    "SHEET_CELLS": 100_000,
    "WORKBOOK_BYTES": 4 * limits.MIB,
    "ROW_GROUP_BYTES": 4 * limits.MIB,
    "ALWAYS_UNPACKED_BYTES": 8 * limits.MIB,
}


def _csv_of(size):
    line = ROW.ljust(64 * 1024 - 1, b"x") + b"\n"
    lines, rest = divmod(size - len(HEADER) - len(ROW), len(line))
    return HEADER + line * lines + ROW + b"x" * rest


def _parts(book):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _small_book():
    return _parts(workbook(Data=[["lat", "lon"], [31.5, 120.3]]))


def _workbook_of(size):
    parts = _small_book()
    parts[SHEET] += b" " * (size - sum(map(len, parts.values())))
    return zipped(parts)


def _far_cell(column, row):
    parts = _small_book()
    cell = f'<row r="{row}"><c r="{column}{row}"><v>1</v></c></row></sheetData>'
    return zipped(parts | {SHEET: parts[SHEET].replace(b"</sheetData>", cell.encode())})


def _unplaced_cells():
    parts, cell = _small_book(), b"<c><v>1</v></c>"
    rows = b'<row>%s</row><row r="1000000">%s</row></sheetData>' % (cell * 16_000, cell)
    return zipped(parts | {SHEET: parts[SHEET].replace(b"</sheetData>", rows)})


def _shared_text(rows):
    parts = _small_book()
    cells = "".join(f'<row r="{n}"><c r="C{n}" t="s"><v>0</v></c></row>' for n in range(3, rows))
    sheet = parts[SHEET].replace(b"</sheetData>", f"{cells}</sheetData>".encode())
    shared = f"<sst><si><t>{'x' * limits.MIB}</t></si></sst>"
    return zipped(parts | {SHEET: sheet, "xl/sharedStrings.xml": shared})


def _trips_elsewhere(rows):
    names = ("pickup_lat", "pickup_lon", "lat", "lon")
    return parquet(dict.fromkeys(names, pa.array(np.full(rows, 31.5, np.float32))))


def _row_group(past):
    """The footer counts page headers too, so the two sides are a whole cell apart."""
    rows = limits.ROW_GROUP_BYTES // limits.MIB - 1 + past
    columns = {"lat": [31.5] * rows, "lon": [120.3] * rows, "id": pa.repeat("x" * limits.MIB, rows)}
    return parquet(columns, use_dictionary=False, compression="zstd", write_batch_size=1)


def _one_long_id_for_all(rows):
    ids = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * limits.MIB])
    buffer = io.BytesIO()
    table = pa.table({"lat": [31.5] * rows, "lon": [120.3] * rows, "id": ids})
    pq.write_table(table, buffer, store_schema=False, dictionary_pagesize_limit=4 * limits.MIB)
    return buffer.getvalue()


def _nested(depth):
    return RECORD % ("[" * (depth - 1) + "]" * (depth - 1))


def _requests(path):
    file = read_requests(path, CITY)
    return file.refused[0].reason if file.refused else None


def _places(path):
    read_places(path)


def _settings(path):
    load_settings(path)


def _polygon(position, count):
    return b'{"type": "Polygon", "coordinates": [[%s]]}' % b",".join([position] * count)


def _zone(path):
    ZoneFiles().outline(path, {})


# Each maker is told 0 for a file at the limit, and 1 for a file past it.
CASES = {
    "rows in a batch": (_requests, lambda n: HEADER + (ROW + b"\n") * (limits.BATCH_ROWS + n)),
    "rows in a file": (_requests, lambda n: _trips_elsewhere(limits.FILE_ROWS + n)),
    "places": (_places, lambda n: b"lat,lon,id\n" + (ROW + b"a\n") * (limits.PLACES + n)),
    "columns": (_requests, lambda n: b"lat,lon" + b",a" * (limits.COLUMNS - 2 + n) + b"\n" + ROW),
    "a line": (_requests, lambda n: HEADER + ROW.ljust(limits.LINE_BYTES + n, b"x") + b"\n"),
    "an id": (_requests, lambda n: b"lat,lon,id\n" + ROW + b"x" * (ID_LENGTH + n)),
    "a name": (_places, lambda n: b"lat,lon,name\n" + ROW + b"x" * (NAME_LENGTH + n)),
    "gzip": (_requests, lambda n: gzip.compress(_csv_of(limits.ALWAYS_UNPACKED_BYTES + n), 6)),
    "zip": (_requests, lambda n: zipped({"t.csv": _csv_of(limits.ALWAYS_UNPACKED_BYTES + n)})),
    "xlsx bytes": (_requests, lambda n: _workbook_of(limits.WORKBOOK_BYTES + n)),
    "xlsx cells": (_requests, lambda n: _far_cell("CV", limits.SHEET_CELLS // 100 + n)),
    "a Parquet row group": (_requests, _row_group),
    "a JSON document": (_requests, lambda n: (RECORD % 1).ljust(limits.JSON_BYTES + n).encode()),
    "JSON nesting": (_requests, lambda n: _nested(JSON_DEPTH + n).encode()),
    "JSON Lines nesting": (
        _requests,
        lambda n: f"{_nested(2)}\n{_nested(JSON_DEPTH + n)}".encode(),
    ),
    "corners": (_zone, lambda n: _polygon(b"[120.3,31.5]", limits.CORNERS + n)),
    "empty positions": (_zone, lambda n: _polygon(b"[]", limits.JSON_GROUPS - 3 + n)),
    "a dotted key": (_settings, lambda n: b"a." * (JSON_DEPTH + 400_000 * n) + b"a = 1"),
    "a settings file": (
        _settings,
        lambda n: (TERMINALS / "wuxi.toml").read_bytes().ljust(limits.SETTINGS_BYTES + n),
    ),
}

# Small files that would take gigabytes if they were believed.
BOMBS = {
    "gzip of one line": lambda: gzip.compress(b"x" * 2**24) * 256,
    "gzip of blank lines": lambda: gzip.compress(HEADER) + gzip.compress(b"\n" * 2**24) * 256,
    "gzip in gzip in gzip": lambda: gzip.compress(gzip.compress(gzip.compress(HEADER))),
    "xlsx with a cell in the far corner": lambda: _far_cell("XFD", 1_048_576),
    "xlsx of one long text": lambda: _shared_text(10_000),
    "Parquet of one long text": lambda: _one_long_id_for_all(2000),
    "JSON of brackets": lambda: b"[" * 1_000_000,
    "JSON of empty objects": lambda: b"[" + b"{}," * 10_000_000 + b"{}]",
    "JSON of sparse columns": lambda: json.dumps({f"c{n}": {n: 1} for n in range(50_000)}).encode(),
    "xlsx whose cells have no address": _unplaced_cells,
}


def attempt(reader, content):
    """The refusal, or None, and the processor's seconds."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        path.write_bytes(content)
        started = time.process_time()
        try:
            refusal = reader(path)
        except TaxishareError as error:
            refusal = str(error).removeprefix(f"{path}: ")
        return refusal, time.process_time() - started


def main(megabytes, seconds, lowered):
    resource.setrlimit(resource.RLIMIT_DATA, (megabytes * limits.MIB,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)
    with patch.dict(vars(limits), LOWERED if lowered else {}):
        found = {name: [attempt(r, make(n)) for n in (0, 1)] for name, (r, make) in CASES.items()}
        found |= {name: [attempt(_requests, make())] for name, make in BOMBS.items()}
    print(json.dumps(found))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), lowered="--full" not in sys.argv)
