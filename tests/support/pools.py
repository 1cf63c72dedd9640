"""Pools of waiting riders, and plain ways to judge a plan for them."""

from dataclasses import replace
from functools import cache
from itertools import combinations
from types import SimpleNamespace

import numpy as np

from taxishare.domain.geo import great_circle_km
from taxishare.fares.tariff import MeteredTariff
from taxishare.fares.tariff_model import TariffModel
from taxishare.matching.pool import Pool
from taxishare.routing.router import Legs
from taxishare.simulation.city import STARTS_AT, crowd
from taxishare.wiring import Rules
from tests.support.riders import CITY, place, rider

_ZONE = [list(place(*corner).values()) for corner in ((8, 8), (8, 16), (16, 16), (16, 8))]
TERMS = {
    "plain": {},
    "stepped meter": {
        "tariff": {
            "base": 10,
            "base_km": 3,
            "step": 1,
            "bands": [{"from_km": 12, "per_km": "1.5"}],
            "per_slow_minute": "0.8",
            "slow_below_kmh": 25,
            "surcharges": {"fuel": 1},
        }
    },
    "flat fare": {"tariff": {"base": 3, "flat_fares": [{"fare": 25, "zone": _ZONE}]}},
    "dear time": {"pricing": {"value_of_time_per_minute": 1, "first_drop_factor": 1.3}},
    "no pair saves enough": {"sharing": {"min_saving_share": 0.52}},
    "firm fares and fees": {
        "tariff": {
            "base": 3,
            "passenger_fees": [0, 1],
            "discounts": [{"above": 20, "share": 0.2}],
            "zones": [{"zone": _ZONE, "multiplier": 1.2, "surcharges": {"toll": 2}}],
        },
        "sharing": {"stop_minutes": 1},
        "pricing": {"charge": "firm", "firm_margin": 0.05, "driver_bonus": 2, "cash_unit": 0.5},
    },
    "one-way roads": {},
    "fickle model": {},
}


def pool_of(riders, settings=CITY, apart=()):
    return Pool(riders, STARTS_AT, settings, Rules(settings).model, apart)


def city_pool(size, seed, max_riders=2, solver="rustworkx"):
    settings = CITY.replace(sharing={"max_riders": max_riders}, matching={"solver": solver})
    return pool_of(crowd(settings, size, seed), settings)


def saving_of(pool, plan):
    """NaN if any ride is not allowed."""
    return sum(
        pool.best(np.array([ride for ride in plan if len(ride) == size]))[0].sum()
        for size in {len(ride) for ride in plan}
    )


def brute_force(pool, weight=lambda group, saving: saving):
    """The greatest total weight over every way of dividing the riders among taxis."""
    everyone, worth = range(len(pool)), {}
    for size in range(2, min(pool.settings.sharing.max_riders, len(pool)) + 1):
        groups = list(combinations(everyone, size))
        for group, saving in zip(groups, pool.best(np.array(groups))[0], strict=True):
            if not np.isnan(saving):
                worth[frozenset(group)] = weight(group, saving)

    @cache
    def most(left):
        if not left:
            return 0
        first = min(left)
        shared = (worth[g] + most(left - g) for g in worth if first in g and g <= left)
        return max([most(left - {first}), *shared])

    return most(frozenset(everyone))


def varied_pool(size, seed, max_riders, terms="plain"):
    """Parties, luggage, shared hotels, riders' own limits, and riders who are kept apart."""
    random = np.random.default_rng(seed)
    settings = CITY.replace(**TERMS[terms]).replace(sharing={"max_riders": max_riders})
    places = random.uniform(1, 15, (size, 2))
    places[1::5] = places[0]
    riders = [
        rider(
            str(number),
            *spot,
            settings=settings,
            party=random.choice([1, 1, 1, 1, 2, 3]),
            bags=random.choice([0, 1, 2]),
            max_detour_share=random.choice([None, None, 0.15]),
            max_detour_minutes=3 if number % 6 == 4 else None,
            max_riders={2: 2, 5: 3}.get(number % 7),
        )
        for number, spot in enumerate(places)
    ]
    apart = [("0", "1"), ("3", "2")]
    if terms == "one-way roads":
        return Pool(riders, STARTS_AT, settings, on_roads(OneWayRoads(), settings), apart)
    if terms == "fickle model":
        return Pool(riders, STARTS_AT, settings, FickleModel(Rules(settings).model), apart)
    return pool_of(riders, settings, apart)


def on_roads(router, settings=CITY):
    return TariffModel(settings, router, MeteredTariff(settings))


class OneWayRoads:
    """Driving south takes twice as far, and no road leads far west."""

    def legs(self, origins, destinations, at):
        north, east = np.moveaxis(destinations - origins, -1, 0)
        km = great_circle_km(origins, destinations) * np.where(north < 0, 2, 1)
        km = np.where(east < -0.04, np.nan, km)
        return Legs(km, km, "straight")


class FickleModel:
    """Refuses a third of all orders, for reasons that `onward` gives no hint of."""

    def __init__(self, model):
        self._model = model

    def price(self, riders, now):
        fares, numbers = self._model.price(riders, now), np.array([int(r.id) for r in riders])

        def assess(orders):
            outlook = fares.assess(orders)
            refused = numbers[orders].sum(axis=1) % 3 == 0
            return replace(outlook, saving=np.where(refused, np.nan, outlook.saving))

        return SimpleNamespace(alone=fares.alone, onward=fares.onward, assess=assess)
