"""Any supported file as one table: say which columns are wanted, then read them in one pass."""

import zipfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError

from taxishare.domain.arrays import Ints
from taxishare.domain.errors import TaxishareError
from taxishare.files import limits
from taxishare.files.byte_stream import STANDARD_INPUT, ZIP, ByteStream
from taxishare.files.cells.column import Parser, Spare
from taxishare.files.cells.numbers import Marks, Numbers
from taxishare.files.cells.points import Angles
from taxishare.files.cells.times.column import TimeColumn, Times, date_order
from taxishare.files.formats.delimited import Delimited
from taxishare.files.formats.grid import HEAD_ROWS, Grid, Known
from taxishare.files.formats.in_memory import InMemory, Source
from taxishare.files.formats.records import JsonRecords, is_json
from taxishare.files.formats.workbook import Workbook
from taxishare.files.interpretation import (
    FileError,
    Interpretation,
    counted,
    listed,
    printable,
    quoted,
    too_many_rows,
)
from taxishare.files.meanings import has_meaning, squashed
from taxishare.files.options import ReadOptions
from taxishare.files.text import Decoder

AnyParser = TypeVar("AnyParser", bound=Parser)

_DAMAGE = (
    *(EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, UnicodeError),
    *(pa.ArrowException, CalamineError),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password; save it as plain xlsx",
    b"%PDF": "a PDF; export the table as CSV",
    **dict.fromkeys(
        (b"BZh9", b"\xfd7zXZ", b"(\xb5/\xfd", b"7z\xbc\xaf", b"Rar!"),
        "packed with neither gzip nor zip; unpack it first",
    ),
}


class FileTable:
    def __init__(self, grid: Grid, options: ReadOptions, reading: Interpretation) -> None:
        if len(grid.names) > limits.COLUMNS:
            raise FileError(f"it has more than the limit of {limits.COLUMNS:,} columns")
        self._grid = grid
        self._parsers: list[Parser] = []
        self.names, self.options, self.reading = grid.names, options, reading
        self.marks = Marks(options.decimal_mark)
        self.rows = 0
        self.broken: dict[str, Ints] = {}
        """The indices of the rows that can't be split into cells, by reason."""
        self.ignored: Counter[str] = Counter()

    @property
    def listing(self) -> str:
        return f"its columns are {listed(self.names)}" if self.names else "it has no columns"

    def find(self, name: str) -> int | None:
        """By the exact name, or failing that in any case and spacing."""
        for same in (str.strip, squashed):
            found = [at for at, own in enumerate(self.names) if same(own) == same(name) != ""]
            if len(found) > 1:
                raise FileError(f"{len(found)} columns are named {quoted(name)}; rename one")
            if found:
                return found[0]
        return None

    def want(self, parser: AnyParser) -> AnyParser:
        self._parsers.append(parser)
        return parser

    def want_times(self, name: str, sources: Sequence[int], zone: ZoneInfo) -> Times:
        return self.want(Times(name, sources, zone, self.options.times_are_local))

    def want_spares(self) -> list[Spare]:
        """A look at each column that nothing wants so far. It still counts as not used."""
        used = {at for parser in self._parsers for at in parser.sources}
        spares = [Spare(name, at) for at, name in enumerate(self.names) if name and at not in used]
        if "Parquet" not in self._grid.form:
            return [self.want(spare) for spare in spares]
        # Each column is packed apart, so a huge one is left alone and counts against no limit.
        for spare in spares:
            with suppress(FileError, pa.ArrowException):
                for block in islice(self._grid.blocks(spare.sources, limits.FILE_ROWS), 1):
                    spare.add(*block.columns)
        return spares

    def read(self, most_rows: int, after_block: Callable[[], None] = lambda: None) -> None:
        wanted = list(dict.fromkeys(at for parser in self._parsers for at in parser.sources))
        numeric = [p.sources[0] for p in self._parsers if isinstance(p, Numbers | Angles)]
        broken, short = defaultdict(list), 0
        for block in self._grid.blocks(wanted, most_rows):
            columns = dict(zip(wanted, block.columns, strict=True))
            size = len(block.columns[0])
            self.ignored += block.ignored
            if self.rows + size > most_rows or self.ignored.total() > limits.FILE_ROWS:
                raise too_many_rows(most_rows if self.rows + size > most_rows else limits.FILE_ROWS)
            if not size:
                continue
            self.marks.look_at([columns[at] for at in numeric])
            for parser in self._parsers:
                parser.add(*(columns[at] for at in parser.sources))
            for reason in set(block.broken.values()):
                indices = [index for index, own in block.broken.items() if own == reason]
                broken[reason].append(self.rows + np.array(indices))
            self.rows += size
            short += block.short
            after_block()
        self.broken = {reason: np.concatenate(parts) for reason, parts in broken.items()}
        if short:
            self.reading.warnings.append(
                f"{counted(short, 'row')} with too few cells: the last ones are taken as blank; "
                "check that the file was not cut short"
            )
        self.reading.form += self._grid.form
        used = {at for p in self._parsers if not p.is_spare for at in p.sources}
        self.reading.unused = [n for at, n in enumerate(self.names) if n and at not in used]
        if (self.marks.stated or self.marks.shown) == "comma":
            self.reading.form.append("decimal commas")

    def times(self, parser: Times) -> TimeColumn:
        columns = [other for other in self._parsers if isinstance(other, Times)]
        column = parser.settled(self.options.date_order or date_order(columns))
        self.reading.warnings += column.warnings
        return column


@contextmanager
def open_table(
    source: Source, options: ReadOptions, known: Known = has_meaning
) -> Iterator[FileTable]:
    """Whatever goes wrong with the file inside the block comes out as one line that names it."""
    if isinstance(source, InMemory):
        name = source.name
    else:
        name = "standard input" if Path(source) == STANDARD_INPUT else str(Path(source))
    named = {squashed(column) for _, column in options.columns} - {""}
    try:
        with ExitStack() as closing:
            if isinstance(source, InMemory):
                yield FileTable(source, options, Interpretation(name))
                return
            stream = ByteStream(Path(source), closing)
            grid = _grid(stream, options, lambda cell: known(cell) or squashed(cell) in named)
            yield FileTable(grid, options, Interpretation(name, stream.layers))
    except (FileError, OSError, *_DAMAGE) as error:
        cause = getattr(error, "strerror", None) or str(error)
        if not isinstance(error, FileError) and not getattr(error, "errno", None):
            cause = f"it is damaged, cut short or of a kind that can't be read ({cause.strip()})"
        raise TaxishareError(printable(f"{name}: {cause}")) from None


def _grid(source: ByteStream, options: ReadOptions, known: Known) -> Grid:
    start = source.stream().read(64 * 1024)
    for magic, kind in _FOREIGN.items():
        if start.startswith(magic):
            raise FileError(f"it is {kind}")
    if start.startswith(b"PAR1"):
        from taxishare.files.formats.parquet import Parquet

        return Parquet(source)
    if start.startswith(ZIP):
        return Workbook(source, options, known)
    if source.has_more_lines_than(limits.FILE_ROWS + HEAD_ROWS):
        raise too_many_rows(limits.FILE_ROWS)
    if is_json(Decoder(options.encoding).utf8(start)):
        return JsonRecords(source, options.encoding, known)
    return Delimited(source, options.encoding, known)
