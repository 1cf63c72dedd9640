"""What comes in on `taxishare.trip-history`."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from operator import attrgetter
from typing import Annotated, Any, Literal, TypeVar
from zlib import crc32

import numpy as np
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from taxishare.domain import gcj02
from taxishare.domain.arrays import Flags, Floats, Points
from taxishare.domain.event import Event
from taxishare.domain.joint import JointRecords
from taxishare.domain.ride import Document
from taxishare.domain.trips import Trips
from taxishare.history.rows import take
from taxishare.settings.terminal import Terminal

# A row is at most some 400 bytes, so an event stays under `limits.EVENT_BYTES`.
_ROWS_AN_EVENT = 500

Started = Annotated[datetime, Field(description="With no offset, it is the terminal's local time")]


class Trip(Document):
    started_at: Started
    pickup_lat: float
    pickup_lon: float
    dropoff_lat: float
    dropoff_lon: float
    fare: float = Field(description="The time-and-distance charge: no surcharges, tolls or tip")
    minutes: float | None = None
    km: float | None = None
    standard: bool = Field(default=True, description="False for a flat or negotiated fare")


class JointRecord(Document):
    """Two places, reached separately and together. Fares are of the whole meter."""

    started_at: Started
    first_lat: float
    first_lon: float
    second_lat: float
    second_lon: float
    first_fare: float
    second_fare: float
    shared_fare: float = Field(description="At the second place, by way of the first")
    first_minutes: float
    second_minutes: float
    between_minutes: float


def _or_none(row: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        return check(row)
    except ValidationError:
        return None


_Row = TypeVar("_Row", Trip, JointRecord)
_Rows = Annotated[
    list[Annotated[_Row | None, WrapValidator(_or_none)]],
    Field(min_length=1, description="One that can't be read is counted, and the others are used"),
]


class _Recorded(Event):
    coordinates: Literal["wgs84", "gcj02"] | None = Field(
        default=None, description="Where they differ from the terminal's `coordinates`"
    )

    def is_shifted(self, terminal: Terminal) -> bool:
        return (self.coordinates or terminal.coordinates) == "gcj02"


class TripsRecorded(_Recorded):
    """Past trips. One that is sent again is not counted twice."""

    event_type = "taxishare.trips.recorded.v1"

    trips: _Rows[Trip]
    reporter: str | None = Field(
        default=None,
        description="A name for the taxi on whose word they rest. Each place hears it once",
    )

    def table(self, terminal: Terminal) -> Trips:
        """Of the rows that could be read."""
        return trips_of([self], terminal)

    @property
    def rows(self) -> int:
        return len(self.trips)


class TripsWithdrawn(TripsRecorded):
    """Pricing takes back what a ride taught, because the ride was amended."""

    event_type = "taxishare.trips.withdrawn.v1"


class JointRecorded(_Recorded):
    """Joint records of both solo fares and the shared one."""

    event_type = "taxishare.joint-records.recorded.v1"

    records: _Rows[JointRecord]

    def table(self, terminal: Terminal) -> JointRecords:
        """Of the rows that could be read."""
        times, values = _columns(self.records, JointRecord, terminal)
        first, second = _places(values, np.full(len(times), self.is_shifted(terminal)))
        return JointRecords(first, second, times, values[:, 4:7], values[:, 7:])

    @property
    def rows(self) -> int:
        return len(self.records)


HISTORY_EVENTS: tuple[type[TripsRecorded | JointRecorded], ...] = (TripsRecorded, JointRecorded)
TOPIC_EVENTS = (*HISTORY_EVENTS, TripsWithdrawn)
"""With the one that only pricing writes."""


def trips_of(events: Sequence[TripsRecorded], terminal: Terminal) -> Trips:
    """One table of the rows that could be read. For many events it is far quicker than many."""
    times, values = _columns([row for event in events for row in event.trips], Trip, terminal)
    sizes = [sum(row is not None for row in event.trips) for event in events]
    pickup, dropoff = _places(values, np.repeat([x.is_shifted(terminal) for x in events], sizes))
    fare, minutes, km, standard = values[:, 4:].T
    reporters = [1 + crc32(x.reporter.encode()) if x.reporter else 0 for x in events]
    return Trips(
        pickup, dropoff, times, minutes, km, fare, standard != 0, np.repeat(reporters, sizes)
    )


def batches(
    table: Trips | JointRecords, reporter: str | None = None
) -> Iterator[TripsRecorded | JointRecorded]:
    """The events that carry a table whose every row has its time, places and fare."""
    for start in range(0, len(table), _ROWS_AN_EVENT):
        rows = slice(start, start + _ROWS_AN_EVENT)
        if isinstance(table, Trips):
            t = take(table, rows)
            trips = _rows(
                Trip, t.started_at, t.pickup, t.dropoff, t.fare, t.minutes, t.km, t.standard
            )
            yield TripsRecorded(coordinates="wgs84", trips=trips, reporter=reporter)
        else:
            j = take(table, rows)
            records = _rows(JointRecord, j.started_at, j.first, j.second, j.fares, j.minutes)
            yield JointRecorded(coordinates="wgs84", records=records)


def _places(values: Floats, shifted: Flags) -> tuple[Points, Points]:
    """The first two pairs of columns, in WGS 84."""
    one, other = values[:, :2], values[:, 2:4]
    for points in (one, other) if shifted.any() else ():
        points[shifted] = gcj02.to_wgs84(points[shifted])
    return one, other


def _rows(kind: type[Document], times: Floats, *columns: Any) -> list[Any]:
    values = np.column_stack(columns)
    rows = np.where(np.isnan(values), np.array(None), values).tolist()
    return [
        dict(zip(kind.model_fields, (datetime.fromtimestamp(at, UTC), *row), strict=True))
        for at, row in zip(times.tolist(), rows, strict=True)
    ]


def _columns(
    rows: list[_Row | None], kind: type[_Row], terminal: Terminal
) -> tuple[Floats, Floats]:
    """The start times, and the other fields in the order of the model."""
    read, zone = [row for row in rows if row], terminal.zone
    names = list(kind.model_fields)[1:]
    starts = (row.started_at for row in read)
    times = [(at if at.tzinfo else at.replace(tzinfo=zone)).timestamp() for at in starts]
    values = np.array(list(map(attrgetter(*names), read)), dtype=float)
    return np.array(times), values.reshape(-1, len(names))
