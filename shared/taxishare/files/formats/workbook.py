"""xlsx. A sheet is loaded whole, as a full rectangle, so its size is measured first."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import chain, islice, pairwise

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from taxishare.files import limits
from taxishare.files.byte_stream import ByteStream, too_large
from taxishare.files.formats.grid import (
    HEAD_ROWS,
    Block,
    Known,
    find_header,
    gather,
    number_text,
    with_units,
)
from taxishare.files.interpretation import FileError, listed, quoted
from taxishare.files.options import ReadOptions

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d{1,12})["'][^>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?![^>]*?\sr=)[\s/>]")
_ROW = re.compile(rb"""<(?:\w+:)?row(?:\s[^>]*?\br=["'](\d{1,12})|[\s/>])""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED_CELL = re.compile(rb"""\bt=["']s["'][^<]*<(?:\w+:)?v>(\d{1,12})<""")


class Workbook:
    def __init__(self, source: ByteStream, options: ReadOptions, known: Known) -> None:
        _check_size(zipfile.ZipFile(source.seekable()))
        book = CalamineWorkbook.from_filelike(source.seekable())
        scores: dict[str, int] = {}
        for name in _candidates(book, options):
            sheet = book.get_sheet_by_name(name)
            head = list(islice(_rows(sheet), HEAD_ROWS))
            score, index = find_header(head, known)
            if head and score > max(scores.values(), default=-1):
                united = with_units(head[index], head[index + 1]) if head[index + 1 :] else None
                self._sheet, self.names = sheet, united or head[index]
                self._header = index + bool(united)
            if head:
                scores[name] = score
        best = [name for name, score in scores.items() if score == max(scores.values())]
        if not best:
            raise FileError("it is empty")
        if len(best) > 1:
            raise FileError(f"choose among {listed(best)} with --sheet")
        self.form = ["xlsx", f"sheet {quoted(best[0])}"]

    def blocks(self, wanted: Sequence[int], most_rows: int) -> Iterator[Block]:
        return gather(islice(_rows(self._sheet), self._header + 1, None), self.names, wanted)


def _candidates(book: CalamineWorkbook, options: ReadOptions) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if options.sheet is not None:
        if named := [s.name for s in sheets if s.name.casefold() == options.sheet.casefold()]:
            return named
        if not options.borrowed:
            names = listed([sheet.name for sheet in sheets])
            raise FileError(f"it has no sheet {quoted(options.sheet)}, only {names}")
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]


def _rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    if sheet.start is not None:
        for row in islice(sheet.iter_rows(), sheet.start[0], None):
            yield [_text(cell) for cell in row]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(repr(cell).removesuffix(".0"))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).strip()


def _check_size(archive: zipfile.ZipFile) -> None:
    size = sum(part.file_size for part in archive.infolist())
    if size > limits.WORKBOOK_BYTES:
        raise too_large(limits.WORKBOOK_BYTES)
    shared: list[int] = []
    for part in archive.infolist():
        if part.filename.lower().endswith("sharedstrings.xml"):
            if (xml := _read(archive, part)).count(b"<si") > limits.SHEET_CELLS:
                raise FileError(
                    f"it has more than the limit of {limits.SHEET_CELLS:,} texts; save it as CSV"
                )
            shared = [len(text) for text in _SHARED_TEXT.split(xml)[1:]]
    for part in archive.infolist():
        xml = _read(archive, part)
        if _rectangle(xml) > limits.SHEET_CELLS:
            raise FileError(
                f"a sheet spans more than the limit of {limits.SHEET_CELLS:,} cells; save it as CSV"
            )
        # Each cell gets its own copy of a text that the file holds once.
        uses = (int(cell[1]) for cell in _SHARED_CELL.finditer(xml))
        if sum(shared[use] for use in uses if use < len(shared)) > limits.WORKBOOK_BYTES:
            raise too_large(limits.WORKBOOK_BYTES)


def _read(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    """No more is unpacked than the part declares."""
    with archive.open(part) as stream:
        return stream.read(part.file_size)


def _rectangle(xml: bytes) -> int:
    """The cells that a sheet spans, or as many as show that it is past the limit."""
    letters, height, width = set(), 0, 0
    for cell in _FILLED_CELL.finditer(xml):
        if cell[1] not in letters:
            letters.add(cell[1])
            places = enumerate(cell[1].upper()[:8][::-1])
            width = max(width, sum((letter - 64) * 26**place for place, letter in places))
        height = max(height, int(cell[2]))
        if height * width > limits.SHEET_CELLS:
            return height * width
    if not _UNPLACED_CELL.search(xml):
        return height * width
    # A cell or a row that does not say where it is comes next after the one before.
    row = widest = 0
    for found, below in pairwise(chain(_ROW.finditer(xml), [None])):
        assert found
        row = int(found[1] or row + 1)
        cells = _UNPLACED_CELL.finditer(xml, found.end(), below.start() if below else len(xml))
        if count := sum(1 for _ in islice(cells, limits.SHEET_CELLS + 1)):
            height, widest = max(height, row), max(widest, count)
        if height * (width + widest) > limits.SHEET_CELLS:
            break
    return height * (width + widest)
