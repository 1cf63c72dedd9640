"""How each rider paid, how much, and their tip."""

from decimal import Decimal
from typing import ClassVar

from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency
from taxishare.rank.moves.amounts import check_new_amounts
from taxishare.rank.moves.move import ONCE_PUBLISHED, Move, Rank, RideChange, States
from taxishare.rank.moves.stops import check_rising, merged, minor, tolls_by
from taxishare.rank.records import LateTip, PaymentState, RideRecord, StopReading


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
    step: int = 0
    """Pricing counts its notes of what a card has paid, so that a late one changes nothing."""
    late_tip: int = 0
    """The number of the last late tip that the card has paid or declined."""

    @property
    def is_by_staff(self) -> bool:
        return self.state == "paid_to_driver"

    def is_repeat(self, ride: RideRecord, rank: Rank) -> bool:
        """The provider's news can come twice, or late. It never undoes an outcome."""
        if self.is_by_staff:
            return False
        noted = ride.payments.get(self.rider)
        if noted == self.state == "paid_by_card":
            step = ride.card_steps.get(self.rider, 0)
            return step > 0 and self.step <= step
        return self.rider in ride.absent or noted not in (None, "held")

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        rider = self.rider
        change: RideChange = {"payments": ride.payments | {rider: self.state}}
        if self.state == "held" or (self.state == "failed" and self.amount is self.tip is None):
            return change
        money = rank.currency_of(ride)
        if self.is_by_staff:
            change["readings"] = self._readings(ride, money, now)
            if ride.pays_by_card(rider):
                raise RefusedError("this rider pays by card", "conflict")
        if self.amount is not None:
            change["paid"] = ride.paid | {rider: money.minor(self.amount)}
        if self.tip is not None and (self.tip or rider in ride.tips):
            change["tips"] = ride.tips | {rider: money.minor(self.tip)}
        if self.step:
            change["card_steps"] = ride.card_steps | {rider: self.step}
        if (asked := ride.late_tips.get(rider)) and asked.number == self.late_tip:
            answered = asked.model_copy(update={"answered": True})
            change["late_tips"] = ride.late_tips | {rider: answered}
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


class GiveCard(Move):
    """Pricing then places a hold on it."""

    name = "give_card"
    states: ClassVar[States] = ONCE_PUBLISHED
    cannot = "take a card"
    for_staff = False

    rider: str
    card: str

    @staticmethod
    def has_room(ride: RideRecord, rider: str) -> bool:
        """A rider has one card a ride, even if it fails, so that no two holds can be taken."""
        return rider not in ride.cards and not ride.has_dropped(rider)

    @classmethod
    def require_room(cls, ride: RideRecord, rider: str) -> None:
        if not cls.has_room(ride, rider):
            why = "this ride has another card" if rider in ride.cards else "the rider has got out"
            raise RefusedError(f"payment_method: {why}", "conflict")

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        if self.card == ride.cards.get(self.rider):
            return {}
        self.require_room(ride, self.rider)
        return {"cards": ride.cards | {self.rider: self.card}}


class SetTip(Move):
    """A rider's own tip. Once their card's hold is spent, it asks for a second charge."""

    name = "tip"
    states: ClassVar[States] = ONCE_PUBLISHED
    cannot = "take a tip"
    for_staff = False

    rider: str
    amount: Decimal

    @staticmethod
    def is_too_late(ride: RideRecord, rider: str) -> bool:
        return ride.payments.get(rider) == "paid_to_driver"

    def change(self, ride: RideRecord, rank: Rank, now: float) -> RideChange:
        rider, tip = self.rider, rank.currency_of(ride).minor(self.amount)
        if (on_its_way := ride.tip_on_its_way(rider)) not in (None, self.amount):
            raise RefusedError(f"a tip of {on_its_way} is still being charged", "conflict")
        if on_its_way or tip == ride.tips.get(rider, 0):
            return {}
        if self.is_too_late(ride, rider):
            raise RefusedError("the payment is made; give the tip to the driver", "conflict")
        tips = ride.tips | {rider: tip}
        if not (ride.settled and ride.pays_by_card(rider)):
            return {"tips": tips, "riders_tips": ride.riders_tips | {rider: tip}}
        if tip < ride.tips.get(rider, 0):
            raise RefusedError("the card has been charged, so its tip can only rise", "conflict")
        if not self.confirm:
            check_new_amounts(ride, ride.changed(tips=tips), self.if_unlikely)
        number = ride.late_tips[rider].number + 1 if rider in ride.late_tips else 1
        return {"late_tips": ride.late_tips | {rider: LateTip(number=number, amount=self.amount)}}
