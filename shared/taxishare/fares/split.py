"""The fair split of a fare among any number of riders (Proposition 1; Eq. 32 to 34, 37 to 41)."""

import math
from collections.abc import Sequence
from itertools import combinations

from taxishare.domain.money import EPSILON

_HALVINGS = 44


def fair_split(
    total: int,
    solo_fares: Sequence[float],
    most_fares: Sequence[float],
    detour_costs: Sequence[float],
    first_drop_factor: float = 1,
) -> list[int]:
    """Whole fares in drop order that add up to `total`, each from 1 to its whole `most_fares`.

    What is shared out in proportion to the solo fares is each rider's fare plus the cost of
    their detour. A fee of their own counts as a negative cost. The caller has checked that a
    split exists.
    """
    weights = [solo_fares[0] * first_drop_factor, *solo_fares[1:]]
    ceilings = [most + cost for most, cost in zip(most_fares, detour_costs, strict=True)]
    costs = fairest(max(total + sum(detour_costs), EPSILON), weights, ceilings)
    fares = [whole - detour for whole, detour in zip(costs, detour_costs, strict=True)]
    return _in_whole_units(total, fares, most_fares)


def fairest(total: float, weights: Sequence[float], ceilings: Sequence[float]) -> list[float]:
    """Minimises the greatest `|w_i/w_j - x_i/x_j|` over i < j, with each x under its ceiling.

    For a given unfairness, the bounds on the ratios leave one greatest point under the ceilings.
    The least unfairness at which that point covers the total is found by halving.
    """
    scale = total / sum(weights)
    parts = [weight * scale for weight in weights]
    if all(part <= ceiling + EPSILON for part, ceiling in zip(parts, ceilings, strict=True)):
        return parts

    pairs = [(i, j, weights[i] / weights[j]) for i, j in combinations(range(len(weights)), 2)]
    parts = list(ceilings)
    low, high = 0.0, max(abs(ratio - parts[i] / parts[j]) for i, j, ratio in pairs)
    for _ in range(_HALVINGS):
        unfairness = (low + high) / 2
        greatest = _greatest_within(unfairness, pairs, ceilings)
        if sum(greatest) >= total:
            high, parts = unfairness, greatest
        else:
            low = unfairness
    return [part * total / sum(parts) for part in parts]


def _greatest_within(
    unfairness: float, pairs: list[tuple[int, int, float]], ceilings: Sequence[float]
) -> list[float]:
    # Bellman-Ford: in logarithms these are difference constraints.
    parts = list(ceilings)
    for _ in range(len(parts) - 1):
        for i, j, ratio in pairs:
            parts[i] = min(parts[i], (ratio + unfairness) * parts[j])
            if ratio > unfairness:
                parts[j] = min(parts[j], parts[i] / (ratio - unfairness))
    return parts


def _in_whole_units(total: int, fares: list[float], most_fares: Sequence[float]) -> list[int]:
    """Largest remainders first; of equal ones, the earlier stop pays the odd unit."""
    riders = range(len(fares))
    whole = [int(min(max(math.floor(fares[i] + EPSILON), 1), most_fares[i])) for i in riders]
    while missing := total - sum(whole):
        step = 1 if missing > 0 else -1
        movable = [i for i in riders if 1 <= whole[i] + step <= most_fares[i]]
        whole[max(movable, key=lambda i: round(step * (fares[i] - whole[i]), 6))] += step
    return whole
