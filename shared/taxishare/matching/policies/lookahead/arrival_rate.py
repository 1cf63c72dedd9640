"""How fast riders come, judged from the gaps between them and from the silence since the last."""

from functools import cache, lru_cache

import numpy as np

from taxishare.domain.arrays import Floats

# Riders a second: from one in four hours to about two a second.
_RATES = np.geomspace(0.25, 8192, 31) / 3600
# For the next rider, by someone who gives up after some minutes.
_WAITS_S = 1 / (_RATES + 1 / 300)
_CHANGES_EVERY_S = 1800
# History counts all taxis and other days, so it is trusted to within a factor of two or so.
_USUAL_WITHIN = 2
_TRUST_IN_USUAL = 20


class ArrivalRate:
    """A filter over a hidden rate that mostly drifts and sometimes leaps, as when a flight lands.

    It soon forgets where it began, so a replay of recent arrivals brings it back as it was.
    """

    def __init__(self) -> None:
        self._belief: Floats = np.ones(len(_RATES))
        self._last_at: float | None = None

    def observe(self, at: float) -> None:
        self._belief = self._after_silence(at) * _RATES
        self._last_at = at if self._last_at is None else max(at, self._last_at)

    def per_second(self, now: float, usual: float | None = None) -> float:
        """`usual` is history's rate for this hour. It counts only while the stream leaves doubt."""
        belief = self._after_silence(now)
        if usual:
            belief = belief * _trust(usual)
        # The rate that gives the expected wait for the next rider. Unlike the mean rate, it takes
        # two riders who come together at night for a coincidence, until more follow.
        return float(belief @ (_RATES * _WAITS_S) / (belief @ _WAITS_S))

    def _after_silence(self, now: float) -> Floats:
        belief = self._belief
        if self._last_at is not None and now > self._last_at:
            decays, modes = _silence()
            belief = modes @ (np.exp(decays * (now - self._last_at)) * (belief @ modes))
        # Rounding must not rule a rate out for good.
        return np.asarray(np.maximum(belief / belief.sum(), 1e-12))


@lru_cache(maxsize=64)
def _trust(usual: float) -> Floats:
    off_by = np.log(_RATES / usual) / np.log(_USUAL_WITHIN)
    return np.asarray(1 + _TRUST_IN_USUAL * np.exp(-(off_by**2) / 2))


@cache
def _silence() -> tuple[Floats, Floats]:
    """The modes of a belief while nobody comes, so that a gap of any length is one step."""
    steps = np.abs(np.subtract.outer(range(len(_RATES)), range(len(_RATES))))
    # Small changes are the likeliest, but none is out of reach.
    changes = np.where(steps > 0, 1 / np.maximum(steps, 1) ** 2, 0)
    changes /= changes.sum(axis=1).max() * _CHANGES_EVERY_S
    decays, modes = np.linalg.eigh(changes - np.diag(changes.sum(axis=1) + _RATES))
    return decays - decays.max(), modes
