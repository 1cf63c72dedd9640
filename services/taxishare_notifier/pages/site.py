"""All that the pages are made from, put together once."""

import asyncio
from collections.abc import Callable, Hashable, Mapping
from functools import partial

from taxishare.domain import limits
from taxishare.runtime.pages.assets import Assets
from taxishare.runtime.pages.templates import templates_of
from taxishare.settings.terminal import Settings
from taxishare_notifier.pages.card_form import load_card_form
from taxishare_notifier.pages.geocoder import Geocoder, GeocoderSettings
from taxishare_notifier.pages.language import Language, language_names
from taxishare_notifier.pages.live import Live, Screen
from taxishare_notifier.pages.maps import as_requested, navigation_links
from taxishare_notifier.pages.places import Places
from taxishare_notifier.pages.screens.terminal import Scene, ShownTerminal
from taxishare_notifier.pages.sketch import sketch
from taxishare_notifier.pages.streams import StreamSlots
from taxishare_notifier.pages.streets import StreetDrawer
from taxishare_notifier.status.view import RankView


class Site:
    def __init__(self, terminals: Mapping[str, Settings], views: Mapping[str, RankView]) -> None:
        self.ranks = {
            name: ShownTerminal(settings, views[name], Places(settings))
            for name, settings in terminals.items()
        }
        self.live = {name: Live(views[name]) for name in terminals}
        self.assets, self.seats = Assets(__package__), StreamSlots()
        geocoding = GeocoderSettings()
        self.geocoder = Geocoder(geocoding) if geocoding.geocoder else None
        self.card_form = load_card_form()
        self.streets = StreetDrawer()
        self._templates = templates_of(__package__)
        self._templates.globals |= {
            "edition": self.assets.edition,
            "has_geocoder": self.geocoder is not None,
            "navigation_links": navigation_links,
            "as_requested": as_requested,
            "sketch": sketch,
            "limits": limits,
            "card_form": self.card_form,
            # Read now, because a broken catalogue should stop the start and not a rider.
            "language_names": language_names(),
        }

    async def run(self) -> None:
        await asyncio.gather(*(live.run() for live in self.live.values()))

    def draw(self, template: str, terminal: str, language: Language, scene: Scene) -> str:
        rank = self.ranks[terminal]
        place = rank.settings.terminal
        return self._templates.get_template(f"{template}.html").render(
            scene,
            settings=rank.settings,
            terminal=place,
            places=rank.places,
            language=language,
            say=language.say,
            money=language.money,
            distance=partial(language.distance, timezone=place.timezone),
        )

    def screen(
        self, terminal: str, language: Language, look: Callable[..., Scene], *whose: Hashable
    ) -> Screen:
        """A screen's template has the name of the function that looks at the rank for it."""
        return Screen(
            key=(look, language, whose),
            look=partial(look, *whose, self.ranks[terminal]),
            draw=partial(self.draw, f"live/{look.__name__}", terminal, language),
        )
