"""Fills a journal from the topics, and finds how far back they still reach."""

import time
from datetime import UTC, datetime

from taxishare.books.entries import BOOKS_KEY
from taxishare.events import topics
from taxishare.reports.accounts.figures import Accounts
from taxishare.reports.accounts.journal import Journal
from taxishare.reports.accounts.totals import add_up
from taxishare.runtime.kafka.connection import Kafka
from taxishare_cli.stored_state import read_tables
from taxishare_cli.topic_reader import TopicReader, reading
from taxishare_notifier.status.records import RideDues, TerminalStatus


async def read_accounts(kafka: Kafka, journal: Journal) -> Accounts:
    """Each topic is read to its end, because a correction may come long after its ride."""
    terminal = journal.settings.terminal.id
    async with reading(kafka) as reader:
        await reader.check_deployment()
        # First, so that all that the notifier says it has published is there to be read.
        status = await _recall(reader, journal)
        for topic in topics.ASSIGNMENTS, topics.BOOKS, topics.SETTLEMENTS:
            async for message in reader.read(topic, journal.reads_from):
                journal.add(message)
        dropped = await dropped_before(reader, terminal, status)
        if at := await reader.dropped_before(reader.home_of(topics.BOOKS, BOOKS_KEY)):
            dropped[topics.BOOKS] = at
    return add_up(journal, dropped)


async def dropped_before(
    reader: TopicReader, terminal: str, status: TerminalStatus
) -> dict[str, float]:
    """For each public topic that has deleted records, here or before a restore, its oldest time."""
    dropped = dict(status.dropped_before)
    for topic in topics.ASSIGNMENTS, topics.SETTLEMENTS:
        if topic not in reader.partitions:
            dropped[topic] = time.time()
        elif at := await reader.dropped_before(reader.home_of(topic, terminal)):
            dropped[topic] = at
    return dropped


async def _recall(reader: TopicReader, journal: Journal) -> TerminalStatus:
    terminal, status = journal.settings.terminal.id, TerminalStatus()
    home = reader.home_of(topics.state_of("notifier"), terminal)
    async for name, record in read_tables(
        reader, home, {"switches": TerminalStatus, "bills": RideDues}
    ):
        if name == terminal and isinstance(record, TerminalStatus):
            status = record
        elif name == terminal and isinstance(record, RideDues) and record.settled:
            journal.billed[record.id] = record.settlement.settled_at if record.settlement else None
    journal.chain.ends_at = datetime.fromtimestamp(status.published_at, UTC).timestamp()
    return status
