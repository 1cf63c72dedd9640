"""The one moment that a backup shows, while riders keep coming.

A settlement passes from pricing, which pays the fund, through the notifier, which publishes it, to
the books. The cut is the notifier's last step. The books are taken from before it, so they hold
nothing later. Pricing is read after it, and what it has paid the fund since is taken off.
"""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal

from aiokafka import TopicPartition
from pydantic import ValidationError

from taxishare.books.copies import time_in
from taxishare.domain.money import Currency
from taxishare.events import topics
from taxishare.events.envelope import Envelope
from taxishare.events.message import Message
from taxishare.rank.pricing.accounts import Account
from taxishare.rank.pricing.fund import Fund
from taxishare.rank.record_store import Record
from taxishare_cli.accounts.reading import dropped_before
from taxishare_cli.backup.archive import COPIED
from taxishare_cli.stored_state import read_tables
from taxishare_cli.topic_reader import TopicReader
from taxishare_notifier.status.records import RideDues, TerminalStatus

_NOTIFIERS: dict[str, type[Record]] = {"switches": TerminalStatus, "bills": RideDues}
_PRICINGS: dict[str, type[Record]] = {"funds": Fund, "accounts": Account}


@dataclass(slots=True)
class Cut:
    ends: dict[TopicPartition, int] = field(default_factory=dict)
    statuses: dict[str, TerminalStatus] = field(default_factory=dict)
    funds: dict[tuple[str, str], Fund] = field(default_factory=dict)
    """By terminal and currency."""
    ends_before: dict[TopicPartition, int] = field(default_factory=dict)
    """Of the notifier's two topics, before its state was read."""

    def includes(self, message: Message) -> bool:
        place = TopicPartition(message.topic, message.partition)
        if message.offset < self.ends_before.get(place, self.ends[place]):
            return True
        try:
            envelope = Envelope.model_validate_json(message.value or b"")
        except ValidationError:
            return False
        at, status = time_in(envelope.time), self.statuses.get(envelope.subject)
        return bool(at and status and at <= datetime.fromtimestamp(status.published_at, UTC))


async def take_cut(reader: TopicReader) -> Cut:
    cut = Cut()
    books = await reader.ends_of(topics.BOOKS)
    cut.ends_before = await reader.ends_of(topics.ASSIGNMENTS, topics.SETTLEMENTS)
    published = await _read_notifier(reader, cut)
    cut.ends = await reader.ends_of(*COPIED, with_open=True) | books
    await _read_pricing(reader, cut, published)
    return cut


async def _read_notifier(reader: TopicReader, cut: Cut) -> dict[str, Decimal]:
    """What each ride that it remembers gave the fund, as published."""
    published = {}
    for home in reader.places(topics.state_of("notifier")):
        async for terminal, record in read_tables(reader, home, _NOTIFIERS, with_open_step=True):
            if isinstance(record, TerminalStatus):
                cut.statuses[terminal] = record
            elif isinstance(record, RideDues) and record.settlement:
                published[record.id] = record.settlement.fund
    for terminal, status in cut.statuses.items():
        dropped = await dropped_before(reader, terminal, status)
        # The rest of it tells of a queue, which is not saved.
        kept = TerminalStatus(published_at=status.published_at, dropped_before=dropped)
        cut.statuses[terminal] = kept
    return published


async def _read_pricing(reader: TopicReader, cut: Cut, published: dict[str, Decimal]) -> None:
    ahead = Counter[tuple[str, str]]()
    for home in reader.places(topics.state_of("pricing")):
        async for terminal, record in read_tables(reader, home, _PRICINGS, with_open_step=True):
            if isinstance(record, Fund):
                cut.funds[terminal, record.id] = record
            elif isinstance(record, Account) and (paid := record.settlement):
                gain = Currency.of(paid.currency).minor(paid.fund - published.get(paid.id, 0))
                ahead[terminal, paid.currency] += gain
    for key, fund in cut.funds.items():
        cut.funds[key] = fund.changed(balance=fund.balance - ahead[key])
