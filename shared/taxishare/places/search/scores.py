"""How well a name answers a query, and whether it is what was typed or only near it."""

from collections.abc import Sequence
from typing import NamedTuple

from rapidfuzz.distance import Indel

from taxishare.places.kinds import KINDS
from taxishare.places.search.synonyms import ORDINAL, SMALL_WORDS, STREET_WORDS
from taxishare.places.search.terms import Term
from taxishare.places.search.vocabulary import Vocabulary, is_read_whole
from taxishare.places.words import words

_IN_CONTEXT = 0.7
_WHOLENESS, _ORDER, _OTHER_NAME, _MISSED, _EXACT = 0.45, 0.15, 0.08, 0.15, 0.1
_CALLED = {word for kind in KINDS.values() for word in words(kind.called)}
_IDLE = SMALL_WORDS | _CALLED | {"the"}
_COMMON = STREET_WORDS | _IDLE
# Gudja Cemetery is not Gudja. A hotel or a station is often asked for by a short name.
_NAMED_AFTER_OTHERS = ("street", "business", "other", "entrance", "stop")


class Fit(NamedTuple):
    score: float = 0
    """0 if the name is no answer at all."""
    is_exact: bool = False
    """It is kept, and the typed words are a way to say this name."""
    is_kept: bool = False
    """No typed word was left out or changed."""
    is_whole: bool = False
    """Every word of the name was typed, unchanged."""
    words_typed: int = 0
    which: int = 0
    """Of the place's names."""


class _Pairing(NamedTuple):
    """Which typed word stands for which word of a name. Each is known by its position."""

    fits: list[float]
    """Of each typed word, in the name or around it."""
    used: dict[int, float]
    """The fit of each word of the name that a typed one stands for."""
    sure: dict[int, int]
    """The name's word for each typed one that is there unchanged."""
    is_telling: bool
    """They share more than numbers and words such as "hotel" or "street"."""


