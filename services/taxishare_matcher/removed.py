"""A terminal that has stored records, but is no longer in the settings.

It forms no ride. Its matcher runs on so that its riders are cancelled when their patience ends,
and every stage forgets them as usual.
"""

from collections.abc import Mapping

from taxishare.rank.fare_models import FareModels
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.records import TerminalState
from taxishare.runtime import records
from taxishare.settings.terminal import Settings
from taxishare.wiring import Rules
from taxishare_matcher.queue import LiveQueue


def removed_queue(terminal: str, stored: Mapping[str, bytes]) -> LiveQueue:
    own = stored.get(records.key_of(terminal, "desk", "desk"))
    remember_s = own and records.unpack(own, TerminalState).remember_s
    # Nothing is admitted or priced, so the place and the tariff are never used.
    settings = Settings.model_validate(
        {
            "terminal": {"id": terminal, "lat": 0, "lon": 0, "currency": "USD"},
            "tariff": {"per_km": 1},
            "queue": {"remember_s": remember_s} if remember_s else {},
        }
    )
    rules = Rules(settings)
    return LiveQueue(MatcherState(settings, serving=False), rules, FareModels(rules.model), stored)
