"""How each rider paid, how much, and their tip."""

from decimal import Decimal
from typing import ClassVar

from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency
from taxishare.rank.moves.move import ONCE_PUBLISHED, Move, Rank, RideChange, States
from taxishare.rank.moves.stops import check_rising, merged, minor, tolls_by
from taxishare.rank.records import PaymentState, RideRecord, StopReading


class NotePayment(Move):
    """A driver's word that a rider has paid them, or pricing's news of a card."""

    event_type = "taxishare.command.note-payment.v1"
    name = "pay"
    states: ClassVar[States] = ONCE_PUBLISHED | {"boarded": ("under_way",)}
    cannot = "be paid for"

    rider: str
    state: PaymentState
    amount: Decimal | None = None
    tip: Decimal | None = None
    tolls: Decimal | None = None

    @property
    def is_by_staff(self) -> bool:
        return self.state == "paid_to_driver"

    def is_repeat(self, ride: RideRecord, rank: Rank) -> bool:
        """The provider's news can come twice, or late. It never undoes an outcome."""
        if self.is_by_staff:
            return False
        noted = ride.payments.get(self.rider)
        is_refund = noted == self.state == "paid_by_card"
        return self.rider in ride.absent or (noted not in (None, "held") and not is_refund)

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        rider, money = self.rider, rank.currency_of(ride)
        change: RideChange = {"payments": ride.payments | {rider: self.state}}
        if self.is_by_staff:
            change["readings"] = self._readings(ride, money, now)
            if ride.pays_by_card(rider):
                raise RefusedError("this rider pays by card", "conflict")
        if self.amount is not None and self.state != "held":
            change["paid"] = ride.paid | {rider: money.minor(self.amount)}
        if self.tip is not None:
            change["tips"] = ride.tips | {rider: money.minor(self.tip)}
        return change

    def _readings(self, ride: RideRecord, money: Currency, now: float) -> dict[str, StopReading]:
        """On a firm ride, a payment shows that the rider has got out."""
        rider = self.rider
        stop = StopReading(meter=None, at=now, tolls=minor(self.tolls, money))
        if ride.has_dropped(rider):
            if stop.tolls is None or (ride.settled and stop.tolls == tolls_by(ride, rider)):
                return ride.readings
            stop = merged(ride, rider, stop, False, money)
        elif ride.in_line or not ride.firm:
            raise RefusedError("enter the meter at this rider's stop first", "conflict")
        readings = ride.readings | {rider: stop}
        check_rising(ride.drop_order, readings, rider, money)
        return readings


class SetTip(Move):
    """A rider's own tip."""

    name = "tip"
    states: ClassVar[States] = ONCE_PUBLISHED
    cannot = "take a tip"
    for_staff = False

    rider: str
    amount: Decimal

    @staticmethod
    def is_too_late(ride: RideRecord, rider: str) -> bool:
        """A card is charged at the rider's stop, so it can take a tip only before then."""
        paid_in_cash = ride.payments.get(rider) == "paid_to_driver"
        return paid_in_cash or (ride.pays_by_card(rider) and ride.has_dropped(rider))

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        rider, tip = self.rider, rank.currency_of(ride).minor(self.amount)
        if tip == ride.tips.get(rider, 0):
            return {}
        if self.is_too_late(ride, rider):
            raise RefusedError("the payment is made; give the tip to the driver", "conflict")
        return {"tips": ride.tips | {rider: tip}, "riders_tips": ride.riders_tips | {rider: tip}}
