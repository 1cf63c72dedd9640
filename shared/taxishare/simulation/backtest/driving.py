"""Quoted rides, driven as their real meters say, and settled by the live pricing."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from taxishare.domain.arrays import Floats
from taxishare.domain.money import Currency
from taxishare.domain.ride import Ride
from taxishare.domain.rider import Rider
from taxishare.domain.settlement import Settlement
from taxishare.rank.commands import Command
from taxishare.rank.facts import RideQuoted
from taxishare.rank.pricing.accounts import Account
from taxishare.rank.pricing.machine import Output
from taxishare.rank.records import RideRecord, StopReading
from taxishare.simulation.backtest.meters import RealMeters, RealRide
from taxishare.simulation.remembered_prices import remembering
from taxishare.simulation.simulate import Simulation
from taxishare.wiring import Rules


@dataclass(frozen=True)
class DrivenRide:
    """Arrays are in drop order, and amounts in minor units."""

    account: Account
    record: RideRecord
    """As an honest driver would leave it."""
    real: RealRide
    value_of_time: float

    @property
    def ride(self) -> Ride:
        return self.account.ride

    @property
    def shared(self) -> bool:
        return len(self.ride.riders) > 1

    def settled(self, **changes: object) -> Settlement:
        """With these changes to the record. By the meter, the ride must keep to its plan."""
        account = self.account.charged(self.record.changed(**changes), onward=lambda riders: ())
        assert account.settlement is not None
        return account.settlement

    @cached_property
    def paid(self) -> Floats:
        return self._minor([due.fare for due in self.settled().riders])

    @property
    def told(self) -> Floats:
        return self._minor([stop.fare for stop in self.ride.riders])

    @property
    def told_alone(self) -> Floats:
        return self._minor([stop.solo_fare for stop in self.ride.riders])

    @property
    def all_gained(self) -> bool:
        return bool((self.paid + self.real.detours * self.value_of_time < self.real.alone).all())

    @property
    def within_range(self) -> list[bool]:
        """Of each rider who was told a likely fare."""
        return [
            low <= fare <= high
            for stop, fare in zip(self.ride.riders, self.paid.tolist(), strict=True)
            if stop.likely_fare
            for low, high in [self._minor(stop.likely_fare).tolist()]
        ]

    def _minor(self, amounts: Sequence[Decimal]) -> Floats:
        return np.array([*map(Currency.of(self.ride.currency).minor, amounts)], dtype=float)


def driven_rides(riders: Sequence[Rider], rules: Rules, meters: RealMeters) -> list[DrivenRide]:
    run, driven = _Quoting(remembering(rules, riders, once=True)), []
    for ride in run.through(riders).rides:
        (account, record), at = run.quoted[ride.id], ride.decided_at.timestamp()
        real, settings = meters.ride(account.riders, at), rules.settings.at(at)
        value_of_time = settings.currency.scaled(settings.pricing.value_of_time_per_minute)
        driven.append(DrivenRide(account, _read(record, ride, real), real, value_of_time))
    return driven


class _Quoting(Simulation):
    """Keeps each ride's account, which pricing itself forgets in time."""

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.quoted: dict[str, tuple[Account, RideRecord]] = {}

    def _hear(self, fact: Output) -> Sequence[Command]:
        if isinstance(fact, RideQuoted):
            self.quoted[fact.ride.id] = self.pricing.accounts[fact.ride.id], fact.booking
        return super()._hear(fact)


def _read(record: RideRecord, ride: Ride, real: RealRide) -> RideRecord:
    """It boards at once. Where the trips have no durations, it takes as long as was quoted."""
    minutes = np.where(np.isnan(real.minutes), [x.minutes for x in ride.riders], real.minutes)
    times = (record.decided_at + 60 * minutes).tolist()
    readings = {
        rider: StopReading(meter=int(meter), at=at)
        for rider, meter, at in zip(record.riders, real.meter, times, strict=True)
    }
    return record.changed(
        boarded=True, boarded_at=record.decided_at, readings=readings, changed_at=times[-1]
    )
