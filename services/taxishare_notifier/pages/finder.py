"""Answers "where to?" from the terminal's places, from pasted coordinates and from the geocoder."""

import asyncio
from dataclasses import dataclass
from typing import Literal

import numpy as np

from taxishare.domain import gcj02
from taxishare.places.search.scores import is_exact
from taxishare_notifier.pages.geocoder import Geocoder
from taxishare_notifier.pages.places import Destination
from taxishare_notifier.pages.screens.terminal import ShownTerminal


@dataclass(frozen=True, slots=True)
class Found:
    destinations: list[Destination]
    note: Literal["not_served", "nothing", "geocoder_away"] | None = None
    geocoded: bool = False

    @property
    def matches(self) -> list[Destination]:
        return [place for place in self.destinations if place.exact]

    @property
    def near_misses(self) -> list[Destination]:
        return [place for place in self.destinations if not place.exact]


async def find(query: str, rank: ShownTerminal, language: str, geocoder: Geocoder | None) -> Found:
    """Pass the geocoder only for a finished query: Nominatim forbids search as one types."""
    places, terminal = rank.places, rank.settings.terminal
    if (pasted := await asyncio.to_thread(places.pasted, query)) is not None:
        return Found(pasted, None if pasted else "not_served")
    named = await asyncio.to_thread(places.search, query)
    if geocoder is None or not query:
        return Found(named, "nothing" if query and not named else None)
    addresses = await geocoder.search(query, terminal, language)
    if addresses is None:
        return Found(named, "geocoder_away")
    for name, lat, lon in addresses:
        if terminal.coordinates == "gcj02":
            lat, lon = gcj02.from_wgs84(np.array([lat, lon])).tolist()
        if destination := places.destination(name, lat, lon, exact=is_exact(query, name)):
            named.append(destination)
    return Found(named, None if named else "nothing", geocoded=bool(addresses))
