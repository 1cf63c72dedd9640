"""What to do when a Kafka client fails or keeps us waiting: say so, and try again if it helps."""

import asyncio
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import structlog
from aiokafka import errors

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.kafka.connection import Kafka

log = structlog.get_logger()

RETRY_S = 0.25
LONG_WAIT_S = 10
REMIND_S = 60


@contextmanager
def as_kafka_errors() -> Iterator[None]:
    """Makes every failure of a client a `KafkaError`, and leaves our own faults as they are.

    When a connection drops at an awkward moment, aiokafka also raises `IllegalOperation`,
    `AssertionError`, `AttributeError` and more. So an error is known by where it was raised.
    """
    try:
        yield
    except errors.KafkaError:
        raise
    except (Exception, asyncio.CancelledError) as error:
        if isinstance(error, asyncio.CancelledError) and _is_stopping():
            raise
        if isinstance(error, OSError) or _came_through_aiokafka(error):
            raise errors.KafkaError(repr(error)) from error
        raise


def _came_through_aiokafka(error: BaseException) -> bool:
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__", "").startswith("aiokafka.") for frame, _ in frames)


def _is_stopping() -> bool:
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0


async def pause_after(error: Exception, kafka: Kafka, seconds: float = RETRY_S) -> None:
    """Before a client is made afresh. An outage is reported elsewhere, and once."""
    if _is_stopping():
        # The client failed as it was being closed, and its error took the cancellation's place.
        raise asyncio.CancelledError
    raise_if_denied(error)
    await asyncio.sleep(seconds)
    if kafka.reachable_since:
        log.warning("a Kafka client failed; starting it afresh", cause=repr(error))


def raise_if_denied(error: BaseException) -> None:
    """When the broker's rules say no, trying again won't help."""
    if said := denial(error):
        raise TaxishareError(said) from None


def denial(error: BaseException) -> str | None:
    match error:
        case (
            errors.TopicAuthorizationFailedError()
            | errors.GroupAuthorizationFailedError()
            | errors.TransactionalIdAuthorizationFailed()
            | errors.ClusterAuthorizationFailedError()
        ):
            return f"Kafka denied access ({error}); grant the rights in docs/running/kafka.md"
        case errors.InvalidSessionTimeoutError():
            return (
                "the broker does not allow this TAXISHARE_SESSION_TIMEOUT_S; keep it between "
                "the broker's group.min.session.timeout.ms and group.max.session.timeout.ms"
            )
        case errors.InvalidTransactionTimeout():
            return "the broker's transaction.max.timeout.ms is too low; raise it to 10000 or more"
    return None


class Wait:
    """aiokafka retries in silence, and often for ever. This logs a wait that has grown long."""

    def __init__(self, kafka: Kafka, what: str, **place: object) -> None:
        self._kafka = kafka
        self.details = {"waiting_for": what, **place}
        self._timer: asyncio.TimerHandle | None = None

    def begin(self) -> None:
        if self._timer is None:
            self._tell_in(LONG_WAIT_S, time.monotonic())

    def end(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None

    def __enter__(self) -> Self:
        self.begin()
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    def _tell_in(self, seconds: float, began: float) -> None:
        self._timer = asyncio.get_running_loop().call_later(seconds, self._tell, began)

    def _tell(self, began: float) -> None:
        now, reachable_since = time.monotonic(), self._kafka.reachable_since
        # An outage has been told of already, and every wait is long in one.
        if reachable_since is None or now - reachable_since < LONG_WAIT_S:
            self._tell_in(LONG_WAIT_S, began)
            return
        log.warning(
            "still waiting for Kafka; run `taxishare doctor`",
            seconds=round(now - began),
            **self.details,
        )
        self._tell_in(REMIND_S, began)
