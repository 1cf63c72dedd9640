"""Whose word counts for a column's unit: the file's, the flag's, or that of the trips."""

from collections.abc import Callable
from typing import Literal

from taxishare.files import units
from taxishare.files.cells.numbers import Measures
from taxishare.files.interpretation import FileError
from taxishare.files.meanings import sense, squashed
from taxishare.files.table import FileTable

_EVIDENCE = {"distance": "the straight lines", "duration": "the times and distances"}


def stated_units(table: FileTable, meaning: str, column: Measures) -> tuple[str | None, str | None]:
    """By the file, and by the flag."""
    own = column.unit or sense(table.names[column.sources[0]]).unit
    if meaning == "distance":
        return own, table.options.distance_unit
    return "min" if own == "m" else own, table.options.duration_unit


def settle_unit(
    table: FileTable,
    meaning: Literal["distance", "duration"],
    column: Measures,
    shown: Callable[[], str | None],
    misfit_of: Callable[[str], units.Misfit | None],
) -> str:
    """A file's own word goes first, because one flag serves all of a command's files."""
    name, is_distance = table.names[column.sources[0]], meaning == "distance"
    known = units.KM if is_distance else units.MINUTES
    own, flag = stated_units(table, meaning, column)

    unit, how = own or flag, ""
    if own and flag and own != flag:
        how = f", as the file says, not {flag}"
    elif not unit and squashed(name) == "tripdistance" and units.is_tlc(table.names):
        unit, how = "mi", ", as in all TLC files"
    elif not unit:
        unit, how = shown(), f", judging by {_EVIDENCE[meaning]}"
    if unit not in known:
        raise FileError(
            f"the unit of column {column.name} can't be told; "
            f"give --{meaning}-unit with one of {', '.join(known)}"
        )

    if misfit := misfit_of(unit):
        doubt, fitting = f"with column {column.name} in {unit}, {misfit.evidence}", misfit.fitting
        if not fitting or flag == unit:
            doubt += f"; the unit {fitting} would fit" if fitting else "; check its unit"
        elif flag == fitting or not own:
            doubt += f", so its unit is taken as {fitting}; --{meaning}-unit {unit} overrules that"
            unit, how = fitting, f", judging by {_EVIDENCE[meaning]}"
        else:
            raise FileError(
                f"{doubt}; give --{meaning}-unit {fitting}, which fits, "
                f"or --{meaning}-unit {unit} if the file is right"
            )
        table.reading.warnings.append(doubt)
    table.reading.columns[meaning] += f": {unit}{how}"
    return unit
