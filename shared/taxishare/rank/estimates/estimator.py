"""A price before joining. It has no clock and no I/O, so a replay drives it as ingest does."""

import math
from typing import Literal

from pydantic import Field

from taxishare.domain.errors import RefusedError
from taxishare.domain.ride import Amount, Document
from taxishare.domain.rider import Rider
from taxishare.fares.model import FareModel
from taxishare.matching.pool import Pool
from taxishare.rank.admission import NO_ROAD
from taxishare.rank.estimates.areas import square_of
from taxishare.rank.estimates.forecast import Limits, OfferForecast, Prospect
from taxishare.rank.estimates.least_fare import least_fare, most_riders
from taxishare.rank.estimates.recent_offers import FirstOffer, RecentOffers, Traveller
from taxishare.rank.facts import Fact
from taxishare.settings.terminal import Settings

LEAST_OFFERS = 20
_CHANCE_STEPS = 20
_WAIT_STEP_S = 10
# A limit is rounded down to one of these, so that probing can't single out one rider's detour.
_DETOUR_STEPS = (0, 5, 10, 15, 20, 30)

Basis = Literal["recent_rides", "too_few_rides", "cannot_share"]


class FareEstimate(Document):
    """What someone who joined now could expect. It is no promise."""

    currency: str
    solo_fare: Amount
    likely_fare: tuple[Amount, Amount] = Field(
        description="Low and high. It reaches `solo_fare` unless a partner is nearly certain"
    )
    chance_of_partner: float | None = Field(description="From 0 to 1, in steps of 0.05")
    likely_wait_s: int | None = Field(description="From joining to the offer, not to the taxi")
    basis: Basis = Field(
        description="`too_few_rides`: there is too little to go on, so the chance and the wait are "
        "null, and the range is wide. `cannot_share`: sharing is closed, the party fills a taxi, "
        "`max_riders` is 1, or the fare is too small to save on"
    )


class FareEstimator:
    def __init__(self, settings: Settings, model: FareModel) -> None:
        self._settings, self._model = settings, model
        self._recent = RecentOffers(settings)
        self._fitted_to: tuple[FirstOffer, ...] = ()
        self._fitted_under = settings
        self._forecasts: dict[Limits, OfferForecast] = {}

    def hear(self, fact: Fact) -> None:
        self._recent.hear(fact)

    def estimate(self, rider: Rider) -> FareEstimate:
        """As of `rider.requested_at`. Raises `RefusedError` where no road leads."""
        pool = Pool([rider], rider.requested_at, self._settings, self._model)
        solo_fare = float(pool.fares.alone.fare[0])
        if math.isnan(solo_fare):
            raise RefusedError(NO_ROAD)
        least = least_fare(pool) if pool.can_share[0] else None
        if least is None:
            return self._stated("cannot_share", solo_fare, (solo_fare, solo_fare), 0, 0)
        prospect = self._prospect(rider, _limits(pool), solo_fare)
        if prospect is None:
            return self._stated("too_few_rides", solo_fare, (least, solo_fare), None, None)
        # Recent rides can make nothing certain.
        steps = min(round(prospect.chance * _CHANCE_STEPS), _CHANCE_STEPS - 1)
        wait_s = round(prospect.wait_s / _WAIT_STEP_S) * _WAIT_STEP_S
        fares = _within_reach(pool, prospect.fare_shares, least)
        return self._stated("recent_rides", solo_fare, fares, steps / _CHANCE_STEPS, wait_s)

    def _prospect(self, rider: Rider, limits: Limits, solo_fare: float) -> Prospect | None:
        now, settings = rider.requested_at, self._settings.at(rider.requested_at)
        offers = self._recent.at(now)
        if len(offers) < LEAST_OFFERS:
            return None
        if self._fitted_to is not offers or self._fitted_under is not settings:
            self._fitted_to, self._fitted_under, self._forecasts = offers, settings, {}
        if limits not in self._forecasts:
            self._forecasts[limits] = OfferForecast(offers, settings.sharing, limits)
        square = square_of(rider, settings.terminal.point)
        traveller = Traveller(square, rider.party, rider.bags, self._recent.demand(now))
        return self._forecasts[limits].of(traveller, solo_fare)

    def _stated(
        self,
        basis: Basis,
        solo_fare: float,
        fares: tuple[float, float],
        chance: float | None,
        wait_s: int | None,
    ) -> FareEstimate:
        currency, (low, high) = self._settings.currency, fares
        return FareEstimate(
            currency=currency.code,
            solo_fare=currency.decimal(int(solo_fare)),
            likely_fare=(currency.decimal(int(low)), currency.decimal(int(high))),
            chance_of_partner=chance,
            likely_wait_s=wait_s,
            basis=basis,
        )


def _within_reach(pool: Pool, shares: tuple[float, float], least: int) -> tuple[float, float]:
    """Shares of the solo fare, as fares that the pool's one rider could be offered."""
    solo_fare, unit = float(pool.fares.alone.fare[0]), pool.settings.cash_unit
    most = max(float(pool.promises.most_cost[0]) // unit * unit, least)
    # Rounded outwards, to about a hundredth of the fare: more digits would claim too much.
    step = math.lcm(unit, 10 ** max(len(str(int(solo_fare))) - 3, 0))
    low = min(max(math.floor(solo_fare * shares[0] / step) * step, least), most)
    high = min(max(math.ceil(solo_fare * shares[1] / step) * step, least), most)
    return low, solo_fare if shares[1] == 1 else high


def _limits(pool: Pool) -> Limits:
    """Of its one rider. Recent offers have kept the terminal's limit on detours already."""
    own, detour = pool.riders[0].max_detour_minutes, math.inf
    if own is not None and own < pool.settings.sharing.max_detour_minutes:
        detour = max(step for step in _DETOUR_STEPS if step <= own)
    return Limits(most_riders(pool), detour)
