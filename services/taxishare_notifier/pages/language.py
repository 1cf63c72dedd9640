"""The words, money, distances and times of one reader."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo
from decimal import Decimal
from functools import cache, lru_cache

from babel import Locale, UnknownLocaleError, dates, numbers, units
from babel.core import get_global

from taxishare.domain.money import Currency
from taxishare_notifier.pages.catalogues import FALLBACK, catalogues

_WISH = re.compile(r"([a-z]{2,3}(?:-[a-z0-9]{2,8}){0,3})(?:;q=([01](?:\.\d{0,3})?))?")
_MOST_WISHES = 20
_KM_A_MILE = 1.609344
# The United States and the United Kingdom, with their territories that sign roads in miles.
_IN_MILES = {"US", "AS", "GU", "MP", "PR", "VI", "GB", "GG", "IM", "JE", "AI", "FK", "KY", "VG"}


@dataclass(frozen=True, slots=True)
class Language:
    tag: str
    """The catalogue's."""
    locale: Locale
    """The reader's own variety of it, which sets the form of numbers and times."""

    def say(self, key: str, **blanks: object) -> str:
        """The blank `count` chooses among plural forms."""
        count = blanks.get("count", 1)
        assert isinstance(count, int)
        return catalogues()[self.tag][key].text(count).format(**blanks)

    @property
    def script_phrases(self) -> dict[str, str]:
        return {
            name.removeprefix("script."): phrase.text()
            for name, phrase in catalogues()[self.tag].items()
            if name.startswith("script.")
        }

    def money(self, amount: Decimal, currency: str) -> str:
        """Babel's digits may be fewer than ours, and must not round what is owed."""
        exact = Decimal(amount) == round(Decimal(amount), Currency.of(currency).digits)
        return numbers.format_currency(
            amount, currency, locale=self.locale, decimal_quantization=not exact
        )

    def percent(self, share: float) -> str:
        return numbers.format_percent(
            round(share, 3), locale=self.locale, decimal_quantization=False
        )

    def distance(self, km: float, timezone: str) -> str:
        """In the unit of the road signs where the time zone is."""
        zone = get_global("zone_aliases").get(timezone, timezone)
        if get_global("zone_territories").get(zone) in _IN_MILES:
            return self._measure(round(km / _KM_A_MILE, 1), "length-mile")
        return self._measure(round(km, 1), "length-kilometer")

    def minutes(self, minutes: float) -> str:
        return self._measure(max(round(minutes), 1), "duration-minute")

    def time(self, at: float, zone: tzinfo) -> str:
        return dates.format_time(datetime.fromtimestamp(at, zone), "short", zone, self.locale)

    def date(self, at: float, zone: tzinfo) -> str:
        return dates.format_date(datetime.fromtimestamp(at, zone), "medium", self.locale)

    def _measure(self, value: float, unit: str) -> str:
        return units.format_unit(value, unit, "short", locale=self.locale)


@cache
def language_names() -> dict[str, str]:
    """By tag, each in its own words."""
    names = {tag: Locale.parse(tag, sep="-").get_display_name() or tag for tag in catalogues()}
    return {tag: name[0].upper() + name[1:] for tag, name in names.items()}


@lru_cache(maxsize=256)
def negotiate(accept_language: str, chosen: str = "") -> Language:
    """A language that was chosen on the page wins, in the browser's variety if it has one."""
    parts = accept_language.lower().replace(" ", "").split(",")[:_MOST_WISHES]
    wishes = [(wish[1], float(wish[2] or 1)) for wish in map(_WISH.fullmatch, parts) if wish]
    offered = [chosen] if chosen in catalogues() else list(catalogues())
    for wished, weight in sorted(wishes, key=lambda wish: -wish[1]):
        tag = wished
        while tag and tag not in offered:
            tag = tag.rpartition("-")[0]
        if tag and weight:
            return Language(tag, _locale(wished) or Locale.parse(tag, sep="-"))
    tag = chosen if chosen in offered else FALLBACK
    return Language(tag, Locale.parse(tag, sep="-"))


def _locale(tag: str) -> Locale | None:
    try:
        return Locale.parse(tag, sep="-")
    except (ValueError, UnknownLocaleError):
        return None
