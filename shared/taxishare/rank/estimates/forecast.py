"""Three small regressions on recent offers: who shared, what they paid and how long they waited."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.rank.estimates.areas import LEAST_RIDERS, Areas
from taxishare.rank.estimates.recent_offers import FirstOffer, Traveller
from taxishare.settings.sharing import Sharing

# These were chosen on LaGuardia's history file and on San Francisco's trips.
_COVERAGE = 0.88
_CHANCE_RIDGE, _LINEAR_RIDGE = 0.5, 2.0
_NEWTON_STEPS = 8


@dataclass(frozen=True, slots=True)
class Prospect:
    chance: float
    fare_shares: tuple[float, float]
    """Of the solo fare."""
    wait_s: float


@dataclass(frozen=True, slots=True)
class Limits:
    """The rides that a traveller would take."""

    riders: int
    detour_minutes: float


class OfferForecast:
    def __init__(self, offers: Sequence[FirstOffer], sharing: Sharing, limits: Limits) -> None:
        self._sharing, self._limits = sharing, limits
        self._areas = Areas(offer.traveller.square for offer in offers)
        traits = np.array([_traits(offer.traveller, offer.solo_fare) for offer in offers])
        self._mean, self._seen = traits.mean(axis=0), (traits.min(axis=0), traits.max(axis=0))
        rows = self._rows(traits, [self._areas.number_of(x.traveller.square) for x in offers])
        shared = np.array([offer.shared for offer in offers])
        # Whoever was one of a larger group could have had one of them as a partner, so only the
        # detour bears on the chance.
        in_time = np.array([offer.detour_minutes <= limits.detour_minutes for offer in offers])
        self._chance = _logistic_fit(rows[in_time], shared[in_time].astype(float))
        # A few long waits would pull a plain mean far above the usual one.
        self._wait = _linear_fit(rows, np.sqrt([offer.wait_s for offer in offers]))
        self._share: Floats | None = None
        like = shared & in_time & np.array([offer.riders <= limits.riders for offer in offers])
        if like.sum() >= LEAST_RIDERS:
            rows, shares = rows[like], np.array([offer.fare_share for offer in offers])[like]
            self._share = _linear_fit(rows, shares)
            # A fit is nearer to its own rows than it will be to the next rider.
            inflation = 1 + rows.any(axis=0).sum() / len(rows)
            self._errors = (shares - _times(rows, self._share)) * inflation

    def of(self, traveller: Traveller, solo_fare: float) -> Prospect | None:
        """None where too few have gone to any place like theirs."""
        area = self._areas.number_of(traveller.square)
        if area is None:
            return None
        row = self._rows(np.clip([_traits(traveller, solo_fare)], *self._seen), [area])[0]
        chance = float(_logistic(row @ self._chance))
        wait_s = min(max(float(row @ self._wait), 0) ** 2, self._sharing.patience_s)
        return Prospect(chance, self._fare_shares(row, chance), wait_s)

    def _fare_shares(self, row: Floats, chance: float) -> tuple[float, float]:
        """Shared fares alone if they are likely enough, and otherwise up to the solo fare."""
        least, most = 1 / self._limits.riders, 1 - self._sharing.min_saving_share
        if self._share is None:
            return least, 1
        only_shared = chance > _COVERAGE + 0.02
        below = (1 - _COVERAGE / chance) / 2 if only_shared else (1 - _COVERAGE) / max(chance, 0.5)
        shares = row @ self._share + np.quantile(self._errors, [below, 1 - below])
        low, high = shares.clip(min(least, most), most).tolist()
        return low, high if only_shared else 1

    def _rows(self, traits: Floats, areas: Sequence[int | None]) -> Floats:
        in_area = np.array(areas, dtype=float)[:, None] == np.arange(len(self._areas))
        return np.column_stack([np.ones(len(traits)), traits - self._mean, in_area])


def _traits(traveller: Traveller, solo_fare: float) -> list[float]:
    party, bags = traveller.party, traveller.bags
    return [math.log(traveller.demand + 3), math.log(solo_fare), party > 1, party > 2, bags / 2]


def _ridge(rows: Floats, strength: float) -> Floats:
    """Pulls every effect towards none, but leaves the overall level nearly free."""
    return np.diag([strength / 10, *[strength] * (rows.shape[1] - 1)])


def _linear_fit(rows: Floats, values: Floats) -> Floats:
    level = values.mean()
    curvature = _times(rows.T, rows) + _ridge(rows, _LINEAR_RIDGE)
    fit = np.linalg.solve(curvature, _times(rows.T, values - level))
    fit[0] += level
    return np.asarray(fit, dtype=float)


def _logistic_fit(rows: Floats, happened: Floats) -> Floats:
    fit, ridge = np.zeros(rows.shape[1]), _ridge(rows, _CHANCE_RIDGE)
    for _ in range(_NEWTON_STEPS):
        chances = _logistic(_times(rows, fit))
        curvature = _times(rows.T * chances * (1 - chances), rows) + ridge
        fit += np.linalg.solve(curvature, _times(rows.T, happened - chances) - ridge @ fit)
    return fit


def _times(matrix: Floats, other: Floats) -> Floats:
    """As `@`, which at this size would wake threads that spin on every core."""
    return np.asarray(np.einsum("ij,j...->i...", matrix, other))


def _logistic(log_odds: Floats) -> Floats:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)
