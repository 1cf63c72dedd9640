"""Which of a table's columns has each meaning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from taxishare.domain.arrays import Flags, Points
from taxishare.files.cells.column import Column, Parser
from taxishare.files.cells.points import NO_PLACES, NOT_IN_PLACES, Angles, Point, Positions
from taxishare.files.interpretation import FileError, quoted
from taxishare.files.meanings import MEANINGS, sense, senses, squashed
from taxishare.files.options import HISTORY_PREFIX
from taxishare.files.table import FileTable

PlaceIndex = Callable[[], Mapping[str, Point] | None]
"""Called only if a file needs its table of places."""

_ALIASES = {f"dropoff_{meaning}": meaning for meaning in ("lat", "lon", "place")}
_ONE_TIME = ("requested_at", "started_at")


@dataclass(frozen=True, slots=True)
class Located:
    """Points, from a pair of columns or from one."""

    points: Points
    columns: list[Column]

    @property
    def missing(self) -> Flags:
        return np.isnan(self.points[:, 0]) | np.isnan(self.points[:, 1])

    @property
    def label(self) -> str:
        names = " and ".join(column.name for column in self.columns)
        return f"column{'s' * (len(self.columns) > 1)} {names}"

    @property
    def unplaced(self) -> str | None:
        """What to do, if most of the column is zones or names that can't be looked up."""
        only = self.columns[0]
        lack = {NO_PLACES: "and no coordinates", NOT_IN_PLACES: "that the table of places lacks"}
        if only.complaint not in lack or only.unreadable.sum() <= (~only.missing).sum():
            return None
        return (
            f"column {only.name} holds zones or names, such as "
            f"{quoted(next(iter(only.examples.values())))}, {lack[only.complaint]}; give a table "
            "of places (id, name, lat, lon) with --places, or as terminal.places in the settings"
        )

    def fault(self, index: int) -> str:
        at_fault = (column for column in self.columns if np.isnan(column.values[index]).any())
        return next(at_fault).fault(index)


def locate(parsers: list[Parser], may_be_no_place: bool = False) -> Located:
    columns = [parser.column() for parser in parsers]
    if len(columns) == 2:
        points = np.stack([column.values for column in columns], axis=1)
        # Views, so that a large file's coordinates are held once.
        return Located(
            points, [replace(c, values=v) for c, v in zip(columns, points.T, strict=True)]
        )
    only = columns[0]
    located = Located(only.values, columns)
    if located.unplaced and only.missing.all() and not may_be_no_place:
        raise FileError(located.unplaced)
    return located


