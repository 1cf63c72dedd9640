"""Webhooks: the public events, signed and sent to the operator's receivers."""

from collections.abc import Awaitable, Callable

from taxishare.runtime.service import Context
from taxishare_notifier.webhooks.courier import Courier
from taxishare_notifier.webhooks.receivers import PROGRESS_TYPES, load_receivers


def tasks(context: Context) -> list[Callable[[], Awaitable[None]]]:
    """One for each receiver, so that none waits for another."""
    couriers = []
    for receiver in load_receivers(context.terminals):
        couriers.append(Courier(context.kafka, receiver))
        if set(receiver.types) & set(PROGRESS_TYPES):
            couriers.append(Courier(context.kafka, receiver, of_progress=True))
    return [courier.run for courier in couriers]
