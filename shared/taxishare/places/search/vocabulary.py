"""The ways in which a query may be read, given the words that the map has."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from rapidfuzz import process
from rapidfuzz.distance import OSA

from taxishare.domain.limits import NAME_LENGTH
from taxishare.places.search.synonyms import BRANDS, SMALL_WORDS, STREET_ENDINGS, SYNONYMS
from taxishare.places.search.terms import SYNONYM, Term
from taxishare.places.words import has_han, number_in, sound, words

_MOST_WORDS, _MOST_CHARACTERS = 12, 24
_SLIP, _UNLIKELY_SLIP = 0.8, 0.65
_MOST_SLIPS, _MOST_WHOLES = 30, 60
_TWO_SLIPS_FROM = 9
_LONGEST_WORD, _SHORTEST_PART = 40, 3
_ENDS = 0, -1
_DOTTED = re.compile(r"[^\W\d]+(?=\.)")
_UMLAUT = re.compile("(?<=[aou])e")
# Thai, Lao, Burmese, Khmer, Japanese kana and Korean, which are spelled in Latin letters.
_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\uac00-\ud7a3\uff66-\uff9f]+"
)


def _most_words(query: str) -> int:
    return _MOST_CHARACTERS if has_han(query) else _MOST_WORDS


def is_read_whole(query: str) -> bool:
    return len(query) <= NAME_LENGTH and len(words(query)) <= _most_words(query)


class Vocabulary:
    def __init__(self, words: Iterable[str], brands: Mapping[str, str]) -> None:
        """`brands` gives the usual name of a brand, by its name in another language."""
        self._sorted = sorted([*words, *SYNONYMS])
        self._text = f" {' '.join(self._sorted)} "
        self._brands = {**BRANDS, **brands}
        # One slip leaves the first letter or the last as it was, so few words need be compared.
        self._alike: dict[tuple[int, int, str], list[str]] = defaultdict(list)
        for word in self._sorted:
            if not word.isdigit() and word.isascii():
                for end in _ENDS:
                    self._alike[len(word), end, word[end]].append(word)

    def readings(self, query: str) -> list[list[Term]]:
        """The words as typed, and then in each other way that means the same."""
        query, most = query[:NAME_LENGTH], _most_words(query)
        typed = words(query)[:most]
        dotted = set(words(" ".join(_DOTTED.findall(query))))
        unspaced = {x: self._parts(x) for x in words(" ".join(_UNSPACED.findall(query)))}
        parts = set(unspaced).union(*unspaced.values())
        ends = 0, len(typed) - 1
        bare = [word for at, word in enumerate(typed) if word not in SMALL_WORDS or at in ends]
        split = [x for word in typed for x in unspaced.get(word) or self._split(word)]
        readings = [typed, bare, self._joined(typed), self._joined(bare), split]
        if split != typed:
            # In wanda guangchang, the first word is pinyin too, though the map has it as it is.
            readings.append([x for word in split for x in self._split(word, if_known=True)])
        readings.append(self._branded(typed))
        made: dict[tuple[str, bool, bool, bool], Term] = {}
        found = []
        for reading in dict.fromkeys(tuple(x[:most]) for x in readings if x):
            last = len(reading) - 1 if reading[-1].endswith(typed[-1]) else None
            keys = [(x, at == last, x in dotted, x in parts) for at, x in enumerate(reading)]
            made |= {key: self._term(*key) for key in keys if key not in made}
            found.append([made[key] for key in keys])
        return found

    def _term(self, word: str, is_last: bool, is_dotted: bool, is_part: bool) -> Term:
        if has_han(word):
            # A character that simplified Chinese lacks is a traditional form, and not a slip.
            fit = _UNLIKELY_SLIP if word.encode("gb2312", "ignore") else SYNONYM
            forms = {sound(word): fit} if sound(word).isalnum() else {}
            return Term(word, forms | dict.fromkeys(SYNONYMS.get(word, ()), SYNONYM) | {word: 1})
        forms = {} if word.isdigit() else self._slips(word)
        forms |= dict.fromkeys(self._respellings(word), SYNONYM) | {word: 1}
        for form, fit in list(forms.items()):
            for synonym in SYNONYMS.get(form, ()):
                forms[synonym] = max(forms.get(synonym, 0), fit * SYNONYM)
        if is_part and len(word) >= _SHORTEST_PART:
            wholes = dict.fromkeys(islice(self._wholes(word), _MOST_WHOLES), _UNLIKELY_SLIP)
            is_everywhere = len(wholes) == _MOST_WHOLES
            return Term(word, wholes | forms, is_part=True, is_everywhere=is_everywhere)
        may_go_on = is_last or is_dotted or (len(word) > 2 and not word.isdigit())
        is_a_word = word.isdigit() or (len(word) > 3 and self._has(word))
        return Term(word, forms, may_go_on, is_dotted or (is_last and not is_a_word))

    def _respellings(self, word: str) -> list[str]:
        """The map's words for it: Mühlbachstraße for Muehlbachstr."""
        spellings = [word, _UMLAUT.sub("", word)] if len(word) > 5 else [word]
        spellings += [
            spelling.removesuffix(ending) + other
            for spelling in spellings
            for ending, other in STREET_ENDINGS
            if spelling.endswith(ending)
        ]
        return list(filter(self._has, spellings))

    def _wholes(self, part: str) -> Iterator[str]:
        end = 0
        while (at := self._text.find(part, end)) >= 0:
            end = self._text.index(" ", at)
            yield self._text[self._text.rindex(" ", 0, at) + 1 : end]

    def _parts(self, word: str) -> list[str]:
        """As the longest pieces that are each within some word of the map."""
        ends = range(_SHORTEST_PART, len(word) + 1)
        size = bisect_left(ends, True, key=lambda end: word[:end] not in self._text)
        if not size or len(word) - ends[size - 1] < _SHORTEST_PART:
            return [word]
        return [word[: ends[size - 1]], *self._parts(word[ends[size - 1] :])]

    def _branded(self, typed: list[str]) -> list[str]:
        for size in range(len(typed), 0, -1):
            for at in range(len(typed) - size + 1):
                if brand := self._brands.get(" ".join(typed[at : at + size])):
                    return [*typed[:at], *brand.split(), *typed[at + size :]]
        return typed

    def _slips(self, word: str) -> dict[str, float]:
        size, is_known = len(word), self._has(word)
        most = 2 if size >= _TWO_SLIPS_FROM and not is_known else 1
        # Nearly every short word is one letter from many others, so it may only have lost one.
        is_loose = size > 3 or (size == 3 and not is_known)
        lengths = range(size + most, size - most - 1, -1) if is_loose else [size + 1]
        found = [
            (slips, near)
            for length in lengths
            for end in _ENDS
            for near, slips, _ in process.extract(
                word,
                self._alike.get((length, end, word[end]), []),
                scorer=OSA.distance,
                score_cutoff=most,
                limit=_MOST_SLIPS,
            )
        ]
        # The neighbours of 42nd are other streets.
        found = [pair for pair in dict.fromkeys(found) if number_in(pair[1]) == number_in(word)]
        found.sort(key=lambda pair: pair[0])
        fit = _UNLIKELY_SLIP if is_known else _SLIP
        return {near: fit**slips for slips, near in found[:_MOST_SLIPS]}

    def _next(self, word: str) -> str:
        at = bisect_left(self._sorted, word)
        return self._sorted[at] if at < len(self._sorted) else ""

    def _has(self, word: str) -> bool:
        return self._next(word) == word

    def _joined(self, typed: Sequence[str]) -> list[str]:
        joined: list[str] = []
        for word in typed:
            if joined and not word[0].isdigit() and self._respellings(joined[-1] + word):
                joined[-1] += word
            else:
                joined.append(word)
        return joined

    def _split(self, word: str, if_known: bool = False) -> list[str]:
        """An unknown word as the fewest known ones, as in timessquare or in pinyin."""
        for ending, _ in STREET_ENDINGS:
            if word.endswith(ending) and self._has(stem := word.removesuffix(ending)):
                return [stem, ending]
        if len(word) > _LONGEST_WORD or word.isdigit() or (self._has(word) and not if_known):
            return [word]
        best: dict[int, list[str]] = {0: []}
        for end in range(1, len(word) + 1):
            ways = [
                [*before, word[at:end]]
                for at, before in best.items()
                if end - at < len(word) and self._has(word[at:end])
            ]
            if ways:
                best[end] = min(ways, key=len)
        pieces = best.get(len(word), [word])
        if number_in(" ".join(pieces)) != number_in(word):
            return [word]  # 144th is not 1 44th
        # Only the first may be a lone letter, as in omalley or w42nd.
        return pieces if min(map(len, pieces[len(pieces) == 2 :])) > 1 else [word]
