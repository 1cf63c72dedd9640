"""A service's stored records, read by a command while the service runs."""

from collections.abc import AsyncIterator, Mapping

from aiokafka import TopicPartition

from taxishare.rank.record_store import Record
from taxishare.runtime import records
from taxishare.runtime.kafka.state import worker_key
from taxishare_cli.topic_reader import TopicReader


async def read_tables(
    reader: TopicReader,
    home: TopicPartition,
    kinds: Mapping[str, type[Record]],
    with_open_step: bool = False,
) -> AsyncIterator[tuple[str, Record]]:
    """Each record of these tables with its terminal, as they all stood after one step."""
    if home.topic not in reader.partitions:
        return
    latest: dict[str, bytes | None] = {}
    start = 0
    # The first reading may end within a step, or miss a record that is compacted away meanwhile.
    for with_open in with_open_step, False:
        end = (await reader.ends_of(home.topic, with_open=with_open))[home]
        async for message in reader.between(home, start, end):
            if (key := worker_key(message.key or b"")) and records.parts_of(key)[1] in kinds:
                latest[key] = message.value
        start = end
    for key, value in latest.items():
        if value:
            terminal, table, _ = records.parts_of(key)
            yield terminal, records.unpack(value, kinds[table])
