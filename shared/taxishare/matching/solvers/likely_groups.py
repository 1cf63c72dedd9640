"""Very many likely groups, with savings that are only estimated, leg by leg."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints
from taxishare.domain.money import EPSILON
from taxishare.fares.bill import markup
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.candidates import EMPTY, Rides

_NEXT_STOPS = 12
# A route's totals.
MINUTES, FARE, SOLO_FARE, MOST_FARE = range(4)


class Network(NamedTuple):
    """Plain arrays, which a compiled loop can take too."""

    riders: Floats
    """Rows of solo fares, solo minutes, most minutes and most costs."""
    legs: tuple[Floats, Floats, Flags, Ints]
    """From each stop to each: the fare, the minutes, and whether both fit. Then its next stops."""
    seating: tuple[Ints, Ints]
    """Each rider's load, and the taxi's capacity."""
    rates: tuple[float, float]
    """The margin, and the value of a minute."""


def follow(network: Network, width: int) -> tuple[Ints, Floats]:
    """The stops and the totals of every route of two or more riders, the shortest first."""
    solo_fare, solo_minutes, most_minutes, most_cost = network.riders
    (added, minutes, fits, following), (loads, capacity) = network.legs, network.seating
    margin, value_of_time = network.rates
    stops, load = np.full((len(loads), width), EMPTY), loads
    stops[:, 0] = np.arange(len(loads))
    totals = np.column_stack([solo_minutes, solo_fare * (1 + margin), solo_fare, most_cost])
    found_stops, found_totals = [], []
    for size in range(1, width):
        last = stops[:, size - 1]
        nexts = following[last]
        arrives = totals[:, MINUTES, None] + minutes[last[:, None], nexts]
        allowed = arrives <= most_minutes[nexts]
        for place in range(size):
            allowed &= fits[stops[:, place, None], nexts]
        for kind, room in enumerate(capacity):
            allowed &= loads[:, kind][nexts] <= room - load[:, kind, None]
        rows, rider, arrives = np.nonzero(allowed)[0], nexts[allowed], arrives[allowed]
        stops, totals, load = stops[rows], totals[rows], load[rows] + loads[rider]
        stops[:, size], totals[:, MINUTES] = rider, arrives
        totals[:, FARE] += added[last[rows], rider]
        totals[:, SOLO_FARE] += solo_fare[rider]
        totals[:, MOST_FARE] += most_cost[rider]
        totals[:, MOST_FARE] -= value_of_time * np.maximum(arrives - solo_minutes[rider], 0)
        found_stops.append(stops)
        found_totals.append(totals)
    return np.concatenate(found_stops), np.concatenate(found_totals)


def sketch(
    pool: Pool,
    *,
    promising: bool = False,
    routes: Callable[[Network, int], tuple[Ints, Floats]] = follow,
) -> Rides:
    """Each group once, of those that go from every stop to one of its few likeliest next stops.

    If `promising`, only those that seem to give every rider their least saving. Only `Pool.best`
    can say that one is allowed.
    """
    sharing, alone, promises = pool.settings.sharing, pool.fares.alone, pool.promises
    everyone = np.arange(len(pool))
    width, fits = sharing.max_riders, pool.fit_in_pairs(everyone, everyone)
    most_minutes, (margin, bonus) = promises.most_minutes + EPSILON, markup(pool.settings)
    added, legs = np.full((2, len(pool), len(pool)), np.nan)
    possible = np.nonzero(fits & (alone.minutes[:, None] <= most_minutes))
    if not len(possible[0]):
        return Rides(np.empty((0, width), dtype=np.int64), np.empty(0))
    onward = pool.fares.onward(*possible)
    added[possible] = onward.fare * (1 + margin) + bonus
    legs[possible] = np.where(np.isnan(onward.fare), np.nan, onward.minutes)
    following = _next_stops(legs, alone.minutes, most_minutes)

    network = Network(
        np.array([alone.fare, alone.minutes, most_minutes, promises.most_cost]),
        (added, legs, fits, following),
        (pool.loads, np.array(sharing.capacity)),
        (float(margin), float(promises.value_of_time)),
    )
    stops, totals = routes(network, width)
    if pool.max_riders.min() < width:
        limits = np.append(pool.max_riders, width)[stops].min(axis=1)
        wanted = (stops != EMPTY).sum(axis=1) <= limits
        stops, totals = stops[wanted], totals[wanted]
    rows = totals[:, FARE] <= totals[:, MOST_FARE] if promising else slice(None)
    return _best_of_each(stops[rows], totals[rows, SOLO_FARE] - totals[rows, FARE], len(pool))


def _next_stops(legs: Floats, solo_minutes: Floats, most_minutes: Floats) -> Ints:
    everyone = np.arange(len(legs))
    if len(legs) <= _NEXT_STOPS:
        return everyone[None].repeat(len(legs), axis=0)
    # A stop further out is as good as a nearer one to the side. NaN sorts last.
    aside = legs - (solo_minutes - solo_minutes[:, None]) / 2
    aside[solo_minutes[:, None] + legs > most_minutes] = np.nan
    # Riders to one hotel must not all name the same few partners.
    turn = (everyone - everyone[:, None]) % len(legs)
    return np.lexsort((turn, aside.round(6)))[:, :_NEXT_STOPS].copy()


def _best_of_each(stops: Ints, savings: Floats, riders: int) -> Rides:
    if not len(stops):
        return Rides(stops, savings)
    keys = _keys(riders)[stops.T].sum(axis=0)
    rows = keys.argsort()
    keys = keys[rows]
    firsts = np.append(True, keys[1:] != keys[:-1]).nonzero()[0]
    groups = stops[np.minimum.reduceat(rows, firsts)]
    return Rides(groups, np.maximum.reduceat(savings[rows], firsts))


@lru_cache(maxsize=256)
def _keys(riders: int) -> Ints:
    """A group's key is the sum of its riders'. They shuffle the groups, so ties favour nobody."""
    return np.append(np.random.default_rng(0).integers(1 << 60, size=riders), 0)
