"""One table, saved in each of the ways that people and their programs save one."""

import csv
import gzip
import io
import json
import re
import zipfile
from datetime import datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
_DECIMAL = re.compile(r"-?\d+\.\d+")


def table(text):
    return list(csv.reader(text.strip().splitlines()))


def delimited(rows, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return buffer.getvalue()


def typed(cell):
    if _TIME.fullmatch(cell):
        return datetime.fromisoformat(cell)
    if _DECIMAL.fullmatch(cell):
        return float(cell)
    return int(cell) if re.fullmatch(r"0|[1-9]\d*", cell) else cell


def records(rows):
    return [dict(zip(rows[0], map(typed, row), strict=True)) for row in rows[1:]]


def as_json(value, **style):
    return json.dumps(value, default=datetime.isoformat, **style)


def json_lines(rows):
    return "".join(as_json(record, ensure_ascii=False) + "\n" for record in records(rows))


def by_column(rows):
    return {name: [record[name] for record in records(rows)] for name in rows[0]}


def parquet(columns, **style):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer, **style)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _cells(rows, pattern, change):
    return [[change(cell) if pattern.fullmatch(cell) else cell for cell in row] for row in rows]


def _times(style):
    return lambda rows: delimited(_cells(rows, _TIME, lambda cell: style(typed(cell))))


def _names(change):
    return lambda rows: delimited([list(map(change, rows[0])), *rows[1:]])


def _typed_rows(rows):
    return [list(map(typed, row)) for row in rows]


def _serial(moment):
    return f"{(moment - datetime.fromisoformat('1899-12-30')).total_seconds() / 86_400:.8f}"


def _decimal_commas(rows):
    return _cells(rows, _DECIMAL, lambda cell: cell.replace(".", ","))


def _text_columns(rows):
    return {name: list(cells) for name, *cells in zip(*rows, strict=True)}


def _encoded(encoding, mark=""):
    return lambda rows: (mark + delimited(rows)).encode(encoding)


