"""The marks by which a file tells a price that was agreed from one that a meter showed."""

import re
from contextlib import nullcontext, suppress

from taxishare.files import units
from taxishare.files.cells.answers import YES
from taxishare.files.cells.column import Codes, Parser
from taxishare.files.cells.points import place_key
from taxishare.files.interpretation import FileError
from taxishare.files.layout import Layout
from taxishare.files.table import FileTable

_STANDARD_RATES = {"1", "standard", "standard rate", "meter", "metered"}
_AGREED = re.compile(
    r"flat|fixed|negotiat|agreed|up.?front|flex.?fare|pre.?arranged|quoted|一口价|议价"
    r"|\bfi[jx][oa]\b|forfait|festpreis|pauschal"
)
_TLC_FLEX_FARE = "0"


class _Marks(Codes):
    """1 where the price was agreed, 0 where it was not."""

    def __init__(self, name: str, source: int, meaning: str, is_tlc: bool) -> None:
        super().__init__(name, source)
        self._meaning, self._is_tlc = meaning, is_tlc

    def is_marked(self, text: str) -> bool:
        text = place_key(text)
        if self._meaning == "rate":
            return text not in _STANDARD_RATES
        if self._meaning == "agreed" and text in YES:
            return True
        if self._meaning == "payment" and self._is_tlc and text == _TLC_FLEX_FARE:
            return True
        return bool(_AGREED.search(text))


def want_marks(table: FileTable, layout: Layout) -> list[Parser]:
    """One mark in any of these columns is enough."""
    is_tlc, found = units.is_tlc(table.names), {"rate": layout.use("rate")}
    for meaning in ("fare_type", "payment", "agreed"):
        # Columns such as `payment` beside `payment_method` are no reason to refuse a file.
        with nullcontext() if layout.stated(meaning) else suppress(FileError):
            found[meaning] = layout.use(meaning)
    return [table.want(_Marks(*used, meaning, is_tlc)) for meaning, used in found.items() if used]