class Layout:
    def __init__(self, table: FileTable, terminal: Points | None = None) -> None:
        self._table, self._terminal = table, terminal
        self._stated: dict[str, list[tuple[str, bool]]] = {}
        options = table.options
        for given, name in options.columns:
            meaning = given.removeprefix(HISTORY_PREFIX)
            meaning = _ALIASES.get(meaning, meaning)
            if meaning not in MEANINGS:
                nearest = get_close_matches(meaning, MEANINGS, 1, 0)[0]
                raise FileError(f"--column knows no {quoted(meaning)}; the nearest is {nearest}")
            for_history = given.startswith(HISTORY_PREFIX)
            if options.borrowed or not for_history:
                for each in _ONE_TIME if meaning in _ONE_TIME else (meaning,):
                    must_exist = for_history or not options.borrowed
                    self._stated.setdefault(each, []).append((name, must_exist))

    def stated(self, meaning: str) -> bool:
        return any(
            must_exist or self._table.find(name) is not None
            for name, must_exist in self._stated.get(meaning, ())
        )

    def find(self, meaning: str) -> int | None:
        """Two columns that fit equally well are never chosen between."""
        table = self._table
        for name, must_exist in self._stated.get(meaning, ()):
            if not name and must_exist:
                return None
            if (found := table.find(name)) is not None:
                return found
            if must_exist:
                raise FileError(f"it has no column {quoted(name)} for {meaning}; {table.listing}")
        taken = {
            squashed(name)
            for other, names in self._stated.items()
            for name, _ in names
            if other != meaning
        }
        ranks = {
            at: (
                rank,
                own.language != "english",
                own.unit == "minor",
                squashed(name) != squashed(meaning),
            )
            for at, (name, own) in enumerate(zip(table.names, senses(table.names), strict=True))
            if (rank := own.rank(meaning)) is not None and squashed(name) not in taken
        }
        best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            names = " and ".join(quoted(table.names[at]) for at in best)
            raise FileError(f"{names} could each be {meaning}; choose with --column {meaning}=NAME")
        if not best and meaning in ("pickup_lat", "pickup_lon"):
            return self._leftover(meaning.removeprefix("pickup_"))
        return best[0] if best else None

    def use(self, meaning: str) -> tuple[str, int] | None:
        """The column's name and index, which the reading then shows."""
        if (at := self.find(meaning)) is None:
            return None
        self._table.reading.columns[meaning] = quoted(self._table.names[at])
        return self._table.names[at], at

    def use_time(self, meaning: str, date_meaning: str) -> tuple[str, list[int]] | None:
        if (used := self.use(meaning)) is None:
            return None
        name, at = used
        date = None if "date" in sense(name).ideas else self.find(date_meaning)
        if date is None or date == at:
            return name, [at]
        self._table.reading.columns[meaning] += f" with {quoted(self._table.names[date])}"
        return name, [at, date]

    def want_points(self, prefix: str, places: PlaceIndex) -> list[Parser]:
        """Coordinates are preferred to zones. Empty if the table has neither."""
        table = self._table
        lat, lon, place = (prefix + meaning for meaning in ("lat", "lon", "place"))
        if not self.stated(place):
            found_lat, found_lon = self.use(lat), self.use(lon)
            if found_lat and found_lon:
                self._check_pair(
                    found_lat[0], found_lon[0], stated=self.stated(lat) or self.stated(lon)
                )
                return [
                    table.want(Angles(*found_lat, "lat")),
                    table.want(Angles(*found_lon, "lon")),
                ]
            if found_lat or found_lon:
                raise self.lacks(lon if found_lat else lat)
        if found := self.use(place):
            return [self._want_positions(*found, places(), starts=bool(prefix))]
        return []

    def want_line_starts(self, destination: list[Parser]) -> Positions | None:
        """For a table with no pickups: they are known after all if its places prove to be lines."""
        if len(destination) != 1 or self.stated("pickup_place"):
            return None
        (at,) = destination[0].sources
        return self._want_positions(self._table.names[at], at, None, starts=True)

    def line_starts(self, starts: Positions | None) -> list[Parser]:
        """Once the table is read."""
        if not (starts and starts.has_lines):
            return []
        columns = self._table.reading.columns
        columns["pickup_place"] = f"{starts.name}: each line's first point"
        columns["place"] += ": each line's last point"
        return [starts]

    def _want_positions(
        self, name: str, at: int, places: Mapping[str, Point] | None, starts: bool
    ) -> Positions:
        lon_first = sense(name).lon_first
        return self._table.want(
            Positions(name, at, places, lon_first, starts=starts, near=self._terminal)
        )

    def _check_pair(self, lat: str, lon: str, stated: bool) -> None:
        if not stated and ("dropoff" in sense(lat).ideas) != ("dropoff" in sense(lon).ideas):
            raise FileError(
                f"{quoted(lat)} and {quoted(lon)} may not be of one place; "
                "choose with --column lat=NAME --column lon=NAME"
            )
        if "gcj" in squashed(lat):
            self._table.reading.notes.append(
                f'{quoted(lat)} is read as GCJ-02 only where terminal.coordinates is "gcj02"'
            )

    def _leftover(self, axis: str) -> int | None:
        """Beside `dest_lat`, a bare `lat` is the pickup's."""
        names = self._table.names
        bare = [at for at, name in enumerate(names) if sense(name).ideas == (axis,)]
        if self.stated(axis) or len(bare) != 1 or self.find(axis) in (None, *bare):
            return None
        return bare[0]

    def lacks(self, *meanings: str) -> FileError:
        flags = " ".join(f"--column {meaning}=NAME" for meaning in meanings)
        return FileError(
            f"no column is known as {' or '.join(meanings)}; {self._table.listing}. "
            f"Say which with {flags}"
        )
