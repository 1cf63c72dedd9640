from dataclasses import replace
from itertools import groupby
from unittest.mock import patch

import numpy as np
import pytest

from taxishare.fares.history_model import HistoryFares
from taxishare.simulation import remembered_prices
from taxishare.simulation.city import STARTS_AT
from taxishare.simulation.remembered_prices import remembering
from taxishare.simulation.simulate import Simulation, simulate
from tests.support.history import METERED, district, rules_with
from tests.support.riders import rider

# From 09:15 to 09:45, over a half hour of history's and a change of rates. Some are off its map.
RIDERS = [
    rider(str(number), east, north, 900 + 45 * number, METERED)
    for number, (east, north) in enumerate(
        np.random.default_rng(0).uniform((8, -3), (18, 3), (40, 2))
    )
]
DEARER = {"from": "09:22", "until": "09:37", "per_km": 3, "surcharges": {"peak": 2}}


def rules_for(policy="lookahead", model="chance", period=DEARER):
    settings = METERED.replace(
        tariff={"periods": [period]},
        pricing={"model": model},
        matching={"policy": policy},
        sharing={"max_riders": 3, "stop_minutes": 1},
    )
    return rules_with(district(), settings=settings)


def as_the_services_price_them(rules):
    run = Simulation(rules)
    for now, arrived in groupby(RIDERS, key=lambda each: each.requested_at):
        run.arrive(list(arrived), now)
    return run.finish().rides


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"policy": "static"},
        {"policy": "dynamic", "model": "fixed"},
        {"policy": "dynamic", "period": DEARER | {"from": "09:22:20"}},
    ],
)
def test_a_simulation_gives_the_rides_of_a_model_that_remembers_nothing(options):
    rules = rules_for(**options)
    rides = simulate(RIDERS, rules).rides
    assert rides == as_the_services_price_them(rules)
    assert len(rides) < len(RIDERS)


@pytest.mark.parametrize(("limit", "value"), [("_MOST_IN_A_SPELL", 25), ("_MOST_KEPT", 30)])
def test_spells_that_are_too_large_to_keep_are_priced_all_the_same(limit, value, monkeypatch):
    monkeypatch.setattr(remembered_prices, limit, value)
    rules = rules_for("dynamic")
    assert simulate(RIDERS, remembering(rules, RIDERS)).rides == as_the_services_price_them(rules)


def test_a_second_run_asks_the_model_nothing():
    rules = remembering(rules_for(), RIDERS)
    first = simulate(RIDERS, rules).rides
    with patch.multiple(HistoryFares, __init__=None, assess=None, onward=None):
        assert simulate(RIDERS, rules).rides == first


def test_a_rider_who_has_changed_their_trip_is_priced_afresh():
    rules, now = rules_for(), STARTS_AT + 900
    moved = replace(RIDERS[0], lon=RIDERS[0].lon + 0.02)
    quotes = [
        model.price([each], now).quote((0,))
        for model in (remembering(rules, RIDERS).model, rules.model)
        for each in (RIDERS[0], moved)
    ]
    assert quotes[:2] == quotes[2:]
    assert quotes[0] != quotes[1]
