"""Each recent rider's first offer, gathered from the facts. A fact may come twice."""

from collections import OrderedDict, deque
from dataclasses import dataclass

from taxishare.domain.ride import Ride
from taxishare.rank.estimates.areas import Square, square_of
from taxishare.rank.facts import Fact, RequestNoted, RideQuoted
from taxishare.rank.records import QueuedRequest
from taxishare.settings.terminal import Settings

MEMORY_S = 86_400
BATCH = 5
"""Offers count, and cease to, this many at once. No change in an estimate is one rider's."""
_MOST_OFFERS = 1000
_MOST_REQUESTS = 5000
_DEMAND_S = 1800


@dataclass(frozen=True, slots=True)
class Traveller:
    """All that is known of someone as they ask. It holds no exact destination."""

    square: Square
    party: int
    bags: int
    demand: int


@dataclass(frozen=True, slots=True)
class FirstOffer:
    traveller: Traveller
    at: float
    riders: int
    detour_minutes: float
    solo_fare: float
    """In minor units."""
    fare_share: float
    """Of the solo fare."""
    wait_s: float

    @property
    def shared(self) -> bool:
        return self.riders > 1


class RecentOffers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._requests: OrderedDict[str, tuple[int, Traveller | None]] = OrderedDict()
        """By id: its sequence, and the traveller until there is no more to learn from them."""
        self._offered_at: deque[float] = deque(maxlen=_MOST_OFFERS)
        self._held_back: list[FirstOffer] = []
        self._offers: tuple[FirstOffer, ...] = ()

    def hear(self, fact: Fact) -> None:
        match fact:
            case RequestNoted():
                self._note(fact.entry)
            case RideQuoted():
                self._offer(fact.ride)

    def at(self, now: float) -> tuple[FirstOffer, ...]:
        """Oldest first. It is the same object until it changes."""
        while self._offers and self._offers[BATCH - 1].at < now - MEMORY_S:
            self._offers = self._offers[BATCH:]
        return self._offers

    def demand(self, now: float) -> int:
        """The riders who got an offer in the last half hour. Those who wait are not counted."""
        while self._offered_at and self._offered_at[0] < now - _DEMAND_S:
            self._offered_at.popleft()
        return len(self._offered_at)

    def _note(self, entry: QueuedRequest) -> None:
        rider, known = entry.rider, self._requests.get(entry.id)
        if known == (entry.sequence, None):
            return
        traveller = None
        if not entry.ending and not entry.alone and rider.max_riders != 1:
            square = square_of(rider, self._settings.terminal.point)
            traveller = Traveller(square, rider.party, rider.bags, self.demand(rider.requested_at))
        self._requests[entry.id] = entry.sequence, traveller
        if len(self._requests) > _MOST_REQUESTS:
            self._requests.popitem(last=False)

    def _offer(self, ride: Ride) -> None:
        at, riders = ride.decided_at.timestamp(), len(ride.riders)
        sharing = self._settings.at(at).sharing
        for stop in ride.riders:
            sequence, traveller = self._requests.get(stop.id, (0, None))
            if traveller is None:
                continue
            self._requests[stop.id] = sequence, None
            # Someone who can't share leaves at once, and says nothing of the others' prospects.
            fits = traveller.party < sharing.seats and not ride.needs_larger_taxi
            if sharing.open and fits and stop.solo_fare > sharing.min_saving:
                solo_fare = float(stop.solo_fare.scaleb(self._settings.currency.digits))
                share, detour = float(stop.fare / stop.solo_fare), stop.minutes - stop.solo_minutes
                self._add(FirstOffer(traveller, at, riders, detour, solo_fare, share, stop.wait_s))

    def _add(self, offer: FirstOffer) -> None:
        self._offered_at.append(offer.at)
        self._held_back.append(offer)
        if len(self._held_back) == BATCH:
            self._offers = (*self._offers, *self._held_back)[-_MOST_OFFERS:]
            self._held_back.clear()
