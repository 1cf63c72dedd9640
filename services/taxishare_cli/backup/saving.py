"""Copies a running system's records into a backup. It writes nothing to Kafka."""

import time

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.rank.commands import SuspendFirmFares
from taxishare.runtime import records
from taxishare.runtime.kafka.connection import Kafka
from taxishare_cli.backup.archive import Saved, Writer
from taxishare_cli.backup.cut import Cut, take_cut
from taxishare_cli.topic_reader import TopicReader, reading


async def save(kafka: Kafka, writer: Writer) -> None:
    async with reading(kafka) as reader:
        await reader.check_deployment()
        await _check_books(reader)
        cut = await take_cut(reader)
        for place, end in cut.ends.items():
            if end:
                with writer.part(place.topic, place.partition) as add:
                    async for each in reader.between(place, 0, end):
                        if cut.includes(each):
                            add(Saved(round(each.stored_time * 1000), each.key, each.value))
    _save_state(cut, writer)


async def _check_books(reader: TopicReader) -> None:
    """Restored, they would look whole, and the office would no longer refuse to pay from them."""
    for place in reader.places(topics.BOOKS):
        if await reader.dropped_before(place):
            raise TaxishareError(
                f"Kafka has deleted the oldest records of {topics.BOOKS}, so a backup would not "
                "be whole; restore an earlier one, and set the topic's retention to -1"
            )


def _save_state(cut: Cut, writer: Writer) -> None:
    now = time.time()

    def saved(key: str, value: bytes | None) -> Saved:
        return Saved(int(now * 1000), key.encode(), value)

    with writer.part(topics.state_of("notifier")) as add:
        for terminal, status in cut.statuses.items():
            add(saved(records.key_of(terminal, "switches", status.id), records.pack(status)))
    with writer.part(topics.state_of("pricing")) as add:
        for (terminal, _), fund in cut.funds.items():
            add(saved(records.key_of(terminal, "funds", fund.id), records.pack(fund)))
    # Pricing tells the matcher only of a change, so a new matcher would not know of a suspension.
    with writer.part(topics.COMMANDS) as add:
        for (terminal, _), fund in cut.funds.items():
            if fund.meter_only_until > now:
                command = SuspendFirmFares(until=fund.meter_only_until)
                add(saved(terminal, encode(command, terminal=terminal, service="pricing")))
