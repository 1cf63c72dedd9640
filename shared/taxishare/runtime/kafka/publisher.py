"""Publishing outside a transaction: the broker has it, or the caller soon hears that it hasn't."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Self

import structlog
from aiokafka import AIOKafkaProducer, errors

from taxishare.domain.errors import RefusedError
from taxishare.runtime.kafka.clients import BatchLimit, producing, send
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.failures import RETRY_S, Wait, as_kafka_errors, denial
from taxishare.runtime.kafka.pace import Gathering
from taxishare.runtime.kafka.wire import record_of
from taxishare.runtime.stage import Outgoing
from taxishare.runtime.tasks import cancel

log = structlog.get_logger()

_PATIENCE_S = 3
_BULK_PATIENCE_S = 15
_BULK = 500
_MOST_IN_FLIGHT = 5000


class Publisher:
    """A message whose publishing failed may have been stored all the same."""

    def __init__(self, kafka: Kafka) -> None:
        self._kafka = kafka
        self._producer: AIOKafkaProducer | None = None
        self._connected = asyncio.Event()
        self._broken = asyncio.Event()
        self._gathering = Gathering()
        self._in_flight = 0
        self._batch_limit = BatchLimit()

    @property
    def ready(self) -> bool:
        return self._producer is not None

    async def __aenter__(self) -> Self:
        """Returns at once, and connects in the background."""
        self._keeper = asyncio.create_task(self._keep_connected())
        return self

    async def __aexit__(self, *_: object) -> None:
        await cancel([self._keeper])

    async def publish(self, outgoing: Outgoing) -> tuple[int, int]:
        """The partition and the offset, once every replica in sync has it."""
        await self._gathering.wait()
        return (await self._send([outgoing], _PATIENCE_S))[0]

    async def publish_all(self, outgoings: Iterable[Outgoing]) -> None:
        """In order, and holding only a few hundred at a time."""
        rest = iter(outgoings)
        while some := list(islice(rest, _BULK)):
            await self._send(some, _BULK_PATIENCE_S)

    async def _send(self, some: Sequence[Outgoing], patience_s: float) -> list[tuple[int, int]]:
        while (stored := await self._try(some, patience_s)) is None:
            pass
        return stored

    async def _try(
        self, some: Sequence[Outgoing], patience_s: float
    ) -> list[tuple[int, int]] | None:
        """None if they should be sent again, in smaller batches."""
        if self._in_flight >= _MOST_IN_FLIGHT:
            raise BrokerUnavailableError
        self._in_flight += len(some)
        producer = None
        sent = []
        try:
            with as_kafka_errors():
                async with asyncio.timeout(self._kafka.timeouts.scaled(patience_s)):
                    while (producer := self._producer) is None:
                        await self._connected.wait()
                    batch_bytes = self._batch_limit.bytes
                    for outgoing in some:
                        sent.append(await send(producer, record_of(self._kafka, outgoing)))
                    stored = [await future for future in sent]
                    return [(each.partition, each.offset) for each in stored]
        except errors.MessageSizeTooLargeError:
            if self._batch_limit.lower(batch_bytes, max(len(each.value) for each in some)):
                self._drop(producer, "a batch was too large")
                return None
            self._drop(producer if sent else None, "a message was too large")
            raise RefusedError("the message is larger than Kafka takes") from None
        except errors.KafkaError as error:
            denied = denial(error)
            self._drop(producer, denied or repr(error))
            raise BrokerUnavailableError(denied) if denied else BrokerUnavailableError() from error
        finally:
            self._in_flight -= len(some)
            for future in sent:
                future.cancel()

    def _drop(self, producer: AIOKafkaProducer | None, cause: str) -> None:
        """Frees its buffer, and the sequence numbers that the failure has left a gap in."""
        if producer is not None and producer is self._producer:
            log.warning("publishing failed; connecting again", cause=cause)
            self._producer = None
            self._connected.clear()
            self._broken.set()

    async def _keep_connected(self) -> None:
        with Wait(self._kafka, "a connection to publish on") as connecting:
            while True:
                with suppress(errors.KafkaError):
                    async with producing(self._kafka, self._batch_limit.bytes) as self._producer:
                        connecting.end()
                        await self._offer_until_broken()
                    connecting.begin()
                    continue
                await asyncio.sleep(RETRY_S)

    async def _offer_until_broken(self) -> None:
        self._broken.clear()
        self._connected.set()
        try:
            await self._broken.wait()
        finally:
            self._producer = None
            self._connected.clear()
