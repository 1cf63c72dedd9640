"""How far the file has read each partition, and which records it could not use."""

import hashlib
from collections.abc import Callable, Sequence

import structlog

from taxishare.domain.errors import RefusedError
from taxishare.events.message import Message
from taxishare_accounts.database import Db

UNREADABLE = (RefusedError, ValueError, ArithmeticError)

log = structlog.get_logger()


def digest_of(message: Message) -> str:
    return hashlib.sha256(message.value or b"").hexdigest()[:32]


def last_read(db: Db, topic: str) -> dict[int, tuple[int, str]]:
    """Each partition's offset, and the digest of the record there."""
    rows = db.execute("SELECT part, offset, digest FROM positions WHERE topic = ?", [topic])
    return {part: (offset, digest) for part, offset, digest in rows}


def take_each(db: Db, messages: Sequence[Message], take: Callable[[Message], None]) -> None:
    """Those of one partition that are new. One that can't be taken leaves only a warning."""
    last = messages[-1]
    read_to, _ = last_read(db, last.topic).get(last.partition, (-1, ""))
    if last.offset > read_to:
        note_read(db, last)  # First, for it begins the transaction that the savepoints are in.
    for message in messages:
        if message.offset > read_to:
            db.execute("SAVEPOINT record")
            try:
                take(message)
            except UNREADABLE as error:
                db.execute("ROLLBACK TO record")
                note_unreadable(db, message, error)
            db.execute("RELEASE record")


def note_read(db: Db, message: Message) -> None:
    row = message.topic, message.partition, message.offset, digest_of(message)
    db.execute("INSERT OR REPLACE INTO positions VALUES (?, ?, ?, ?)", row)


def note_unreadable(db: Db, message: Message, error: Exception) -> None:
    is_range = isinstance(error, ArithmeticError)
    cause = "a number or a time is out of range" if is_range else str(error)
    topic, partition, offset = place = message.topic, message.partition, message.offset
    db.execute("INSERT OR IGNORE INTO unreadable VALUES (?, ?, ?, ?)", (*place, cause))
    log.error("a record is left out", topic=topic, partition=partition, offset=offset, cause=cause)


def forget(db: Db, topic: str, partition: int) -> None:
    db.execute("DELETE FROM positions WHERE topic = ? AND part = ?", (topic, partition))
