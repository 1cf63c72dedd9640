"""House numbers, as people type them and as the map writes them."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from taxishare.places.search.synonyms import BLOCK_WORDS, NUMBER_WORDS, ORDINAL, STREET_WORDS
from taxishare.places.words import words

NEAR_NUMBERS = 20
WIDEST_RANGE = 100
_MOST_WORDS = 5
_PIECE = re.compile(r"\d{1,9}|\D+")
_PAIR = re.compile(r"(\d{1,9})[a-zA-Z]? ?[-–/] ?(\d{1,9})[a-zA-Z]?")
_ENDINGS = ("bis", "ter", "rear")

Pieces = tuple[str, ...]
"""12к2, 12 к2 and "д. 12 корпус 2" are all ("12", "k", "2")."""


class TypedNumber(NamedTuple):
    start: int
    end: int
    """Which of the query's words it takes."""
    pieces: Pieces
    may_be_street: bool
    """It takes a word that is likelier to be the street's, as the E of 11 E 42nd Street."""

    @property
    def first(self) -> int:
        return int(self.pieces[0])


def typed_numbers(typed: Sequence[str]) -> Iterator[TypedNumber]:
    """Each run of words that may be a house's number."""
    for at, word in enumerate(typed):
        if not _can_begin(word):
            continue
        starts = [at, at - 1] if at and typed[at - 1] in NUMBER_WORDS else [at]
        for end in range(at + 1, min(at + _MOST_WORDS, len(typed)) + 1):
            if end > at + 1 and not _can_follow(typed[end - 1]):
                break
            pieces = _pieces(" ".join(typed[at:end]))
            may_be_street = typed[end - 1] in STREET_WORDS and end < len(typed)
            yield from (TypedNumber(start, end, pieces, may_be_street) for start in starts)


def _can_begin(word: str) -> bool:
    return word[0].isdigit() and not ORDINAL.fullmatch(word)


def _can_follow(word: str) -> bool:
    letters = word.rstrip("0123456789")
    is_letter = len(letters) == 1 and letters.isascii()
    is_known = letters in BLOCK_WORDS or word in NUMBER_WORDS or word in _ENDINGS
    return _can_begin(word) or is_letter or is_known


@lru_cache(maxsize=4096)
def _pieces(number: str) -> Pieces:
    found = (piece for word in words(number) for piece in _PIECE.findall(word))
    pieces = [BLOCK_WORDS.get(x, x) for x in found]
    # A lone letter may be a word for "number", and is still the letter of 11d.
    return tuple(x for x in pieces if x not in NUMBER_WORDS or (len(x) == 1 and x.isascii()))


class Numbering:
    """Compares a typed number with some of one street's."""

    def __init__(self, typed: TypedNumber, numbers: Sequence[str]) -> None:
        self._typed = typed
        pairs = {x: (int(y[1]), int(y[2])) for x in numbers if (y := _PAIR.fullmatch(x))}
        # 41-45 is a range, unless a neighbour such as 41-12 shows that 41 is a block.
        has_blocks = any(low >= high for x, (low, high) in pairs.items() if "/" not in x)
        self._ranges = {} if has_blocks else {x: y for x, y in pairs.items() if y[0] < y[1]}

    def gap(self, number: str) -> float:
        """0 for the number typed, and under 1 for a house that holds it. Else, how far off."""
        typed, first, pieces = self._typed.pieces, self._typed.first, _pieces(number)
        if pieces == typed:
            return 0
        if number in self._ranges and len(typed) == 1:
            low, high = self._ranges[number]
            if low <= first <= high and 0 in ((first - low) % 2, (high - first) % 2):
                return 0.5
        ours, theirs = _unhyphenated(typed), _unhyphenated(pieces)
        if ours == theirs:
            return 0.5
        if not theirs or not theirs[0].isdigit():
            return NEAR_NUMBERS + 2
        apart = abs(int(ours[0]) - int(theirs[0]))
        if number in self._ranges:
            apart = min(apart, *(abs(first - end) for end in self._ranges[number]))
        return 1 + apart


def _unhyphenated(pieces: Pieces) -> Pieces:
    """41-12 is the twelfth house of block 41, and is also written 4112."""
    if len(pieces) > 1 and pieces[0].isdigit() and pieces[1].isdigit() and len(pieces[1]) == 2:
        return (pieces[0] + pieces[1], *pieces[2:])
    return pieces
