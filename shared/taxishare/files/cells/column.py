"""What the parsers of columns have in common."""

import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from taxishare.domain.arrays import Flags, Floats, Ints
from taxishare.domain.limits import NAME_LENGTH
from taxishare.files.interpretation import quoted

_BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n"}
_EXAMPLES = 1000
_SPARE_CELLS = 100


class UnreadableError(ValueError):
    """A cell is not in any accepted form."""


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    values: Floats
    """NaN where a cell is blank or unreadable."""
    unreadable: Flags
    complaint: str
    """What is wrong with an unreadable cell, such as "is not a number"."""
    examples: dict[int, str]
    """The text of the first unreadable cells, by index."""

    @property
    def missing(self) -> Flags:
        return np.isnan(self.values if self.values.ndim == 1 else self.values.sum(axis=1))

    def fault(self, index: int) -> str:
        if not self.unreadable[index]:
            return f"column {self.name}: the cell is blank or NaN"
        cell = quoted(self.examples[index]) if index in self.examples else "the cell"
        return f"column {self.name}: {cell} {self.complaint}"


class Parser:
    """Is handed one column, a block at a time, and keeps only numbers."""

    complaint = "can't be read"
    shape: tuple[int, ...] = ()
    is_spare = False
    """Its column is only looked at, and counts as not used."""

    def __init__(self, name: str, *sources: int) -> None:
        self.name, self.sources = quoted(name), sources
        self.rows = 0
        self.examples: dict[int, str] = {}
        self._values: list[Floats] = [np.empty((0, *self.shape))]
        self._unreadable: list[Flags] = [np.empty(0, bool)]

    def parse(self, cells: pa.Array) -> Floats:
        """NaN for a blank cell, and infinity for an unreadable one."""
        raise NotImplementedError

    def add(self, *blocks: pa.Array) -> None:
        cells = blocks[0]
        values = self.parse(cells)
        unreadable = np.isinf(values[:, 0] if self.shape else values)
        if unreadable.any():
            values = values.copy()
            values[unreadable] = np.nan
            self.keep_examples(cells, np.flatnonzero(unreadable))
        self._values.append(values)
        self._unreadable.append(unreadable)
        self.rows += len(cells)

    @property
    def last_block(self) -> Floats:
        return self._values[-1]

    def keep_examples(self, cells: pa.Array, indices: Ints) -> None:
        indices = indices[: max(_EXAMPLES - len(self.examples), 0)]
        texts = as_text(cells.take(indices)).to_pylist()
        self.examples |= zip((self.rows + indices).tolist(), texts, strict=True)

    def column(self) -> Column:
        """Once, after the last block."""
        values, unreadable = np.concatenate(self._values), np.concatenate(self._unreadable)
        self._values.clear()
        pa.default_memory_pool().release_unused()
        return Column(self.name, values, unreadable, self.complaint, self.examples)


class Texts(Parser):
    def __init__(self, name: str, source: int) -> None:
        super().__init__(name, source)
        self._blocks: list[pa.Array] = []

    def add(self, *blocks: pa.Array) -> None:
        self._blocks.append(as_text(blocks[0]))

    def texts(self, indices: Ints | None = None) -> list[str]:
        cells = pa.chunked_array(self._blocks, pa.string())
        return [
            cell or "" for cell in (cells if indices is None else cells.take(indices)).to_pylist()
        ]


class Codes(Parser):
    """1 where a cell is marked, and 0 where it is not."""

    def is_marked(self, text: str) -> bool:
        raise NotImplementedError

    def parse(self, cells: pa.Array) -> Floats:
        # A few codes fill millions of rows, so only the codes are turned into text.
        coded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
        marks = each_distinct(coded.dictionary, self.is_marked)
        return as_floats(pa.array(marks).take(coded.indices))


class Spare(Parser):
    """The first cells of a column that has no known meaning."""

    is_spare = True

    def __init__(self, name: str, source: int) -> None:
        super().__init__(name, source)
        self.title = name
        self.cells: list[str] = []

    def add(self, *blocks: pa.Array) -> None:
        # Such a column may hold anything, and must not stop the file.
        with suppress(pa.ArrowException):
            first = as_text(blocks[0][: _SPARE_CELLS - len(self.cells)])
            self.cells += first.fill_null("").to_pylist()


def is_number(cells: pa.Array) -> bool:
    kind = cells.type
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def as_floats(cells: pa.Array) -> Floats:
    """Raises `ArrowInvalid` unless every cell is a plain number."""
    return np.asarray(pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def as_text(cells: pa.Array) -> pa.Array:
    """Trimmed, and cut just past the longest that any cell may be."""
    if pa.types.is_dictionary(cells.type):
        return as_text(cells.dictionary).take(cells.indices)
    text = pc.utf8_trim_whitespace(pc.cast(cells, pa.string()))
    if (pc.max(pc.binary_length(text)).as_py() or 0) <= NAME_LENGTH:
        return text
    return pc.binary_join_element_wise(
        pc.utf8_slice_codeunits(text, 0, NAME_LENGTH),
        pc.if_else(pc.greater(pc.utf8_length(text), NAME_LENGTH), "…", ""),
        "",
    )


def plain(text: str) -> str:
    """Full-width digits, fixed spaces and typographic minus signs, as a keyboard has them."""
    if not text.isascii():
        text = text.replace("º", "°").replace("˚", "°").replace("´", "'")
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
        text = "".join(char for char in text if unicodedata.category(char) != "Cf")
    # A spreadsheet's two ways to keep a number as text.
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return " ".join(text.removeprefix("'").split())


def minus_first(text: str) -> str:
    """Accountants write -5 as (5), and some ledgers as 5-."""
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") and text[-2:-1].isdigit() else text


def each_distinct(cells: pa.Array, parse: Callable[[str], Any], width: int | None = None) -> Floats:
    """The slow way, for cells that Arrow can't convert. Each distinct text is parsed once."""
    encoded = as_text(cells).fill_null("").dictionary_encode()
    found = np.full((len(encoded.dictionary), *([width] if width else [])), np.nan)
    for index, text in enumerate(map(plain, encoded.dictionary.to_pylist())):
        if text.lower() not in _BLANKS:
            try:
                found[index] = parse(text)
            except UnreadableError:
                found[index] = np.inf
    return np.asarray(found[encoded.indices.to_numpy()])
