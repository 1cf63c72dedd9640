"""A file of requests, or a file of trips whose pickups at the terminal stand for requests."""

import math
from dataclasses import dataclass, field

import numpy as np
from pydantic import ValidationError

from taxishare.domain.errors import Refusal, RefusedError
from taxishare.domain.limits import ID_LENGTH
from taxishare.domain.rider import NEEDS, Request, Rider
from taxishare.files import limits, units
from taxishare.files.arrivals import arrivals
from taxishare.files.cancellations import Cancellations
from taxishare.files.cells.answers import Answers
from taxishare.files.cells.column import Parser, Spare, Texts
from taxishare.files.cells.numbers import Numbers
from taxishare.files.cells.times.column import TimeColumn, Times
from taxishare.files.cells.times.doubts import rounded_to
from taxishare.files.columns import in_wgs84
from taxishare.files.formats.in_memory import Source
from taxishare.files.ids import are_times
from taxishare.files.interpretation import FileError, Interpretation, counted, printable
from taxishare.files.layout import Layout, locate
from taxishare.files.meanings import sense
from taxishare.files.options import NO_OPTIONS, ReadOptions
from taxishare.files.pickups import Pickups, check_batch, request_counter
from taxishare.files.places import place_index
from taxishare.files.second_pair import second_pair
from taxishare.files.table import FileTable, open_table
from taxishare.history.cleaning import NEVER_LEAVES, departs
from taxishare.rank.admission import admit
from taxishare.settings.terminal import Settings

_ASKS = (*NEEDS, "max_detour_share", "patience_s")


@dataclass(slots=True)
class RequestFile:
    """Every data row is a rider, is refused, or is counted as elsewhere."""

    reading: Interpretation
    riders: list[Rider] = field(default_factory=list)
    """In order of time."""
    requests: list[Request] = field(default_factory=list)
    """Each rider's request as the file gave it, before the terminal's limits."""
    refused: list[Refusal] = field(default_factory=list)
    elsewhere: int = 0
    unknown_origin: int = 0
    """Of the refused rows, those that may not have begun at this terminal."""
    rough_times: bool = False
    """The times do not show who really stood at the rank together."""
    will_share: set[str] | None = None
    """The ids of the riders who say so. None where the file does not say."""


def read_requests(
    source: Source,
    settings: Settings,
    options: ReadOptions = NO_OPTIONS,
    need_times: bool = False,
) -> RequestFile:
    with open_table(source, options) as table:
        rows = _Rows(table, settings, need_times)
    file = RequestFile(
        table.reading,
        elsewhere=table.rows - len(rows.indices),
        unknown_origin=rows.unknown_origin,
        rough_times=rows.rough_times,
        will_share=set() if rows.will_share else None,
    )
    served: dict[str, int] = {}
    admitted = []
    for index, given_id in zip(rows.indices.tolist(), rows.ids, strict=True):
        name = given_id or str(index + 1)
        try:
            request, rider = rows.admit(index, name)
            if name in served:
                raise RefusedError(f"{rows.id_label}: row {served[name]} has the same id")
        except RefusedError as error:
            reason = f"row {index + 1}, {error}"
            file.refused.append(Refusal(printable(name[:ID_LENGTH]), reason))
        else:
            served[name] = index + 1
            admitted.append((rider, request))
            if (
                file.will_share is not None
                and rows.will_share
                and rows.will_share.values[index] > 0
            ):
                file.will_share.add(name)
    for rider, request in sorted(admitted, key=lambda pair: pair[0].requested_at):
        file.riders.append(rider)
        file.requests.append(request)
    return file


