"""What is remembered of a payment."""

from taxishare.domain.ride import Document
from taxishare.rank.moves import NotePayment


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


class PaymentUpdate(NotePayment):
    """The matcher reads it as a plain `NotePayment`. The rest is for the ledger."""

    claim: RiderCard
    hold: Hold | None = None
    due_units: int = 0
    """Fare and tip, known once the rider has been dropped. Once paid, what the card has paid."""

    def refunds(self, earlier: "PaymentUpdate") -> bool:
        return self.state == earlier.state == "paid_by_card" and self.due_units < earlier.due_units
