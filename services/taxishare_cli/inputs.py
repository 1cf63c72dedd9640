"""The flags and the loading that every command which reads files shares."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from taxishare.api.notes import Notes
from taxishare.domain.errors import TaxishareError
from taxishare.files.interpretation import quoted
from taxishare.files.options import (
    DateOrder,
    DecimalMark,
    DistanceUnit,
    DurationUnit,
    FareUnit,
    ReadOptions,
)
from taxishare_cli.progress import progress

if TYPE_CHECKING:
    from taxishare.files.requests import RequestFile
    from taxishare.files.trips import TripFile
    from taxishare.settings.terminal import Settings

Config = Annotated[Path, typer.Option("--config", help="The terminal's settings, a TOML file.")]
HistoryFiles = Annotated[
    list[Path] | None,
    typer.Option("--history", metavar="FILE", help="A file of past trips. May be repeated."),
]
RequestsFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="Requests or trips; - for standard input.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]


def _flag(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel="Reading files")


def _read_options(
    column: Annotated[
        list[str] | None,
        _flag(
            "--column",
            "Which column holds what, as in lat=Y, or history.lat=Y for --history files alone. "
            "May be repeated.",
            "MEANING=NAME",
        ),
    ] = None,
    distance_unit: Annotated[
        DistanceUnit | None, _flag("--distance-unit", "Of the trips' distances.")
    ] = None,
    duration_unit: Annotated[
        DurationUnit | None, _flag("--duration-unit", "Of the trips' durations.")
    ] = None,
    fare_unit: Annotated[
        FareUnit | None, _flag("--fare-unit", "Of the trips' fares: minor for cents.")
    ] = None,
    date_order: Annotated[
        DateOrder | None, _flag("--date-order", "Of dates such as 01/02/2024.")
    ] = None,
    decimal_mark: Annotated[
        DecimalMark | None, _flag("--decimal-mark", "Of numbers such as 1,250.")
    ] = None,
    places: Annotated[
        Path | None, _flag("--places", "A table that places zone ids and names.")
    ] = None,
    encoding: Annotated[
        str | None, _flag("--encoding", "Of text that is not Unicode, such as cp1251.", "NAME")
    ] = None,
    sheet: Annotated[str | None, _flag("--sheet", "The sheet of a workbook.", "NAME")] = None,
    parties_of_one: Annotated[
        bool, _flag("--parties-of-one", "Count every request as one seat.")
    ] = False,
    times_are_local: Annotated[
        bool, _flag("--times-are-local", "Ignore offsets: times are on the terminal's clock.")
    ] = False,
) -> ReadOptions:
    return ReadOptions(
        columns=tuple(map(_meaning_and_name, column or ())),
        distance_unit=distance_unit,
        duration_unit=duration_unit,
        fare_unit=fare_unit,
        date_order=date_order,
        decimal_mark=decimal_mark,
        places=places,
        encoding=encoding,
        sheet=sheet,
        parties_of_one=parties_of_one,
        times_are_local=times_are_local,
    )


def _meaning_and_name(given: str) -> tuple[str, str]:
    meaning, equals, name = given.partition("=")
    if not equals:
        raise TaxishareError(f"--column takes MEANING=NAME, such as lat=Y, not {quoted(given)}")
    return meaning.strip().lower(), name


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the reading flags, in place of its parameter `reading: ReadOptions`."""
    flags = inspect.signature(_read_options).parameters
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in (*own.values(), *flags.values())
        if parameter.name != "reading"
    ]

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        reading = _read_options(**{name: given.pop(name) for name in flags})
        command(**given, reading=reading)

    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def tell(text: object) -> None:
    """On standard error, so that standard output holds only the result."""
    print(text, file=sys.stderr)


def shown_notes() -> Notes:
    return Notes(tell, progress)


def load_trips(path: Path, settings: "Settings", reading: ReadOptions) -> "TripFile":
    from taxishare.files.trips import read_trips

    with progress("Reading trips"):
        file = read_trips(path, settings, reading)
    tell(file.reading)
    shown_notes().add_counts("Skipped", file.skipped)
    return file


def load_requests(path: Path, settings: "Settings", reading: ReadOptions) -> "RequestFile":
    from taxishare.api import inputs

    return inputs.load_requests(path, settings, reading, shown_notes(), need_times=False)
