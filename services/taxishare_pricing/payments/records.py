"""What is remembered of a payment."""

from decimal import Decimal
from typing import Literal, NamedTuple

from taxishare.domain.ride import Document
from taxishare.rank.moves import NotePayment

RefundState = Literal["pending", "made", "failed"]


class RiderCard(Document):
    """One rider's card, for one ride."""

    terminal: str
    ride: str
    rider: str
    card: str
    currency: str
    decided_at: float


class Hold(Document):
    id: str
    """The PaymentIntent's."""
    units: int
    """As Stripe counts them."""


class SecondCharge(Document):
    """It is noted before Stripe is asked, so that every try asks for the same."""

    name: str
    fare: Decimal = Decimal(0)
    tip: Decimal
    late_tip: int = 0
    """The number of the late tip that it answers."""
    until: float
    """It is not begun after this, for the rank might forget the ride before it heard."""


class Excess(Document):
    """What an amendment has left the card to get back."""

    id: str
    amount: Decimal
    made: Decimal | None = None
    """None until its refund has an outcome."""
    noted_units: int | None = None
    """What the card had paid by the last note, if an earlier release wrote that."""


class RefundOutcome(NamedTuple):
    state: RefundState
    made: Decimal
    """Some of one that failed may have reached the card."""
    cause: str | None = None


class PaymentUpdate(NotePayment):
    """The matcher reads it as a plain `NotePayment`. The rest is for the ledger.

    Once paid, `amount` and `tip` are what the card has paid of each.
    """

    claim: RiderCard
    hold: Hold | None = None
    due_units: int = 0
    """Fare and tip, known once the rider has been dropped. Once paid, what the card has paid."""
    ride_version: int = 0
    """Of the ride that the fare is from. A fact of an earlier one is a replay."""
    charging: SecondCharge | None = None
    charged: tuple[str, ...] = ()
    """The second charges' PaymentIntents."""
    excesses: tuple[Excess, ...] = ()

    @property
    def payments(self) -> tuple[str, ...]:
        return (self.hold.id, *self.charged) if self.hold else ()

    @property
    def is_unfinished(self) -> bool:
        return self.charging is not None or any(x.made is None for x in self.excesses)

    def follows(self, earlier: "PaymentUpdate") -> bool:
        """As in the matcher, an outcome is never undone. Only the amounts of a paid one change."""
        if earlier.state == "held":
            return True
        if not self.state == earlier.state == "paid_by_card":
            return False
        if self.step or earlier.step:
            return self.step > earlier.step
        return self.due_units < earlier.due_units  # an earlier release's refund
