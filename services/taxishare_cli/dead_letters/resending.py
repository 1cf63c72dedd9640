"""Sends mended messages back to their topics, each at most once."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic_core import to_json

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError, TaxishareError
from taxishare.domain.event import Event
from taxishare.events import topics
from taxishare.events.envelope import Received, decode, source_of
from taxishare.events.message import Outgoing
from taxishare.events.requests import RequestSubmitted
from taxishare.events.trips import JointRecorded, TripsRecorded
from taxishare.files.interpretation import printable
from taxishare.rank.admission import admit
from taxishare.rank.commands import Veto
from taxishare.rank.moves import NotePayment
from taxishare.runtime.kafka.connection import Kafka
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.settings.terminal import Settings
from taxishare_cli.dead_letters.letter import KINDS, Letter
from taxishare_cli.topic_reader import TopicReader, reading

_MARK = re.compile(rb"resent-[0-9a-f]{32}")
_CLOCK_SKEW_S = 3600


@dataclass(frozen=True, slots=True)
class _Mended:
    path: Path
    letter: Letter
    event_id: str
    outgoing: Outgoing


async def resend(kafka: Kafka, paths: Sequence[Path], terminals: Mapping[str, Settings]) -> bool:
    """Says what became of each file. True if none was refused."""
    files, mended = list(_files(paths)), []
    async with reading(kafka) as reader:
        for path in files:
            try:
                mended.append(await _check(path, reader, terminals))
            except RefusedError as error:
                print(printable(f"{path}: refused: {error}"))
        sent = await _sent_before(reader, mended)
        # Whatever this shell's TAXISHARE_PARTITIONS says, the topics know best.
        kafka.partitions = reader.partitions.get(topics.DEAD_LETTERS, kafka.partitions)
    async with Publisher(kafka) as publisher:
        for each in sorted(mended, key=lambda each: (each.letter.at, each.letter.says.offset)):
            if each.event_id in sent:
                print(printable(f"{each.path}: already sent"))
                continue
            await publisher.publish_all([each.outgoing])
            sent.add(each.event_id)
            print(printable(f"{each.path}: sent to {each.outgoing.topic}"))
    return len(mended) == len(files)


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        found = sorted(path.glob("[!.]*.json")) if path.is_dir() else [path]
        if not found:
            raise TaxishareError(f"{path} holds no .json file")
        yield from found


async def _check(path: Path, reader: TopicReader, terminals: Mapping[str, Settings]) -> _Mended:
    named = re.fullmatch(r"(\d{1,9})-(\d{1,18})", path.stem, re.ASCII)
    message = named and await reader.message_at(topics.DEAD_LETTERS, *map(int, named.groups()))
    if not message:
        raise RefusedError("no dead letter has this name; keep the one that `list --out` gave")
    letter = Letter.of(message)
    if letter.why_not_resent:
        raise RefusedError(letter.why_not_resent)
    received = decode(_read(path), KINDS[letter.says.service, letter.says.topic])
    _check_meaning(received, terminals)

    meaning = to_json([letter.name, letter.at, received.terminal, received.data])
    event_id = "resent-" + hashlib.sha256(meaning).hexdigest()[:32]
    # Nobody waits for its verdict now, and ingest has not vetted what an editor has changed.
    envelope = received.envelope.model_dump(
        exclude={"replyby", "callid", "callhash"}, exclude_none=True
    )
    value = to_json(envelope | {"id": event_id, "source": source_of("dead-letters")})
    return _Mended(path, letter, event_id, Outgoing(letter.says.topic, received.terminal, value))


def _read(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > limits.EVENT_BYTES:
            raise RefusedError(f"it has {size:,} bytes; the limit is {limits.EVENT_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise RefusedError(f"can't read it: {error.strerror}") from None


def _check_meaning(received: Received[Event], terminals: Mapping[str, Settings]) -> None:
    if terminals:
        received.check_terminal(terminals)
    match received.data:
        case Veto() | NotePayment(state="held" | "failed" | "paid_by_card"):
            raise RefusedError("only pricing may send this, and it may no longer be true")
        case RequestSubmitted() as request if terminals:
            admit(request, 0, terminals[received.terminal])
        case TripsRecorded(trips=rows) | JointRecorded(records=rows) if None in rows:
            raise RefusedError(
                f"data: a field is missing or unreadable at index {rows.index(None)}"
            )


async def _sent_before(reader: TopicReader, mended: Sequence[_Mended]) -> set[str]:
    """From the topics, since the matcher forgets a request's id and would take it anew."""
    sent = set[str]()
    for topic in {each.outgoing.topic for each in mended}:
        since = min(each.letter.at for each in mended) - _CLOCK_SKEW_S
        async for message in reader.read(topic, since):
            sent.update(mark.decode() for mark in _MARK.findall(message.value or b""))
    return sent
