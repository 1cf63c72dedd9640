"""Who sent a command, and which rides and requests are open to them."""

import hashlib
from dataclasses import dataclass

from taxishare.domain.errors import RefusedError
from taxishare.domain.ride import Document
from taxishare.rank.records import RideRecord


@dataclass(frozen=True, slots=True)
class Sender:
    name: str | None = None
    """The key's. None for a rider's token, a service, and whoever writes to the topic."""
    is_booker: bool = False
    source: str | None = None
    """Of the event, as it was first written."""
    recorded_as: str | None = None
    """Set for a key that has taken over an earlier one's name, and with it its requests."""

    @property
    def by(self) -> str | None:
        """What its moves are recorded under."""
        return self.recorded_as or self.name


NOBODY = Sender()


class Driver(Document):
    key: str
    """The key's name."""
    taxi: str | None = None
    """The taxi that the key is tied to."""


def plate(taxi: str) -> str:
    """The marshal's "b-7k21" is the driver's "B 7K21"."""
    return "".join(filter(str.isalnum, taxi.casefold())) or taxi


def may_drive(driver: Driver | None, booking: RideRecord) -> bool:
    """None stands for staff and integrators, to whom every ride is open."""
    if driver is None:
        return True
    if driver.taxi and booking.taxi:
        return plate(driver.taxi) == plate(booking.taxi)
    return booking.driver in (None, driver.key)


def check_driver(driver: Driver | None, booking: RideRecord) -> None:
    if not may_drive(driver, booking):
        raise RefusedError(f"another driver has taken ride {booking.id}", "forbidden")


def check_booker(sender: Sender, booked_by: str | None) -> None:
    if sender.is_booker and sender.name != booked_by:
        raise RefusedError("a booker's key opens only its own requests", "forbidden")


def phone_request_id(ticket_id: str, chosen: str) -> str:
    """An id that a phone chose means something only with its ticket, so it can take nobody's."""
    return hashlib.sha256(f"{ticket_id}/{chosen}".encode()).hexdigest()[:32]
