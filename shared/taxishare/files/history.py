"""A history file: single trips, or the paper's joint records."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from taxishare.domain.joint import JointRecords
from taxishare.domain.trips import Trips
from taxishare.files.columns import column_names, read_columns
from taxishare.files.formats.in_memory import InMemory, Source
from taxishare.files.interpretation import Interpretation
from taxishare.files.meanings import squashed
from taxishare.files.options import ReadOptions
from taxishare.files.tariff_fit import tariff_misfit
from taxishare.files.trips import read_trips
from taxishare.settings.terminal import Settings

_PLACES = (("first_lat", "first_lon"), ("second_lat", "second_lon"))
_FARES = ("first_fare", "second_fare", "shared_fare")
_MINUTES = ("first_minutes", "second_minutes", "between_minutes")


@dataclass(frozen=True, slots=True)
class HistoryFile:
    trips: Trips | JointRecords
    skipped: Counter[str]
    reading: Interpretation


def read_history(source: Source, settings: Settings, options: ReadOptions) -> HistoryFile:
    """A column `shared_fare` marks joint records. A pipe can't be read twice, so it holds trips."""
    rereadable = isinstance(source, InMemory) or Path(source).is_file()
    names = column_names(source, options, _FARES) if rereadable else []
    if squashed("shared_fare") not in map(squashed, names):
        file = read_trips(source, settings, options)
        if misfit := tariff_misfit(file.trips, settings):
            file.reading.warnings.append(misfit)
        return HistoryFile(file.trips, file.skipped, file.reading)
    read = read_columns(
        source, settings, options, numbers=_FARES + _MINUTES, places=_PLACES, times=["started_at"]
    )
    read.reading.notes.append("it has a column shared_fare, so these are joint records")
    # An unreadable cell is NaN, for which the history drops its row and names the reason.
    scale = 10**settings.currency.digits if options.fare_unit == "minor" else 1
    records = JointRecords(
        first=read.places[_PLACES[0]],
        second=read.places[_PLACES[1]],
        started_at=read.times["started_at"],
        fares=np.column_stack([read.numbers[name] for name in _FARES]) / scale,
        minutes=np.column_stack([read.numbers[name] for name in _MINUTES]),
    )
    return HistoryFile(records, Counter(), read.reading)