FORMS = {
    "UTF-8 with a mark": _encoded("utf-8-sig"),
    "UTF-16": _encoded("utf-16"),
    "UTF-16, big-endian": _encoded("utf-16-be", "\ufeff"),
    "UTF-16 with no mark": _encoded("utf-16-le"),
    "UTF-32": _encoded("utf-32"),
    "Windows-1252": _encoded("cp1252"),
    "GB18030 with a mark": _encoded("gb18030", "\ufeff"),
    "CRLF": lambda rows: delimited(rows, lineterminator="\r\n"),
    "CR": lambda rows: delimited(rows, lineterminator="\r"),
    "CR CR LF": lambda rows: delimited(rows, lineterminator="\r\r\n"),
    "no last line end": lambda rows: delimited(rows).rstrip(),
    "Ctrl-Z at the end": lambda rows: delimited(rows) + "\x1a",
    "semicolons": lambda rows: delimited(rows, delimiter=";"),
    "tabs": lambda rows: delimited(rows, delimiter="\t"),
    "bars": lambda rows: delimited(rows, delimiter="|"),
    "Excel's Unicode text": lambda rows: delimited(rows, delimiter="\t").encode("utf-16"),
    "Excel's sep line": lambda rows: "sep=;\n" + delimited(rows, delimiter=";"),
    "decimal commas": lambda rows: delimited(_decimal_commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: delimited(_decimal_commas(rows)),
    "every cell quoted": lambda rows: delimited(rows, quoting=csv.QUOTE_ALL),
    "spaces before quotes": lambda r: delimited(r, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "padded cells": lambda rows: delimited([[f" {cell} " for cell in row] for row in rows]),
    "NUL padding": lambda rows: delimited(rows).replace("\n", "\0\0\n"),
    "a title": lambda rows: delimited([["Rank export"], ["Date", "2015-11-13"], [], *rows]),
    "a row of units": lambda rows: delimited([rows[0], ["-"] * len(rows[0]), *rows[1:]]),
    "blank rows": lambda rows: delimited([[], *rows[:2], [], ["  "], *rows[2:], []]),
    "rows of separators": lambda rows: delimited([*rows[:2], [""] * len(rows[0]), *rows[2:]]),
    "the header again": lambda rows: delimited([*rows[:2], rows[0], *rows[2:]]),
    "a row of totals": lambda r: delimited([*r, ["Total", "", *["999"] * (len(r[0]) - 2)]]),
    "negatives in brackets": lambda rows: re.sub(r",-([\d.]+)", r",(\1)", delimited(rows)),
    "a code fence": lambda rows: f"```csv\n{delimited(rows)}```\n",
    "trailing separators": lambda rows: delimited([[*row, ""] for row in rows]),
    "trailing separators below": lambda r: delimited([r[0], *([*row, "", ""] for row in r[1:])]),
    "one trailing separator": lambda rows: delimited([*rows[:-1], [*rows[-1], ""]]),
    "an index column": lambda r: delimited([[n - 1 if n else "", *row] for n, row in enumerate(r)]),
    "a spare column": lambda r: delimited([[*r[0], "remark"], *([*x, 'a,\n"b"'] for x in r[1:])]),
    "columns reversed": lambda rows: delimited([row[::-1] for row in rows]),
    "names in capitals": _names(str.upper),
    "names as words": _names(lambda name: f" {name.replace('_', ' ').title()} "),
    "names run together": _names(lambda name: name.replace("_", "")),
    "ISO with T": _times(datetime.isoformat),
    "day first": _times(lambda moment: f"{moment:%d/%m/%Y %H:%M:%S}"),
    "month first, 12 hours": _times(lambda moment: f"{moment:%m/%d/%Y %I:%M:%S %p}"),
    "dotted dates": _times(lambda moment: f"{moment:%d.%m.%Y %H:%M:%S}"),
    "named months": _times(lambda moment: f"{moment:%a, %d %b %Y %H:%M:%S}"),
    "Chinese dates": _times(lambda moment: f"{moment:%Y年%m月%d日 %H:%M:%S}"),
    "spreadsheet dates": _times(_serial),
    "gzip": lambda rows: gzip.compress(delimited(rows).encode()),
    "zip": lambda rows: zipped({"a/t.csv": delimited(rows), "__MACOSX/._t.csv": "", "READ": "x"}),
    "Parquet": lambda rows: parquet(by_column(rows)),
    "Parquet with checksums": lambda rows: parquet(by_column(rows), write_page_checksum=True),
    "Parquet of text": lambda rows: parquet(_text_columns(rows), row_group_size=2),
    "Parquet of deltas": lambda rows: parquet(
        _text_columns(rows), use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"
    ),
    "Parquet in gzip": lambda rows: gzip.compress(parquet(by_column(rows))),
    "xlsx": lambda rows: workbook(Data=_typed_rows(rows)),
    "xlsx of text": lambda rows: workbook(Data=rows),
    "xlsx behind a cover": lambda rows: workbook(
        Cover=[["Rank export"]], Empty=[], Data=[[], [], *([None, *r] for r in _typed_rows(rows))]
    ),
    "xlsx in a zip": lambda rows: zipped({"t.xlsx": workbook(Data=_typed_rows(rows))}),
    "JSON": lambda rows: as_json(records(rows), indent=2),
    "JSON in UTF-16": lambda rows: as_json(records(rows), ensure_ascii=False).encode("utf-16"),
    "JSON in a wrapper": lambda rows: as_json({"count": 3, "items": records(rows)}),
    "JSON below a comment": lambda rows: f"// exported\n{as_json(records(rows), indent=1)}",
    "JSON of rows": lambda rows: as_json(_typed_rows(rows)),
    "JSON of lists": lambda rows: as_json(by_column(rows)),
    "pandas' JSON": lambda r: as_json({k: dict(enumerate(v)) for k, v in by_column(r).items()}),
    "pandas' split JSON": lambda r: as_json({"columns": r[0], "data": _typed_rows(r[1:])}),
    "JSON Lines": json_lines,
    "JSON Lines in gzip": lambda rows: gzip.compress(json_lines(rows).encode()),
}
