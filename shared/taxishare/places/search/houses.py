"""The houses that a query may name: a number, with a street's name before or after it."""

from collections.abc import Iterator, Sequence
from itertools import islice

from taxishare.places.districts import Districts
from taxishare.places.search.candidates import Candidates, House, Row
from taxishare.places.search.matches import Match, Scored
from taxishare.places.search.numbers import NEAR_NUMBERS, Numbering, TypedNumber, typed_numbers
from taxishare.places.search.scores import Fit, Scorer
from taxishare.places.search.terms import Term
from taxishare.places.words import address, words

_MOST_NUMBERS, _MOST_STREETS, _MOST_HOUSES = 8, 12, 60
_WITH_A_NUMBER = 0.08
_OTHER_NUMBER, _OTHER_STREET, _A_STEP, _SHARED = 0.45, 0.9, 0.004, 0.01


def houses(candidates: Candidates, districts: Districts, terms: Sequence[Term]) -> Iterator[Scored]:
    for number in islice(typed_numbers([term.typed for term in terms]), _MOST_NUMBERS):
        before, after = terms[: number.start], terms[number.end :]
        scorer = Scorer([*before, *after])
        streets = [(_fit(scorer, row), row) for row in sorted(candidates.streets(before, after))]
        streets = sorted((x for x in streets if x[0].score > 0), key=lambda x: -x[0].score)
        found = list(islice(_numbered(candidates, streets[:_MOST_STREETS], number), _MOST_HOUSES))
        if not found:
            continue
        # Where Park Avenue was typed and exists, Park Avenue South is another street.
        rivals = [fit for fit, _ in streets]
        if not all(fit.is_whole for fit in rivals):
            rivals += [_fit(scorer, row) for row in candidates.streets(before, after, "road")]
        typed_in_full = max((fit.words_typed for fit in rivals if fit.is_whole), default=-1)
        located = districts.of([(house.lat, house.lon) for _, house, _ in found])
        for (street, house, gap), (town, district) in zip(found, located, strict=True):
            context = " ".join(words(f"{house.town} {house.postcode} {town} {district}"))
            if (fit := _fit(scorer, street, context)).score <= 0:
                continue
            is_other = fit.words_typed + fit.is_whole <= typed_in_full
            score = fit.score + street.worth + _WITH_A_NUMBER - _SHARED * house.is_shared
            score -= _A_STEP * gap + _OTHER_NUMBER * (gap >= 1) + _OTHER_STREET * is_other
            name, other = address(house.number, street.name), street.other_name(fit.which)
            is_exact = fit.is_exact and gap < 1 and not is_other
            point, district = (house.lat, house.lon), district or house.town
            yield score, Match(name, *point, "address", "", district, other, is_exact)


def _fit(scorer: Scorer, street: Row, context: str = "") -> Fit:
    return scorer.best(street.spellings.split("\n"), context, "address")


def _numbered(
    candidates: Candidates, streets: list[tuple[Fit, Row]], typed: TypedNumber
) -> Iterator[tuple[Row, House, float]]:
    """On the streets that fit best, the nearest number stands in for one that the map lacks."""
    for fit, street in streets:
        found = _by_gap(typed, candidates.houses(street, typed.first))
        exact = [(street, house, gap) for gap, house in found if gap < 1]
        yield from exact
        if not (exact or typed.may_be_street) and fit.score == streets[0][0].score:
            found = _by_gap(typed, candidates.houses(street, typed.first, NEAR_NUMBERS))
            yield from ((street, x, gap) for gap, x in found[:1] if gap <= NEAR_NUMBERS + 1)


def _by_gap(typed: TypedNumber, found: list[House]) -> list[tuple[float, House]]:
    numbering = Numbering(typed, [house.number for house in found])
    return sorted(((numbering.gap(house.number), house) for house in found), key=lambda x: x[0])
