"""What matching and pricing ask of a fare model. Money is in minor units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from taxishare.domain.arrays import Floats, Ints
from taxishare.domain.ride import Charge, EngineName, ModelName
from taxishare.domain.rider import Rider
from taxishare.fares.tariff import Tariff
from taxishare.history.store import History
from taxishare.routing.router import Router
from taxishare.settings.terminal import Settings

Order: TypeAlias = tuple[int, ...]
"""Riders of one taxi in drop order, as indexes into their batch."""


@dataclass(frozen=True, slots=True)
class Share:
    """One rider's part of a quote."""

    solo_fare: int
    fare: int
    meter_share: float | None
    solo_minutes: float
    minutes: float
    solo_km: float
    likely_fare: tuple[int, int] | None = None
    chance_of_gain: float | None = None
    expected_meter: int | None = None
    """At this stop. Left out, it is what `fare` and `meter_share` imply."""
    extra: int = 0
    """The part of `fare` that does not move with the meter."""
    likely_minutes: tuple[float, float] | None = None


@dataclass(frozen=True, slots=True)
class Quote:
    shares: tuple[Share, ...]
    km: float
    priced_by: ModelName
    routed_by: EngineName
    trips: int = 0
    chance_all_gain: float | None = None
    charge: Charge = "meter"
    driver_bonus: int = 0
    """For the whole ride. The fares include it."""

    @property
    def total(self) -> int:
        return sum(share.fare for share in self.shares)


@dataclass(frozen=True, slots=True)
class Alone:
    """Each rider of a batch in a taxi of their own. NaN where no road leads."""

    fare: Floats
    minutes: Floats
    km: Floats


@dataclass(frozen=True, slots=True)
class Outlook:
    """One value for each of many drop orders."""

    saving: Floats
    """The solo fares less the shared ones (Eq. 2). NaN where the order breaks a promise."""
    minutes: Floats
    """To the last stop."""


@dataclass(frozen=True, slots=True)
class Onward:
    """What driving on from one rider's stop to another's adds."""

    fare: Floats
    minutes: Floats


class Fares(Protocol):
    """The prices of one batch of riders at one moment. Seats are not its concern."""

    @property
    def alone(self) -> Alone: ...

    def assess(self, orders: Ints) -> Outlook:
        """Screens drop orders of two or more riders, one order a row."""
        ...

    def quote(self, order: Order) -> Quote | None:
        """None exactly where `assess` gives NaN, or where no road leads to a lone rider."""
        ...

    def onward(self, origins: Ints, destinations: Ints) -> Onward:
        """An estimate that adds up leg by leg, to guide a search. The indexes broadcast."""
        ...


class FareModel(Protocol):
    def price(self, riders: Sequence[Rider], now: float) -> Fares:
        """Cheap: the work on pairs and groups is done when they are asked about."""
        ...


@dataclass(frozen=True, slots=True)
class FareModelKind:
    """What is registered for a value of `pricing.model`."""

    build: Callable[[Settings, Router, Tariff, History], FareModel]
    needs_history: bool = False
    routes_by: EngineName | None = None
    """What it measures legs with when it can, whatever the terminal's router."""
