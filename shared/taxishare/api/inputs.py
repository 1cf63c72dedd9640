"""From what a user hands over to the rules and the riders of a run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeAlias, cast

from taxishare.api.notes import Notes
from taxishare.domain.errors import TaxishareError
from taxishare.files.formats.in_memory import InMemory, Source, as_list, in_memory
from taxishare.files.history import read_history
from taxishare.files.interpretation import Interpretation, counted
from taxishare.files.limits import BATCH_ROWS
from taxishare.files.options import ReadOptions
from taxishare.files.requests import RequestFile, read_requests
from taxishare.files.settings import load_settings
from taxishare.history.store import History
from taxishare.settings.terminal import Settings
from taxishare.simulation import city
from taxishare.wiring import Rules


class Frame(Protocol):
    """A pandas, Polars or Arrow table."""

    @property
    def columns(self) -> Any: ...


Table: TypeAlias = str | PathLike[str] | Iterable[Mapping[Any, Any]] | Frame
Tables: TypeAlias = Table | Sequence[Table]
SettingsOrPath: TypeAlias = Settings | str | PathLike[str]


def load_rules(
    settings: SettingsOrPath, history: Tables | None, reading: ReadOptions, notes: Notes
) -> Rules:
    if isinstance(settings, str | PathLike):
        settings = load_settings(Path(settings))
    if not isinstance(settings, Settings):
        raise TaxishareError(
            f"settings must be a path or come from load_settings, not a {type(settings).__name__}"
        )
    past = History(settings)
    for source in _history_sources(history):
        with notes.progress("Reading history", None):
            file = read_history(source, settings, reading.for_history())
        notes.add_reading(file.reading, "history")
        notes.add_counts("Skipped", file.skipped)
        notes.add_counts("Dropped", past.add(file.trips))
        notes.add(f"  History now holds {counted(len(past.snapshot), 'trip')}")
    return Rules(settings, past)


def load_requests(
    requests: Table, settings: Settings, reading: ReadOptions, notes: Notes, need_times: bool
) -> RequestFile:
    source = as_source(requests, "requests")
    if isinstance(source, InMemory) and not source.rows and not source.names:
        # An empty list has no keys to show which columns it would have had.
        return RequestFile(Interpretation(source.name))
    with notes.progress("Reading requests", None):
        file = read_requests(source, settings, reading, need_times)
    notes.add_reading(file.reading, "requests")
    return file


def timed_riders(
    requests: Table | None,
    settings: Settings,
    reading: ReadOptions,
    notes: Notes,
    city_rate: float | None,
    seed: int,
) -> RequestFile:
    """Of the requests, or else of the paper's city."""
    if (requests is None) == (city_rate is None):
        raise TaxishareError("give either requests or city_rate")
    if requests is not None:
        return load_requests(requests, settings, reading, notes, need_times=True)
    per_hour, most = city_rate or 0, BATCH_ROWS // city.HOURS
    if not 0 < per_hour <= most:
        raise TaxishareError(f"--city-rate must be above 0, and at most {most:,} riders an hour")
    riders = city.arrivals(settings, per_hour, seed)
    made = counted(len(riders), "synthetic rider")
    notes.warn(f"these are {made} over {city.HOURS} hours, with seed {seed}, and no real requests")
    return RequestFile(Interpretation("the paper's city"), riders)


def as_source(table: object, name: str) -> Source:
    return Path(table) if isinstance(table, str | PathLike) else in_memory(table, name)


def _history_sources(history: Tables | None) -> list[Source]:
    if history is None:
        return []
    # A generator, such as `Path.glob`, may give either rows or tables.
    gives_items = isinstance(history, Iterator) and not hasattr(history, "__arrow_c_stream__")
    given = as_list(cast(Iterator[Any], history), "history") if gives_items else history
    if isinstance(given, list | tuple) and not any(isinstance(row, Mapping) for row in given):
        return [as_source(each, f"history[{at}]") for at, each in enumerate(given)]
    return [as_source(given, "history")]
