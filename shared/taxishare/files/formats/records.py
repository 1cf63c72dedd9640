"""JSON and JSON Lines. Nested keys become columns such as `pickup.lat`."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from taxishare.domain.limits import JSON_DEPTH
from taxishare.files import limits
from taxishare.files.byte_stream import ByteStream
from taxishare.files.formats.grid import Block, Known, Row, gather, number_text
from taxishare.files.interpretation import FileError, listed, quoted, too_many_rows
from taxishare.files.text import CHUNK_BYTES, Decoder, json_document, line_chunks, plain_lines

_TOO_DEEP = f"nested deeper than the limit of {JSON_DEPTH} levels"
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?')
_NOT_BRACKETS = re.compile(r"[^\[\]{}]+")
_START = re.compile(rb'[\s\x1e]*(\{\s*["}\']|\[\s*[\[{\]])')
_COMMENT = re.compile(rb"^[ \t]*+(//|#).*", re.MULTILINE)
_RECORD_SEPARATOR = "\x1e"


def is_json(start: bytes) -> bool:
    return bool(_START.match(_bare(start)))


def _bare(text: bytes) -> bytes:
    """No line of JSON can begin like a comment, so one that does is safe to empty."""
    return _COMMENT.sub(b"", plain_lines(text))


class JsonRecords:
    def __init__(self, source: ByteStream, encoding: str | None, known: Known) -> None:
        self._source, self._encoding, self._known = source, encoding, known
        self._decoder = Decoder(encoding)
        self._document = None if self._has_a_record_a_line() else _unwrap(self._load())
        # Any record may bring a key of its own, so the names take a pass over a whole batch.
        names: dict[str, str] = {}
        self._least_rows = 0
        for record in islice(self._records(), limits.BATCH_ROWS + 1):
            self._least_rows += 1
            if isinstance(record, dict):
                names |= record
            if len(names) > limits.COLUMNS:
                break
        self.names = list(names)

    @property
    def form(self) -> list[str]:
        return ["JSON Lines" if self._document is None else "JSON", str(self._decoder)]

    def blocks(self, wanted: Sequence[int], most_rows: int) -> Iterator[Block]:
        if self._least_rows > most_rows:
            raise too_many_rows(most_rows)
        names, seen = [self.names[at] for at in wanted], set(self.names)

        def cells(record: dict[str, str] | str) -> Row:
            if isinstance(record, str):
                return record
            if not seen.issuperset(record) and (
                late := [*filter(self._known, record.keys() - seen)]
            ):
                raise FileError(
                    f"the key {quoted(late[0])} first comes after {limits.BATCH_ROWS:,} records; "
                    "give it in the first record too"
                )
            # The first cell keeps a record that has none of the wanted keys from looking blank.
            return [".", *(record.get(name, "") for name in names)]

        return gather(map(cells, self._records()), [], range(1, len(names) + 1))

    def _has_a_record_a_line(self) -> bool:
        start = _bare(Decoder(self._encoding).utf8(self._source.stream().read(CHUNK_BYTES)))
        lines = [line.strip(b"\x1e \t,") for line in start.splitlines() if line.strip()][:20]
        whole = [line.startswith(b"{") and line.endswith(b"}") for line in lines]
        if len(lines) < 2 or not lines[0].startswith(b"{"):
            return False
        # The first record may be cut short, or broken in two.
        return whole[0] or (whole[-1] and all(line.endswith(b"}") for line in lines[1:]))

    def _load(self) -> Any:
        data = json_document(self._source.stream(), "; use JSON Lines")
        try:
            return _parse(_bare(self._decoder.utf8(data, final=True)).decode().rstrip("\x1a"))
        except json.JSONDecodeError as error:
            raise FileError(f"it is not JSON: {error}") from None

    def _records(self) -> Iterator[dict[str, str] | str]:
        if self._document is not None:
            yield from map(flat_record, self._document)
            return
        self._decoder = Decoder(self._encoding)
        for chunk in line_chunks(self._source.stream(), self._decoder):
            for line in _bare(chunk).decode().split("\n"):
                if text := line.strip(_RECORD_SEPARATOR + " \t,"):
                    try:
                        yield flat_record(_parse(text))
                    except json.JSONDecodeError as error:
                        yield f"the line is not JSON: {error.msg}"
                    except FileError:
                        yield f"it is {_TOO_DEEP}"


def _parse(text: str) -> Any:
    """Numbers stay text, so that a long id loses no digit."""
    if text.count("[") + text.count("{") > JSON_DEPTH:
        depth = 0
        for bracket in _NOT_BRACKETS.sub("", _STRING.sub("", text)):
            depth += 1 if bracket in "[{" else -1
            if depth > JSON_DEPTH:
                raise FileError(f"it is {_TOO_DEEP}")
    return _JSON.decode(text)


class _Twice(str):
    """Stands for the value of a key that one object gives twice, differently."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        found[key] = value if found.get(key, value) == value else _Twice()
    return found


