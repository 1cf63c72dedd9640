"""What `taxishare.layout` records: the number of partitions, and a restore that is under way."""

import asyncio
import json

from aiokafka import TopicPartition

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.kafka.clients import consuming, producing
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.retention import LAYOUT

PLACE = TopicPartition(LAYOUT, 0)
UNFINISHED = (
    "a restore into this broker has not finished; wait for it, or if it was cut off, run "
    "`taxishare restore` again with the same file"
)
_PATIENCE_S = 10


def being_restored(latest_record: bytes | None) -> str | None:
    """The id of the backup."""
    backup: str | None = json.loads(latest_record or "{}").get("restoring")
    return backup


async def record_layout(kafka: Kafka, restoring: str | None = None) -> None:
    layout = {"version": 1, "partitions": kafka.partitions}
    record = json.dumps(layout | ({"restoring": restoring} if restoring else {})).encode()
    async with producing(kafka) as producer, asyncio.timeout(_PATIENCE_S):
        await producer.send_and_wait(LAYOUT, record, b"layout", PLACE.partition)


async def check_layout(kafka: Kafka, restoring: str | None) -> None:
    """The first caller on a new broker records it."""
    async with consuming(kafka, fetch_max_wait_ms=20) as consumer:
        consumer.assign([PLACE])
        if await consumer.beginning_offsets([PLACE]) == await consumer.end_offsets([PLACE]):
            await record_layout(kafka, restoring)
        async with asyncio.timeout(_PATIENCE_S):
            first = latest = await consumer.getone()
            while latest.offset + 1 < consumer.highwater(PLACE) and being_restored(latest.value):
                latest = await consumer.getone()
    if being_restored(latest.value) not in (None, restoring):
        raise TaxishareError(UNFINISHED)
    if (recorded := json.loads(first.value)["partitions"]) != kafka.partitions:
        raise TaxishareError(
            f"this deployment began with {recorded} partitions and now has {kafka.partitions}, "
            "so terminals would lose their queues; docs/running/kafka.md says how to change it"
        )
