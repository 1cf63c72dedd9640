"""What a user may say about a file that the file does not say itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, cast, get_args

from taxishare.domain.errors import TaxishareError
from taxishare.files.limits import COLUMNS

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
DistanceUnit = Literal["km", "mi", "m"]
DurationUnit = Literal["s", "min", "h"]
FareUnit = Literal["major", "minor"]

HISTORY_PREFIX = "history."


_CHOICES = {
    "distance_unit": get_args(DistanceUnit),
    "duration_unit": get_args(DurationUnit),
    "fare_unit": get_args(FareUnit),
    "date_order": get_args(DateOrder),
    "decimal_mark": get_args(DecimalMark),
}


class ReadKeywords(TypedDict, total=False):
    """`ReadOptions`, as a Python program gives them."""

    columns: Mapping[str, Any] | Iterable[tuple[str, Any]] | None
    distance_unit: DistanceUnit | None
    duration_unit: DurationUnit | None
    fare_unit: FareUnit | None
    date_order: DateOrder | None
    decimal_mark: DecimalMark | None
    places: str | PathLike[str] | None
    encoding: str | None
    sheet: str | None
    parties_of_one: bool
    times_are_local: bool


@dataclass(frozen=True, slots=True)
class ReadOptions:
    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a meaning and the name of its column. An empty name means no column."""
    distance_unit: DistanceUnit | None = None
    duration_unit: DurationUnit | None = None
    fare_unit: FareUnit | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    places: Path | None = None
    """Takes the place of `terminal.places`."""
    encoding: str | None = None
    """Of a file that has no byte-order mark and is not UTF-8."""
    sheet: str | None = None
    parties_of_one: bool = False
    times_are_local: bool = False
    """Each time is on the terminal's clock, whatever offset it is marked with."""
    borrowed: bool = False
    """The options were given for another file, so a column or sheet may be missing here."""

    @classmethod
    def from_keywords(cls, keywords: ReadKeywords) -> "ReadOptions":
        given: dict[str, Any] = dict(keywords)
        for key, value in given.items():
            if key not in ReadKeywords.__annotations__:
                known = ", ".join(ReadKeywords.__annotations__)
                raise TypeError(f"unexpected keyword {key!r}; those for reading are {known}")
            if key in _CHOICES and value not in (None, *_CHOICES[key]):
                choices = ", ".join(_CHOICES[key])
                raise TaxishareError(f"{key} must be one of {choices}, not {value!r}")
        columns, places = given.pop("columns", None) or (), given.pop("places", None)
        if not isinstance(places, str | PathLike | None):
            raise TaxishareError(f"places must be a path, not a {type(places).__name__}")
        pairs = list(islice(columns.items() if isinstance(columns, Mapping) else columns, COLUMNS))
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise TaxishareError('columns must map meanings to names, such as {"lat": "Y"}')
        named = tuple((str(key).lower(), "" if name is None else str(name)) for key, name in pairs)
        return cls(named, places=None if places is None else Path(places), **given)

    def keywords(self) -> ReadKeywords:
        return cast(ReadKeywords, {key: getattr(self, key) for key in ReadKeywords.__annotations__})

    def for_history(self) -> "ReadOptions":
        """For a history file that is read beside a command's own file."""
        own_first = sorted(self.columns, key=lambda pair: not pair[0].startswith(HISTORY_PREFIX))
        return replace(self, columns=tuple(own_first), borrowed=True)


NO_OPTIONS = ReadOptions()
