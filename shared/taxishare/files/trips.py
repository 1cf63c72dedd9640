"""A file of past trips. Whether a trip is plausible is for the history to judge."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints
from taxishare.domain.geo import great_circle_km
from taxishare.domain.trips import Trips
from taxishare.files import limits, units
from taxishare.files.agreed_prices import want_marks
from taxishare.files.cancellations import Cancellations
from taxishare.files.cells.column import Column, Parser
from taxishare.files.cells.numbers import Measures, Numbers
from taxishare.files.cells.times.column import TimeColumn
from taxishare.files.cells.times.doubts import rounded_to
from taxishare.files.columns import in_wgs84, unreadable
from taxishare.files.fare_unit import are_rate_codes, units_in_one
from taxishare.files.formats.in_memory import Source
from taxishare.files.interpretation import Interpretation, listed
from taxishare.files.layout import Layout, Located, locate
from taxishare.files.meanings import DISTANCE_UNITS, DURATION_UNITS
from taxishare.files.options import NO_OPTIONS, ReadOptions
from taxishare.files.places import place_index
from taxishare.files.table import FileTable, open_table
from taxishare.files.unit_choice import settle_unit, stated_units
from taxishare.settings.terminal import Settings

_SAMPLE = 20_000
_LEAST_KMH, _MOST_KMH = 5, 100
"""Of the middle trip of a file."""


@dataclass(frozen=True, slots=True)
class TripFile:
    trips: Trips
    rows: Ints
    """Each trip's data row, from 1."""
    skipped: Counter[str]
    reading: Interpretation


def read_trips(source: Source, settings: Settings, options: ReadOptions = NO_OPTIONS) -> TripFile:
    with open_table(source, options) as table:
        return _Reader(table, settings).read()


