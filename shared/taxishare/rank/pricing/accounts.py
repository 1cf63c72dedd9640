"""A quoted ride's account, and the dues and the settlement that its readings come to."""

from datetime import datetime

from pydantic import Field

from taxishare.domain.ride import Ride
from taxishare.domain.rider import Rider
from taxishare.domain.settlement import Payment, Settlement
from taxishare.rank.moves.amounts import unlikely_amounts
from taxishare.rank.pricing.charges import (
    Charges,
    FareShownAtStop,
    Onward,
    QuotedAmounts,
    StopBasis,
    charges,
)
from taxishare.rank.record_store import Record
from taxishare.rank.records import ReadingLimits, RideRecord, StopReading


class Account(Record):
    ride: Ride
    riders: tuple[Rider, ...]
    terms: ReadingLimits | None = None
    cash_unit: int = 1
    receipts: dict[str, str] = Field(default_factory=dict)
    dues: tuple[Payment, ...] = ()
    told: dict[str, FareShownAtStop] = Field(default_factory=dict)
    bases: dict[str, StopBasis] = Field(default_factory=dict)
    settlement: Settlement | None = None
    readings_in_history: dict[str, StopReading] = Field(default_factory=dict, alias="taught_from")
    """The readings whose legs are in the history."""

    @property
    def settled(self) -> bool:
        return self.settlement is not None or self._settled_by_0_1

    @property
    def _settled_by_0_1(self) -> bool:
        """That version kept only the dues."""
        return self.settlement is None and len(self.dues) == len(self.riders) and not self.told

    @property
    def expected_meter(self) -> int:
        ride = self.ride
        return ride.money.minor(ride.expected_meter or ride.total_fare)

    @property
    def agreed(self) -> QuotedAmounts:
        minor, stops = self.ride.money.minor, self.ride.riders
        return QuotedAmounts(
            fares={stop.id: minor(stop.fare) for stop in stops},
            meter_shares={stop.id: stop.meter_share or 0 for stop in stops},
            extras={stop.id: minor(stop.extra) for stop in stops},
            expected_meter=self.expected_meter,
            driver_bonus=minor(self.ride.driver_bonus),
            cash_unit=self.cash_unit,
        )

    def charged(self, booking: RideRecord, onward: Onward) -> "Account":
        money, agreed = self.ride.money.decimal, self.agreed
        out = tuple(rider for rider in booking.drop_order if rider in booking.readings)
        stops = {rider: (booking.readings[rider], out[:place]) for place, rider in enumerate(out)}
        told = {r: x for r, x in self.told.items() if (x.reading, x.after) == stops.get(r)}
        owed = charges(booking, agreed, told, self.bases, onward)
        dues = tuple(self._payment(booking, rider, owed) for rider in owed.fares)
        if (meter := booking.final_meter) is None:
            shown = {r: FareShownAtStop(*stops[r], x, owed.tolls[r]) for r, x in owed.fares.items()}
            return self.changed(dues=dues, told=shown, bases=owed.bases)
        fares, tolls = sum(owed.fares.values()), sum(owed.tolls.values())
        last_read_at = max(reading.at for reading in booking.readings.values())
        at = last_read_at if self._settled_by_0_1 else booking.changed_at
        settlement = Settlement(
            id=booking.id,
            total_fare=money(fares + tolls),
            currency=self.ride.currency,
            riders=dues,
            taxi=booking.taxi,
            meter=money(meter),
            tolls=money(tolls),
            driver_bonus=money(owed.driver_bonus),
            fund=money(fares - meter - owed.driver_bonus),
            charge="firm" if booking.firm else "meter",
            expected_meter=money(agreed.expected_meter),
            settled_at=self.settlement.settled_at if self.settlement else self._local(at),
            closed=booking.closing.reason if booking.closing else None,
            amendments=len(booking.amendments),
            boarded_at=self._local(booking.boarded_at),
            absent=booking.absent,
            confirmed=tuple(dict.fromkeys(typed.kind for typed, _ in unlikely_amounts(booking))),
            driver=booking.driver,
            expected_minutes=max(x.minutes for x in self.ride.riders if x.id in booking.drop_order),
        )
        return self.changed(dues=dues, settlement=settlement, bases=owed.bases)

    def _local(self, at: float | None) -> datetime | None:
        return None if at is None else datetime.fromtimestamp(at, self.ride.decided_at.tzinfo)

    def _payment(self, booking: RideRecord, rider: str, owed: Charges) -> Payment:
        fare, tolls, reading = owed.fares[rider], owed.tolls[rider], booking.readings.get(rider)
        money, state = self.ride.money.decimal, booking.payments.get(rider)
        stop = next(stop for stop in self.ride.riders if stop.id == rider)
        paid = None
        if rider in booking.paid:
            paid = money(booking.paid[rider])
        elif state in ("paid_by_card", "paid_to_driver"):
            # With no amount stated, it was what the rider had been shown by then.
            shown = (due.collected for due in self.dues if due.id == rider)
            paid = next(shown, money(fare + tolls))
        return Payment(
            id=rider,
            fare=money(fare + tolls),
            tolls=money(tolls),
            tip=money(booking.tips.get(rider, 0)),
            quoted_fare=stop.fare,
            solo_fare=stop.solo_fare,
            paid_to="operator" if booking.pays_by_card(rider) else "driver",
            paid=paid,
            rule=owed.rules.get(rider),
            meter=None if reading is None or reading.meter is None else money(reading.meter),
            number=stop.number,
            receipt=self.receipts.get(rider),
        )
