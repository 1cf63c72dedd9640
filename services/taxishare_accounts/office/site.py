"""What the office's page and its views are drawn with."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, tzinfo
from functools import partial
from urllib.parse import urlencode

from fastapi import Response
from fastapi.responses import HTMLResponse

from taxishare.domain import limits
from taxishare.domain.doubts import DOUBTS
from taxishare.domain.money import Currency
from taxishare.domain.settlement import receipt_number
from taxishare.runtime.pages.assets import Assets
from taxishare.runtime.pages.headers import HEADERS
from taxishare.runtime.pages.templates import templates_of
from taxishare.settings.terminal import Settings
from taxishare_accounts.office import words
from taxishare_accounts.scope import Terminals, opens


class Office:
    def __init__(self, terminals: Mapping[str, Settings]) -> None:
        self._terminals = {name: each.terminal for name, each in terminals.items()}
        self.assets, self._templates = Assets(__package__), templates_of(__package__)
        self._templates.globals |= {
            "edition": self.assets.edition,
            "words": words,
            "money": words.money,
            "digits": lambda currency: Currency.of(currency).digits,
            "doubts": DOUBTS,
            "limits": limits,
            "link": _link,
            "receipt_number": receipt_number,
        }

    def draw(self, template: str, scope: Terminals = (), **scene: object) -> Response:
        """What is of no one terminal is in the time zone of the key's first."""
        own = {name: each for name, each in self._terminals.items() if opens(scope, name)}
        zone = next((each.zone for each in own.values()), UTC)
        html = self._templates.get_template(f"{template}.html").render(
            scene, terminals=own, when=partial(self._when, zone), today=datetime.now(zone).date()
        )
        return HTMLResponse(html, headers=HEADERS)

    def _when(self, zone: tzinfo, at: date, terminal: str = "", clock: str = "%H:%M") -> str:
        if not isinstance(at, datetime):
            return f"{at.day} {at:%b %Y}"
        if terminal in self._terminals:
            zone = self._terminals[terminal].zone
        at = at.astimezone(zone)
        return f"{at.day} {at:%b %Y}, {at:{clock}}"


def _link(view: str, **asked: object) -> str:
    """The page keeps its view in the address, so that the browser's Back works."""
    return f"#{view}?{urlencode({name: x for name, x in asked.items() if x})}".rstrip("?")
