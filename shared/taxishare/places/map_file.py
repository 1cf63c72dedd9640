"""The map file: an SQLite database, followed by a checksum of it. All points are in WGS 84."""

import math
import sqlite3
import zlib
from collections.abc import Sequence
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from taxishare.domain.errors import TaxishareError

FORMAT = 1
_APPLICATION = b"TxPl"
_SQLITE = b"SQLite format 3\0"
_CHECKSUM_BYTES = 4
_READERS = 4
_CELLS_A_DEGREE = 500
_CELLS_A_ROW = 360 * _CELLS_A_DEGREE + 1

SCHEMA = f"""
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {FORMAT};
CREATE TABLE about (key TEXT PRIMARY KEY, value);
-- A site's own table, as it was given.
CREATE TABLE listed (id TEXT, name TEXT, lat REAL, lon REAL);
-- The likeliest has the lowest id. `names` and `spellings` have a line for each name.
CREATE TABLE places (
    id INTEGER PRIMARY KEY, kind TEXT, weight REAL, lat REAL, lon REAL, cell INTEGER,
    names TEXT, spellings TEXT, context TEXT, address TEXT, district TEXT, street INTEGER
);
CREATE VIRTUAL TABLE search USING fts5(
    name, context, marks, content='', columnsize=0, detail=column, prefix='1 2', tokenize=ascii
);
-- These are not in `search`: one is found by its street and then by its number.
CREATE TABLE addresses (
    street INTEGER, ordinal INTEGER, number TEXT, town TEXT, postcode TEXT, is_shared INTEGER,
    lat REAL, lon REAL, cell INTEGER
);
CREATE TABLE shapes (id INTEGER PRIMARY KEY, name TEXT, wkb BLOB);
CREATE VIRTUAL TABLE extents USING rtree(id, west, east, south, north, layer, layer_again);
"""
INDEXES = """
CREATE INDEX places_by_cell ON places (cell);
CREATE INDEX places_by_street ON places (street) WHERE street IS NOT NULL;
CREATE INDEX areas ON places (kind) WHERE kind IN ('town', 'district');
CREATE INDEX addresses_by_cell ON addresses (cell);
CREATE INDEX addresses_by_number ON addresses (street, ordinal, is_shared);
CREATE INDEX shapes_by_name ON shapes (name) WHERE name != '';
INSERT INTO search (search) VALUES ('optimize');
"""


def cell(lat: float, lon: float) -> int:
    """Of a grid of about 200 m, numbered row by row."""
    return int((lat + 90) * _CELLS_A_DEGREE) * _CELLS_A_ROW + int((lon + 180) * _CELLS_A_DEGREE)


def cells_within(south: float, west: float, north: float, east: float) -> list[tuple[int, int]]:
    """The first and the last of each row."""
    first, last = cell(south, west), cell(south, east)
    rows = math.ceil((north - south) * _CELLS_A_DEGREE) + 1
    return [(first + row * _CELLS_A_ROW, last + row * _CELLS_A_ROW) for row in range(rows)]


def is_map_file(path: Path | str) -> bool:
    return _header(Path(path)).startswith(_SQLITE)


def seal(path: Path) -> None:
    checksum = _checksum(path, path.stat().st_size)
    with path.open("ab") as file:
        file.write(checksum)


class MapFile:
    """Any thread may read. It goes on reading the same map when a new one takes its name."""

    def __init__(self, path: Path | str) -> None:
        self._path = Path(path)
        self._check()
        self._idle: SimpleQueue[sqlite3.Connection] = SimpleQueue()
        uri = f"{self._path.resolve().as_uri()}?immutable=1"
        for _ in range(_READERS):
            self._idle.put(sqlite3.connect(uri, uri=True, check_same_thread=False))

    def __del__(self) -> None:
        while hasattr(self, "_idle") and not self._idle.empty():
            self._idle.get().close()

    def rows(self, sql: str, values: Sequence[object] = ()) -> list[Any]:
        connection = self._idle.get()
        try:
            return connection.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise self._refusal(f"it can't be read ({error})") from None
        finally:
            self._idle.put(connection)

    def listed(self) -> list[tuple[str, str, float, float]]:
        """The id, name, latitude and longitude of each row of the table that was added."""
        return self.rows("SELECT * FROM listed ORDER BY rowid")

    def about(self, key: str) -> Any:
        """None for what an earlier release did not store."""
        return self.rows("SELECT (SELECT value FROM about WHERE key = ?)", [key])[0][0]

    def _check(self) -> None:
        header = _header(self._path)
        if header[68:72] != _APPLICATION:
            raise self._refusal("it is not a map file")
        if (found := int.from_bytes(header[60:64])) != FORMAT:
            raise self._refusal(
                f"it is a map file of format {found}, and this version of taxishare reads "
                f"format {FORMAT}"
            )
        size = self._path.stat().st_size - _CHECKSUM_BYTES
        with self._path.open("rb") as file:
            file.seek(size)
            if file.read() != _checksum(self._path, size):
                raise self._refusal("it is damaged, cut short or was changed after it was built")

    def _refusal(self, cause: str) -> TaxishareError:
        return TaxishareError(f"{self._path}: {cause}; build it with `taxishare places build`")


def _header(path: Path) -> bytes:
    """Empty for a pipe, which must be left unread, and for a file that can't be opened."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(100)
    except OSError:
        return b""


def _checksum(path: Path, size: int) -> bytes:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(min(size - file.tell(), 1 << 20)):
            checksum = zlib.crc32(block, checksum)
    return checksum.to_bytes(_CHECKSUM_BYTES)
