"""The marks by which a file tells a trip that never took place."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa

from taxishare.domain.arrays import Flags, Floats
from taxishare.files.cells.answers import NO, YES
from taxishare.files.cells.column import Codes
from taxishare.files.interpretation import counted
from taxishare.files.layout import Layout
from taxishare.files.meanings import folded, mentions, sense
from taxishare.files.table import FileTable

_CANCELLED = re.compile(
    r"cancel(?!l?able)|anula|annul|storn|abgebrochen|取消|noshow|notfound"
    r"|^(void|abort|reject|expired|unfulfilled|failed$|nodriver|nocars?available)"
)
_NOT_CANCELLED = re.compile(
    r"(not?|non|nao|nicht|never|sin|sem|un|未)(cancel|ann?ul|storn|取消)|^(completed|notapplicable)"
    r"|^(00010101|189912|19000101|19700101|9999)"  # The dates that databases write for none.
)
_OF_SOMETHING_ELSE = re.compile(r"landed|delayed|diverted|ontime|valid|paid")
"""The states of a flight, a ticket or a payment."""
_TERMS = re.compile(r"fee|free|polic|allow|able|url|count|cancancel|cancell?ations")
"""In the name of a column that says what cancelling costs, or how often it was done."""


class _Status(Codes):
    """A column that is itself named as cancelled holds yes and no, a time, or a reason."""

    def __init__(self, name: str, source: int, is_spare: bool) -> None:
        super().__init__(name, source)
        self.is_spare = self.is_doubtful = is_spare
        self._is_flag = mentions(name, "cancelled") and not mentions(name, "status")
        self._is_reason = mentions(name, "reason") or sense(name).rank("status") is None

    def parse(self, cells: pa.Array) -> Floats:
        # A column that nobody asked for may hold anything, and must not stop the file.
        with suppress(pa.ArrowException):
            return super().parse(cells)
        return np.zeros(len(cells))

    def is_marked(self, text: str) -> bool:
        word = folded(text)
        self.is_doubtful |= bool(_OF_SOMETHING_ELSE.fullmatch(word))
        if word in NO or not word.strip("0") or _NOT_CANCELLED.search(word):
            return False
        if _CANCELLED.search(word) or (self._is_flag and text.lower() in YES):
            return True
        has_digits = any(map(str.isdigit, word))
        return self._is_flag and not self.is_spare and (has_digits or self._is_reason)


class Cancellations:
    """A known name is believed. One such as `flight_status` may be about something else."""

    def __init__(self, table: FileTable, layout: Layout) -> None:
        self._table, self._stated = table, layout.stated("status")
        if self._stated:
            used = layout.use("status")
            self._parsers = [table.want(_Status(*used, is_spare=False))] if used else []
            return
        self._parsers = [
            table.want(_Status(name, at, is_spare=sense(name).rank("status") is None))
            for at, name in enumerate(table.names)
            if mentions(name, "status")
            or (mentions(name, "cancelled") and not _TERMS.search(folded(name)))
        ]
        if known := [parser.name for parser in self._parsers if not parser.is_spare]:
            table.reading.columns["status"] = " and ".join(known)

    def marked(self) -> dict[str, Flags]:
        """Once the table is read: the rows to leave out, by column."""
        found = {}
        for parser in self._parsers:
            rows = parser.column().values == 1
            if not rows.any():
                continue
            marks = f"{counted(int(rows.sum()), 'row')} as cancelled"
            if not self._stated and (parser.is_doubtful or rows.all()):
                self._table.reading.warnings.append(
                    f"column {parser.name} may mark {marks}; --column status={parser.name} "
                    "leaves them out, and --column status= keeps them with no warning"
                )
            else:
                found[parser.name] = rows
                self._table.reading.warnings.append(
                    f"column {parser.name} marks {marks}; they are left out, "
                    "and --column status= keeps them"
                )
        return found
