"""A fare model for riders who are known in advance, which prices nothing twice.

A simulation asks about a few riders at a time, thousands of times, and most of each answer's cost
is NumPy's for a call. Prices hold for a spell of up to half an hour. So everyone who may wait in a
spell is priced as one batch, and its answers are kept. They are the answers of the real model.
"""

from collections.abc import Sequence
from copy import copy
from functools import cache, lru_cache, partial

import numpy as np

from taxishare.domain.arrays import Ints
from taxishare.domain.rider import Rider
from taxishare.fares.model import Alone, FareModel, Fares, Onward, Order, Outlook, Quote
from taxishare.history.periods import SLOT_S
from taxishare.registry import FARE_MODELS, TARIFFS
from taxishare.settings.terminal import Settings
from taxishare.wiring import Rules

Spell = tuple[int, object]

# Riders in one spell, and in all the spells that are kept. These bound the memory.
_MOST_IN_A_SPELL, _MOST_KEPT = 600, 20_000
_SAMPLES_KEPT = 128
# More orders than this are worth a call of their own.
_FEW_ORDERS = 150
# A call about a few riders' legs also prices those of the next to come.
_FEW_RIDERS, _AHEAD = 40, 8


def spell_of(settings: Settings, minute: int) -> Spell:
    """History's half hour, and the rules in force. The minute counts from 1970."""
    return minute * 60 // SLOT_S, settings.rules_at(minute * 60)


def remembering(rules: Rules, riders: Sequence[Rider], once: bool = False) -> Rules:
    """The same rules, and quicker for these riders where prices are known to hold for a spell.

    For going through the day only `once`, a spell is forgotten when the next begins.
    """
    settings = rules.settings
    periods = [period for tariff in settings.stated("tariff") for period in tariff.periods]
    steady = (
        settings.pricing.model in FARE_MODELS.built_in
        and settings.tariff.kind in TARIFFS.built_in
        and settings.routing.engine in ("straight", "history")
        and not any(clock.second for x in (*settings.schedule, *periods) for clock in x.clocks)
    )
    if steady and not isinstance(rules.model, _RememberedPrices):
        rules = copy(rules)
        rules.model = _RememberedPrices(rules.model, settings, riders, 0 if once else _MOST_KEPT)
    return rules


class _RememberedPrices:
    def __init__(
        self, model: FareModel, settings: Settings, riders: Sequence[Rider], room: int
    ) -> None:
        self._model, self._spell_of = model, cache(partial(spell_of, settings))
        self._riders = sorted(riders, key=lambda rider: rider.requested_at)
        self._times = np.array([(r.requested_at, r.leaves_at) for r in self._riders]).reshape(-1, 2)
        self._batches: dict[Spell, _Batch] = {}
        self._room = room
        # Look-ahead's samples reach back beyond a spell, and every run takes the same ones.
        self._samples = lru_cache(_SAMPLES_KEPT)(partial(_Batch, model)) if room else None

    def price(self, riders: Sequence[Rider], now: float) -> Fares:
        spell = self._spell_of(int(now // 60))
        batch = self._batches.get(spell) or self._add(spell, now)
        places = [batch.places.get(rider, -1) for rider in riders]
        if places and -1 not in places:
            return _Some(batch, np.array(places))
        if self._samples and len(riders) <= _MOST_IN_A_SPELL:
            return self._samples(tuple(riders), now)
        return self._model.price(riders, now)

    def _add(self, spell: Spell, now: float) -> "_Batch":
        start, (comes, leaves) = spell[0] * SLOT_S, self._times.T
        present = np.flatnonzero((comes < start + SLOT_S) & (leaves >= start)).tolist()
        riders = [self._riders[i] for i in present] if len(present) <= _MOST_IN_A_SPELL else []
        self._room -= len(riders)
        while self._room < 0 and self._batches:
            self._room += self._batches.pop(next(iter(self._batches))).size
        self._batches[spell] = _Batch(self._model, riders, now)
        return self._batches[spell]


class _Batch:
    """`Fares` that keep their answers. The riders are in the order in which they come."""

    def __init__(self, model: FareModel, riders: Sequence[Rider], now: float) -> None:
        self._fares, self.size = model.price(riders, now), len(riders)
        self.alone, self._quotes = self._fares.alone, cache(self._fares.quote)
        self.places = {rider: place for place, rider in enumerate(riders)}
        self._outlooks: dict[Order, list[float]] = {}
        self._legs = np.empty((2, self.size**2))
        self._has_leg = np.zeros(self.size**2, dtype=bool)

    def quote(self, order: Order) -> Quote | None:
        return self._quotes(order)

    def assess(self, orders: Ints) -> Outlook:
        if not 0 < len(orders) <= _FEW_ORDERS:
            return self._fares.assess(orders)
        asked, known = list(map(tuple, orders.tolist())), self._outlooks
        if new := [order for order in asked if order not in known]:
            found = self._fares.assess(np.array(new))
            known.update(zip(new, np.array([found.saving, found.minutes]).T.tolist(), strict=True))
        saving, minutes = np.array([known[order] for order in asked]).T
        return Outlook(saving, minutes)

    def onward(self, origins: Ints, destinations: Ints) -> Onward:
        legs = origins * self.size + destinations
        if not self._has_leg[legs].all():
            new, here = np.ravel(legs), np.union1d(origins, destinations)
            if len(here) <= _FEW_RIDERS:
                near = np.append(here, np.arange(here[-1] + 1, self.size)[:_AHEAD])
                new = (near[:, None] * self.size + near).ravel()
            new = new[~self._has_leg[new]]
            found = self._fares.onward(*np.divmod(new, self.size))
            self._legs[:, new], self._has_leg[new] = (found.fare, found.minutes), True
        return Onward(self._legs[0][legs], self._legs[1][legs])


class _Some:
    """Some riders of a batch, as a batch of their own."""

    def __init__(self, batch: _Batch, places: Ints) -> None:
        self._batch, self._places, alone = batch, places, batch.alone
        self.alone = Alone(alone.fare[places], alone.minutes[places], alone.km[places])

    def assess(self, orders: Ints) -> Outlook:
        return self._batch.assess(self._places[orders])

    def quote(self, order: Order) -> Quote | None:
        return self._batch.quote(tuple(self._places[list(order)].tolist()))

    def onward(self, origins: Ints, destinations: Ints) -> Onward:
        return self._batch.onward(self._places[origins], self._places[destinations])