_JSON = json.JSONDecoder(
    parse_float=number_text, parse_int=str, parse_constant=str, object_pairs_hook=_object
)


def _unwrap(document: Any) -> list[Any]:
    """The records of a list, of an object around a list, or of any layout that pandas writes."""
    if isinstance(document, list):
        if document and all(isinstance(row, list) for row in document):
            return _named(document[0], document[1:])
        return document
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _named(document["columns"], document["data"])
    lists = [key for key, value in document.items() if _holds_records(value)]
    if len(lists) > 1:
        raise FileError(f"it holds several tables, {listed(lists)}; keep one")
    if lists:
        return list(document[lists[0]])
    return _from_columns(document) or [document]


def _from_columns(document: dict[str, Any]) -> list[Any] | None:
    values = list(document.values())
    if values and all(isinstance(value, list) for value in values):
        if len(set(map(len, values))) > 1:
            raise FileError("its lists are not all of one length")
        _check_rectangle(len(values), len(values[0]))
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if values and all(isinstance(value, dict) for value in values):
        if all(key.isdigit() for value in values for key in value):
            index = dict.fromkeys(key for value in values for key in value)
            _check_rectangle(len(values), len(index))
            return [{name: cells.get(key) for name, cells in document.items()} for key in index]
        if all(key.isdigit() for key in document):
            return values
        if len(values) == 1 and any(map(_holds_records, values[0].values())):
            return _unwrap(values[0])
    return None


def _check_rectangle(columns: int, rows: int) -> None:
    """Before a record is made of each row."""
    if rows > limits.JSON_GROUPS or rows * columns > limits.SHEET_CELLS:
        raise FileError(
            f"it has more than the limit of {limits.JSON_GROUPS:,} rows or "
            f"{limits.SHEET_CELLS:,} cells; use JSON Lines"
        )


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _named(names: list[Any], rows: list[Any]) -> list[Any]:
    return [
        dict(zip(map(str, names), row, strict=True))
        if isinstance(row, list) and len(row) == len(names)
        else None
        for row in rows
    ]


def flat_record(value: Any) -> dict[str, str] | str:
    """A record's cells by name, or the reason why it has none."""
    if not isinstance(value, dict):
        return "it is not an object with named values"
    if value.get("type") == "Feature" and isinstance(value.get("properties"), dict):
        value = {key: value[key] for key in ("id", "geometry") if key in value} | value[
            "properties"
        ]
    cells = dict(_cells(value, ""))
    if any(isinstance(cell, _Twice) for cell in cells.values()):
        return "it gives one key twice, with different values"
    # JSON can spell half of a character, which Arrow can't hold.
    return {
        name: cell if cell.isascii() else cell.encode(errors="replace").decode()
        for name, cell in cells.items()
    }


def _cells(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, str):
            yield prefix + key, value
        elif isinstance(value, list):
            yield prefix + key, ", ".join(map(str, value))
        elif not isinstance(value, dict):
            yield prefix + key, "" if value is None else str(value).lower()
        elif value.get("type") == "Point" and isinstance(value.get("coordinates"), list):
            yield prefix + key, f"POINT ({' '.join(map(str, value['coordinates']))})"
        else:
            yield from _cells(value, f"{prefix}{key}.")
