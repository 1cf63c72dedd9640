"""The best plan for everyone in a pool at once. See `docs/how-it-works/matching.md`."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.fares.model import Order
from taxishare.matching.pool import Pool
from taxishare.matching.solvers.candidates import allowed_rides, padded, priced_rows
from taxishare.matching.solvers.districts import districts
from taxishare.matching.solvers.packing import EXACT_GROUP_RIDERS, best_disjoint
from taxishare.matching.solvers.weights import mean_products, weigh
from taxishare.settings.terminal import Settings

EXACT_PAIR_RIDERS = 500
_LAST_DISTRICT = 18


def solve(pool: Pool, waits: Floats | None = None) -> list[Order]:
    """Shared rides that save the most, [P1]; or weighted by each rider's wait, [P1']."""
    if waits is None:
        return _plan(pool, None)
    waits = np.maximum(waits, 0)
    if waits.all():
        return _plan(pool, waits)
    # Rides of riders who have just come all weigh nothing, so their savings choose among them.
    plan = _plan(pool, waits) if waits.any() else []
    counts = mean_products(padded(plan, pool.settings.sharing.max_riders), waits) > 0
    plan = [order for order, counted in zip(plan, counts, strict=True) if counted]
    rest = sorted(set(range(len(pool))).difference(*plan))
    return sorted(plan + _renumbered(_plan(pool.among(rest), None), rest))


def upper_bound(pool: Pool) -> float:
    """A saving, in minor units, that no plan passes. It is the optimum where `solve` is exact."""
    max_riders = pool.settings.sharing.max_riders
    if _is_small(pool, max_riders):
        return _worth(pool, _exactly(pool, None, max_riders), None)[0]
    from taxishare.matching.solvers.bounds import relaxed_bound

    return relaxed_bound(pool.among(np.flatnonzero(pool.can_share).tolist()))


def warm_up(settings: Settings) -> None:
    """Imports and compiles all that `solve` can need, so that no live window waits for it."""
    best_disjoint(padded([(0, 1), (1, 2)], 2), np.ones(2), settings)
    if any(sharing.max_riders > 2 for sharing in settings.stated("sharing")):
        import_module("taxishare.matching.solvers.groups")
        for riders in (EXACT_GROUP_RIDERS, EXACT_GROUP_RIDERS + 1):
            chain = np.arange(riders - 2)[:, None] + np.arange(3)
            best_disjoint(chain, np.ones(len(chain)), settings)


def _plan(pool: Pool, waits: Floats | None) -> list[Order]:
    max_riders = pool.settings.sharing.max_riders
    if _is_small(pool, max_riders):
        return _exactly(pool, waits, max_riders)
    taxis: list[Order] = [(rider,) for rider in np.flatnonzero(pool.can_share).tolist()]
    sharers = len(taxis)
    # No step makes the plan worse, so groups that start from the pairs end at least as well.
    for riders in sorted({2, max_riders}):
        for seed, size in enumerate(_district_sizes(sharers, riders)):
            taxis = _replanned(pool, waits, taxis, riders, size, seed)
            if size < sharers:
                taxis = _topped_up(pool, waits, taxis, riders, size, seed)
    if max_riders > 2:
        taxis = _topped_up(pool, waits, taxis, max_riders, _LAST_DISTRICT, 0)
    return sorted(taxi for taxi in taxis if len(taxi) > 1)


def _district_sizes(sharers: int, max_riders: int) -> tuple[int, ...]:
    """The most riders in a district, for each pass over the batch."""
    if max_riders == 2:
        return (sharers,) if sharers <= EXACT_PAIR_RIDERS else (120, 80, 100, 80, 100)
    if sharers <= 400:
        return (sharers,)
    return (200, 120) if sharers <= 1000 else (100, 70)


def _topped_up(
    pool: Pool, waits: Floats | None, taxis: list[Order], max_riders: int, size: int, seed: int
) -> list[Order]:
    """Each district is left with a few spare seats, which only another's riders can fill."""
    full = [taxi for taxi in taxis if _is_full(pool, taxi, max_riders)]
    spare = [taxi for taxi in taxis if not _is_full(pool, taxi, max_riders)]
    return full + _replanned(pool, waits, spare, max_riders, size, seed)


def _replanned(
    pool: Pool, waits: Floats | None, taxis: list[Order], max_riders: int, size: int, seed: int
) -> list[Order]:
    """Every rider of `taxis` again, those who go alone too."""
    replanned: list[Order] = []
    for district in districts(pool, taxis, size, seed):
        members = sorted(rider for taxi in district for rider in taxi)
        place = {rider: index for index, rider in enumerate(members)}
        known = [tuple(place[rider] for rider in taxi) for taxi in district if len(taxi) > 1]
        part = pool if len(members) == len(pool) else pool.among(members)
        plan = _improved(part, None if waits is None else waits[members], known, max_riders)
        plan = _renumbered(plan, members)
        replanned += plan + [(rider,) for rider in sorted(set(members).difference(*plan))]
    return replanned


def _improved(pool: Pool, waits: Floats | None, known: list[Order], max_riders: int) -> list[Order]:
    if _is_small(pool, max_riders):
        return _exactly(pool, waits, max_riders)
    from taxishare.matching.solvers.groups import search

    return max(search(pool, waits, known), known, key=lambda plan: _worth(pool, plan, waits))


def _is_small(pool: Pool, max_riders: int) -> bool:
    limit = EXACT_PAIR_RIDERS if max_riders == 2 else EXACT_GROUP_RIDERS
    return len(pool) <= limit or int(pool.can_share.sum()) <= limit


def _is_full(pool: Pool, taxi: Order, max_riders: int) -> bool:
    seated = sum(pool.riders[rider].party for rider in taxi)
    limit = min(max_riders, *(pool.max_riders[rider] for rider in taxi))
    return len(taxi) >= limit or seated >= pool.settings.sharing.seats


def _exactly(pool: Pool, waits: Floats | None, max_riders: int) -> list[Order]:
    rides = allowed_rides(pool, max_riders=max_riders)
    return rides.pick(best_disjoint(rides.orders, weigh(rides, waits), pool.settings))


def _worth(pool: Pool, plan: list[Order], waits: Floats | None) -> tuple[float, int]:
    """The plan's weight, then the taxis that it saves."""
    rides = priced_rows(pool, padded(plan, pool.settings.sharing.max_riders))
    return float(weigh(rides, waits).sum()), sum(len(order) - 1 for order in plan)


def _renumbered(plan: list[Order], members: Sequence[int]) -> list[Order]:
    return [tuple(members[rider] for rider in order) for order in plan]
