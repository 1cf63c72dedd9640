"""What a search gives."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Match:
    name: str
    lat: float
    lon: float
    kind: str
    """A key of `KINDS`. A `listed` place has the coordinates that its table gave."""
    address: str = ""
    district: str = ""
    other_name: str = ""
    """The one that was typed, where that is not `name`."""
    is_exact: bool = True
    """False for a near miss, which leaves out or changes a word that was typed."""
    has_every_word: bool = False
    """A near miss may, if its name has more: Gudja Cemetery is not Gudja."""


Scored = tuple[float, Match]
