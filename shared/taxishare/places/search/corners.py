"""Street corners. They are not stored, but found where the lines of two typed streets meet."""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import Any

import shapely

from taxishare.places.districts import Districts
from taxishare.places.search.candidates import Candidates, Row
from taxishare.places.search.matches import Match, Scored
from taxishare.places.search.scores import Fit, Scorer
from taxishare.places.search.synonyms import JOINING_WORDS, STREET_WORDS
from taxishare.places.search.terms import Term
from taxishare.places.words import words

_MOST_STREETS, _MOST_CORNERS = 5, 12
# Lines are stored to about a metre, so a side street may stop just short of its main street.
_TOUCHING_DEGREES = 3e-5
_TWO_STREETS = 0.05


def corners(
    candidates: Candidates, districts: Districts, terms: Sequence[Term], is_joined: bool
) -> Iterator[Scored]:
    """`is_joined`: the query has a sign or a word for "and". Without one, 41 6th Ave is a house."""
    if len(terms) > 2:
        terms = [term for term in terms if term.typed not in JOINING_WORDS]
    for split in range(1, len(terms)):
        left, right = terms[:split], terms[split:]
        if not (named := candidates.named("road", left)):
            return
        is_house = not is_joined and (_is_number(left) or _is_number(right[:2]))
        if is_house or not (ones := _likeliest(named, left)):
            continue
        others = _likeliest(candidates.streets([], right, "road"), right)
        for (one, fit), (other, _) in product(ones, others):
            if one.name == other.name:
                continue
            points = list(islice(_meetings(*map(candidates.lines, (one, other))), _MOST_CORNERS))
            for point, (town, district) in zip(points, districts.of(points), strict=True):
                around = " ".join(words(f"{town} {district}"))
                then = Scorer(right).best(other.spellings.split("\n"), around, "address")
                score = (fit.score + then.score) / 2 + one.worth + _TWO_STREETS
                name, is_exact = f"{one.name} & {other.name}", fit.is_exact and then.is_exact
                is_exact &= is_joined or (_is_a_street(left, fit) and _is_a_street(right, then))
                yield score, Match(name, *point, "corner", "", district, "", is_exact)


def _is_number(terms: Sequence[Term]) -> bool:
    return all(term.typed.isdigit() or len(term.typed.encode()) == 1 for term in terms)


def _is_a_street(terms: Sequence[Term], fit: Fit) -> bool:
    """Any two words of a long name may be parts of two streets that meet."""
    return fit.is_whole or any(term.typed[0].isdigit() for term in terms)


def _likeliest(streets: set[Row], terms: Sequence[Term]) -> list[tuple[Row, Fit]]:
    if len(terms) == 1 and terms[0].typed in STREET_WORDS:
        return []
    scorer = Scorer(terms)
    by_name = {street.name: street for street in sorted(streets, reverse=True)}.values()
    fits = [(x, scorer.best(x.spellings.split("\n"), "", "address")) for x in by_name]
    fits = [(street, fit) for street, fit in fits if fit.score > 0 and fit.words_typed]
    return sorted(fits, key=lambda pair: -pair[1].score)[:_MOST_STREETS]


def _meetings(ones: Any, others: Any) -> Iterator[tuple[float, float]]:
    one, other = shapely.STRtree(others).query(ones, "dwithin", _TOUCHING_DEGREES)
    gaps = shapely.shortest_line(ones[one], others[other])
    for lon, lat in shapely.get_coordinates(gaps)[::2].round(7).tolist():
        yield lat, lon