class Scorer:
    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms = terms
        self._typed = " ".join(term.typed for term in terms)
        self._fits: dict[str, list[tuple[bool, float, int]]] = {}

    def best(self, spellings: Sequence[str], context: str, kind: str) -> Fit:
        """Of the name that fits best. An "address" is the street of a house or a corner."""
        around, sure = [0.0] * len(self._terms), set()
        for word in f"{context} {spellings[0] if len(spellings) > 1 else ''}".split():
            for is_sure, fit, term in self._fitting(word):
                around[term] = max(around[term], fit * _IN_CONTEXT)
                if is_sure:
                    sure.add(term)
        fits = (self._fit(x, at, around, sure, kind) for at, x in enumerate(spellings))
        return max(fits, key=lambda fit: fit.score)

    def has_all(self, name: Sequence[str]) -> bool:
        return all(any(map(term.is_surely, name)) for term in self._terms)

    def _fit(
        self, spelling: str, which: int, around: list[float], in_context: set[int], kind: str
    ) -> Fit:
        name, is_street = spelling.split(), kind in ("street", "address")
        fits, used, sure, is_telling = pairing = self._paired(name, around)
        if not used and not all(around):
            return Fit()
        is_whole = len(set(sure.values())) == len(name)
        beside = {at: term.typed for at, term in enumerate(self._terms) if at not in sure}
        changed = {word for at, word in beside.items() if at not in in_context}
        is_kept = not changed or (is_whole and changed == {"the"})
        lost = [x.typed for x, fit in zip(self._terms, fits, strict=True) if not (fit or is_kept)]
        spare = [word for at, word in enumerate(name) if at not in used]
        if lost:
            is_mostly_lost = 2 * len(lost) > len(fits) and (spare or len(name) + is_street < 2)
            is_a_guess = spare and not any(_tells(name[at]) for at in sure.values())
            if is_mostly_lost or is_a_guess or _is_another(lost, spare, is_street):
                return Fit()
        # Yotel is one letter from Hotel, and that is no reason to offer every hotel.
        if not (is_kept or is_telling) and (spare or (lost and not is_street)):
            return Fit()
        is_exact = is_kept and self._is_in_order(sure, name)
        is_exact = is_exact and self._names_it(name, pairing, set(beside.values()), kind)
        score = sum(fits) / len(fits) + _WHOLENESS * sum(used.values()) / max(len(name), 1)
        score += _ORDER * Indel.normalized_similarity(self._typed, spelling) + _EXACT * is_exact
        score -= _MISSED * bool(lost) + _OTHER_NAME * bool(which)
        return Fit(score, is_exact, is_kept, is_whole, len(sure), which)

    def _paired(self, name: list[str], around: list[float]) -> _Pairing:
        """Each typed word stands for one word of the name, and the best fits choose first."""
        pairs = [(*pair, at) for at, word in enumerate(name) for pair in self._fitting(word)]
        fits, used, sure = around.copy(), dict[int, float](), dict[int, int]()
        paired, is_telling = set(), False
        for is_sure, fit, term, at in sorted(pairs, key=lambda x: (-x[0], -x[1], x[2], x[3])):
            if term not in paired and (at not in used or self._terms[term].is_part):
                used[at], fits[term] = fit, max(fit, fits[term])
                paired.add(term)
                is_telling |= _tells(name[at]) and _tells(self._terms[term].typed)
                if is_sure:
                    sure[term] = at
        return _Pairing(fits, used, sure, is_telling)

    def _names_it(self, name: list[str], pairing: _Pairing, beside: set[str], kind: str) -> bool:
        """Whether words that are all there are a way to say this name, and not another name."""
        typed, last = set(pairing.sure.values()), len(self._terms) - 1
        untyped = [at for at, word in enumerate(name) if at not in typed and word not in _COMMON]
        is_whole, is_a_kind = len(typed) == len(name), beside <= _CALLED
        if not typed:
            return is_a_kind
        # Any hotel in Chelsea has the words of "Chelsea Hotel".
        if not is_a_kind and (untyped or not (pairing.is_telling or kind == "address")):
            return False
        # 4 Jane Street is not 4 St.
        if kind == "address" and untyped and not pairing.is_telling:
            return False
        # The street or the district follows a name, except in Chinese. Before it, it is part of it.
        is_led = 0 not in pairing.sure and self._terms[0].typed not in _COMMON
        if is_led and kind != "address" and self._typed.isascii():
            return False
        # Park Central Hotel is not Park Hotel.
        if any(min(typed) < at < max(typed) for at in untyped):
            return False
        if is_whole or kind not in _NAMED_AFTER_OTHERS or not self._typed.isascii():
            return True
        if last in pairing.sure and self._terms[last].is_piece_of(name[pairing.sure[last]]):
            return self._terms[last].is_part or all(at > max(typed) for at in untyped)
        return kind != "street" and all(x in _IDLE for at, x in enumerate(name) if at not in typed)

    def _is_in_order(self, sure: dict[int, int], name: list[str]) -> bool:
        """Chinese characters make words, so each must stand beside one that it was typed beside."""
        han = {at: self._terms[at] for at in sure if not self._terms[at].typed.isascii()}
        joined = {
            at
            for at in han
            if at + 1 in han
            and any(map(lambda x, y: han[at].fit(x) and han[at + 1].fit(y), name, name[1:]))
        }
        return all(joined & {at - 1, at} or not han.keys() & {at - 1, at + 1} for at in han)

    def _fitting(self, word: str) -> list[tuple[bool, float, int]]:
        if (found := self._fits.get(word)) is None:
            found = self._fits[word] = [
                (term.is_surely(word), fit, at)
                for at, term in enumerate(self._terms)
                if (fit := term.fit(word))
            ]
        return found


def is_exact(query: str, name: str) -> bool:
    """Whether a name from elsewhere, such as a geocoder's, has every word that was typed."""
    spelling = words(name)
    readings = Vocabulary(spelling, {}).readings(query)
    return is_read_whole(query) and any(Scorer(terms).has_all(spelling) for terms in readings)


def _tells(word: str) -> bool:
    """Whether it says anything of which place is meant."""
    return not (word in _COMMON or word.isdigit() or len(word.encode()) == 1)


def _is_another(lost: list[str], spare: list[str], is_street: bool) -> bool:
    """West 14th Street is no answer to West 44th Street, nor to East 14th Street."""
    if any(word[0].isdigit() for word in lost) and any(word[0].isdigit() for word in spare):
        return True
    if is_street and any(map(ORDINAL.fullmatch, lost)):
        return True
    if not (is_street and spare) or all(word[0].isdigit() for word in lost):
        return False
    return not _COMMON.issuperset(spare) or not STREET_WORDS.isdisjoint(lost)
