"""Enters the books' records in the file. The same records always give the same file."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from functools import partial
from typing import Any

from taxishare.books.copies import copy_of
from taxishare.books.entries import (
    ENTRIES,
    Adjusted,
    Closed,
    Decision,
    Entry,
    Paid,
    RideEntry,
    Settled,
)
from taxishare.books.ride_account import Account, RideAccount, taxi_of
from taxishare.books.units import units
from taxishare.domain.errors import RefusedError
from taxishare.domain.money import Currency
from taxishare.domain.settlement import Settlement
from taxishare.events import rides
from taxishare.events.envelope import decode
from taxishare.events.message import Message
from taxishare.rank.access import plate
from taxishare_accounts import statements
from taxishare_accounts.database import Db
from taxishare_accounts.positions import UNREADABLE, note_unreadable, take_each

_KINDS: dict[str, Any] = {kind.event_type: kind for kind in ENTRIES}
_SETTLEMENTS: tuple[type[rides.SettlementEvent], ...] = (
    rides.RideSettled,
    rides.RideAmended,
    rides.RideCollected,
)


def entries_of(db: Db, ride: str) -> list[tuple[int, RideEntry]]:
    """In order, each with the serial by which its postings name it."""
    rows = db.execute("SELECT serial, type, data FROM entries WHERE ride = ? ORDER BY 1", [ride])
    return [(serial, _KINDS[kind].model_validate_json(data)) for serial, kind, data in rows]


def account_of(db: Db, ride: str) -> RideAccount:
    return RideAccount(entry for _, entry in entries_of(db, ride))


def offset_of(db: Db, entry: str) -> int | None:
    row = db.execute("SELECT offset FROM entries WHERE id = ?", [entry]).fetchone()
    return row[0] if row else None


def last_number(db: Db) -> int:
    latest = "SELECT max(number) FROM entries WHERE number IS NOT NULL"
    return db.execute(latest).fetchone()[0] or 0


def decision_of_call(db: Db, call: str) -> Decision | None:
    row = db.execute("SELECT type, data FROM entries WHERE call = ?", [call]).fetchone()
    return _KINDS[row[0]].model_validate_json(row[1]) if row else None


def copies_due(db: Db, messages: Sequence[Message], zones: Mapping[str, tzinfo]) -> list[Settled]:
    """The entries for those settlements that the books lack."""
    due: dict[str, Settled] = {}
    latest: dict[str, Settlement] = {}
    for message in messages:
        try:
            received = decode(message.value, _SETTLEMENTS)
            event, ride = received.envelope.id, received.data.id
            if event in due or offset_of(db, event) is not None:
                continue
            before = latest.get(ride) or account_of(db, ride).settlement
            zone = zones.get(received.terminal, UTC)
            if entry := copy_of(received, message.timestamp, zone, before):
                due[event], latest[ride] = entry, entry.settlement
        except UNREADABLE as error:
            note_unreadable(db, message, error)
    return list(due.values())


def enter(db: Db, messages: Sequence[Message]) -> None:
    take_each(db, messages, partial(_enter, db))


def _enter(db: Db, message: Message) -> None:
    entry: Entry = decode(message.value, ENTRIES).data
    decision = entry if isinstance(entry, Decision) else None
    if offset_of(db, entry.id) is not None or (decision and decision.number <= last_number(db)):
        return
    ride, change = None, {}
    if isinstance(entry, RideEntry):
        ride, account = entry.ride, account_of(db, entry.ride)
        change = _change(account, entry)
    serial = db.execute(
        "INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
        (
            *(entry.id, message.offset, entry.event_type, ride),
            *((decision.number, decision.call) if decision else (None, None)),
            entry.model_dump_json(),
        ),
    ).lastrowid
    if isinstance(entry, Closed):
        statements.close(db, entry)
    elif isinstance(entry, Paid):
        statements.pay(db, entry, serial)
    elif isinstance(entry, RideEntry) and (paid := account.settlement):
        left = Counter(change)
        for adjustment, moved in _refunds_moved(account, entry):
            _post(db, serial, adjustment, paid, moved)
            left.subtract(moved)
        _post(db, serial, entry, paid, left)
        _index(db, entry, account, paid)


def _change(account: RideAccount, entry: RideEntry) -> dict[Account, int]:
    """A taxi's first posting is made even if it is nothing, so that the ride is on a statement."""
    before, nothing = account.balances(), Decimal(0)
    account.enter(entry)
    after = account.balances()
    change = {x: units(after.get(x, nothing) - before.get(x, nothing)) for x in before | after}
    if sum(change.values()):
        raise RefusedError("its postings don't add up to nothing")
    return {x: n for x, n in change.items() if n or (x.name == "taxis" and x not in before)}


def _refunds_moved(
    account: RideAccount, entry: RideEntry
) -> Iterator[tuple[Adjusted, dict[Account, int]]]:
    """A refund that the taxi bore follows its ride to another taxi, and keeps its own day."""
    if isinstance(entry, Settled) and len(account.history) > 1:
        old, new = (taxi_of(each.settlement) for each in account.history[-2:])
        for each in account.adjustments:
            if each.borne_by == "taxi" and old != new:
                yield each, {old: units(each.amount), new: -units(each.amount)}


def _post(
    db: Db, serial: int | None, entry: RideEntry, paid: Settlement, change: Mapping[Account, int]
) -> None:
    """A correction or a review counts at its ride's time, so it joins the ride's own statement."""
    at = settled_at = _settled_at(paid)
    if isinstance(entry, Adjusted):
        at = entry.at.astimezone(settled_at.tzinfo)
    place = serial, entry.ride, entry.terminal, at.timestamp(), at.date().isoformat()
    db.executemany(
        "INSERT INTO postings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)",
        [(*place, *account, paid.currency, amount) for account, amount in change.items()],
    )


def _index(db: Db, entry: RideEntry, account: RideAccount, paid: Settlement) -> None:
    at = _settled_at(paid)
    quote = None if paid.closed or not paid.expected_meter else units(paid.expected_meter)
    db.execute(
        "INSERT OR REPLACE INTO rides VALUES (?, ?, ?, ?, 'settled', ?, ?, ?, ?, ?, ?, ?, ?)",
        (
            *(paid.id, entry.terminal, at.timestamp(), at.date().isoformat()),
            bool(account.doubts),
            any(refund.is_open for refund in account.refunds.values()),
            *(plate(paid.taxi or ""), paid.taxi, paid.driver),
            *(Currency.of(paid.currency).code, units(paid.meter), quote),
        ),
    )
    if isinstance(entry, Settled):
        riders = [(x.id, x.number, x.receipt) for x in paid.riders]
        index_riders(db, paid.id, riders + [(rider, None, None) for rider in paid.absent])


def index_riders(db: Db, ride: str, riders: Sequence[tuple[str, str | None, str | None]]) -> None:
    db.executemany(
        "INSERT INTO riders VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET"
        " number = coalesce(number, excluded.number),"
        " receipt = coalesce(receipt, excluded.receipt)",
        [(ride, *rider) for rider in riders],
    )


def _settled_at(paid: Settlement) -> datetime:
    return paid.settled_at or datetime.fromtimestamp(0, UTC)
