"""Writes addresses as they come, so that only their streets are held in memory."""

import re
import sqlite3
from collections.abc import Iterable, Mapping
from functools import lru_cache

from taxishare.places.building.entries import Entry, number_of, street_of
from taxishare.places.kinds import KINDS
from taxishare.places.map_file import cell
from taxishare.places.words import number_in, one_line

_SEVERAL = re.compile("[;,]")


@lru_cache(maxsize=4096)
def _numbers(text: str) -> list[tuple[int, str]]:
    parts = [part.strip() for part in _SEVERAL.split(text)]
    return [(ordinal, part) for part in parts if (ordinal := number_in(part)) is not None]


class AddressWriter:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._streets: dict[str, Entry] = {}
        self.count = 0

    def add(self, located: Iterable[tuple[Mapping[str, str], float, float]]) -> None:
        rows = []
        for tags, lat, lon in located:
            if "addr:housenumber" not in tags or not (name := street_of(tags)):
                continue
            if (street := self._streets.get(name)) is None:
                street = Entry("address", KINDS["address"].weight, lat, lon, [name])
                street.street, self._streets[name] = len(self._streets), street
            town, postcode = one_line(tags.get("addr:city", "")), tags.get("addr:postcode", "")
            # The building itself stands for an address better than one of the shops in it.
            is_shared = "name" in tags and "building" not in tags
            rest = town, postcode, is_shared, lat, lon, cell(lat, lon)
            for number in _numbers(number_of(tags)):
                rows.append((street.street, *number, *rest))
        self._database.executemany("INSERT INTO addresses VALUES (?,?,?,?,?,?,?,?,?)", rows)
        self.count += len(rows)

    def streets(self, places: Iterable[Entry]) -> list[Entry]:
        """An entry for each name that addresses use, with that street's other names."""
        drawn = set()
        for place in places:
            if place.kind == "street":
                for name in self._streets.keys() & place.names:
                    self._streets[name].absorb(place)
                    drawn.add(name)
        only_in_addresses = [
            Entry("street", KINDS["other"].weight, street.lat, street.lon, [name])
            for name, street in self._streets.items()
            if name not in drawn
        ]
        return [*self._streets.values(), *only_in_addresses]
