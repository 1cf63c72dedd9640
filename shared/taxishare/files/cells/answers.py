"""Columns of yes and no."""

import pyarrow as pa

from taxishare.domain.arrays import Floats
from taxishare.files.cells.column import Parser, UnreadableError, each_distinct

YES = {"1", "1.0", "y", "yes", "true", "t", "x", "是", "si", "sí", "sim", "oui", "ja"}
YES |= {"verdadero", "verdadeiro", "vrai", "wahr"}
NO = {"0", "0.0", "n", "no", "false", "f", "否", "nao", "não", "non", "nein"}
NO |= {"falso", "faux", "falsch"}


class Answers(Parser):
    """1 for yes, and 0 for no."""

    complaint = "is not yes or no"

    def parse(self, cells: pa.Array) -> Floats:
        return each_distinct(cells, _is_yes)


def _is_yes(text: str) -> bool:
    if text.lower() not in YES | NO:
        raise UnreadableError(text)
    return text.lower() in YES
