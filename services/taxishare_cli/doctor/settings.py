"""The terminals' files, and values that are allowed but can hardly be meant."""

import time
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from taxishare.domain.errors import TaxishareError
from taxishare.domain.geo import great_circle_km
from taxishare.files.interpretation import counted
from taxishare.files.places import read_places
from taxishare.settings.sharing import Sharing
from taxishare.settings.terminal import Settings
from taxishare.simulation.doubts import out_of_scale
from taxishare.wiring import make_tariff
from taxishare_cli.doctor.finding import Finding
from taxishare_cli.local.terminals import load_terminals

_TIME_TO_ANSWER_S = 15
_LONG_RIDE_S = 3 * 3600
_HOURS_FROM_THE_SUN = 4
_USUAL_KM, _USUAL_MINUTES = 15.0, 25.0


def check_settings(configs: Sequence[Path]) -> tuple[dict[str, Settings], list[Finding]]:
    """The terminals that could be read. One bad file hides no other."""
    terminals: dict[str, Settings] = {}
    findings = []
    for path in (x for config in configs for x in sorted(config.glob("[!.]*.toml")) or [config]):
        try:
            ((name, settings),) = load_terminals([path]).items()
            usual_fare = _usual_fare(settings)
        except TaxishareError as error:
            findings.append(Finding("fault", "settings", str(error)))
            continue
        if name in terminals:
            text = f"{path}: another file is also the terminal {name}; change one terminal.id"
            findings.append(Finding("fault", "settings", text))
        terminals[name] = settings
        in_turn = (_doubts(settings, sharing) for sharing in settings.stated("sharing"))
        texts = dict.fromkeys(chain(*in_turn, out_of_scale(usual_fare, settings)))
        doubts = [Finding("warning", "settings", f"{name}: {text}") for text in texts]
        findings += [Finding("ok", "settings", f"{name}: read from {path}"), *doubts]
        findings.append(_places(settings))
    return terminals, findings


def _doubts(settings: Settings, sharing: Sharing) -> Iterator[str]:
    terminal, matching = settings.terminal, settings.matching
    if settings.next_turn(time.time(), to_open=True) is None:
        yield "sharing.open is false, and no entry of [[schedule]] opens it again, so nobody shares"
    if matching.policy == "static" and sharing.patience_s < matching.window_s:
        yield (
            f"sharing.patience_s ({sharing.patience_s:g}) is under matching.window_s "
            f"({matching.window_s:g}), so riders can leave before a window ends; "
            "raise the first or shorten the second"
        )
    elif sharing.patience_s == 0:
        yield "sharing.patience_s is 0, so nobody waits for a partner; raise it"
    if sharing.seats < sharing.max_riders:
        yield (
            f"sharing.max_riders ({sharing.max_riders}) is more than sharing.seats "
            f"({sharing.seats}); lower the first or raise the second"
        )
    if sharing.max_detour_share == 0:
        yield "sharing.max_detour_share is 0, so hardly anyone can share; raise it"
    if 0 < settings.queue.accept_within_s < _TIME_TO_ANSWER_S:
        yield (
            f"queue.accept_within_s is {settings.queue.accept_within_s:g}, so riders are dropped "
            f"before they can answer; raise it to {_TIME_TO_ANSWER_S} or more"
        )
    if settings.queue.remember_s < _LONG_RIDE_S:
        yield (
            f"queue.remember_s is {settings.queue.remember_s:g}, so a long ride is forgotten "
            f"before its meter is read; raise it to {_LONG_RIDE_S} or more"
        )
    if terminal.timezone == "UTC" and abs(terminal.lon) / 15 > _HOURS_FROM_THE_SUN:
        yield "terminal.timezone is UTC, far from the terminal's own time; set the local zone"


def _usual_fare(settings: Settings) -> float:
    km, minutes = np.array([_USUAL_KM]), np.array([_USUAL_MINUTES])
    meter = make_tariff(settings).meter(settings.terminal.point[None], km, minutes, time.time())
    return float(meter[0] / 10**settings.currency.digits)


def _places(settings: Settings) -> Finding:
    terminal = settings.terminal
    if terminal.places is None:
        text = "riders have no list of places to choose from; name a file in terminal.places"
        return Finding("warning", "settings", f"{terminal.id}: {text}")
    try:
        places = read_places(terminal.places)
    except TaxishareError as error:
        return Finding("fault", "settings", f"{terminal.id}: {error}; mend terminal.places")
    points = np.array([(place.lat, place.lon) for place in places]).reshape(-1, 2)
    if near := int((great_circle_km(terminal.point, points) <= terminal.service_radius_km).sum()):
        return Finding("ok", "settings", f"{terminal.id}: {counted(near, 'place')} in reach")
    text = (
        "no place in terminal.places is within terminal.service_radius_km; "
        "see whether lat and lon are swapped, in the table or in [terminal]"
    )
    return Finding("fault", "settings", f"{terminal.id}: {text}")