class _Rows:
    """The rows that are not known to be elsewhere."""

    def __init__(self, table: FileTable, settings: Settings, need_times: bool) -> None:
        self._settings, self._notes = settings, table.reading.notes
        self._warnings = table.reading.warnings
        layout, places = (
            Layout(table, settings.terminal.point),
            place_index(settings, table.options),
        )
        ids = table.want(Texts(*used)) if (used := layout.use("id")) else None
        pickup, destination = layout.want_points("pickup_", places), layout.want_points("", places)
        if not destination:
            raise layout.lacks("lat", "lon")
        timed = layout.use_time("requested_at", "date")
        if need_times and not timed:
            raise layout.lacks("requested_at")
        times = table.want_times(*timed, settings.terminal.zone) if timed else None
        asks = {
            ask: table.want(Numbers(*used, table.marks))
            for ask in _ASKS
            if not (ask == "party" and table.options.parties_of_one) and (used := layout.use(ask))
        }
        answers = table.want(Answers(*used)) if (used := layout.use("will_share")) else None
        cancellations = Cancellations(table, layout)
        starts = None if pickup else layout.want_line_starts(destination)
        ruled_out = any(layout.stated(f"pickup_{part}") for part in ("lat", "lon", "place"))
        spares = [] if len(pickup) == 2 or ruled_out else table.want_spares()
        origins: list[Parser] = [starts] if starts else pickup
        most_rows = limits.FILE_ROWS if origins else limits.BATCH_ROWS
        table.read(most_rows, request_counter(origins, settings))
        pickup = pickup or layout.line_starts(starts)

        self._notes += [f"not counted as data: {why} ({n:,})" for why, n in table.ignored.items()]
        self._destination = locate(destination)
        self._pickup = self._pickups(pickup, layout.stated("pickup_place"))
        self._inside = departs(in_wgs84(self._destination.points, settings), settings.terminal)
        if self._destination.unplaced:
            self._warnings.append(self._destination.unplaced)
        if not self._pickup:
            self._doubt_destinations(spares, stated=layout.stated("lat") or layout.stated("place"))
        self.unknown_origin = int(self._pickup.unknown.sum()) if self._pickup else 0
        self.indices = self._pickup.not_elsewhere if self._pickup else np.arange(table.rows)
        check_batch(len(self.indices))
        self._broken = {at: why for why, rows in table.broken.items() for at in rows.tolist()}
        self._cancelled = cancellations.marked()
        self.ids, self.id_label = self._ids(table, ids, layout.stated("id"))
        self._asks = {ask: parser.column() for ask, parser in asks.items()}
        self._adjust_asks(table, asks)
        self.will_share = answers.column() if answers else None
        self._times = self._read_times(table, times, need_times or layout.stated("requested_at"))
        self._requested_at = arrivals(self._times, table, settings.terminal.zone, need_times)
        self.rough_times = bool(
            self._times and (self._times.lacks_am_and_pm or rounded_to(self._times.values))
        )

    def admit(self, index: int, name: str) -> tuple[Request, Rider]:
        self._check_cells(index)
        lat, lon = self._destination.points[index].tolist()
        asks = {ask: float(column.values[index]) for ask, column in self._asks.items()}
        given = {ask: value for ask, value in asks.items() if not math.isnan(value)}
        try:
            request = Request.model_validate({"id": name, "lat": lat, "lon": lon, **given})
        except ValidationError as error:
            fault = error.errors()[0]
            key, cause = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
            label = f"column {self._asks[key].name}" if key in self._asks else self.id_label
            cause = cause.removeprefix("Input ").removeprefix("String ")
            raise RefusedError(f"{label}: {key} {cause}") from None
        try:
            rider = admit(request, float(self._requested_at[index]), self._settings)
        except RefusedError as error:
            raise RefusedError(f"{self._destination.label}: {error}") from None
        # Only a past trip is judged so. Someone who asks for a hotel next door means to go there.
        if self._pickup and self._inside[index]:
            raise RefusedError(
                f"{self._destination.label}: the trip {NEVER_LEAVES}: "
                "it begins and ends inside terminal.radius_m"
            )
        return request, rider

    def _read_times(
        self, table: FileTable, parser: Times | None, needed: bool
    ) -> TimeColumn | None:
        """A name such as `booking` may as well stand over ids."""
        if not parser:
            return None
        times = table.times(parser)
        if not needed and sense(parser.name).ideas == ("request",) and times.missing.all():
            del table.reading.columns["requested_at"]
            return None
        return times

    def _ids(self, table: FileTable, column: Texts | None, stated: bool) -> tuple[list[str], str]:
        """With what to call them in a refusal."""
        if column:
            ids, name = column.texts(self.indices), table.names[column.sources[0]]
            if stated or not are_times(ids, name, self._settings.terminal.zone):
                return ids, f"column {column.name}"
            table.reading.columns["id"] = (
                f"the row's number, since {column.name} holds times; see --column id=NAME"
            )
        return [""] * len(self.indices), "id"

    def _doubt_destinations(self, spares: list[Spare], stated: bool) -> None:
        """With no pickups, every row is taken to begin at the terminal."""
        if advice := second_pair(spares, self._destination.points, self._settings.terminal):
            if not stated:
                raise FileError(advice)
            self._warnings.append(advice)
        elif self._inside.sum() > len(self._inside) / 2:
            self._warnings.append(
                f"most places in {self._destination.label} are inside terminal.radius_m, "
                "so they may be pickups and not destinations; see --column"
            )

    def _check_cells(self, index: int) -> None:
        if index in self._broken:
            raise RefusedError(f"as a whole: {self._broken[index]}")
        for name, rows in self._cancelled.items():
            if rows[index]:
                raise RefusedError(f"column {name}: it is marked as cancelled")
        if self._pickup and (fault := self._pickup.fault(index)):
            raise RefusedError(fault)
        if math.isnan(self._destination.points[index].sum()):
            raise RefusedError(self._destination.fault(index))
        if self._times and math.isnan(self._requested_at[index]):
            raise RefusedError(self._times.fault(index))
        for column in *self._asks.values(), self.will_share:
            if column and column.unreadable[index]:
                raise RefusedError(column.fault(index))

    def _pickups(self, parsers: list[Parser], stated: bool) -> Pickups | None:
        if not parsers:
            return None
        # "Source" or "From" may as well be a channel or a flight's origin.
        vague = len(parsers) == 1 and not stated and sense(parsers[0].name).ideas == ("pickup",)
        located = locate(parsers, may_be_no_place=vague)
        if vague and located.missing.all():
            self._notes.append(f"{located.label} holds no known place, so all rows are requests")
            return None
        pickups = Pickups(located, self._settings)
        (self._warnings if pickups.none_here else self._notes).append(pickups.note)
        if located.unplaced:
            self._warnings.append(located.unplaced)
        return pickups

    def _adjust_asks(self, table: FileTable, parsers: dict[str, Numbers]) -> None:
        if table.options.parties_of_one:
            self._notes.append("every party counts as one")
        if self._pickup and "party" in self._asks:
            # The driver keys the count in, and leaves it out far more often than driving empty.
            party = self._asks["party"]
            unstated = (party.values == 0) | (party.missing & ~party.unreadable)
            party.values[unstated] = np.nan
            if count := int(unstated[self.indices].sum()):
                self._notes.append(f"a party of 0 or blank counts as one: {counted(count, 'trip')}")
        if "patience_s" in parsers:
            unit = sense(table.names[parsers["patience_s"].sources[0]]).unit or "s"
            unit = unit if unit in units.MINUTES else "min"
            self._asks["patience_s"].values[:] *= round(60 * units.MINUTES[unit])
            table.reading.columns["patience_s"] += f": {unit}"
