"""The backup's file: a zip with a JSON Lines file for each partition, and a manifest of them."""

import hashlib
import heapq
import json
import os
import tempfile
import uuid
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from pydantic import AwareDatetime, BaseModel, ValidationError

from taxishare import __version__
from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.events.json import explain
from taxishare.files.interpretation import printable

COPIED = (topics.BOOKS, topics.ASSIGNMENTS, topics.SETTLEMENTS, topics.MOVES, topics.TRIP_HISTORY)
STATES = (topics.state_of("pricing"), topics.state_of("notifier"))
"""Their saved keys are the workers' own, which name no partition."""
TOPICS = (*COPIED, *STATES, topics.COMMANDS)
KEYRING = "keys.json"

_FORMAT = 1
_MANIFEST = "manifest.json"
_MOST_BYTES = 64 * 2**20
"""Of one line, or of a file that is read whole."""
_DAMAGE = (BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError)


class Saved(NamedTuple):
    at_ms: int
    key: bytes | None
    value: bytes | None


class Part(BaseModel):
    topic: Literal[TOPICS]  # type: ignore[valid-type]
    records: int
    sha256: str


class Manifest(BaseModel):
    format: int
    id: str
    made_at: AwareDatetime
    made_by: str
    parts: dict[str, Part]
    keyring_sha256: str | None

    @property
    def records(self) -> Counter[str]:
        """By topic."""
        return sum((Counter({x.topic: x.records}) for x in self.parts.values()), Counter())


class Writer:
    def __init__(self, file: ZipFile) -> None:
        self._file = file
        self.manifest = Manifest(
            format=_FORMAT,
            id=uuid.uuid4().hex,
            made_at=datetime.now(UTC),
            made_by=__version__,
            parts={},
            keyring_sha256=None,
        )

    @contextmanager
    def part(self, topic: str, partition: int = 0) -> Iterator[Callable[[Saved], None]]:
        name, digest, count = f"{topic}/{partition}.jsonl", hashlib.sha256(), 0

        def add(record: Saved) -> None:
            nonlocal count
            line = json.dumps([record.at_ms, _text(record.key), _text(record.value)]) + "\n"
            digest.update(line.encode())
            member.write(line.encode())
            count += 1

        with self._file.open(name, "w", force_zip64=True) as member:
            yield add
        self.manifest.parts[name] = Part(topic=topic, records=count, sha256=digest.hexdigest())

    def add_keyring(self, keyring: bytes) -> None:
        self._file.writestr(KEYRING, keyring)
        self.manifest.keyring_sha256 = hashlib.sha256(keyring).hexdigest()


@contextmanager
def writing(path: Path) -> Iterator[Writer]:
    """Only a whole file ever has this name."""
    if os.path.lexists(path):
        raise TaxishareError(f"--out {path}: it exists, and is never overwritten; use a new name")
    try:
        with new_file(path) as draft, ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=3) as file:
            writer = Writer(file)
            yield writer
            file.writestr(_MANIFEST, writer.manifest.model_dump_json(indent=1))
    except OSError as error:
        raise TaxishareError(f"--out {path}: {error.strerror}") from None


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """A draft that only its owner can read. It takes the name once it is on the disk."""
    handle, name = tempfile.mkstemp(".partial", f"{path.name}.", path.parent)
    draft = Path(name)
    try:
        yield draft
        os.fsync(handle)
        path.touch(0o600, exist_ok=False)  # A rename alone would replace a file that came since.
        draft.replace(path)
    finally:
        os.close(handle)
        draft.unlink(missing_ok=True)


class Archive:
    """Making one reads and checks the whole file."""

    def __init__(self, file: ZipFile) -> None:
        self._file = file
        if any(x.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for x in file.infolist()):
            raise ValueError("it is packed in another way than a backup")
        document = json.loads(self._whole(_MANIFEST))
        if isinstance(document, dict) and document.get("format") in range(_FORMAT + 1, 1000):
            raise TaxishareError(f"{file.filename} is the backup of a later release; upgrade")
        self.manifest = Manifest.model_validate(document)
        expected = self.manifest.keyring_sha256
        self.keyring = self._whole(KEYRING) if expected else None
        if self.keyring is not None and hashlib.sha256(self.keyring).hexdigest() != expected:
            raise ValueError(f"{KEYRING} is not as it was saved")
        for name in self.manifest.parts:
            for _ in self._part(name):
                pass

    def records(self, topic: str) -> Iterator[Saved]:
        """By time, since Kafka expires only a partition's start. Each part keeps its own order."""
        parts = (x for x, part in self.manifest.parts.items() if part.topic == topic)
        with _blaming(self._file.filename):
            yield from heapq.merge(*map(self._part, parts), key=lambda record: record.at_ms)

    def _whole(self, name: str) -> bytes:
        with self._file.open(self._present(name)) as member:
            return member.read(_MOST_BYTES)

    def _present(self, name: str) -> str:
        if name not in self._file.NameToInfo:
            raise ValueError(f"it lacks {name}")
        return name

    def _part(self, name: str) -> Iterator[Saved]:
        digest = hashlib.sha256()
        with self._file.open(self._present(name)) as member:
            while line := member.readline(_MOST_BYTES):
                digest.update(line)
                match json.loads(line):
                    case [int(at), str() | None as key, str() | None as value] if at >= 0:
                        yield Saved(at, _bytes(key), _bytes(value))
                    case _:
                        raise ValueError(f"{name} has a line that is no record")
        if digest.hexdigest() != self.manifest.parts[name].sha256:
            raise ValueError(f"{name} is not as it was saved")


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    try:
        raw = path.open("rb")
    except OSError as error:
        raise TaxishareError(f"{path}: {error.strerror}") from None
    with raw:
        with _blaming(path):
            archive = Archive(ZipFile(raw))
        yield archive


@contextmanager
def _blaming(path: Path | str | None) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = explain(error, _MANIFEST) if isinstance(error, ValidationError) else error
        reason = f"{path} is damaged, partial or no backup ({cause}); use another copy"
        raise TaxishareError(printable(reason)) from None


def _text(given: bytes | None) -> str | None:
    """An outside writer's record may not be UTF-8, and is kept all the same."""
    return None if given is None else given.decode(errors="surrogateescape")


def _bytes(given: str | None) -> bytes | None:
    return None if given is None else given.encode(errors="surrogateescape")
