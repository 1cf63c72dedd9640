"""A query's best answers, among named places, addresses and street corners."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace

from taxishare.places.districts import Area, Districts
from taxishare.places.flat import km_apart
from taxishare.places.kinds import KINDS
from taxishare.places.map_file import MapFile
from taxishare.places.search.candidates import Candidates, Row
from taxishare.places.search.corners import corners
from taxishare.places.search.houses import houses
from taxishare.places.search.matches import Match, Scored
from taxishare.places.search.scores import Fit, Scorer
from taxishare.places.search.synonyms import JOINING_WORDS
from taxishare.places.search.terms import Term
from taxishare.places.search.vocabulary import Vocabulary, is_read_whole
from taxishare.places.words import words

_REWORDED = 0.05
_WIDELY_KNOWN = KINDS["landmark"].weight + 0.05
_HALF_NEAR_KM, _NEARNESS = 20, 0.03
_FAR_BEHIND, _BEHIND_AN_EXACT_ONE = 0.65, 0.3
_CONVINCING, _BEYOND_DOUBT = 1.4, 1.75


class Searcher:
    def __init__(self, file: MapFile) -> None:
        self._file = file
        brands = json.loads(file.about("brands") or "{}")
        self._vocabulary = Vocabulary(file.about("words").split(), brands)
        sql = "SELECT kind, names, lat, lon FROM places WHERE kind IN ('town', 'district')"
        areas = [Area(kind, names.split("\n")[0], *at) for kind, names, *at in file.rows(sql)]
        self.districts = Districts(areas)

    def search(self, query: str, lat: float, lon: float, radius_km: float) -> Iterator[Match]:
        """Best first. With nothing typed, the likeliest places."""
        candidates = Candidates(self._file, lat, lon, radius_km)
        if not query.strip():
            return (_place(row, Fit(is_exact=True)) for row in candidates.likeliest())
        scored: list[Scored] = []
        readings = self._vocabulary.readings(query)

        def add(find: Callable[[list[Term]], Iterator[Scored]]) -> None:
            for reading, terms in enumerate(readings):
                for score, match in find(terms):
                    km = km_apart(lat, lon, match.lat, match.lon)
                    score -= _REWORDED * bool(reading) + _NEARNESS * km / (km + _HALF_NEAR_KM)
                    scored.append((score, match))

        def best() -> float:
            return max((score for score, _ in scored), default=0)

        add(lambda terms: _scored(candidates.places(terms), Scorer(terms)))
        if is_joined := bool(set(query) & set("&@/+") or JOINING_WORDS.intersection(words(query))):
            add(lambda terms: corners(candidates, self.districts, terms, is_joined=True))
        # 5 & 42nd St is a corner where there is one, and not the house 5 42nd St.
        if not any(match.is_exact and match.kind == "corner" for _, match in scored):
            add(lambda terms: houses(candidates, self.districts, terms))
        if not is_joined and best() < _BEYOND_DOUBT:
            add(lambda terms: corners(candidates, self.districts, terms, is_joined=False))
        if best() < _CONVINCING:
            add(lambda terms: _scored(candidates.places_by_fewer(terms), Scorer(terms)))
        found = _distinct(sorted(scored, key=lambda pair: -pair[0]))
        return found if is_read_whole(query) else (replace(x, is_exact=False) for x in found)


def _scored(rows: set[Row], scorer: Scorer) -> Iterator[Scored]:
    for row in sorted(rows):
        # Only a landmark that is widely known is known by a part of its name.
        kind = "other" if row.kind == "landmark" and row.weight < _WIDELY_KNOWN else row.kind
        fit = scorer.best(row.spellings.split("\n"), row.context, kind)
        if fit.score > 0:
            yield fit.score + row.worth, _place(row, fit)


def _place(row: Row, fit: Fit) -> Match:
    details = row.address, row.district, row.other_name(fit.which)
    return Match(row.name, row.lat, row.lon, row.kind, *details, fit.is_exact, fit.is_kept)


def _distinct(ranked: list[Scored]) -> Iterator[Match]:
    given: list[Match] = []
    best_exact = next((score for score, match in ranked if match.is_exact), 0)
    for score, match in ranked:
        if score < ranked[0][0] - _FAR_BEHIND:
            return
        is_wanted = (
            match.is_exact or match.has_every_word or score > best_exact - _BEHIND_AN_EXACT_ONE
        )
        if is_wanted and not any(_repeats(match, earlier) for earlier in given):
            given.append(match)
            yield match


def _repeats(match: Match, earlier: Match) -> bool:
    is_alike = match.kind == earlier.kind == "corner"
    if not is_alike and match.name.casefold() != earlier.name.casefold():
        return False
    # The build has merged the other repeats. A table's place may also be in the map.
    covers = (earlier.kind == "listed") != (match.kind == "listed")
    covers = covers or match.kind == "address" or "corner" in (match.kind, earlier.kind)
    km = km_apart(match.lat, match.lon, earlier.lat, earlier.lon)
    return km <= covers * max(KINDS[x.kind].extent_km for x in (match, earlier))
