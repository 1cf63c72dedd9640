"""How much dearer and slower than usual the roads are, by period and on each past occasion."""

import numpy as np

from taxishare.domain.arrays import Floats, Ints
from taxishare.history.periods import PERIODS, Slots, likeness
from taxishare.history.robust import MOST_PULL_ON_ALL

# A mean of few trips is mostly luck, so each is taken with this many ordinary ones.
_ORDINARY_TRIPS = 15


class Traffic:
    """In logarithms, with a column for each measure of a trip."""

    def __init__(self, excess: Floats, when: Slots) -> None:
        """`excess` is each trip's over trips of its length. NaN does not count."""
        slots, self._starts, periods = when
        given = ~np.isnan(excess)
        every = np.arange(PERIODS)
        like = likeness(every[:, None], every)

        def at_like_times(by_slot: Floats) -> Floats:
            return np.asarray(np.einsum("pq,qm->pm", like, _totals(periods, by_slot, PERIODS)))

        counts = _totals(slots, given.astype(float), len(periods))
        like_counts = at_like_times(counts)
        # At a quiet hour, one trip would otherwise speak for all the roads.
        most = np.minimum(MOST_PULL_ON_ALL * (like_counts + _ORDINARY_TRIPS), 1)[periods[slots]]
        sums = _totals(slots, np.where(given, excess.clip(-most, most), 0), len(periods))
        like_sums = at_like_times(sums)
        self.usual: Floats = like_sums / (like_counts + _ORDINARY_TRIPS)
        """By period."""
        self.jam: Floats = (sums - counts * self.usual[periods]) / (counts + _ORDINARY_TRIPS)
        """By slot: what all its trips met, beyond the usual."""

    def jam_in(self, starts: Floats) -> Floats:
        """Of the half hours that begin at these times. One with no trips had none."""
        jam, known = np.zeros((len(starts), self.jam.shape[1])), np.isin(starts, self._starts)
        jam[known] = self.jam[np.searchsorted(self._starts, starts[known])]
        return jam


def _totals(groups: Ints, values: Floats, size: int) -> Floats:
    return np.stack([np.bincount(groups, column, size) for column in values.T], axis=-1)
