"""A table that a Python program holds. Neither pandas nor Polars is imported here."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa

from taxishare.domain.errors import TaxishareError
from taxishare.files import limits
from taxishare.files.formats.grid import BLOCK_ROWS, Block
from taxishare.files.formats.python_values import as_cells, readable, spelled, text
from taxishare.files.formats.records import flat_record
from taxishare.files.interpretation import too_many_rows
from taxishare.files.meanings import sense

_BATCH_BYTES = 4096
_DEPTH_COUNTED = 4

_Column: TypeAlias = tuple[str, Callable[[], pa.Array | pa.ChunkedArray]]
"""Converted only if it is wanted, so that a column of anything else does no harm."""


@dataclass(frozen=True, slots=True)
class InMemory:
    name: str
    """Stands where messages have a file's name."""
    kind: str
    rows: int
    columns: list[_Column]
    broken: Mapping[int, str]

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.columns]

    @property
    def form(self) -> list[str]:
        return [self.kind]

    def blocks(self, wanted: Sequence[int], most_rows: int) -> Iterator[Block]:
        if self.rows > most_rows:
            raise too_many_rows(most_rows)
        columns = [self.columns[at][1]() for at in wanted]
        for start in range(0, self.rows, BLOCK_ROWS):
            parts = (column.slice(start, BLOCK_ROWS) for column in columns)
            rows = range(start, start + BLOCK_ROWS)
            broken = {at - start: why for at, why in self.broken.items() if at in rows}
            yield Block([_in_one_piece(part) for part in parts], broken)


Source: TypeAlias = Path | str | InMemory


def in_memory(table: Any, name: str) -> InMemory:
    if _is(table, "polars", "LazyFrame"):
        rows = table.head(limits.FILE_ROWS + 1).select(sys.modules["polars"].len())
        _check_size(name, rows.collect().item())
        table = table.collect()
    if _is(table, "pandas", "DataFrame"):
        return InMemory(name, "pandas", len(table), list(_of_pandas(table)), {})
    if _is(table, "polars", "DataFrame"):
        columns = [each for series in table for each in _of_polars(series)]
        return InMemory(name, "Polars", len(table), columns, {})
    if hasattr(table, "__arrow_c_stream__"):
        with suppress(pa.ArrowInvalid):
            arrow = table if isinstance(table, pa.Table) else _of_stream(table, name)
            pairs = zip(arrow.column_names, arrow.columns, strict=True)
            columns = [each for pair in pairs for each in _of_arrow(*pair)]
            return InMemory(name, "Arrow", len(arrow), columns, {})
    elif isinstance(table, Iterable) and not isinstance(table, Mapping):
        rows = as_list(table, name)
        if not rows or any(isinstance(row, Mapping) for row in rows):
            return _of_dicts(rows, name)
    raise TaxishareError(
        f"{name} must be a path, a list of dicts, or a pandas, Polars or Arrow table; "
        f"this {type(table).__name__} is none of them"
    )


def as_list(given: Iterable[Any], name: str) -> list[Any]:
    """What has no length is counted as it comes, since it may never end."""
    if isinstance(given, Sized):
        _check_size(name, len(given))
        if isinstance(given, list | tuple):
            return list(given)
    rows, size = [], 0
    for row in given:
        rows.append(row)
        size += _bytes_of(row)
        if len(rows) > limits.YIELDED_ROWS or size > limits.YIELDED_BYTES:
            _check_size(name, len(rows), size, limits.YIELDED_ROWS)
    return rows


def _bytes_of(value: Any, depth: int = 0) -> int:
    size = sys.getsizeof(value)
    if depth < _DEPTH_COUNTED and isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            size += _bytes_of(inner, depth + 1)
    return size


def _of_stream(source: Any, name: str) -> pa.Table:
    reader, batches, rows, size = pa.RecordBatchReader.from_stream(source), [], 0, 0
    for batch in reader:
        batches.append(batch)
        # Even an empty batch takes room.
        rows, size = rows + len(batch), size + batch.nbytes + _BATCH_BYTES
        _check_size(name, rows, size)
    return pa.Table.from_batches(batches, reader.schema)


