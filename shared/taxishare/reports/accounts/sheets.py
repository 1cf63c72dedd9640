"""The accounts for a spreadsheet: one flat CSV table, or a workbook with a sheet for each part."""

# mypy: disable-error-code="import-untyped"

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from taxishare.domain.ride import Document
from taxishare.domain.spreadsheet import inert
from taxishare.files.interpretation import printable
from taxishare.reports.accounts.figures import (
    SUMMARY_TITLES,
    Accounts,
    Amendment,
    HeldRide,
    TaxiAccount,
    Totals,
    shown,
    titles,
)

_LAST_COLUMNS = "adjustments", "deducted", "held", "ride"
"""After `note`, so that the columns of version 0.2 keep their places."""


def as_csv(accounts: Accounts) -> bytes:
    """The column `row` tells totals, days, taxis, held rides and notes apart."""
    parts: dict[str, Sequence[Document]] = {
        "total": accounts.summaries,
        "day": accounts.days,
        "taxi": accounts.taxis,
    }
    rows = [{"row": kind, **row.model_dump()} for kind, part in parts.items() for row in part]
    rows += [
        {"row": "held", **ride.model_dump(exclude={"reasons"}), "note": shown(ride, "reasons")}
        for ride in accounts.held
    ]
    rows += [{"row": "note", "note": note} for note in accounts.notes]
    buffer = io.StringIO()
    first = ["row", "day", "taxi", *titles(Totals, "day", *_LAST_COLUMNS), "note"]
    writer = csv.DictWriter(buffer, [*first, *_LAST_COLUMNS])
    writer.writeheader()
    for row in rows:
        writer.writerow({k: inert(v) if isinstance(v, str) else v for k, v in row.items()})
    text = buffer.getvalue()
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def as_workbook(accounts: Accounts) -> bytes:
    book, summaries = Workbook(write_only=True), accounts.summaries
    figures = [
        [title, *(getattr(x, name) for x in summaries)] for name, title in SUMMARY_TITLES.items()
    ]
    heading = [accounts.title, *(summary.currency for summary in summaries)]
    _add_sheet(book, "Summary", heading, [*figures, [], *([note] for note in accounts.notes)])
    for name, kind, rows in (
        ("Days", Totals, accounts.days),
        ("Taxis", TaxiAccount, accounts.taxis),
        ("Amendments", Amendment, accounts.amendments),
    ):
        _add_sheet(book, name, [*titles(kind).values()], (vars(row).values() for row in rows))
    held = ((vars(x) | {"reasons": shown(x, "reasons")}).values() for x in accounts.held)
    _add_sheet(book, "Held", [*titles(HeldRide).values()], held)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _add_sheet(
    book: Workbook, name: str, heading: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    sheet = book.create_sheet(name)
    sheet.freeze_panes = "B2"
    for column, title in enumerate(heading, 1):
        sheet.column_dimensions[get_column_letter(column)].width = max(len(title) + 2, 18)
    cells = [_cell(sheet, title) for title in heading]
    for cell in cells:
        cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True)
    sheet.append(cells)
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: object, value: object) -> WriteOnlyCell:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, printable(value))
        cell.data_type = "s"  # or text that starts with = would be stored as a formula
    elif isinstance(value, datetime):
        cell = WriteOnlyCell(sheet, value.replace(tzinfo=None))  # a workbook has no time zones
    else:
        cell = WriteOnlyCell(sheet, value)
    if isinstance(value, Decimal):
        decimals = "0" * -int(value.as_tuple().exponent)
        cell.number_format = f"#,##0.{decimals}".rstrip(".")
    return cell
