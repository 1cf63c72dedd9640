"""The few rows that are worth scoring. Every read is bounded, however common the words are."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import shapely

from taxishare.places.flat import KM_A_DEGREE, Box, narrowing
from taxishare.places.map_file import MapFile
from taxishare.places.search.numbers import WIDEST_RANGE, typed_numbers
from taxishare.places.search.terms import Term

_MOST_PLACES, _MOST_STREETS, _MOST_HOUSES, _MOST_LINES = 40, 15, 150, 2000
_FEW = 10
_MOST_READS = 100
"""An address takes about ten. A jumble of numbers can be read in thousands of ways."""
_WEIGHT = 0.3
_COLUMNS = "id, kind, weight, lat, lon, names, spellings, places.context, address, district, street"
_MATCHING = (
    f"SELECT {_COLUMNS} FROM search CROSS JOIN places ON id = search.rowid WHERE search MATCH ?"
)
_IN_REACH = "(lat - ?) * (lat - ?) + (lon - ?) * (lon - ?) * ? <= ?"


class Row(NamedTuple):
    id: int
    kind: str
    weight: float
    lat: float
    lon: float
    names: str
    spellings: str
    context: str
    address: str
    district: str
    street: int | None

    @property
    def name(self) -> str:
        return self.names.partition("\n")[0]

    @property
    def worth(self) -> float:
        """What it adds to a score by being a likely destination."""
        return _WEIGHT * self.weight

    def other_name(self, which: int) -> str:
        name = self.names.split("\n")[which]
        return "" if name == self.name else name


class House(NamedTuple):
    number: str
    town: str
    postcode: str
    is_shared: bool
    lat: float
    lon: float


class Candidates:
    """For one search. It looks among each "place", each "street" with houses, or each "road"."""

    def __init__(self, file: MapFile, lat: float, lon: float, radius_km: float) -> None:
        # The readings of one query ask much the same.
        self._rows = cache(file.rows)
        self._reach = lat, lat, lon, lon, narrowing(lat) ** 2, (radius_km / KM_A_DEGREE) ** 2
        self._box = Box.around(lat, lon, radius_km)
        self._lines: dict[str, Any] = {}

    def likeliest(self) -> list[Row]:
        sql = f"SELECT {_COLUMNS} FROM places WHERE kind != 'address' AND {_IN_REACH} ORDER BY id"
        return list(map(Row._make, self._rows(f"{sql} LIMIT {_MOST_PLACES}", self._reach)))

    def places(self, terms: Sequence[Term]) -> set[Row]:
        found = self.named("place", terms)
        if len(found) < _MOST_PLACES:
            found |= self._matching("place", f"{{name context}}: ({_all(terms)})")
        return found

    def places_by_fewer(self, terms: Sequence[Term]) -> set[Row]:
        """For a query with words that the map lacks, such as a country or a house's number."""
        roads: set[Row] = set()
        for number in islice(typed_numbers([term.typed for term in terms]), _FEW):
            roads |= self.streets(terms[: number.start], terms[number.end :], "road")
        for choices in _fewer(terms):
            if found := {row for some in choices for row in self.named("place", some, _FEW)}:
                return found | roads
        return roads

    def streets(
        self, before: Sequence[Term], after: Sequence[Term], among: str = "street"
    ) -> set[Row]:
        """A street's name stands next to the house's number, and a town's may follow or lead."""
        found = self.named(among, [*before, *after]) if before and after else set()
        for runs in (
            [after[:size] for size in range(len(after), 0, -1)],
            [before[start:] for start in range(len(before))],
            [after[start:] for start in range(1, min(len(after), 3))],
        ):
            found |= next(filter(None, (self.named(among, run) for run in runs)), set())
        return found

    def houses(self, street: Row, number: int, within: int = 0) -> list[House]:
        """Those that begin with about this number, or have two parts that may hold or spell it."""
        sql = (
            "SELECT number, town, postcode, is_shared, lat, lon FROM addresses "
            f"WHERE street = ? AND ordinal BETWEEN ? AND ? AND {_IN_REACH} "
            "AND (ordinal BETWEEN ? AND ? OR number GLOB '*[-–/]*') "
            "ORDER BY abs(ordinal - ?), is_shared LIMIT ?"
        )
        spans = [(number - WIDEST_RANGE, number + within, number)]
        if (block := number // 100) and block < spans[0][0]:
            spans.append((block, block, block))
        found = []
        for low, high, middle in spans:
            values = street.street, low, high, *self._reach, number - within, number + within
            found += self._rows(sql, (*values, middle, _MOST_HOUSES))
        return list(map(House._make, found))

    def lines(self, road: Row) -> Any:
        """Of every road in reach that has its name."""
        if road.name not in self._lines:
            rows = self._rows(
                "SELECT wkb FROM shapes CROSS JOIN extents USING (id) WHERE name = ? AND name != ''"
                " AND north >= ? AND east >= ? AND south <= ? AND west <= ? LIMIT ?",
                (road.name, *self._box, _MOST_LINES),
            )
            self._lines[road.name] = shapely.from_wkb(np.array([x for (x,) in rows], object))
        return self._lines[road.name]

    def named(self, among: str, terms: Sequence[Term], most: int | None = None) -> set[Row]:
        named = f"name: ({_all(terms)})"
        found = self._matching(among, named, most)
        if len(found) >= (most or _most(among)):
            # Likelier places with longer names must not crowd out the one that is named just so.
            as_long = f"marks: {_mark(among)}{len(terms)}"
            found |= self._matching(among, f"{named} AND {as_long}", most)
            exact = " AND ".join(f'"{term.typed}"' for term in terms)
            found |= self._matching(among, f"name: ({exact}) AND {as_long}", most)
        return found

    def _matching(self, among: str, expression: str, most: int | None = None) -> set[Row]:
        if self._rows.cache_info().misses >= _MOST_READS:
            return set()
        # The one entry of a street's name stands for its addresses everywhere.
        only, reach = ("", ()) if among == "street" else (f"AND {_IN_REACH}", self._reach)
        only += " AND kind = 'street'" * (among == "road")
        values = f"({expression}) AND marks: {_mark(among)}", *reach, most or _most(among)
        rows = self._rows(f"{_MATCHING} {only} ORDER BY search.rowid LIMIT ?", values)
        return set(map(Row._make, rows))


def _mark(among: str) -> str:
    return "street" if among == "street" else "place"


def _most(among: str) -> int:
    return _MOST_PLACES if among == "place" else _MOST_STREETS


def _all(terms: Sequence[Term]) -> str:
    telling = [term for term in terms if not term.is_everywhere]
    return " AND ".join(term.expression for term in telling or terms)


def _fewer(terms: Sequence[Term]) -> Iterator[list[Sequence[Term]]]:
    """Without any one word; then without more and more of the last ones, or of the first."""
    if len(terms) > 1:
        yield [[*terms[:at], *terms[at + 1 :]] for at in range(len(terms))]
    for size in range(len(terms) - 2, 1, -1):
        yield [terms[:size], terms[-size:]]