def _check_size(name: str, rows: int, size: int = 0, most_rows: int | None = None) -> None:
    if rows > (most_rows := most_rows or limits.FILE_ROWS):
        raise TaxishareError(f"{name}: {too_many_rows(most_rows)}")
    if size > limits.YIELDED_BYTES:
        raise TaxishareError(
            f"{name}: it yields more than the limit of {limits.YIELDED_BYTES:,} bytes; "
            "give a table or a file"
        )


def _is(table: object, library: str, kind: str) -> bool:
    return isinstance(table, getattr(sys.modules.get(library), kind, ()))


def _in_one_piece(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    return readable(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)


def _of_dicts(rows: list[Any], name: str) -> InMemory:
    """Spelling every value is slow, so it waits until the rows are known not to be too many."""
    broken: dict[int, str] = {}

    @cache
    def records() -> list[dict[str, str]]:
        found = [flat_record(spelled(row)) for row in rows]
        broken.update((at, why) for at, why in enumerate(found) if isinstance(why, str))
        return [{} if isinstance(record, str) else record for record in found]

    def cells(key: str) -> pa.Array:
        return pa.array([record.get(key) or None for record in records()], pa.string())

    keys: dict[str, str] = {}
    for row in _of_each_shape(rows):
        if isinstance(record := flat_record(spelled(row)), dict):
            keys |= record
        if len(keys) > limits.COLUMNS:
            break
    return InMemory(name, "dicts", len(rows), [(key, partial(cells, key)) for key in keys], broken)


def _of_each_shape(rows: list[Any]) -> Iterator[Any]:
    """Flat rows with the same keys and types have the same columns, so one stands for all."""
    flat = set()
    for row in rows:
        if isinstance(row, Mapping) and (shape := (*row, *map(type, row.values()))) not in flat:
            yield row
            if not any(isinstance(value, Mapping) for value in row.values()):
                flat.add(shape)


def _of_arrow(name: str, cells: pa.Array | pa.ChunkedArray) -> Iterator[_Column]:
    if pa.types.is_struct(cells.type):
        for field, inner in zip(cells.type, cells.flatten(), strict=True):
            yield from _of_arrow(f"{name}.{field.name}", inner)
    else:
        yield name, lambda: cells


def _of_polars(series: Any) -> Iterator[_Column]:
    if series.dtype.is_object():
        yield series.name, lambda: as_cells(series.to_list())
    elif series.dtype.is_nested():
        yield from _of_arrow(series.name, series.to_arrow())
    else:
        yield series.name, series.to_arrow


def _of_pandas(frame: Any) -> Iterator[_Column]:
    names = [
        ".".join(filter(None, map(text, label))) if isinstance(label, tuple) else text(label)
        for label in frame.columns
    ]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        name = text(level.name) or _name_for_index(level.inferred_type, names)
        if name and name not in names:
            yield name, partial(_pandas_cells, level)
    for name, (_, series) in zip(names, frame.items(), strict=True):
        yield name, partial(_pandas_cells, series)


def _name_for_index(holds: str, names: list[str]) -> str | None:
    """One with no name gives the times or the ids, if no column does. Numbers only count rows."""
    name, meanings = {
        "datetime64": ("time", ("requested_at", "started_at")),
        "string": ("id", ("id",)),
    }.get(holds, (None, ()))
    taken = any(sense(own).rank(meaning) is not None for own in names for meaning in meanings)
    return None if taken else name


def _pandas_cells(series: Any) -> pa.Array | pa.ChunkedArray:
    # Left to guess at objects, Arrow would take a time with no zone among others as UTC.
    if series.dtype != object:
        with suppress(pa.ArrowException, TypeError):
            cells = pa.array(series, from_pandas=True)
            if not isinstance(cells.type, pa.BaseExtensionType):
                return cells
    return as_cells(series.tolist())
