"""What a column's name means. A name is cut into known words, in any order, case or spacing."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files


def squashed(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def folded(text: str) -> str:
    """Squashed, and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _by_word(table: dict[str, str], whole_names: bool = False) -> dict[str, str]:
    return {
        folded(word): idea
        for idea, words in table.items()
        if (" " in idea) == whole_names
        for word in words.split()
    }


_TABLES = tomllib.loads(files("taxishare.files").joinpath("words.toml").read_text("utf-8"))
_LOOKALIKE = re.compile("|".join(_TABLES["english"].pop("lookalike").split()))
_FILLERS = {language: table.pop("apart", "").split() for language, table in _TABLES.items()}
_LANGUAGES = {language: _by_word(table) for language, table in _TABLES.items()}
_WHOLE_NAMES = {language: _by_word(table, whole_names=True) for language, table in _TABLES.items()}


@cache
def _words_for(*ideas: str) -> dict[str, str]:
    return {w: idea for words in _LANGUAGES.values() for w, idea in words.items() if idea in ideas}


DISTANCE_UNITS = _words_for("km", "mi", "m")
DURATION_UNITS = _words_for("s", "min", "h")
_UNITS = {*DISTANCE_UNITS.values(), *DURATION_UNITS.values(), "minor"}
_BETWEEN_WORDS = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_BRACKETED = re.compile(r"[(\[].*?[)\]]")
_NOT_ALONE = {"m", "s", "h", "hr", "hour", "min", "minute", "sec", "second", "分", "秒", "小时"}
_NOT_ALONE |= {"std", "seg", "final"}
"""A column with such a name is more likely part of a date, or something else again."""
_LONGEST_NAME = 80

# For each meaning, the ideas that a name may be made of, likeliest first.
_PLACE = "point, point location, zone id, location id, zone, zone name, location, location name"
_TIME = "time, time date"


def _with(side: str, forms: str) -> str:
    return ", ".join(f"{side} {form}" for form in forms.split(","))


def _angle(side: str, axis: str, letter: str) -> str:
    return _with(side, f"{axis}, {axis} location, {axis} point, {letter}")


_FORMS = {
    "id": "id, request id, trip id, rider id, number, request number, trip number, rider, request",
    "lat": f"{_angle('dropoff', 'lat', 'y')}, {_angle('', 'lat', 'y')}",
    "lon": f"{_angle('dropoff', 'lon', 'x')}, {_angle('', 'lon', 'x')}",
    "place": f"{_with('dropoff', f'lat lon, {_PLACE}, , name, id')}, lat lon, {_PLACE}",
    "pickup_lat": _angle("pickup", "lat", "y"),
    "pickup_lon": _angle("pickup", "lon", "x"),
    "pickup_place": _with("pickup", f"lat lon, {_PLACE}, , name, id"),
    "requested_at": f"{_with('request', _TIME)}, {_with('pickup', _TIME)}, {_TIME}, "
    f"{_with('arrival', _TIME)}, request date, pickup date, date, arrival, request",
    "started_at": f"{_with('pickup', _TIME)}, {_with('request', _TIME)}, {_TIME}, "
    "pickup date, date",
    "date": "request date, pickup date, date",
    "ended_at": f"{_with('dropoff', _TIME)}, dropoff date",
    "end_date": "dropoff date, pickup date, date",
    "party": "party, party count, rider count, party number, rider number",
    "bags": "bags, bags count, bags number",
    "wheelchairs": "wheelchairs, wheelchairs count, wheelchairs number",
    "max_detour_share": "detour",
    "max_detour_minutes": "detour_minutes",
    "max_riders": "most_riders",
    "patience_s": "patience",
    "will_share": "willing, willing flag",
    "distance": "distance",
    "duration": "duration, trip time",
    "fare": "fare, fare price, price, price tariff, tariff",
    "rate": "rate",
    "fare_type": "fare type, price type, pricing type, pricing, tariff type",
    "payment": "payment type, payment",
    "agreed": "agreed, agreed flag, agreed fare flag, agreed price flag, agreed fare, "
    "agreed price, agreed pricing, agreed tariff",
    "status": "status, dropoff status, request status, cancelled, cancelled flag, cancelled time, "
    "cancelled date, cancelled reason, request cancelled, rider cancelled",
    "place_id": "id, location id, zone id, number",
    "name": "name, zone name, location name, zone, location, dropoff",
}
_IDEAS = {
    meaning: [frozenset(form.split()) for form in forms.split(",")]
    for meaning, forms in _FORMS.items()
}
MEANINGS = tuple(_FORMS)


