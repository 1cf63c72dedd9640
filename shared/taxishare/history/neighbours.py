"""What the nearest past trips say about a leg."""

import numpy as np
from scipy.spatial import cKDTree

from taxishare.domain.arrays import Floats, Ints
from taxishare.history import robust

_NEAREST = 32
# A trip counts if it lies within this distance, plus this share of the leg's length.
_REACH_KM, _REACH_SHARE = 2, 0.15
# Trips nearer than this weigh much the same. Beyond it, weight falls with the square.
_NEAR_KM = 0.3


class Neighbours:
    def __init__(self, points: Floats, excess: Floats, reporters: Ints, min_trips: int) -> None:
        """A point is where a trip lies, in km. `excess` has a column a measure, fare first."""
        self._min_trips, self._parts = min_trips, [_Part(points, excess, reporters)]

    def plus(self, points: Floats, excess: Floats, reporters: Ints) -> "Neighbours":
        """A copy that also knows these trips, and shares the index of the others."""
        more = Neighbours(points, excess, reporters, self._min_trips)
        more._parts[:0] = self._parts
        return more

    def around(self, points: Floats, km: Floats, but: Ints | None = None) -> Floats:
        """For each point: each measure's mean factor, the fares' log variance, and the count.

        A measure that too few of the trips have is NaN.
        `but` names a trip to leave out for each point.
        """
        reach = _REACH_KM + _REACH_SHARE * km[:, None]
        away, rows, excess = self._nearest(points, reach.max(initial=0))
        near = away < reach
        if but is not None:
            near &= rows != but[:, None]
        weights = near / (away + _NEAR_KM) ** 2
        missing = np.isnan(excess)
        weights, excess[missing] = np.where(missing, 0, weights), 0
        enough = (weights > 0).sum(axis=-1) >= self._min_trips - (but is not None)
        weights = robust.evened(weights)
        factors = np.where(enough, robust.mean_factor(excess, weights), np.nan)
        variance = robust.variance(excess[0] - np.log(factors[0])[:, None], weights[0])
        return np.column_stack([*factors, variance, near.sum(axis=-1)])

    def _nearest(self, points: Floats, within: float) -> tuple[Floats, Ints, Floats]:
        """Distances, rows and excesses. Of one reporter's trips, only the nearest is among them."""
        found = [part.nearest(points, within) for part in self._parts]
        away, rows, reporters, excess = (
            np.concatenate(each, axis=-1) for each in zip(*found, strict=True)
        )
        if away.shape[-1] == _NEAREST:
            return away, rows, excess
        order = np.lexsort((away, reporters))
        reporters, by_reporter = (np.take_along_axis(x, order, -1) for x in (reporters, away))
        by_reporter[:, 1:][(np.diff(reporters) == 0) & (reporters[:, 1:] != 0)] = np.inf
        nearest = np.argsort(by_reporter, kind="stable")[:, :_NEAREST]
        chosen = np.take_along_axis(order, nearest, -1)
        return (
            np.take_along_axis(by_reporter, nearest, -1),
            np.take_along_axis(rows, chosen, -1),
            np.take_along_axis(excess, chosen[None], -1),
        )


class _Part:
    def __init__(self, points: Floats, excess: Floats, reporters: Ints) -> None:
        self._tree = cKDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)
        # The tree names a missing neighbour by the row after the last.
        self._excess = np.concatenate([excess, np.full((1, excess.shape[1]), np.nan)]).T.copy()
        self._reporters = np.append(reporters, 0)
        # Some will be passed over, for having the same reporter as a nearer one.
        self._count = 2 * _NEAREST if reporters.any() else _NEAREST

    def nearest(self, points: Floats, within: float) -> tuple[Floats, Ints, Ints, Floats]:
        away, rows = self._tree.query(points, self._count, distance_upper_bound=within)
        away, rows = np.asarray(away), np.asarray(rows)
        return away, rows, self._reporters[rows], self._excess[:, rows]
