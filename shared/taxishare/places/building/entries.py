"""Named places as the build holds them, and how several objects become one place."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from taxishare.places.building.extract import NAME_KEYS
from taxishare.places.flat import km_apart
from taxishare.places.kinds import KINDS
from taxishare.places.words import address, has_han, one_line, words

_LANGUAGE = ":[a-z]{2,3}([-_][A-Za-z]+)*"
_OTHER_NAME = re.compile(
    rf"((alt|short|official|old|loc|int|nat|reg)_)?name(_\d|{_LANGUAGE})?|brand({_LANGUAGE})?|iata"
)
_BRAND_ABROAD = re.compile(f"brand{_LANGUAGE}")
_BLOCK_AREAS = ("addr:quarter", "addr:neighbourhood")
_MOST_NAMES = 60
_ARTICLE = 0.1
_ENTRANCE_KM = 0.5
_GRID_DEGREES = 0.01


@dataclass(slots=True)
class Entry:
    kind: str
    weight: float
    lat: float
    lon: float
    names: list[str]
    """The first is shown."""
    address: str = ""
    town: str = ""
    context: str = ""
    """More words that it may be asked for with."""
    street: int | None = None
    """The number by which addresses refer to it."""
    branch: str = ""

    def absorb(self, other: "Entry") -> None:
        self.names = list(dict.fromkeys(self.names + other.names))[:_MOST_NAMES]
        self.address, self.town = self.address or other.address, self.town or other.town
        self.branch = self.branch or other.branch

    @property
    def shown_name(self) -> str:
        is_said = set(words(self.branch)) <= set(words(self.names[0])) if self.branch else True
        return self.names[0] if is_said else one_line(f"{self.names[0]} ({self.branch})")

    def km_to(self, other: "Entry") -> float:
        return km_apart(self.lat, self.lon, other.lat, other.lon)

    @property
    def square(self) -> tuple[int, int]:
        return int(self.lat // _GRID_DEGREES), int(self.lon // _GRID_DEGREES)


def entry_of(kind: str, tags: Mapping[str, str], lat: float, lon: float) -> Entry | None:
    given = [tags[key] for key in NAME_KEYS if key in tags]
    for key, value in tags.items():
        if _is_a_name(key):
            given += value.split(";")
    names = list(filter(None, map(one_line, dict.fromkeys(given))))[:_MOST_NAMES]
    if not names:
        return None
    # What has an article, or names in many languages, is known to travellers.
    fame = _ARTICLE * ("wikidata" in tags or "wikipedia" in tags) + 0.01 * min(len(names) - 1, 10)
    entry = Entry(kind, KINDS[kind].weight + fame, lat, lon, names)
    if kind != "street":
        if street := street_of(tags):
            entry.address = address(number_of(tags), street)
        entry.town = one_line(tags.get("addr:city", ""))
        entry.branch = one_line(tags.get("branch", ""))
        said = ("addr:postcode", "amenity", "tourism", "shop", "leisure")
        entry.context = " ".join(tags[key] for key in said if key in tags)
    return entry


@lru_cache(maxsize=4096)
def _is_a_name(key: str) -> bool:
    return _OTHER_NAME.fullmatch(key) is not None


def street_of(tags: Mapping[str, str]) -> str:
    """Where houses are numbered by the block, as in Japan, their area stands for the street."""
    if street := tags.get("addr:street") or tags.get("addr:place"):
        return one_line(street)
    areas = [tags[key] for key in _BLOCK_AREAS if key in tags]
    area = ("" if has_han("".join(areas)) else " ").join(areas)
    if block := tags.get("addr:block"):
        area = f"{area or tags.get('addr:suburb', '')} {'Block ' * block.isdigit()}{block}"
    return one_line(
        area or tags.get("addr:hamlet") or tags.get("addr:suburb", "") * _by_block(tags)
    )


def number_of(tags: Mapping[str, str]) -> str:
    number = tags.get("addr:housenumber", "")
    return one_line(f"{tags['addr:block_number']}-{number}" if _by_block(tags) else number)


def _by_block(tags: Mapping[str, str]) -> bool:
    return "addr:block_number" in tags and "addr:housenumber" in tags and "addr:street" not in tags


def brands_of(tags: Mapping[str, str]) -> dict[str, str]:
    """The words of its brand, by those of the brand's names in other languages."""
    brand = " ".join(words(tags.get("brand:en") or tags["brand"]))
    is_named_so = tags.get("name") == tags["brand"]
    others = [
        " ".join(words(value))
        for key, value in tags.items()
        if key == "brand"
        or _BRAND_ABROAD.fullmatch(key.replace("name", "brand") if is_named_so else key)
    ]
    return {other: brand for other in others if other != brand}


