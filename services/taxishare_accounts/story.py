"""Each ride's quote, moves and reports. They leave the file when they leave their topics."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import TypeVar

from taxishare.domain.event import Event
from taxishare.events import topics
from taxishare.events.envelope import decode
from taxishare.events.message import Message
from taxishare.events.rides import RideAssigned, RideWithdrawn
from taxishare.rank.progress import MoveMade, ProblemReported
from taxishare_accounts.database import Db
from taxishare_accounts.ledger import index_riders
from taxishare_accounts.positions import take_each

TOPICS = (topics.ASSIGNMENTS, topics.MOVES)
_KINDS: tuple[type[RideAssigned | RideWithdrawn | MoveMade | ProblemReported], ...] = (
    RideAssigned,
    RideWithdrawn,
    MoveMade,
    ProblemReported,
)
E = TypeVar("E", bound=Event)


def follow(db: Db, messages: Sequence[Message]) -> None:
    take_each(db, messages, partial(_note, db))


def told(db: Db, ride: str, kind: type[E]) -> Iterator[tuple[float, E]]:
    """The ride's events of one kind, in order, with their times."""
    rows = db.execute(
        "SELECT at, data FROM story WHERE ride = ? AND type = ? ORDER BY rowid",
        (ride, kind.event_type),
    )
    return ((at, kind.model_validate_json(data)) for at, data in rows.fetchall())


def drop_before(db: Db, topic: str, partition: int, offset: float) -> None:
    place = topic, partition, offset
    db.execute("DELETE FROM unreadable WHERE topic = ? AND part = ? AND offset < ?", place)
    if db.execute("DELETE FROM story WHERE topic = ? AND part = ? AND offset < ?", place).rowcount:
        untold = (
            "FROM rides WHERE state != 'settled' AND NOT EXISTS "
            "(SELECT 1 FROM story WHERE ride = rides.id AND type = ?)"
        )
        db.execute(f"DELETE FROM riders WHERE ride IN (SELECT id {untold})", [_ASSIGNED])
        db.execute(f"DELETE {untold}", [_ASSIGNED])


_ASSIGNED = RideAssigned.event_type


def _note(db: Db, message: Message) -> None:
    received = decode(message.value, _KINDS)
    event = received.data
    if (ride := event.ride if isinstance(event, MoveMade | ProblemReported) else event.id) is None:
        return
    try:
        # A restored record is stored at another time than that of its event.
        at = datetime.fromisoformat(received.envelope.time).timestamp()
    except (TypeError, ValueError):
        at = message.timestamp
    place = message.topic, message.partition, message.offset
    what = received.envelope.id, event.event_type, at, event.model_dump_json()
    db.execute("INSERT OR IGNORE INTO story VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*place, ride, *what))
    if isinstance(event, RideAssigned):
        when = event.decided_at.timestamp(), event.decided_at.date().isoformat()
        db.execute(
            "INSERT OR IGNORE INTO rides (id, terminal, at, day, state)"
            " VALUES (?, ?, ?, ?, 'unsettled')",
            (ride, received.terminal, *when),
        )
        index_riders(db, ride, [(stop.id, stop.number, None) for stop in event.riders])
    elif isinstance(event, RideWithdrawn):
        db.execute(
            "UPDATE rides SET state = 'withdrawn' WHERE id = ? AND state != 'settled'", [ride]
        )