class _Reader:
    def __init__(self, table: FileTable, settings: Settings) -> None:
        self._table, self._settings = table, settings
        self._columns: list[Column] = []
        self._layout = layout = Layout(table, settings.terminal.point)
        places = place_index(settings, table.options)
        self._ends = [layout.want_points(prefix, places) for prefix in ("pickup_", "")]
        pickup, dropoff = self._ends
        self._starts = None if pickup else layout.want_line_starts(dropoff)
        if not (pickup or self._starts):
            raise layout.lacks("pickup_lat", "pickup_lon")
        if not dropoff:
            raise layout.lacks("lat", "lon")
        self._times = {
            meaning: table.want_times(*used, settings.terminal.zone)
            for meaning, date in (("started_at", "date"), ("ended_at", "end_date"))
            if (used := layout.use_time(meaning, date))
        }
        self._measures = {
            meaning: table.want(Measures(*found, table.marks, known))
            for meaning, known in (("distance", DISTANCE_UNITS), ("duration", DURATION_UNITS))
            if (found := layout.use(meaning))
        }
        fare = layout.use("fare")
        self._fare = table.want(Numbers(*fare, table.marks)) if fare else None
        self._marks = want_marks(table, layout)
        self._cancellations = Cancellations(table, layout)
        timed = "duration" in self._measures or len(self._times) == 2
        for meaning in ("started_at", "duration", "distance", "fare"):
            if meaning not in table.reading.columns and not (meaning == "duration" and timed):
                table.reading.notes.append(
                    f"no column is known as {meaning}; --column {meaning}=NAME names one"
                )

    def read(self) -> TripFile:
        table = self._table
        table.read(limits.FILE_ROWS)
        if not (pickup := self._ends[0] or self._layout.line_starts(self._starts)):
            raise self._layout.lacks("pickup_lat", "pickup_lon")
        ends = [locate(pickup), locate(self._ends[1])]
        table.reading.warnings += [end.unplaced for end in ends if end.unplaced]
        started_at, clock_minutes = self._clock()
        km = self._km(*ends)
        some = slice(None, None, table.rows // _SAMPLE + 1)
        least_km = np.fmax(km[some], great_circle_km(*(end.points[some] for end in ends)))
        minutes = self._minutes(started_at, clock_minutes, km, some, least_km)
        fare, agreed = self._values(self._fare), np.zeros(table.rows, bool)
        for marks in self._marks:
            agreed |= marks.column().values == 1

        if self._fare:
            name, currency = table.names[self._fare.sources[0]], self._settings.currency
            if not self._layout.stated("fare") and are_rate_codes(fare[some], name):
                table.reading.columns["fare"] += ": not used, since it holds the codes of rates"
                self._columns = [each for each in self._columns if each.name != self._fare.name]
                fare = np.full(table.rows, np.nan)
            else:
                fare = fare / units_in_one(fare[some], least_km, name, table, currency)
        if self._fare and self._fare.signs:
            table.reading.notes.append(
                f"fares marked {listed(sorted(self._fare.signs))} are taken as "
                f"{self._settings.terminal.currency}"
            )

        kept, skipped = self._readable(ends)
        rows = slice(None) if kept.all() else kept
        trips = Trips(
            pickup=in_wgs84(ends[0].points[rows], self._settings),
            dropoff=in_wgs84(ends[1].points[rows], self._settings),
            started_at=started_at[rows],
            minutes=minutes[rows],
            km=km[rows],
            fare=fare[rows],
            standard=~agreed[rows],
        )
        return TripFile(trips, np.flatnonzero(kept) + 1, skipped, table.reading)

    def _readable(self, ends: list[Located]) -> tuple[Flags, Counter[str]]:
        """A row is counted once, for the first thing that is wrong with it."""
        columns = [*ends[0].columns, *ends[1].columns, *self._columns]
        faults = {
            f"marked as cancelled in column {name}": np.flatnonzero(rows)
            for name, rows in self._cancellations.marked().items()
        }
        faults |= self._table.broken | unreadable(columns)
        faults |= {f"a blank in {end.label}": np.flatnonzero(end.missing) for end in ends}
        kept, skipped = np.ones(self._table.rows, bool), Counter(self._table.ignored)
        for reason, indices in faults.items():
            skipped[reason] = int(kept[indices].sum())
            kept[indices] = False
        return kept, +skipped

    def _values(self, parser: Parser | None) -> Floats:
        if parser is None:
            return np.full(self._table.rows, np.nan)
        self._columns.append(parser.column())
        return self._columns[-1].values

    def _clock(self) -> tuple[Floats, Floats]:
        """When each trip began, and the minutes between its two times."""
        times: dict[str, TimeColumn] = {}
        for meaning, parser in self._times.items():
            times[meaning] = self._table.times(parser)
            self._columns.append(times[meaning])
            self._table.reading.columns[meaning] += f": {times[meaning].form}"
        start, end = times.get("started_at"), times.get("ended_at")
        if start is None or end is None:
            return start.values if start else self._values(None), self._values(None)
        if "duration" not in self._measures and (step := rounded_to(start.values)):
            self._table.reading.warnings.append(f"times are on {step}, so durations are rough")
        # In an hour that the clocks repeat, the passes that make the trip shortest are taken.
        began, ended = start.values, end.values
        if start.repeat_s.any() or end.repeat_s.any():
            ended = ended + np.where(ended < began, end.repeat_s, 0)
            began = began + np.where(began + start.repeat_s < ended, start.repeat_s, 0)
        if len(self._times["ended_at"].sources) == 2:
            ended = ended + np.where(began - ended > 12 * 3600, 24 * 3600, 0)
        return began, (ended - began) / 60

    def _km(self, pickup: Located, dropoff: Located) -> Floats:
        distances = self._values(self._measures.get("distance"))
        if not (distances > 0).any():
            return distances
        trips = distances, pickup.points, dropoff.points
        unit = settle_unit(
            self._table,
            "distance",
            self._measures["distance"],
            lambda: units.distance_unit(*trips),
            lambda stated: units.distance_misfit(stated, *trips),
        )
        return distances * units.KM[unit]

    def _minutes(
        self, started_at: Floats, clock_minutes: Floats, km: Floats, some: slice, least_km: Floats
    ) -> Floats:
        """A column of durations is preferred, because times are often rounded."""
        if "duration" not in self._measures:
            return clock_minutes
        durations = self._values(self._measures["duration"])
        if (durations > 0).any():
            trips, witness = (durations[some], clock_minutes[some], least_km), clock_minutes
            if units.contradicts_clock(*trips[:2], started_at[some]):
                if self._clock_is_likelier(*trips):
                    return clock_minutes
                witness = clock_minutes * np.nan
            unit = settle_unit(
                self._table,
                "duration",
                self._measures["duration"],
                lambda: (
                    units.duration_unit(durations, witness, km)
                    or units.duration_unit(durations, clock_minutes, km)
                ),
                lambda stated: units.duration_misfit(stated, trips[0], witness[some], least_km),
            )
            durations = durations * units.MINUTES[unit]
        return np.where(np.isnan(durations), clock_minutes, durations)

    def _clock_is_likelier(self, durations: Floats, clock_minutes: Floats, km: Floats) -> bool:
        """Where the two disagree, with a warning. The column may be a wait, or a time a booking."""
        column, reading = self._measures["duration"], self._table.reading
        own, flag = stated_units(self._table, "duration", column)
        unit = own or flag or units.duration_unit(durations, clock_minutes, km)
        by_column = units.usual_kmh(durations * units.MINUTES.get(unit or "", np.nan), km)
        by_clock = units.usual_kmh(clock_minutes, km)
        fits = [_LEAST_KMH <= kmh <= _MOST_KMH for kmh in (by_column, by_clock)]
        likelier = fits == [False, True] and not self._layout.stated("duration")
        reading.warnings.append(
            f"column {column.name} contradicts the two times, which give {by_clock:,.0f} km/h, and "
            f"{'the times are' if likelier else 'it is'} used; --column duration= ignores the "
            "column, and --column ended_at= the end time"
        )
        if likelier:
            reading.columns["duration"] += ": not used"
        return likelier
