"""Writes the named places, and the index by which they are found."""

import sqlite3
from functools import lru_cache

from taxishare.places.building.entries import Entry
from taxishare.places.districts import AREA_KINDS, Area, Districts
from taxishare.places.kinds import KINDS
from taxishare.places.map_file import cell
from taxishare.places.words import has_han, sound, words


def write_index(database: sqlite3.Connection, entries: list[Entry]) -> None:
    # A search reads the index in this order, and can stop early.
    entries.sort(key=lambda entry: (-entry.weight, len(entry.names[0])))
    areas = [Area(x.kind, x.names[0], x.lat, x.lon) for x in entries if x.kind in AREA_KINDS]
    located = Districts(areas).of([(entry.lat, entry.lon) for entry in entries])
    vocabulary: set[str] = set()
    for number, (entry, (town, district)) in enumerate(zip(entries, located, strict=True)):
        if entry.kind in ("address", "town"):
            town = district = ""
        elif entry.kind == "district":
            district = town
        names, spellings = _spelled(entry.names)
        names = [entry.shown_name if name == entry.names[0] else name for name in names]
        said = [entry.branch, entry.address, entry.town, town, district, entry.context]
        said.append(KINDS[entry.kind].called)
        context = " ".join(filter(None, map(_plain, said)))
        database.execute(
            "INSERT INTO places VALUES (?,?,?,?,?,?,?,?,?,?,?,?)",
            (
                *(number, entry.kind, entry.weight, entry.lat, entry.lon),
                *(cell(entry.lat, entry.lon), "\n".join(names), "\n".join(spellings), context),
                *(entry.address, district or entry.town, entry.street),
            ),
        )
        spelled = " ".join(spellings)
        mark = "street" if entry.kind == "address" else "place"
        marks = " ".join([mark, *(f"{mark}{spelling.count(' ') + 1}" for spelling in spellings)])
        database.execute(
            "INSERT INTO search (rowid, name, context, marks) VALUES (?,?,?,?)",
            (number, spelled, context, marks),
        )
        vocabulary.update(spelled.split(), context.split())
    database.execute("INSERT INTO about VALUES ('words', ?)", [" ".join(sorted(vocabulary))])


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    return " ".join(words(text))


def _spelled(names: list[str]) -> tuple[list[str], list[str]]:
    """Each different spelling, beside the name that it is of. Chinese is also spelled in pinyin."""
    spelled: dict[str, str] = {}
    for name in names:
        spelled.setdefault(plain := _plain(name), name)
        if has_han(plain):
            spelled.setdefault(" ".join(map(sound, plain.split())), name)
    return list(spelled.values()), list(spelled)