@dataclass(frozen=True, slots=True)
class Sense:
    ideas: tuple[str, ...]
    unit: str | None
    language: str = "english"

    @property
    def lon_first(self) -> bool:
        return [idea for idea in self.ideas if idea in ("lat", "lon")] == ["lon", "lat"]

    def rank(self, meaning: str) -> int | None:
        """Lower is likelier. None if the name can't have this meaning."""
        ideas, forms = frozenset(self.ideas), _IDEAS[meaning]
        if self.unit == "minor":
            forms = forms if meaning == "fare" else []
        elif self.unit and ideas <= {"trip", "time"}:
            ideas = frozenset({"distance" if self.unit in DISTANCE_UNITS else "duration"})
        elif self.unit and not ideas & {"distance", "duration", "patience", "time"}:
            return None
        if ideas not in forms and ideas != {"trip", "time"}:
            ideas -= {"trip"}
        return forms.index(ideas) if ideas in forms else None


@lru_cache(maxsize=4096)
def sense(name: str) -> Sense:
    """What stands in brackets counts if it is known, as in "Distance (km)", and else not."""
    if len(name) > _LONGEST_NAME:
        return Sense((), None)
    name = unicodedata.normalize("NFKC", name).replace("#", "no")
    for text in name, _BRACKETED.sub("", name):
        for language in _LANGUAGES if folded(text) not in _NOT_ALONE else ():
            whole = _WHOLE_NAMES[language].get(folded(text), "").split()
            if found := whole or _cut(_without_fillers(text, language), language):
                ideas = tuple(idea for idea in found if idea not in {*_UNITS, "nothing"})
                return Sense(ideas, next((u for u in found if u in _UNITS), None), language)
    return Sense((), None)


def senses(names: list[str]) -> list[Sense]:
    """Of a whole header. `data` or `course_id` is foreign only beside a name that surely is."""
    found = list(map(sense, names))
    foreign = [name for name in names if sense(name).language != "english"]
    if all(map(_could_be_english, foreign)):
        return [own if own.language == "english" else sense("") for own in found]
    return found


def _could_be_english(name: str) -> bool:
    rest, lookalikes = _LOOKALIKE.subn("", folded(_BRACKETED.sub("", name)))
    return name.isascii() and lookalikes > 0 and _cut(rest, "english") is not None


def _without_fillers(name: str, language: str) -> str:
    """Words such as "de" count only where they stand apart, or `index` would be "in de x"."""
    first, *rest = map(folded, _BETWEEN_WORDS.split(name))
    fillers = _FILLERS[language]
    return first + "".join(word for word in rest if word not in fillers)


@lru_cache(maxsize=4096)
def _cut(text: str, language: str) -> tuple[str, ...] | None:
    """The ideas of its words, which are tried longest first."""
    if not text:
        return ()
    for length in range(len(text), 0, -1):
        idea = _LANGUAGES[language].get(text[:length]) or _LANGUAGES["english"].get(text[:length])
        if idea and (rest := _cut(text[length:], language)) is not None:
            return idea, *rest
    return None


def mentions(name: str, idea: str) -> bool:
    """Whether a word for the idea stands among others that may be unknown."""
    text = folded(name[:_LONGEST_NAME])
    return any(word in text for word in _words_for(idea))


def has_meaning(name: str) -> bool:
    return any(sense(name).rank(meaning) is not None for meaning in MEANINGS)
