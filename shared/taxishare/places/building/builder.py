"""From an extract to a finished map file."""

import json
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import shapely

from taxishare.domain.errors import TaxishareError
from taxishare.places.building.addresses import AddressWriter
from taxishare.places.building.entries import Entry, brands_of, entry_of, merged, street_of
from taxishare.places.building.extract import NAME_KEYS, Extract
from taxishare.places.building.index import write_index
from taxishare.places.building.points import Points
from taxishare.places.building.shapes import ShapeWriter
from taxishare.places.flat import Box
from taxishare.places.kinds import KINDS, kind_of
from taxishare.places.map_file import INDEXES, SCHEMA, seal
from taxishare.places.words import address, number_in

Listed = Sequence[tuple[str, str, float, float]]
"""The id, name, latitude and longitude of each row of a site's own table."""
_BATCH = 5000


@dataclass(frozen=True, slots=True)
class Built:
    places: int
    addresses: int
    shapes: int
    left_out: int


def build(
    source: Path, out: Path, listed: Listed = (), advance: Callable[[int], None] = lambda _: None
) -> Built:
    """`out` is replaced in one step, and only by a whole file."""
    extract = Extract(source)
    try:
        with tempfile.TemporaryDirectory(dir=out.parent, prefix=".places-") as folder:
            draft = Path(folder) / "map"
            with closing(sqlite3.connect(draft)) as database:
                database.executescript(f"PRAGMA journal_mode = OFF; {SCHEMA}")
                built = _fill(database, extract, listed, advance)
                database.executescript(INDEXES)
            seal(draft)
            draft.replace(out)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise TaxishareError(f"{out}: it can't be written ({cause})") from None
    return built


def _fill(
    database: sqlite3.Connection, extract: Extract, listed: Listed, advance: Callable[[int], None]
) -> Built:
    addresses, shapes = AddressWriter(database), ShapeWriter(database)
    entries: list[Entry] = []
    brands: dict[str, str] = {}
    placing, corners = Points(), []
    features = extract.features()
    while batch := list(islice(features, _BATCH)):
        nodes = [(tags, shape[0], shape[1]) for tags, shape in batch if isinstance(shape, tuple)]
        others = [feature for feature in batch if not isinstance(feature.shape, tuple)]
        lines = shapely.from_wkb(np.array([feature.shape for feature in others], object))
        for node in nodes:
            placing.add_node(*node)
        tagged = [feature.tags for feature in others]
        located = nodes + [
            (x, *at) for x, at in zip(tagged, placing.of(tagged, lines), strict=True)
        ]
        for tags, _ in batch:
            if "brand" in tags:
                brands |= brands_of(tags)
        shapes.add(list(zip(tagged, lines, strict=True)))
        addresses.add(located)
        entries += _entries(located, first_line=len(nodes))
        points = np.array([node[1:] for node in nodes]).reshape(-1, 2)
        points = np.vstack([points, shapely.get_coordinates(lines)[:, ::-1]])
        corners += [points.min(axis=0), points.max(axis=0)]
        advance(len(batch))
    if not (entries or addresses.count or shapes.count):
        raise extract.refusal("it holds no named place, address or street")

    box = extract.box or Box(*np.min(corners, axis=0).tolist(), *np.max(corners, axis=0).tolist())
    shapes.add_sea(box)
    entries = merged(entries)
    placing.move_to_terminals(entries)
    entries += addresses.streets(entries)
    rows = dict.fromkeys(row[1:] for row in listed)
    entries += [Entry("listed", KINDS["listed"].weight, y, x, [name]) for name, y, x in rows]
    write_index(database, entries)
    database.executemany("INSERT INTO listed VALUES (?, ?, ?, ?)", listed)
    about = ("box", json.dumps(box)), ("brands", json.dumps(brands))
    database.executemany("INSERT INTO about VALUES (?, ?)", about)
    places = sum(entry.kind != "address" for entry in entries)
    return Built(places, addresses.count, shapes.count, extract.left_out)


def _entries(
    located: list[tuple[dict[str, str], float, float]], first_line: int
) -> Iterator[Entry]:
    for index, (tags, lat, lon) in enumerate(located):
        house = tags.get("addr:housenumber")
        if house and number_in(house) is None:
            # Some houses have a name where the number would be.
            tags = {"addr:housename": address(house, street_of(tags))} | tags
        if tags.keys().isdisjoint(NAME_KEYS):
            continue
        if (kind := kind_of(tags, index >= first_line)) and (x := entry_of(kind, tags, lat, lon)):
            yield x
