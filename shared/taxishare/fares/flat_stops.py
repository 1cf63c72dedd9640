"""What stops with a flat fare do to a meter that is added up leg by leg."""

from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Points
from taxishare.fares.tariff import Tariff

# A leg that starts a meter, and adds nothing to it.
_NO_WAY_KM = 1e-12


@dataclass(frozen=True, slots=True)
class FlatStops:
    """Stops run over the last axis. Amounts are in minor units."""

    due: Flags
    """The first stop with a flat fare, which covers the whole way there."""
    restart: Floats
    """The flag fall of a leg on which a new meter starts, and 0 for any other."""

    @staticmethod
    def of(tariff: Tariff, stops: Points, flat: Flags, at: float) -> "FlatStops":
        """`flat` is `tariff.is_flat` of the stops."""
        reached = np.logical_or.accumulate(flat, axis=-1)
        due, restart = np.diff(reached, prepend=False), np.zeros(flat.shape)
        if (beyond := reached & ~due).any():
            km = np.zeros(flat.shape)
            km[..., 1:] = (stops[..., 1:, :] != stops[..., :-1, :]).any(axis=-1) * _NO_WAY_KM
            meter = tariff.meter(stops, km, np.zeros(flat.shape), at)
            restart = np.diff(meter, prepend=0) * beyond
        return FlatStops(due, restart)

    def starting(self, free: Floats) -> Floats:
        """What each later leg adds to a single trip's charge without its flag fall.

        `free` is `RunningMeter.free`, which a new meter's flag fall includes.
        """
        return np.where(self.restart[..., 1:] > 0, self.restart[..., 1:], free)

    def charged(self, legs: Floats, solo_fares: Floats) -> Floats:
        """Each leg's charge, with the flat fare in place. The meter never runs back."""
        before = np.where(np.logical_or.accumulate(self.due, axis=-1), 0, legs)
        return np.where(self.due, np.maximum(solo_fares - before.sum(-1, keepdims=True), 0), legs)
