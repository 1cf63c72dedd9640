"""What the formats have in common."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise, repeat, zip_longest
from typing import Protocol

import pyarrow as pa

from taxishare.files.meanings import DISTANCE_UNITS, DURATION_UNITS

BLOCK_ROWS = 32_768
HEAD_ROWS = 100
"""How far down the header is looked for."""

Known = Callable[[str], bool]
"""Whether a cell is the name of a column that the reader has a use for."""

Row = Sequence[str] | str
"""A row's cells, or the reason why it has none."""

BLANK_ROW = "a blank row"
TOTALS = re.compile(
    r'[ "]*((grand )?totals?|sum|summe|gesamt(summe|ergebnis)?|totales|total g[eé](n[eé])?ral'
    r'|合计|总计)[ :"]*',
    re.IGNORECASE,
)

_MEASURES = DISTANCE_UNITS | DURATION_UNITS
_OTHER_UNIT = re.compile(
    r"|[-–—°%$€£¥元度人]|deg(rees?)?|°[nsew]|usd|eur|gbp|cny|rmb|local|text|count"
)
_TIME_OR_HOUR = re.compile(r"\d:\d\d|^ *\d\d?([.,]0+)? *([ap]m)? *$", re.IGNORECASE)
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


@dataclass(slots=True)
class Block:
    columns: list[pa.Array]
    broken: dict[int, str] = field(default_factory=dict)
    """The rows that can't be split into cells, and why. Their cells are null."""
    ignored: Counter[str] = field(default_factory=Counter)
    """Lines that are not data rows, and so have no number."""
    short: int = 0
    """How many rows end before the header does."""


class Grid(Protocol):
    @property
    def names(self) -> list[str]: ...

    @property
    def form(self) -> list[str]: ...

    def blocks(self, wanted: Sequence[int], most_rows: int) -> Iterator[Block]:
        """`most_rows` lets a format that knows its length refuse before it reads."""


def find_header(rows: Sequence[Row], known: Known) -> tuple[int, int]:
    """How many names are known in the likeliest header, and its index."""
    ranks = [
        (sum(map(known, row)), sum(bool(cell.strip()) for cell in row) > 1, -index)
        for index, row in enumerate(rows)
        if not isinstance(row, str) and any(row)
    ]
    score, _, index = max(ranks, default=(0, False, 0))
    return score, -index


def with_units(names: Sequence[str], below: Row) -> list[str] | None:
    """The names, if the row below them gives their units and is not data."""
    if isinstance(below, str):
        return None
    cells = [cell.strip(" ()[]").lower() for cell in below]
    if not any(cells) or not all(
        cell in _MEASURES or _OTHER_UNIT.fullmatch(cell) for cell in cells
    ):
        return None
    return [
        f"{name} ({unit})" if unit in _MEASURES else name
        for name, unit in zip(names, chain(cells, repeat("")), strict=False)
    ]


def trimmed(row: Sequence[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number_text(text: str) -> str:
    """A number that its format types as one must not look like 1.250, which may be thousands."""
    return text + "0" if _THREE_DECIMALS.fullmatch(text) else text


def _without_totals(rows: Iterable[Row]) -> Iterator[Row | None]:
    """None for a last row that is labelled as totals.

    The label may be someone's id, unless it leaves a cell blank or stands below a time or an hour.
    """
    above: Row = ""
    for row, below in pairwise(chain(rows, [""])):
        is_totals = (
            not isinstance(row, str)
            and not any(below)
            and TOTALS.fullmatch("".join(row[:1]))
            and not isinstance(above, str)
            and (
                any(high and not low for high, low in zip_longest(above, row))
                or _TIME_OR_HOUR.search("".join(above[:1]))
            )
        )
        yield None if is_totals else row
        above = row


def gather(rows: Iterable[Row], names: list[str], wanted: Sequence[int]) -> Iterator[Block]:
    """Blocks from rows, of which only the wanted cells are kept."""
    remaining, width = _without_totals(rows), max(wanted, default=0) + 1
    while True:
        block = Block([])
        kept: list[Sequence[str]] = []
        for row in islice(remaining, BLOCK_ROWS):
            if row is None:
                block.ignored["a row of totals"] += 1
            elif isinstance(row, str):
                block.broken[len(kept)] = row
                kept.append(())
            elif not "".join(row).strip():
                block.ignored[BLANK_ROW] += 1
            elif names and row[0].strip() == names[0] and trimmed(row) == trimmed(names):
                block.ignored["the header again"] += 1
            else:
                block.short += len(row) < len(names)
                kept.append(row[:width])
        if not kept and not block.ignored:
            return
        cells = list(zip_longest(*kept))
        block.columns = [
            pa.array([cell or None for cell in cells[at]], pa.string())
            if at < len(cells)
            else pa.nulls(len(kept), pa.string())
            for at in wanted
        ]
        yield block