def merged(entries: Iterable[Entry]) -> list[Entry]:
    named: dict[str, list[Entry]] = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: -entry.weight):
        named[" ".join(words(entry.names[0]))].append(entry)
    places = []
    for alike in named.values():
        places += _without_repeats([entry for entry in alike if entry.kind != "street"])
        places += _whole_streets([entry for entry in alike if entry.kind == "street"])
    return list(_without_entrances(places))


def _around(square: tuple[int, int]) -> Iterator[tuple[int, int]]:
    row, column = square
    return product((row - 1, row, row + 1), (column - 1, column, column + 1))


def _without_repeats(alike: list[Entry]) -> list[Entry]:
    if len(alike) < 2:
        return alike
    kept: dict[tuple[int, int], list[Entry]] = defaultdict(list)
    for entry in alike:
        near = (other for square in _around(entry.square) for other in kept.get(square, ()))
        if same := next((other for other in near if _is_part(entry, other)), None):
            same.absorb(entry)
        else:
            kept[entry.square].append(entry)
    return [entry for entries in kept.values() for entry in entries]


def _is_part(lesser: Entry, greater: Entry) -> bool:
    if lesser.branch and greater.branch and lesser.branch != greater.branch:
        return False
    # A hotel may be named after its district or its station, and is still somewhere else.
    if lesser.kind != greater.kind and lesser.kind in ("hotel", "business", "station"):
        return greater.km_to(lesser) <= KINDS["business"].extent_km
    # A large station is mapped many times over. One with an article of its own is another station.
    is_minor = lesser.weight < KINDS["station"].weight + _ARTICLE
    if greater.kind == "station" and is_minor and lesser.kind in ("station", "other", "entrance"):
        return greater.km_to(lesser) <= _ENTRANCE_KM
    return greater.km_to(lesser) <= KINDS[greater.kind].extent_km


def _whole_streets(pieces: list[Entry]) -> Iterator[Entry]:
    """Pieces in touching squares are one street, which is put at the piece nearest its middle."""
    squares: dict[tuple[int, int], list[Entry]] = defaultdict(list)
    for piece in pieces:
        squares[piece.square].append(piece)
    while squares:
        reached, street = [next(iter(squares))], []
        while reached:
            if found := squares.pop(reached.pop(), None):
                street += found
                reached += _around(found[0].square)
        lat = sum(piece.lat for piece in street) / len(street)
        lon = sum(piece.lon for piece in street) / len(street)
        middle = min(street, key=lambda piece: km_apart(lat, lon, piece.lat, piece.lon))
        for piece in street:
            middle.absorb(piece)
        yield middle


def _without_entrances(places: list[Entry]) -> Iterator[Entry]:
    """An entrance or a platform becomes another name of the near station named most alike."""
    stations: dict[tuple[int, int], list[Entry]] = defaultdict(list)
    for place in places:
        if place.kind == "station":
            stations[place.square].append(place)
    for place in places:
        if place.kind == "entrance":
            near = [other for square in _around(place.square) for other in stations.get(square, ())]
            if near := [other for other in near if place.km_to(other) <= _ENTRANCE_KM]:
                own = set(words(place.names[0]))
                likeness = [(len(own & set(words(x.names[0]))), -place.km_to(x)) for x in near]
                near[likeness.index(max(likeness))].absorb(place)
                continue
        yield place
